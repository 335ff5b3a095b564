"""The evaluation of a user's functions at points, with the present values of the case's parameters."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.amr.geometry.chart import Chart
from numa.cases.user.definition import UserDefinition
from numa.models.case import Case
from numa.models.domain import Domain
from numa.physics.equations.fluid import tracer_names
from numa.settings.declaration import USER_KEY_PREFIX

TRACER_NAMES = tuple(tracer_names(100))


@dataclass(frozen=True)
class FunctionCase(Case):
    """A case that is given by the functions of a `definition`."""

    definition: ClassVar[UserDefinition]
    initial_names: ClassVar[tuple[str, ...]]  # the names that `initial` may return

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

    def _arguments(self, function: str, domain: Domain, points: np.ndarray) -> dict[str, Any]:
        coordinates = self.definition.coordinate_arguments(function, domain.chart, points, domain.ground_height)
        return coordinates | self.parameters

    def require_at_most_one(self, function: str, values: Mapping[str, np.ndarray], *names: str) -> None:
        """Raise InputError if the function's `values` hold more than one of `names`."""
        present = [name for name in names if name in values]
        if len(present) > 1:
            raise self.definition.error(f"{function} gives both {present[0]} and {present[1]}; give only one of them")


class _NamesWithTracers(tuple[str, ...]):
    """A tuple of names that contains every numbered tracer if it holds "tracer". Messages list only its own items."""

    def __contains__(self, name: object) -> bool:
        return super().__contains__("tracer" if name in TRACER_NAMES else name)
