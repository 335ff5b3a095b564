"""The longest stable step comes from the eigenvalues of the same method in one dimension, on elements of width 2."""

from functools import cache

import numpy as np

from numa.cython_kernels.core.basis import Basis
from numa.nodal.space import NodalSpace
from numa.numerics.runge_kutta import LinearStability

ELEMENT_COUNT = 8


def wave_limit(space: NodalSpace, scheme: LinearStability, dimension: int, bounded: bool) -> float:
    """Return the longest stable step for waves of unit speed.

    They travel round a periodic line and, if the mesh is `bounded`, are also reflected by walls.
    """
    rule = space.quadrature
    values = space.basis.interpolation(rule.nodes)
    line = _LineOperators(space.basis, values.T * rule.weights @ values, space.continuous)
    # Every wave may be damped at the speed of the fastest.
    operators = [speed * line.derivative(periodic=True) + line.dissipation(periodic=True) for speed in (0, 0.5, 1)]
    if bounded:
        # The mirror image keeps the pressure and reverses the velocity.
        operators.append(
            np.block(
                [[line.dissipation(), line.derivative(mirror=-1)], [line.derivative(), line.dissipation(mirror=-1)]]
            )
        )
    spectra = [np.linalg.eigvals(operator) for operator in operators]
    if bounded and space.continuous:
        # A line has neither eddies, which a wall damps with no pressure to relieve it, nor corners, whose fastest
        # mode is fitted here to the spectra of whole boxes.
        damping = np.linalg.eigvals(line.dissipation(mirror=-1)).real.max()
        spectra += [np.array([damping]), np.array([damping * (0.27 + 0.53j) * (dimension / 2) ** 0.5])]
    outer_eigenvalues = [spectrum[np.abs(spectrum) > 0.6 * np.abs(spectrum).max()] for spectrum in spectra]
    rates = np.unique(np.concatenate(outer_eigenvalues).round(6))
    # In more dimensions the eigenvalues of the directions add, and a scheme's stability region is not convex.
    return scheme.longest_step(-(rates[:, None] + rates) / 2)


@cache
def laplacian_radius(space: NodalSpace) -> float:
    """Return the spectral radius of the Laplacian, which is taken at the quadrature nodes, between no-slip walls."""
    rule = space.quadrature
    discontinuous = _LineOperators(rule, np.diag(rule.weights), continuous=False)
    assembled = _LineOperators(rule, np.diag(rule.weights), space.continuous)
    return float(np.abs(np.linalg.eigvals(assembled.derivative() @ discontinuous.derivative(mirror=-1))).max())


def mean_square_derivatives(basis: Basis, continuous: bool) -> np.ndarray:
    """Return, for each node's basis function, the mean square of its discrete derivative over its own mean square."""
    derivative = _LineOperators(basis, np.diag(basis.weights), continuous).derivative(periodic=True)
    weights = np.tile(basis.weights, ELEMENT_COUNT)
    functions = np.eye(len(derivative))[:, : basis.points]
    if continuous:  # the functions of the end nodes reach into the neighbours
        functions[-1, 0] = 1
        functions[basis.points, -1] = 1
    return np.round(weights @ (derivative @ functions) ** 2 / (weights @ functions), 6)


class _LineOperators:
    """These are the matrices of CG or DG on a row of elements. Beyond a wall lies `mirror` times the value inside."""

    def __init__(self, basis: Basis, mass: np.ndarray, continuous: bool) -> None:
        size = ELEMENT_COUNT * basis.points
        identity = np.eye(ELEMENT_COUNT)
        self._volume = np.kron(identity, -basis.derivative.T * basis.weights)
        self._low = np.eye(size)[:: basis.points]
        self._high = np.eye(size)[basis.degree :: basis.points]
        self._mass = np.kron(identity, mass)
        self._continuous = continuous
        self._degree = basis.degree

    def derivative(self, mirror: int = 1, periodic: bool = False) -> np.ndarray:
        """Return d/dx with the central flux, the mean of the two sides at each face."""
        before, after = self._exterior_values(mirror, periodic)
        ends = self._high.T @ (self._high + after) - self._low.T @ (self._low + before)
        return self._apply_inverse_mass(self._volume + ends / 2, periodic)

    def dissipation(self, mirror: int = 1, periodic: bool = False) -> np.ndarray:
        """Return the dissipation that the upwind flux adds to the central one."""
        before, after = self._exterior_values(mirror, periodic)
        return self._apply_inverse_mass(
            (self._high.T @ (self._high - after) + self._low.T @ (self._low - before)) / 2, periodic
        )

    def _exterior_values(self, mirror: int, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
        before = np.roll(self._high, 1, axis=0)
        after = np.roll(self._low, -1, axis=0)
        if not periodic:
            before[0] = mirror * self._low[0]
            after[-1] = mirror * self._high[-1]
        return before, after

    def _apply_inverse_mass(self, residual: np.ndarray, periodic: bool) -> np.ndarray:
        """Apply the inverse mass matrix to `residual`, for CG after direct stiffness summation."""
        if not self._continuous:
            return np.linalg.solve(self._mass, residual)
        count = ELEMENT_COUNT * self._degree + (0 if periodic else 1)
        global_numbers = (
            self._degree * np.arange(ELEMENT_COUNT)[:, None] + np.arange(self._degree + 1)
        ).ravel() % count
        scatter = np.eye(count)[global_numbers]
        return scatter @ np.linalg.solve(scatter.T @ self._mass @ scatter, scatter.T @ residual)
