"""What all of a user's cases share: parameters, tracers, forcing, diagnostics and an exact solution."""

import math
import re
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, ClassVar, TypeVar

import numpy as np

from numa.amr.geometry.chart import Chart
from numa.cases.user.definition import PRESCRIBED, UserDefinition
from numa.cases.user.process import UserProcess
from numa.cases.user.split_forcing import SplitForcing
from numa.core.errors import InputError, SettingError, input_errors_as_run_errors
from numa.core.model import Model
from numa.core.process import FieldProcess
from numa.core.user_functions import HEIGHT, UserFunctions
from numa.data.field_sources import Field, open_field
from numa.data.time_dependent import NamedValues, TimeDependentField, combine_fields, regular_bracket, steady_field
from numa.models.case import Case
from numa.models.domain import Domain
from numa.models.tracers import Tracer, TracerInitialiser
from numa.physics.equations.fluid import tracer_names
from numa.settings.declaration import USER_KEY_PREFIX, keys, setting
from numa.settings.groups import SettingGroups

Record = TypeVar("Record")

TRACER_NAMES = tuple(tracer_names(100))
# The time series of diagnostics already uses these names.
RESERVED_DIAGNOSTICS = "time", "step", "elements", "mass_from_adaptation"


@dataclass(frozen=True)
class UserCase(Case):
    """The base of every case that a user defines. It evaluates the user's functions for the model."""

    unused_case_keys = keys("case", "tracers")
    # A parameter may have the name of one of these keys, and then takes its place.
    keys_that_yield: ClassVar[frozenset[str]] = frozenset({"update_interval"})
    definition: ClassVar[UserDefinition]
    supported_names: ClassVar[tuple[str, ...]]  # what a user may define, besides `initial`, `diagnostics` and `exact`
    initial_names: ClassVar[tuple[str, ...]]  # the names that `initial` may return

    update_interval: float | None = setting(
        None,
        "the time between calls to the functions for forcing, boundary data and coefficients, which are linear in time "
        "between calls; by default they are called at every stage",
        "s",
        minimum=1e-9,
    )

    @classmethod
    def model_parameters(cls) -> Collection[str]:
        """Return the names of the parameters that the model takes itself, rather than through a function."""
        return ()

    @property
    def parameters(self) -> dict[str, Any]:
        """The present values of the user's parameters, by name."""
        return {name: getattr(self, USER_KEY_PREFIX + name) for name in self.definition.table("parameters")}

    def evaluate_function(
        self,
        function: str,
        domain: Domain,
        points: np.ndarray,
        allowed: Collection[str] | None,
        **extra_arguments: Any,
    ) -> dict[str, np.ndarray]:
        """Return the arrays that a function gives at `points` (..., axis), by name; none if it is not defined."""
        arguments = self._arguments(function, domain, points) | extra_arguments
        return self.definition.call_for_arrays(function, arguments, points.shape[:-1], allowed)

    def evaluate_profile(self, function: str, heights: np.ndarray, allowed: Collection[str]) -> dict[str, np.ndarray]:
        """Return the arrays that a function of z alone gives."""
        arguments = {"z": heights, **self.parameters}
        return self.definition.call_for_arrays(function, arguments, heights.shape, allowed)

    def evaluate_initial(self, domain: Domain, points: np.ndarray) -> dict[str, np.ndarray]:
        species = [name for process in self.processes for name in process.species]
        allowed = _NamesWithTracers((*self.initial_names, *self.definition.table("tracers"), *species))
        return self.evaluate_function("initial", domain, points, allowed)

    def evaluate_relief(self, chart: Chart, points: np.ndarray) -> np.ndarray:
        """Return the topography or the bed's elevation (m) that the user's function gives at horizontal points."""
        function = self.definition.relief_name
        arguments = self.definition.coordinate_arguments(function, chart, points, None) | self.parameters
        return self.definition.checked_array(function, self.definition.call(function, arguments), points.shape[:-1])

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
            names = list(whole.sampler(domain.centre[None, None])(0))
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

    def _arguments(self, function: str, domain: Domain, points: np.ndarray) -> dict[str, Any]:
        coordinates = self.definition.coordinate_arguments(function, domain.chart, points, domain.ground_height)
        return coordinates | self.parameters

    def require_at_most_one(self, function: str, values: Mapping[str, np.ndarray], *names: str) -> None:
        """Raise InputError if the function's `values` hold more than one of `names`."""
        present = [name for name in names if name in values]
        if len(present) > 1:
            raise self.definition.error(f"{function} gives both {present[0]} and {present[1]}; give only one of them")

    def passive_tracers(self, domain: Domain) -> list[Tracer]:
        """Return the tracers that `initial` numbers, which lie between 0 and 1, and then those that `tracers` names."""
        named = self.definition.tracer_bounds
        given = self.evaluate_initial(domain, domain.centre[None, None]).keys() & TRACER_NAMES - named.keys()
        numbered = list(takewhile({*given, *named}.__contains__, TRACER_NAMES))
        if not given <= set(numbered):
            raise self.definition.error(
                f"initial gives no {TRACER_NAMES[len(numbered)]}; name tracers tracer, tracer2, and so on"
            )
        bounds = dict.fromkeys(numbered, (0.0, 1.0)) | named
        return [Tracer(name, self._initial_tracer(name, domain, ends), ends) for name, ends in bounds.items()]

    def initial_species(self, name: str, domain: Domain) -> TracerInitialiser:
        return self._initial_tracer(name, domain, (0, math.inf))

    def _initial_tracer(self, name: str, domain: Domain, bounds: tuple[float, float]) -> TracerInitialiser:
        lower, upper = bounds

        def values(points: np.ndarray) -> np.ndarray:
            concentration = self.evaluate_initial(domain, points).get(name, np.zeros(points.shape[:-1]))
            if (np.abs(concentration - concentration.clip(lower, upper)) > 1e-12 * (1 + abs(concentration))).any():
                raise self.definition.error(
                    f"the {name} of initial must lie between {lower:g} and {upper:g}; scale it, or give its range in "
                    "tracers"
                )
            return concentration

        return values

    def tracer_names(self, domain: Domain) -> tuple[str, ...]:
        """Return the names of the passive tracers and of the processes' species."""
        species = [name for process in self.processes for name in process.species]
        return tuple(dict.fromkeys([*(tracer.name for tracer in self.passive_tracers(domain)), *species]))

    def user_units(self) -> dict[str, str]:
        return dict.fromkeys(self.definition.table("tracers"), "") | super().user_units()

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
            return (UserProcess("forcing", UserFunctions(definition.path, names), "forcing"), *self.processes)
        names_after_steps = self.fields_forced_after_steps(domain, settings)
        forcing = self.prescribed_forcing(domain, settings) if names_after_steps else None
        if forcing is None:
            return self.processes
        names_may_change = callable(definition.names["forcing"]) and not forcing.is_steady
        if names_may_change or forcing.sampler(domain.centre[None, None])(0).keys() & names_after_steps:
            return (SplitForcing(forcing, names_after_steps), *self.processes)
        return self.processes

    def _forcing_reads_state(self, domain: Domain) -> bool:
        """Return whether `forcing` is a function that asks for more than coordinates, parameters and the time."""
        if not callable(self.definition.names.get("forcing")):
            return False
        return not set(self.definition.argument_names("forcing")) <= {
            *domain.chart.axes,
            HEIGHT,
            "time",
            *self.parameters,
        }

    def _check_update_interval(self, domain: Domain) -> None:
        """Refuse the key unless it spaces the calls to some function of time."""
        entries = set(PRESCRIBED)
        if self._forcing_reads_state(domain):
            entries.discard("forcing")
        functions = [name for name in self.definition.functions if name.partition("[")[0] in entries]
        if self.update_interval and not any("time" in self.definition.argument_names(name) for name in functions):
            raise SettingError(
                "case.update_interval",
                f"has no effect, as {self.name} has no forcing, boundary or coefficients that are functions of time "
                "and not of the state; leave it out",
            )

    def validate(self, model: Model, time: float) -> None:
        self._check_update_interval(Domain.from_mesh(model.mesh.coarse))
        clashes = self.parameters.keys() & model.field_names
        if clashes:
            raise self.definition.error(
                f"a parameter cannot be named {min(clashes)!r}, as a field is; choose another word"
            )
        built_in_names = (*model.diagnostics(), *RESERVED_DIAGNOSTICS)
        user_diagnostics = self._user_diagnostics(model, time)
        for name in user_diagnostics:
            if name in built_in_names or not re.fullmatch(r"[^\W\d]\w*", str(name)):
                raise self.definition.error(
                    f"diagnostics cannot give {name!r}; choose one word that is not already in use"
                )
        unknown = self.definition.table("units").keys() - {*user_diagnostics, *model.metadata.user_units}
        if unknown:
            raise self.definition.error(
                f"units has {min(unknown)}, which is none of the case's own diagnostics or variables"
            )
        units = {**dict.fromkeys(user_diagnostics, ""), **model.metadata.user_units, **self.definition.table("units")}
        model.metadata = replace(model.metadata, user_units={name: str(unit) for name, unit in units.items()})
        shortly_after = time + min(model.max_time_step(), 1)  # an exact solution may be singular at the start
        with model.mesh.ranks.collective_errors(InputError):
            first_column = slice(min(model.mesh.count, model.mesh.coarse.layers))
            self._evaluate_exact(model, model.mesh.positions(first_column, model.basis), shortly_after)

    def diagnostics(self, model: Model, time: float) -> dict[str, float]:
        with input_errors_as_run_errors(time):
            user_diagnostics = self._user_diagnostics(model, time)
            if not user_diagnostics.keys() <= model.metadata.user_units.keys():
                raise self.definition.error("diagnostics must give the same names every time")
        return model.diagnostics() | user_diagnostics

    def errors(self, model: Model, time: float) -> dict[str, float]:
        with input_errors_as_run_errors(time):
            return model.errors_against(lambda positions: self._evaluate_exact(model, positions, time))

    def _evaluate_exact(self, model: Model, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        domain = Domain.from_mesh(model.mesh.coarse)
        points = domain.chart.from_cartesian(positions)
        return self.evaluate_function("exact", domain, points, model.field_names, time=time)

    def _user_diagnostics(self, model: Model, time: float) -> dict[str, float]:
        """Return the integrals over the domain of what the user's `diagnostics` gives. Every rank must call it."""

        def integrands(elements: slice) -> dict[str, np.ndarray]:
            arguments = self.definition.state_arguments(
                "diagnostics", model, elements, {"time": time, **self.parameters}
            )
            shape = elements.stop - elements.start, model.basis.points**model.mesh.dimension
            return self.definition.call_for_arrays("diagnostics", arguments, shape, None)

        return model.integrals(integrands) if "diagnostics" in self.definition else {}


class _NamesWithTracers(tuple[str, ...]):
    """A tuple of names that contains every numbered tracer if it holds "tracer". Messages list only its own items."""

    def __contains__(self, name: object) -> bool:
        return super().__contains__("tracer" if name in TRACER_NAMES else name)
