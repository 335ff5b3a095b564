"""The description of the domain that a case is given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from numa.amr.coarse.box import COMPASS_SIDE_NAMES, SIDE_NAMES
from numa.amr.coarse.extruded import Extruded
from numa.amr.coarse.trees import CoarseMesh
from numa.amr.geometry.chart import Chart
from numa.data.extent import BoundingBox
from numa.models.boundaries import boundary_mask
from numa.settings.groups import PhysicsSettings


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
    ground_height: Callable[[np.ndarray], np.ndarray | None]  # as the coarse mesh gives it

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
            mesh.ground_height,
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
