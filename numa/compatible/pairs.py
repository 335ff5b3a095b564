"""Pairs of one-dimensional spaces, A and its derivatives B, whose tensor products make the de Rham complex."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numa.cython_kernels.basis import Basis, gauss, lobatto


class Wavenumbers(NamedTuple):
    """The greatest rates of change that a unit speed gives, in reference coordinates."""

    waves: float
    centred: float  # transport
    upwind: float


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
        basis = lobatto(self.order)
        table = self.broken if broken else self.continuous
        return basis.interpolation(points) @ (basis.derivative @ table if slope else table)

    def frequencies(self, phases: np.ndarray, rule: Basis) -> np.ndarray:
        """Those (phase, branch) of waves of unit speed whose phase grows so much from each element to the next, when
        elements are 2 wide, velocity is in A, depth is in B, and integrals take this `rule`."""
        values, slopes = (self._folded(False, rule.nodes, phases, slope) for slope in (False, True))
        return np.sort(np.sqrt(_sizes(_integrals(values, values, rule), _integrals(slopes, slopes, rule))))

    def wavenumbers(self, rule: Basis) -> Wavenumbers:
        phases = np.linspace(0, np.pi, 17)
        a, da, b, db = (
            self._folded(broken, rule.nodes, phases, slope) for broken in (False, True) for slope in (False, True)
        )
        low, high = (self._folded(True, np.array([end]), phases) for end in (-1.0, 1.0))
        jumps = low.conj().swapaxes(1, 2) @ (low - high * np.exp(-1j * phases)[:, None, None])
        return Wavenumbers(
            float(self.frequencies(phases, rule).max()),
            float(_sizes(_integrals(a, a, rule), _integrals(a, da, rule)).max()),
            float(_sizes(_integrals(b, b, rule), _integrals(b, db, rule) + jumps).max()),
        )

    def _folded(self, broken: bool, points: np.ndarray, phases: np.ndarray, slope: bool = False) -> np.ndarray:
        """The `values` (phase, point, function) of waves that repeat an element's own functions in every other."""
        stride = 1 if self.overlaps else self.order
        values = self.values(broken, points, slope)
        element, own = np.divmod(np.arange(values.shape[1]), stride)
        return values @ (np.exp(1j * np.multiply.outer(phases, element))[..., None] * np.eye(stride)[own])


def _integrals(test: np.ndarray, trial: np.ndarray, rule: Basis) -> np.ndarray:
    return test.conj().swapaxes(1, 2) * rule.weights @ trial


def _sizes(mass: np.ndarray, operator: np.ndarray) -> np.ndarray:
    return np.abs(np.linalg.eigvals(np.linalg.solve(mass, operator)))


def lagrange(order: int) -> Pair:
    """Q-minus elements, by values at Lobatto's nodes in A and at Gauss's in B."""
    basis = lobatto(order)
    inner = gauss(order - 1)
    derivative = basis.interpolation(inner.nodes) @ basis.derivative
    return Pair(np.eye(order + 1), inner.interpolation(basis.nodes), derivative, nodal=True)


def bernstein(order: int) -> Pair:
    """The same spaces, in Bernstein's positive polynomials."""
    share = (lobatto(order).nodes[:, None] + 1) / 2
    powers = np.arange(order + 1)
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
