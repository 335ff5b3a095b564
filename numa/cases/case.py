"""What a case is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.nodal.problem import Problem
from numa.settings.groups import Method, Physics


@dataclass(frozen=True)
class Domain:
    """What a case may know of the mesh. The last coordinate is up."""

    lower: np.ndarray
    upper: np.ndarray
    periodic: tuple[bool, ...]
    boundary_names: tuple[str, ...]

    @property
    def size(self) -> np.ndarray:
        return self.upper - self.lower

    def shares(self, positions: np.ndarray) -> np.ndarray:
        """Coordinates that run from 0 to 1 across the bounding box."""
        return (positions - self.lower) / self.size

    def height(self, positions: np.ndarray) -> np.ndarray:
        return positions[..., -1] - self.lower[-1]


@dataclass(frozen=True)
class Case(ABC):
    """A subclass's fields are the keys of `&case`, and its docstring goes on the reference page."""

    name: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]]  # for keys of the other groups

    @property
    def bend(self) -> float:
        """How far a box's interior is warped, as a share of its size."""
        return 0

    @abstractmethod
    def problem(self, domain: Domain, physics: Physics, method: Method) -> Problem: ...
