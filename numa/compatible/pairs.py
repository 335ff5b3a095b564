"""Pairs of one-dimensional spaces, A and its derivatives B, whose tensor products make the de Rham complex."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from numa.cython_kernels.basis import Basis, gauss, lobatto


@dataclass(frozen=True)
class Pair:
    """The functions that do not vanish on an element, from left to right, by their values (node, function) at the
    Lobatto nodes of A's degree. The `derivative` takes coefficients of the `continuous` A to those of the `broken` B.

    Neighbours share one function of A; or, if the pair `overlaps`, all but one of each space. The mass matrices of a
    `nodal` pair are near their diagonals.
    """

    continuous: np.ndarray
    broken: np.ndarray
    derivative: np.ndarray
    overlaps: bool = False
    nodal: bool = False

    @property
    def order(self) -> int:
        """A's degree."""
        return len(self.continuous) - 1

    def values(self, broken: bool, points: np.ndarray, slope: bool = False) -> np.ndarray:
        """Of either space's functions, or of their slopes, as (point, function)."""
        basis, table = lobatto(self.order), self.broken if broken else self.continuous
        return basis.interpolation(points) @ (basis.derivative @ table if slope else table)

    def frequencies(self, phases: np.ndarray, rule: Basis) -> np.ndarray:
        """Those (phase, branch) of waves of unit speed whose phase grows so much from each element to the next, when
        elements are 2 wide, velocity is in A, depth is in B, and integrals take this `rule`."""
        stride = 1 if self.overlaps else self.order
        element, own = np.divmod(np.arange(self.order + 1), stride)
        folding = np.exp(1j * np.multiply.outer(phases, element))[..., None] * np.eye(stride)[own]
        values, slopes = (self.values(False, rule.nodes, slope) @ folding for slope in (False, True))
        mass, stiffness = (one.conj().swapaxes(1, 2) * rule.weights @ one for one in (values, slopes))
        return np.sort(np.sqrt(np.abs(np.linalg.eigvals(np.linalg.solve(mass, stiffness)))))


def lagrange(order: int) -> Pair:
    """Q-minus elements, by values at Lobatto's nodes in A and at Gauss's in B."""
    basis, inner = lobatto(order), gauss(order - 1)
    derivative = basis.interpolation(inner.nodes) @ basis.derivative
    return Pair(np.eye(order + 1), inner.interpolation(basis.nodes), derivative, nodal=True)


def bernstein(order: int) -> Pair:
    """The same spaces, in Bernstein's positive polynomials."""
    share, powers = (lobatto(order).nodes[:, None] + 1) / 2, np.arange(order + 1)
    return _differenced([math.comb(order, i) for i in powers] * share**powers * (1 - share) ** powers[::-1])


def spectral(order: int) -> Pair:
    """The same spaces again, as mimetic spectral elements: B's coefficients are integrals between Lobatto's nodes."""
    return _differenced(np.eye(order + 1))


def differences(order: int) -> Pair:
    """Mimetic Galerkin differences, of odd order: A interpolates the nearest vertices of a uniform mesh."""
    vertices = Basis(np.arange(-order, order + 1.0, 2), np.ones(order + 1))
    return _differenced(vertices.interpolation(lobatto(order).nodes), overlaps=True)


def _differenced(continuous: np.ndarray, overlaps: bool = False) -> Pair:
    """If A's functions sum to one, B has a basis in which the derivative is a plain difference."""
    order = len(continuous) - 1
    broken = -(lobatto(order).derivative @ continuous).cumsum(axis=1)[:, :-1]
    return Pair(continuous, broken, np.diff(np.eye(order + 1), axis=0), overlaps, nodal=overlaps)


FAMILIES: dict[str, Callable[[int], Pair]] = {one.__name__: one for one in (lagrange, bernstein, spectral, differences)}
