"""What a case is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.amr.chart import Chart
from numa.amr.coarse import CoarseMesh
from numa.earth.extent import Bounds
from numa.nodal.problem import Problem
from numa.settings.groups import Mesh, Method, Output, Physics


@dataclass(frozen=True)
class Domain(Bounds):
    """What a case may know of the mesh. Points are in the coordinates of its chart."""

    chart: Chart
    periodic: tuple[bool, ...]
    boundary_names: tuple[str, ...]

    @classmethod
    def of(cls, mesh: CoarseMesh) -> "Domain":
        return cls(mesh.lower, mesh.upper, mesh.chart, mesh.periodic, mesh.boundary_names)

    def shares(self, points: np.ndarray) -> np.ndarray:
        """Coordinates that run from 0 to 1 across the bounding box."""
        return (points - self.lower) / self.size

    def height(self, points: np.ndarray) -> np.ndarray:
        return points[..., -1] - self.lower[-1]


@dataclass(frozen=True)
class Case(ABC):
    """A subclass's fields are the keys of `&case`, and its docstring goes on the reference page."""

    name: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]]  # for keys of the other groups
    cg_defaults: ClassVar[Mapping[str, Any]] = {}  # where CG's differ
    idle: ClassVar[tuple[str, ...]]  # the keys that mean nothing to this case
    choices: ClassVar[Mapping[str, tuple[str, ...]]]  # for keys of which it allows only some values

    @abstractmethod
    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        """`grouped` allows trees of more than one element."""

    @abstractmethod
    def problem(self, domain: Domain, physics: Physics, method: Method, output: Output) -> Problem: ...
