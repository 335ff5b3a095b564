"""The base class of all cases, and the description of the domain that a case is given."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from numa.amr.box import COMPASS_SIDE_NAMES, SIDE_NAMES
from numa.amr.chart import Chart
from numa.amr.coarse import CoarseMesh
from numa.amr.extruded import Extruded
from numa.cases.regions import boundary_mask
from numa.compatible.problem import LayeredProblem
from numa.earth.extent import BoundingBox
from numa.errors import SettingError
from numa.hdg.problem import ScalarProblem
from numa.model import Model
from numa.nodal.problem import NodalProblem
from numa.ocean.problem import OceanProblem
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, MethodSettings, OutputSettings, PhysicsSettings, TimeSettings


@dataclass(frozen=True)
class Domain(BoundingBox):
    """The geometry of the coarse mesh, as far as a case needs it.

    Points are arrays (..., coordinate) in the coordinates of the `chart`: metres in a box, and degrees of longitude and
    latitude on a sphere.
    """

    chart: Chart
    periodic: tuple[bool, ...]
    boundary_names: tuple[str, ...]
    deep: bool  # whether the atmosphere is deep, so that gravity weakens with height
    refined_directions: int  # the number of leading directions in which refinement splits an element

    @classmethod
    def from_mesh(cls, mesh: CoarseMesh) -> "Domain":
        return cls(
            mesh.lower,
            mesh.upper,
            mesh.chart,
            mesh.periodic,
            mesh.boundary_names,
            isinstance(mesh, Extruded) and mesh.deep,
            mesh.refined_directions,
        )

    def unit_coordinates(self, points: np.ndarray) -> np.ndarray:
        """Map `points` to coordinates that run from 0 to 1 across the bounding box."""
        return (points - self.lower) / self.size

    def height(self, points: np.ndarray) -> np.ndarray:
        """Return the geopotential height (m) above the bottom of the domain.

        It is the geopotential divided by the gravity at the sphere's radius. Unless the atmosphere is deep, it equals
        the geometric height.
        """
        height = points[..., -1] - self.lower[-1]
        if self.deep:
            return height / (1 + points[..., -1] / self.chart.radius) / (1 + self.lower[-1] / self.chart.radius)
        return height

    def coriolis(
        self, positions: np.ndarray, physics: PhysicsSettings, axis: tuple[float, ...] = (0, 0, 1)
    ) -> np.ndarray:
        """Return the Coriolis parameter (1/s) at Cartesian `positions`.

        It is f = 2 Omega axis . x / a on a sphere that rotates about `axis`, and f = f0 + beta (y - y_centre) on a
        plane.
        """
        if self.chart.radius:
            return 2 * physics.rotation / self.chart.radius * (positions * axis).sum(axis=-1)
        return physics.coriolis + physics.beta * (positions[..., 1] - self.centre[1])

    def max_coriolis(self, physics: PhysicsSettings) -> float:
        """Return the largest magnitude of the Coriolis parameter (1/s) in the domain."""
        if self.chart.radius:
            return 2 * abs(physics.rotation)
        return abs(physics.coriolis) + abs(physics.beta) * self.size[1] / 2

    @property
    def periodic_sides(self) -> tuple[str, ...]:
        """The names of the sides of a box that are periodic, and so are not boundaries."""
        if self.boundary_names not in (*SIDE_NAMES.values(), COMPASS_SIDE_NAMES):
            return ()
        return tuple(name for side, name in enumerate(self.boundary_names) if self.periodic[side // 2])

    def allows_throughflow(self, physics: PhysicsSettings) -> tuple[bool, ...]:
        """Return, for each direction, whether it is periodic or is a direction of a box with both sides open."""
        is_open = boundary_mask("physics.open", physics.open, self.boundary_names)
        open_sides = {name for name, side_is_open in zip(self.boundary_names, is_open, strict=True) if side_is_open}
        side_names = SIDE_NAMES.get(self.chart.axes, ())
        allowed = []
        for axis, periodic in enumerate(self.periodic):
            open_ends = open_sides.intersection(side_names[2 * axis : 2 * axis + 2])
            allowed.append(periodic or len(open_ends) == 2)
        return tuple(allowed)


@dataclass(frozen=True)
class Case(ABC):
    """A test case, which builds the coarse mesh and the problem that a model solves on it.

    The fields of a subclass are the keys of `&case`. Its docstring goes on the reference page, and the first sentence
    of that into the list that `numa cases` prints.
    """

    name: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]]  # the case's defaults for keys of the other groups
    spaces: ClassVar[tuple[str, ...]] = ("dg", "cg")
    space_defaults: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # further defaults for each method.space
    has_default_sponge: ClassVar[bool] = False  # whether the case has a sponge layer even if no key asks for one
    idle: ClassVar[tuple[str, ...]]  # the keys that have no effect on this case
    choices: ClassVar[Mapping[str, tuple[str, ...]]]  # the allowed values of keys that the case restricts
    file: ClassVar[Path | None] = None  # the Python file that defines a user's case
    law_file: ClassVar[Path | None] = None  # the Cython file that defines a user's equations
    presets: ClassVar[Mapping[str, Any]] = {}  # the settings in a user's case, validated like a namelist's

    tracers: tuple[str, ...] = setting((), "passive tracers")

    @abstractmethod
    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        """Build the coarse mesh.

        With `allow_multi_element_trees`, elements may be grouped into larger trees of the forest; otherwise each
        element is a tree.
        """

    def columns(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        """Build the same elements as `mesh` does, but as vertical columns extruded from a horizontal mesh."""
        raise SettingError("time.implicit", f"cannot be vertical, as {self.name} has no vertical direction; use schur")

    @abstractmethod
    def problem(
        self,
        domain: Domain,
        physics: PhysicsSettings,
        method: MethodSettings,
        time: TimeSettings,
        output: OutputSettings,
    ) -> NodalProblem | OceanProblem | LayeredProblem | ScalarProblem:
        """Build the problem (equations, initial state and boundary conditions) for the chosen discretisation."""

    def examine(self, model: Model, time: float) -> None:  # noqa: B027
        """Raise an InputError now if `force`, `diagnostics` or `errors` would fail later. Every rank must call it."""

    def force(self, model: Model, time: float, dt: float) -> None:  # noqa: B027
        """Apply the case's forcing after a step of length `dt` from `time`. Every rank must call it."""

    def diagnostics(self, model: Model, time: float) -> dict[str, float]:
        """Return the global diagnostics, by name. Every rank must call it."""
        return model.diagnostics()

    def errors(self, model: Model, time: float) -> dict[str, float]:
        """Return the errors against the exact solution, if there is one. Every rank must call it."""
        return model.errors(time)
