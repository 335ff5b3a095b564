"""Pairs of one-dimensional spaces, a continuous A and its derivatives B, whose tensor products make the complex."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numa.cython_kernels.core.basis import Basis, gauss, lobatto


class SpectralRadii(NamedTuple):
    """Holds the greatest eigenvalues of one-dimensional operators, for a unit speed in reference coordinates."""

    gravity_waves: float
    centred_advection: float  # in A
    upwind_advection: float  # in B


@dataclass(frozen=True)
class SpacePair:
    """Describes the bases of A, which is `continuous`, and of B, which is `broken`.

    Each holds the functions that do not vanish on an element, from left to right, by their values (node, function) at
    the Lobatto nodes of A's degree. The matrix `derivative` takes coefficients of A to those of B.

    Neighbouring elements share one function of A; or, if the pair `overlaps`, all but one function of each space. The
    mass matrices of a `nodal` pair are nearly diagonal.
    """

    continuous: np.ndarray
    broken: np.ndarray
    derivative: np.ndarray
    overlaps: bool = False
    nodal: bool = False

    @property
    def order(self) -> int:
        """Return the polynomial degree of A."""
        return len(self.continuous) - 1

    def tensor_shape(self, broken: Sequence[bool]) -> list[int]:
        """Return the number of an element's functions along each direction, which takes B if it is `broken`, else A."""
        return [self.order if is_broken else self.order + 1 for is_broken in broken]

    def tabulate(self, broken: bool, points: np.ndarray, differentiate: bool = False) -> np.ndarray:
        """Evaluate the basis of A or B, or its derivatives, at reference `points`, as (point, function)."""
        basis = lobatto(self.order)
        table = self.broken if broken else self.continuous
        if differentiate:
            table = basis.derivative @ table
        return basis.interpolation(points) @ table

    def frequencies(self, phases: np.ndarray, rule: Basis) -> np.ndarray:
        """Return the discrete dispersion relation (phase, branch) of gravity waves of unit speed.

        A wave's phase grows by one of `phases` from each element to the next. Elements are 2 wide, velocity is in A,
        depth is in B, and integrals take this quadrature `rule`.
        """
        values = self._bloch_basis(False, rule.nodes, phases)
        derivatives = self._bloch_basis(False, rule.nodes, phases, differentiate=True)
        mass = _integrate_products(values, values, rule)
        stiffness = _integrate_products(derivatives, derivatives, rule)
        return np.sort(np.sqrt(_eigenvalue_moduli(mass, stiffness)))

    def spectral_radii(self, rule: Basis) -> SpectralRadii:
        """Find the spectral radii by a Bloch analysis on a uniform mesh, with this quadrature `rule`."""
        phases = np.linspace(0, np.pi, 17)
        a = self._bloch_basis(False, rule.nodes, phases)
        da = self._bloch_basis(False, rule.nodes, phases, differentiate=True)
        b = self._bloch_basis(True, rule.nodes, phases)
        db = self._bloch_basis(True, rule.nodes, phases, differentiate=True)
        b_left = self._bloch_basis(True, np.array([-1.0]), phases)
        b_right = self._bloch_basis(True, np.array([1.0]), phases)
        upwind_jumps = b_left.conj().swapaxes(1, 2) @ (b_left - b_right * np.exp(-1j * phases)[:, None, None])
        centred = _eigenvalue_moduli(_integrate_products(a, a, rule), _integrate_products(a, da, rule))
        upwind = _eigenvalue_moduli(_integrate_products(b, b, rule), _integrate_products(b, db, rule) + upwind_jumps)
        return SpectralRadii(float(self.frequencies(phases, rule).max()), float(centred.max()), float(upwind.max()))

    def _bloch_basis(
        self, broken: bool, points: np.ndarray, phases: np.ndarray, differentiate: bool = False
    ) -> np.ndarray:
        """Tabulate, as (phase, point, function), the Bloch waves that repeat an element's own functions in the rest."""
        own_functions = 1 if self.overlaps else self.order
        values = self.tabulate(broken, points, differentiate)
        element, function = np.divmod(np.arange(values.shape[1]), own_functions)
        phase_factors = np.exp(1j * np.multiply.outer(phases, element))
        return values @ (phase_factors[..., None] * np.eye(own_functions)[function])


def _integrate_products(test: np.ndarray, trial: np.ndarray, rule: Basis) -> np.ndarray:
    return test.conj().swapaxes(1, 2) * rule.weights @ trial


def _eigenvalue_moduli(mass: np.ndarray, operator: np.ndarray) -> np.ndarray:
    return np.abs(np.linalg.eigvals(np.linalg.solve(mass, operator)))


def lagrange(order: int) -> SpacePair:
    """Build the Q-minus elements, with Lagrange bases on the Lobatto nodes in A and on the Gauss nodes in B."""
    a_basis = lobatto(order)
    b_basis = gauss(order - 1)
    derivative = a_basis.interpolation(b_basis.nodes) @ a_basis.derivative
    return SpacePair(np.eye(order + 1), b_basis.interpolation(a_basis.nodes), derivative, nodal=True)


def bernstein(order: int) -> SpacePair:
    """Build the Q-minus elements in the basis of Bernstein polynomials, which are positive."""
    x = (lobatto(order).nodes[:, None] + 1) / 2
    powers = np.arange(order + 1)
    binomials = [math.comb(order, power) for power in powers]
    return _pair_with_difference_derivative(binomials * x**powers * (1 - x) ** powers[::-1])


def spectral(order: int) -> SpacePair:
    """Build the Q-minus elements as mimetic spectral elements: B's coefficients are integrals between Lobatto nodes."""
    return _pair_with_difference_derivative(np.eye(order + 1))


def differences(order: int) -> SpacePair:
    """Build mimetic Galerkin differences of odd `order`, in which A interpolates a uniform mesh's nearest vertices."""
    vertices = Basis(np.arange(-order, order + 1.0, 2), np.ones(order + 1))
    return _pair_with_difference_derivative(vertices.interpolation(lobatto(order).nodes), overlaps=True)


def _pair_with_difference_derivative(continuous: np.ndarray, overlaps: bool = False) -> SpacePair:
    """Complete a basis of A that sums to one with the basis of B in which the derivative is a plain difference."""
    order = len(continuous) - 1
    broken = -(lobatto(order).derivative @ continuous).cumsum(axis=1)[:, :-1]
    return SpacePair(continuous, broken, np.diff(np.eye(order + 1), axis=0), overlaps, nodal=overlaps)


FAMILIES: dict[str, Callable[[int], SpacePair]] = {
    family.__name__: family for family in (lagrange, bernstein, spectral, differences)
}
