"""What a case is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from numa.amr.box import COMPASS, SIDE_NAMES
from numa.amr.chart import Chart
from numa.amr.coarse import CoarseMesh
from numa.amr.extruded import Extruded
from numa.cases.regions import named
from numa.compatible.problem import LayeredProblem
from numa.earth.extent import Bounds
from numa.errors import SettingError
from numa.hdg.problem import ScalarProblem
from numa.model import Model
from numa.nodal.problem import Problem
from numa.ocean.problem import OceanProblem
from numa.settings.declaration import setting
from numa.settings.groups import Mesh, Method, Output, Physics, Time


@dataclass(frozen=True)
class Domain(Bounds):
    """What a case may know of the mesh. Points are in the coordinates of its chart."""

    chart: Chart
    periodic: tuple[bool, ...]
    boundary_names: tuple[str, ...]
    deep: bool  # whether gravity weakens with height
    halved: int  # the directions that refinement halves

    @classmethod
    def of(cls, mesh: CoarseMesh) -> "Domain":
        return cls(
            mesh.lower,
            mesh.upper,
            mesh.chart,
            mesh.periodic,
            mesh.boundary_names,
            isinstance(mesh, Extruded) and mesh.deep,
            mesh.halved,
        )

    def shares(self, points: np.ndarray) -> np.ndarray:
        """Coordinates that run from 0 to 1 across the bounding box."""
        return (points - self.lower) / self.size

    def height(self, points: np.ndarray) -> np.ndarray:
        """The geopotential over the gravity at the sphere's radius: in a flat world, the height above the floor."""
        height = points[..., -1] - self.lower[-1]
        if self.deep:
            return height / (1 + points[..., -1] / self.chart.radius) / (1 + self.lower[-1] / self.chart.radius)
        return height

    def coriolis(self, positions: np.ndarray, physics: Physics, axis: tuple[float, ...] = (0, 0, 1)) -> np.ndarray:
        """The Coriolis parameter at Cartesian `positions` on the plane, or on a sphere that turns about `axis`."""
        if self.chart.radius:
            return 2 * physics.rotation / self.chart.radius * (positions * axis).sum(axis=-1)
        return physics.coriolis + physics.beta * (positions[..., 1] - self.centre[1])

    def turning(self, physics: Physics) -> float:
        """The greatest Coriolis parameter (1/s)."""
        if self.chart.radius:
            return 2 * abs(physics.rotation)
        return abs(physics.coriolis) + abs(physics.beta) * self.size[1] / 2

    @property
    def joined(self) -> tuple[str, ...]:
        """The names of a box's sides that are no boundary, as their direction is periodic."""
        if self.boundary_names not in (*SIDE_NAMES.values(), COMPASS):
            return ()
        return tuple(name for side, name in enumerate(self.boundary_names) if self.periodic[side // 2])

    def passable(self, physics: Physics) -> tuple[bool, ...]:
        """For each direction, whether it is periodic, or a box's that is open at both ends."""
        ends = dict(zip(self.boundary_names, named("physics.open", physics.open, self.boundary_names), strict=True))
        names = SIDE_NAMES.get(self.chart.axes, ())
        return tuple(
            joined or sum(ends.get(name, 0) for name in names[2 * axis : 2 * axis + 2]) == 2
            for axis, joined in enumerate(self.periodic)
        )


@dataclass(frozen=True)
class Case(ABC):
    """A subclass's fields are the keys of `&case`, and its docstring goes on the reference page."""

    name: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]]  # for keys of the other groups
    spaces: ClassVar[tuple[str, ...]] = ("dg", "cg")
    space_defaults: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # where those of a space differ
    sponged: ClassVar[bool] = False  # whether it has a sponge that no key asks for
    idle: ClassVar[tuple[str, ...]]  # the keys that mean nothing to this case
    choices: ClassVar[Mapping[str, tuple[str, ...]]]  # for keys of which it allows only some values
    file: ClassVar[Path | None] = None  # of a user's case
    law_file: ClassVar[Path | None] = None  # of its equations
    presets: ClassVar[Mapping[str, Any]] = {}  # its settings, which are checked as a namelist's are

    tracers: tuple[str, ...] = setting((), "passive tracers")

    @abstractmethod
    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        """`grouped` allows trees of more than one element."""

    def columns(self, mesh: Mesh, physics: Physics, grouped: bool) -> Extruded:
        """The same elements, in columns."""
        raise SettingError("time.implicit", f"cannot be vertical, as {self.name} has no vertical direction; use schur")

    @abstractmethod
    def problem(
        self, domain: Domain, physics: Physics, method: Method, time: Time, output: Output
    ) -> Problem | OceanProblem | LayeredProblem | ScalarProblem: ...

    def examine(self, model: Model, time: float) -> None:  # noqa: B027
        """Raise an InputError now if a method below would fail later. These are all collective."""

    def force(self, model: Model, time: float, dt: float) -> None:  # noqa: B027
        """After a step of `dt` from `time`."""

    def diagnostics(self, model: Model, time: float) -> dict[str, float]:
        return model.diagnostics()

    def errors(self, model: Model, time: float) -> dict[str, float]:
        return model.errors(time)
