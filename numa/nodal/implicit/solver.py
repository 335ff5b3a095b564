"""This module defines what an IMEX Runge-Kutta scheme asks of the solver of its implicit part."""

from abc import ABC, abstractmethod

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination


class ImplicitWaveSolver(ABC):
    """This inverts 1 - alpha L, where L holds the linear terms of the fast waves. Every rank must call each method."""

    @abstractmethod
    def linearise(self, q: Array, alpha: float) -> None:
        """Prepare for a step that starts from the state `q`. `alpha` is dt times the scheme's diagonal coefficient."""

    @abstractmethod
    def solve(self, rhs: LinearCombination, base: LinearCombination, out: Array, tolerance: float) -> int:
        """Set out = base + (1 - alpha L)^-1 rhs, and return the number of iterations."""
