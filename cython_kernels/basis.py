"""Lagrange polynomials on [-1, 1]: nodes, quadrature and the small matrices that act along one direction."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np
from numpy.polynomial import legendre


@dataclass(frozen=True, eq=False)
class Basis:
    """The Lagrange basis on the nodes of a quadrature rule."""

    nodes: np.ndarray
    weights: np.ndarray

    @property
    def points(self) -> int:
        return len(self.nodes)

    @property
    def degree(self) -> int:
        return self.points - 1

    @cached_property
    def _gaps(self) -> np.ndarray:
        return self.nodes[:, None] - self.nodes + np.eye(self.points)

    @cached_property
    def derivative(self) -> np.ndarray:
        """D[i, j], the slope of polynomial j at node i."""
        products = self._gaps.prod(axis=1)
        slopes = products[:, None] / products / self._gaps - np.eye(self.points)
        return slopes - np.diag(slopes.sum(axis=1))

    @cached_property
    def weak_derivative(self) -> np.ndarray:
        """-W^-1 D^T W: the derivative after integration by parts, less its end terms."""
        return -self.adjoint(self.derivative)

    @cached_property
    def antiderivative(self) -> np.ndarray:
        """S[i, j], the integral of polynomial j from -1 to node i."""
        modes = np.linalg.inv(legendre.legvander(self.nodes, self.degree))
        return legendre.legvander(self.nodes, self.points) @ legendre.legint(modes, lbnd=-1)

    def interpolation(self, points: np.ndarray) -> np.ndarray:
        """The value (point, j) of each polynomial at each of `points`."""
        factors = (np.asarray(points)[:, None, None] - self.nodes) / self._gaps
        return np.where(np.eye(self.points, dtype=bool), 1, factors).prod(axis=-1)

    @cached_property
    def in_halves(self) -> np.ndarray:
        """The nodes (half, node) of the lower and the upper half of the interval."""
        return (self.nodes + np.array([[-1], [1]])) / 2

    @cached_property
    def to_halves(self) -> np.ndarray:
        """Interpolation (half, node of the half, j) to the lower and the upper half of the interval."""
        return np.array([self.interpolation(nodes) for nodes in self.in_halves])

    @cached_property
    def nearest_to_halves(self) -> np.ndarray:
        """As `to_halves`, but each node takes the value of the nearest, or of the outer one of two."""
        return np.eye(self.points)[np.abs(self.in_halves[..., None] * (1 + 1e-9) - self.nodes).argmin(axis=2)]

    @cached_property
    def from_halves(self) -> np.ndarray:
        """The L2 projection (half, j, node of the half). Summed over the halves, it undoes `to_halves`."""
        rule = gauss(self.degree)
        values = self.interpolation(rule.nodes)
        mass = values.T * rule.weights @ values
        return np.linalg.solve(mass, self.to_halves.swapaxes(1, 2) @ mass) / 2

    @cached_property
    def top_modes(self) -> np.ndarray:
        """From values to the highest Legendre coefficient, or from degree 4 two, as a symmetric field lacks one."""
        return np.linalg.inv(legendre.legvander(self.nodes, self.degree))[-1 - (self.degree > 3) :]

    def adjoint(self, matrices: np.ndarray) -> np.ndarray:
        """W^-1 M^T W."""
        return matrices.swapaxes(-1, -2) * self.weights / self.weights[:, None]

    def linear_interpolation(self, points: np.ndarray) -> np.ndarray:
        """As `interpolation`, but linear between neighbouring nodes."""
        return np.stack([np.interp(points, self.nodes, hat) for hat in np.eye(self.points)], axis=-1)

    def volume_weights(self, dimension: int) -> np.ndarray:
        return reduce(np.kron, [self.weights] * dimension)


@cache
def lobatto(degree: int) -> Basis:
    """Legendre-Gauss-Lobatto nodes, whose rule is exact to degree 2 N - 1."""
    top = legendre.Legendre.basis(degree)
    inner = np.sort(top.deriv().roots().real)
    inner -= top.deriv()(inner) / top.deriv(2)(inner)
    nodes = np.concatenate([[-1], (inner - inner[::-1]) / 2, [1]])
    weights = 1 / top(nodes) ** 2
    return Basis(nodes, (weights + weights[::-1]) / weights.sum())


@cache
def gauss(degree: int) -> Basis:
    """Legendre-Gauss nodes, whose rule is exact to degree 2 N + 1."""
    return Basis(*legendre.leggauss(degree + 1))


def boyd_vandeven_weights(degree: int, order: int) -> np.ndarray:
    """The share of each Legendre mode that the filter keeps: all of the lower two thirds, none of the highest."""
    lag = 2 * degree // 3
    kept = (np.arange(degree + 1) <= lag).astype(float)
    for mode in range(lag + 1, degree):
        offset = (mode - lag) / (degree - lag) - 0.5
        kept[mode] = math.erfc(math.copysign(math.sqrt(-order * math.log(1 - 4 * offset**2)), offset)) / 2
    return kept


def filter_matrix(basis: Basis, order: int, strength: float) -> np.ndarray:
    """(1 - strength) I + strength V diag(Boyd-Vandeven weights) V^-1."""
    modes = legendre.legvander(basis.nodes, basis.degree)
    removed = modes * (1 - boyd_vandeven_weights(basis.degree, order)) @ np.linalg.inv(modes)
    return np.eye(basis.points) - strength * removed


def node_lines(dimension: int, points: int) -> np.ndarray:
    """The nodes of an element as (direction, line, point)."""
    numbers = np.arange(points**dimension, dtype=np.intc).reshape((points,) * dimension)
    return np.array([np.moveaxis(numbers, -1 - d, -1).reshape(-1, points) for d in range(dimension)], order="C")


def along(matrix: np.ndarray, values: np.ndarray, direction: int) -> np.ndarray:
    """Apply `matrix` along one direction of `values` (element, [z,] y, x, component).

    Each element gets its own small products, so its result does not depend on the other elements.
    """
    axis = values.ndim - 2 - direction
    before = values.shape[:axis]
    after = values.shape[axis + 1 :]
    lines = np.ascontiguousarray(values).reshape(*before, values.shape[axis], math.prod(after))
    return (matrix @ lines).reshape(*before, matrix.shape[-2], *after)


def interpolate(matrix: np.ndarray, values: np.ndarray, dimension: int) -> np.ndarray:
    """Apply `matrix` along every direction of `values` (element, node, component)."""
    rows, columns = matrix.shape
    grid = values.reshape(len(values), *[columns] * dimension, values.shape[-1])
    for direction in range(dimension):
        grid = along(matrix, grid, direction)
    return grid.reshape(len(values), rows**dimension, values.shape[-1])


def slopes(basis: Basis, values: np.ndarray, dimension: int) -> list[np.ndarray]:
    """d/dxi in each direction of `values` (element, node, component). It is exactly 0 along a constant line."""
    grid = values.reshape(len(values), *[basis.points] * dimension, values.shape[-1])
    changes = (grid - grid.take([0], axis=-2 - direction) for direction in range(dimension))
    return [along(basis.derivative, change, d).reshape(values.shape) for d, change in enumerate(changes)]
