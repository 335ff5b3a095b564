"""The longest stable step, from the eigenvalues of the same method in one dimension on elements of width 2."""

import numpy as np

from numa.cython_kernels.basis import Basis
from numa.nodal.space import Space
from numa.stepping.runge_kutta import Stability

ELEMENTS = 8


def wave_limit(space: Space, scheme: Stability, dimension: int, bounded: bool) -> float:
    """The step for waves of unit speed, carried round a ring and, if the mesh is `bounded`, reflected by walls."""
    rule = space.quadrature
    values = space.basis.interpolation(rule.nodes)
    line = _Line(space.basis, values.T * rule.weights @ values, space.continuous)
    # Every wave may be damped at the speed of the fastest.
    operators = [speed * line.slope(periodic=True) + line.damping(periodic=True) for speed in (0, 0.5, 1)]
    if bounded:
        # The mirror image keeps the pressure and reverses the velocity.
        operators.append(np.block([[line.damping(), line.slope(mirror=-1)], [line.slope(), line.damping(mirror=-1)]]))
    spectra = [np.linalg.eigvals(operator) for operator in operators]
    if bounded and space.continuous:
        # A line has neither eddies, which a wall damps with no pressure to relieve it, nor corners, whose fastest
        # mode is fitted here to the spectra of whole boxes.
        damping = np.linalg.eigvals(line.damping(mirror=-1)).real.max()
        spectra += [np.array([damping]), np.array([damping * (0.27 + 0.53j) * (dimension / 2) ** 0.5])]
    rates = np.unique(np.concatenate([some[np.abs(some) > 0.6 * np.abs(some).max()] for some in spectra]).round(6))
    # In more dimensions the eigenvalues of the directions add, and a scheme's stability region is not convex.
    return scheme.longest_step(-(rates[:, None] + rates) / 2)


def laplacian_radius(space: Space) -> float:
    """The spectral radius of the Laplacian, which is taken at the quadrature nodes, between no-slip walls."""
    rule = space.quadrature
    broken = _Line(rule, np.diag(rule.weights), continuous=False)
    closed = _Line(rule, np.diag(rule.weights), space.continuous)
    return float(np.abs(np.linalg.eigvals(closed.slope() @ broken.slope(mirror=-1))).max())


def squared_slopes(basis: Basis, continuous: bool) -> np.ndarray:
    """The mean square of the discrete slope of each node's basis function, over that of the function."""
    slope = _Line(basis, np.diag(basis.weights), continuous).slope(periodic=True)
    weights = np.tile(basis.weights, ELEMENTS)
    functions = np.eye(len(slope))[:, : basis.points]
    functions[-1, 0] = functions[basis.points, -1] = continuous
    return np.round(weights @ (slope @ functions) ** 2 / (weights @ functions), 6)


class _Line:
    """Operators on a row of elements. Beyond a wall lies `mirror` times the value inside."""

    def __init__(self, basis: Basis, mass: np.ndarray, continuous: bool) -> None:
        size = ELEMENTS * basis.points
        each = np.eye(ELEMENTS)
        self._volume = np.kron(each, -basis.derivative.T * basis.weights)
        self._low = np.eye(size)[:: basis.points]
        self._high = np.eye(size)[basis.degree :: basis.points]
        self._mass = np.kron(each, mass)
        self._continuous = continuous
        self._degree = basis.degree

    def slope(self, mirror: int = 1, periodic: bool = False) -> np.ndarray:
        """d/dx with the mean of the two sides at each face."""
        before, after = self._beyond(mirror, periodic)
        ends = self._high.T @ (self._high + after) - self._low.T @ (self._low + before)
        return self._closed(self._volume + ends / 2, periodic)

    def damping(self, mirror: int = 1, periodic: bool = False) -> np.ndarray:
        """What upwinding adds."""
        before, after = self._beyond(mirror, periodic)
        return self._closed((self._high.T @ (self._high - after) + self._low.T @ (self._low - before)) / 2, periodic)

    def _beyond(self, mirror: int, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
        before = np.roll(self._high, 1, axis=0)
        after = np.roll(self._low, -1, axis=0)
        if not periodic:
            before[0] = mirror * self._low[0]
            after[-1] = mirror * self._high[-1]
        return before, after

    def _closed(self, residual: np.ndarray, periodic: bool) -> np.ndarray:
        if not self._continuous:
            return np.linalg.solve(self._mass, residual)
        count = ELEMENTS * self._degree + (not periodic)
        scatter = np.eye(count)[
            (self._degree * np.arange(ELEMENTS)[:, None] + np.arange(self._degree + 1)).ravel() % count
        ]
        return scatter @ np.linalg.solve(scatter.T @ self._mass @ scatter, scatter.T @ residual)
