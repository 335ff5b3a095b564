"""What all of a user's cases share: parameters, tracers, forcing, diagnostics and an exact solution."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, ClassVar

import numpy as np

from numa.amr.geometry.chart import Chart
from numa.cases.user.definition import UserDefinition
from numa.core.errors import InputError, input_errors_as_run_errors
from numa.core.model import Model
from numa.models.case import Case
from numa.models.domain import Domain
from numa.models.tracers import TracerInitialiser
from numa.physics.equations.fluid import tracer_names
from numa.settings.declaration import USER_KEY_PREFIX

TRACER_NAMES = tuple(tracer_names(100))
# The time series of diagnostics already uses these names.
RESERVED_DIAGNOSTICS = "time", "step", "elements", "mass_from_adaptation"


@dataclass(frozen=True)
class UserCase(Case):
    """The base of every case that a user defines. It evaluates the user's functions for the model."""

    definition: ClassVar[UserDefinition]
    # The user's functions that the model calls, besides `initial`, `diagnostics` and `exact`.
    supported_functions: ClassVar[tuple[str, ...]]
    initial_names: ClassVar[tuple[str, ...]]  # the names that `initial` may return

    @classmethod
    def model_parameters(cls) -> Collection[str]:
        """Return the names of the parameters that the model takes itself, rather than through a function."""
        return ()

    @property
    def parameters(self) -> dict[str, Any]:
        """The present values of the user's parameters, by name."""
        return {name: getattr(self, USER_KEY_PREFIX + name) for name in self.definition.table("parameters")}

    def available_arguments(self, chart: Chart, points: np.ndarray, **extra_arguments: Any) -> dict[str, Any]:
        """Return the arguments that a function may ask for: the coordinates, `extra_arguments` and the parameters."""
        return dict(zip(chart.axes, np.moveaxis(points, -1, 0), strict=False)) | extra_arguments | self.parameters

    def evaluate_function(
        self, function: str, chart: Chart, points: np.ndarray, allowed: Collection[str] | None, **extra_arguments: Any
    ) -> dict[str, np.ndarray]:
        """Return the arrays that a function gives at `points` (..., axis), by name; none if it is not defined."""
        return self.definition.call_for_arrays(
            function, self.available_arguments(chart, points, **extra_arguments), points.shape[:-1], allowed
        )

    def evaluate_initial(self, domain: Domain, points: np.ndarray) -> dict[str, np.ndarray]:
        return self.evaluate_function("initial", domain.chart, points, _NamesWithTracers(self.initial_names))

    def evaluate_boundary(
        self,
        domain: Domain,
        points: np.ndarray,
        allowed: Collection[str],
        alternatives: Collection[str] = (),
        **extra_arguments: Any,
    ) -> dict[str, np.ndarray]:
        """Return the values that `boundary` gives, completed by those that `initial` gives.

        The `alternatives` are ways to give one quantity. If `boundary` gives any of them, none is taken from `initial`.
        """
        initial = self.evaluate_initial(domain, points)
        boundary = self.evaluate_function("boundary", domain.chart, points, allowed, **extra_arguments)
        replaced = alternatives if boundary.keys() & alternatives else ()
        return {name: initial[name] for name in allowed if name in initial and name not in replaced} | boundary

    def evaluate_relief(self, chart: Chart, points: np.ndarray) -> np.ndarray:
        """Return the topography or the bed's elevation (m) that the user's `relief` gives at horizontal points."""
        values = self.definition.call("relief", self.available_arguments(chart, points))
        return self.definition.checked_array("relief", values, points.shape[:-1])

    def require_at_most_one(self, function: str, values: Mapping[str, np.ndarray], *names: str) -> None:
        """Raise InputError if the function's `values` hold more than one of `names`."""
        present = [name for name in names if name in values]
        if len(present) > 1:
            raise self.definition.error(f"{function} gives both {present[0]} and {present[1]}; give only one of them")

    def tracer_initialisers(self, domain: Domain) -> list[TracerInitialiser]:
        def pattern(name: str) -> TracerInitialiser:
            def values(points: np.ndarray) -> np.ndarray:
                concentration = self.evaluate_initial(domain, points)[name]
                if np.abs(concentration - 0.5).max(initial=0) > 0.5 + 1e-12:
                    raise self.definition.error(f"the {name} of initial must lie between 0 and 1; scale it")
                return concentration

            return values

        defined_tracers = self.evaluate_initial(domain, domain.centre[None, None]).keys() & TRACER_NAMES
        names = list(takewhile(defined_tracers.__contains__, TRACER_NAMES))
        if len(names) < len(defined_tracers):
            raise self.definition.error(
                f"initial gives no {TRACER_NAMES[len(names)]}; name tracers tracer, tracer2, and so on"
            )
        return [pattern(name) for name in names]

    def examine(self, model: Model, time: float) -> None:
        if "forcing" in self.definition and not model.forceable_fields:
            raise self.definition.error("forcing cannot act on compatible elements; use method.space='dg' or 'cg'")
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
            self._evaluate_on_fields("forcing", model, first_column, time, model.forceable_fields)
            self._evaluate_exact(model, model.mesh.positions(first_column, model.basis), shortly_after)

    def force(self, model: Model, time: float, dt: float) -> None:
        def changes(elements: slice) -> dict[str, np.ndarray]:
            rates = self._evaluate_on_fields("forcing", model, elements, time + dt / 2, model.forceable_fields)
            return {name: dt * rate for name, rate in rates.items()}

        if "forcing" in self.definition:
            model.add_increments(changes, time + dt)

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
        chart = model.mesh.coarse.chart
        return self.evaluate_function("exact", chart, chart.from_cartesian(positions), model.field_names, time=time)

    def _user_diagnostics(self, model: Model, time: float) -> dict[str, float]:
        """Return the integrals over the domain of what the user's `diagnostics` gives. Every rank must call it."""
        if "diagnostics" not in self.definition:
            return {}
        return model.integrals(lambda elements: self._evaluate_on_fields("diagnostics", model, elements, time, None))

    def _evaluate_on_fields(
        self, function: str, model: Model, elements: slice, time: float, allowed: Collection[str] | None
    ) -> dict[str, np.ndarray]:
        """Evaluate a function that may ask for the model's fields, on the given elements."""
        if function not in self.definition or not len(range(model.mesh.count)[elements]):
            return {}
        chart = model.mesh.coarse.chart
        points = chart.from_cartesian(model.mesh.positions(elements, model.basis))
        available = self.available_arguments(chart, points, time=time)
        arguments = self.definition.arguments_to_pass(function, [*available, *model.field_names])
        names = [name for name in arguments if name not in available]
        fields = model.fields(elements, names) if names else {}
        return self.definition.call_for_arrays(function, available | fields, points.shape[:-1], allowed)


class _NamesWithTracers(tuple[str, ...]):
    """A tuple of names that contains every numbered tracer if it holds "tracer". Messages list only its own items."""

    def __contains__(self, name: object) -> bool:
        return super().__contains__("tracer" if name in TRACER_NAMES else name)
