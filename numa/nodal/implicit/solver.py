"""What an additive scheme asks of its implicit part."""

from abc import ABC, abstractmethod

from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum


class Solver(ABC):
    """Inverts 1 - alpha L, for the linear terms L of the fast waves. All is collective."""

    @abstractmethod
    def linearise(self, q: Array, alpha: float) -> None:
        """Before a step that starts from `q`."""

    @abstractmethod
    def solve(self, given: Sum, base: Sum, out: Array, tolerance: float) -> int:
        """out = base + (1 - alpha L)^-1 given. Returns the iterations."""
