"""What a case hands to the nodal model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from numa.cython_kernels.equations import Equations


class Problem(ABC):
    """Equations with their data. `positions` are (element, node, component); results are (element, node, value)."""

    equations: Equations
    medium: str  # air or water, which names the fields
    boundary_kinds: np.ndarray  # the equations' kind of boundary for each of the mesh's boundary names
    integrals: dict[str, str]  # each diagnostic integral, and the field that it integrates
    fields: tuple[str, ...]  # those of the equations' fields that are written
    positive: tuple[str, ...]  # the fields that are never negative
    remedy: str  # for a run that blows up, besides a shorter step
    bounds: Mapping[int, tuple[float, float]] = {}  # of variables' ratios to the amount of fluid
    dry_depth: float | None = None
    source_rate: float = 0  # of the fastest source, 1/s
    viscosity: float = 0
    hyperviscosity: float = 0
    diffusion_ratio: float = 1  # of the fastest diffusion to that of momentum
    notes: tuple[str, ...] = ()  # for the user, at start-up

    @abstractmethod
    def auxiliary(self, positions: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def initial(self, positions: np.ndarray) -> np.ndarray: ...

    def prepare(self, time: float, dt: float) -> None:  # noqa: B027
        """Before each stage, with the stage's time and the length of its step."""

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        """The fields (element, node) that are known exactly."""
        return {}
