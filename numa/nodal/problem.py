"""What a case hands to the nodal model."""

from abc import ABC, abstractmethod

import numpy as np

from numa.cython_kernels.equations import Equations


class Problem(ABC):
    """Equations with their data. `positions` are (element, node, dimension); results are (element, node, value)."""

    equations: Equations
    boundary_kinds: np.ndarray  # the equations' kind of boundary for each of the mesh's boundary names
    integrals: dict[str, str]  # each diagnostic integral, and the field that it integrates
    fields: tuple[str, ...]  # those of the equations' fields that are written
    positive: tuple[str, ...]  # the fields that must stay above zero
    viscosity: float = 0
    hyperviscosity: float = 0
    diffusion_ratio: float = 1  # of the fastest diffusion to that of momentum
    notes: tuple[str, ...] = ()  # for the user, at start-up

    @abstractmethod
    def auxiliary(self, positions: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def initial(self, positions: np.ndarray) -> np.ndarray: ...

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        """The fields (element, node) that are known exactly."""
        return {}
