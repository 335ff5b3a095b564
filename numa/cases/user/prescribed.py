"""A user's `forcing`, `boundary` and `coefficients`, as time-dependent fields and processes."""

from abc import abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from numa.cases.user.definition import PRESCRIBED
from numa.cases.user.evaluation import FunctionCase
from numa.cases.user.process import StateDependentForcing
from numa.cases.user.split_forcing import SplitForcing
from numa.core.errors import SettingError
from numa.core.model import FieldProcess, Model
from numa.core.user_functions import HEIGHT, UserFunctions
from numa.data.field_sources import Field, open_field
from numa.data.time_dependent import NamedValues, TimeDependentField, combine_fields, regular_bracket, steady_field
from numa.models.domain import Domain
from numa.settings.declaration import setting
from numa.settings.groups import SettingGroups

Record = TypeVar("Record")


@dataclass(frozen=True)
class PrescribedDataCase(FunctionCase):
    """A case whose prescribed data are functions, or dictionaries of fields."""

    update_interval: float | None = setting(
        None,
        "the time between calls to the functions for forcing, boundary data and coefficients, which are linear in time "
        "between calls; by default they are called at every stage",
        "s",
        minimum=1e-9,
    )

    def prescribed_field(
        self, entry: str, domain: Domain, allowed: Collection[str], interval: float | None = None
    ) -> TimeDependentField[NamedValues]:
        """Return what `forcing`, `boundary` or `coefficients` prescribes, as a function or a dictionary of fields.

        Functions of time are called every `interval` seconds, or else as `case.update_interval` says.
        """
        interval = interval or self.update_interval
        if not callable(self.definition.names.get(entry)):
            return combine_fields(self.prescribed_components(entry, domain, allowed, interval))
        return self._function_field(
            entry,
            domain,
            interval,
            lambda arguments, shape: self.definition.call_for_arrays(entry, arguments, shape, allowed),
        )

    def prescribed_components(
        self, entry: str, domain: Domain, allowed: Collection[str], interval: float | None = None
    ) -> dict[str, TimeDependentField[np.ndarray]]:
        """Return a field for each name that an entry gives. A function must give the same names at all times."""
        definition = self.definition

        def component(name: str) -> TimeDependentField[np.ndarray]:
            def select(values: NamedValues, points: np.ndarray) -> np.ndarray:
                if values.keys() != set(names):
                    raise definition.error(f"{entry} must give the same names every time")
                return values[name]

            return whole.map(select)

        if callable(definition.names.get(entry)):
            whole = self.prescribed_field(entry, domain, allowed, interval)
            names = self._given_names(entry, domain)
            definition.check_names(entry, names, allowed)
            return {name: component(name) for name in names}
        fields = definition.table(entry)
        definition.check_names(entry, fields, allowed)
        return {name: self._open_field(entry, name, field, domain, interval) for name, field in fields.items()}

    def boundary_field(
        self,
        domain: Domain,
        allowed: Collection[str],
        alternatives: Collection[str] = (),
        interval: float | None = None,
    ) -> TimeDependentField[NamedValues]:
        """Return the values that `boundary` gives, completed by those that `initial` gives.

        The `alternatives` are ways to give one quantity. If `boundary` gives any of them, none is taken from `initial`.
        """
        given = self.prescribed_field("boundary", domain, allowed, interval)

        def sampler(points: np.ndarray) -> Callable[[float], NamedValues]:
            initial = self.evaluate_initial(domain, points)
            given_record = given.sampler(points)

            def record(time: float) -> NamedValues:
                values = given_record(time)
                replaced = alternatives if values.keys() & alternatives else ()
                return {name: initial[name] for name in allowed if name in initial and name not in replaced} | values

            return record

        return replace(given, sampler=sampler)

    def _given_names(self, entry: str, domain: Domain) -> list[str]:
        """Return the names that an entry gives at the start. The values are not checked, as the centre of the domain
        may be a singularity, or lie outside the mesh."""
        if not callable(self.definition.names[entry]):
            return list(self.definition.table(entry))
        arguments = self._arguments(entry, domain, domain.centre[None, None]) | {"time": 0.0}
        return list(self.definition.call_for_dictionary(entry, arguments, None))

    def _open_field(
        self, entry: str, name: str, field: Field, domain: Domain, interval: float | None
    ) -> TimeDependentField[np.ndarray]:
        definition = self.definition
        if not callable(field.source):
            return open_field(field, name, domain.chart, definition.path.parent)
        function = f"{entry}[{name!r}]"
        return self._function_field(
            function,
            domain,
            field.interval or interval or self.update_interval,
            lambda arguments, shape: definition.checked_array(function, definition.call(function, arguments), shape),
        )

    def _function_field(
        self,
        function: str,
        domain: Domain,
        interval: float | None,
        call: Callable[[dict[str, Any], tuple[int, ...]], Record],
    ) -> TimeDependentField[Record]:
        """Return the field of `call(arguments, shape)`. It is steady unless the user's `function` asks for the time."""
        if "time" not in self.definition.argument_names(function):
            return steady_field(lambda points: call(self._arguments(function, domain, points), points.shape[:-1]))

        def sampler(points: np.ndarray) -> Callable[[float], Record]:
            arguments = self._arguments(function, domain, points)
            return lambda time: call(arguments | {"time": time}, points.shape[:-1])

        return TimeDependentField(sampler, regular_bracket(interval))

    @abstractmethod
    def forceable_fields(self, domain: Domain, settings: SettingGroups) -> tuple[str, ...]:
        """Return the names of the fields whose rates of change `forcing` may give."""

    def fields_forced_after_steps(self, domain: Domain, settings: SettingGroups) -> tuple[str, ...]:
        """Return those of the `forceable_fields` whose prescribed rates the method cannot add in its stages."""
        return self.forceable_fields(domain, settings) if settings.method.space == "compatible" else ()

    def prescribed_forcing(self, domain: Domain, settings: SettingGroups) -> TimeDependentField[NamedValues] | None:
        """Return the `forcing`, unless there is none or it depends on the state."""
        if "forcing" not in self.definition or self._forcing_reads_state(domain):
            return None
        return self.prescribed_field("forcing", domain, self.forceable_fields(domain, settings))

    def stage_forcing(self, domain: Domain, settings: SettingGroups) -> TimeDependentField[NamedValues] | None:
        """Return the prescribed forcing, if the method adds any of it in its stages."""
        after_steps = self.fields_forced_after_steps(domain, settings)
        if after_steps == self.forceable_fields(domain, settings):
            return None
        return self.prescribed_forcing(domain, settings)

    def field_processes(self, domain: Domain, settings: SettingGroups) -> tuple[FieldProcess, ...]:
        """The `forcing` comes first, for whatever of it the stages do not add."""
        definition = self.definition
        if self._forcing_reads_state(domain):
            names = {"forcing": definition.names["forcing"], "parameters": self.parameters}
            return (StateDependentForcing("forcing", UserFunctions(definition.path, names)), *self.processes)
        names_after_steps = self.fields_forced_after_steps(domain, settings)
        forcing = self.prescribed_forcing(domain, settings) if names_after_steps else None
        if forcing is None:
            return self.processes
        names_may_change = callable(definition.names["forcing"]) and not forcing.is_steady
        if names_may_change or set(self._given_names("forcing", domain)) & set(names_after_steps):
            return (SplitForcing(forcing, names_after_steps), *self.processes)
        return self.processes

    def _forcing_reads_state(self, domain: Domain) -> bool:
        """Return whether `forcing` is a function that asks for more than coordinates, parameters and the time."""
        if not callable(self.definition.names.get("forcing")):
            return False
        independent_of_state = {*domain.chart.axes, HEIGHT, "time", *self.parameters}
        return not independent_of_state.issuperset(self.definition.argument_names("forcing"))

    def validate(self, model: Model, time: float) -> None:
        """Refuse `update_interval` unless it spaces the calls to some function of time."""
        entries = set(PRESCRIBED)
        if self._forcing_reads_state(Domain.from_mesh(model.mesh.coarse)):
            entries.discard("forcing")
        functions = [name for name in self.definition.functions if name.partition("[")[0] in entries]
        if self.update_interval and not any("time" in self.definition.argument_names(name) for name in functions):
            raise SettingError(
                "case.update_interval",
                f"has no effect, as {self.name} has no forcing, boundary or coefficients that are functions of time "
                "and not of the state; leave it out",
            )
