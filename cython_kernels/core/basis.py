"""The one-dimensional Lagrange basis on [-1, 1]: its nodes, its quadrature and the matrices that act along a line."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np
from numpy.polynomial import legendre


@dataclass(frozen=True, eq=False)
class Basis:
    """The Lagrange basis on the nodes of a quadrature rule. W below is the diagonal matrix of its `weights`."""

    nodes: np.ndarray
    weights: np.ndarray

    @property
    def points(self) -> int:
        return len(self.nodes)

    @property
    def degree(self) -> int:
        return self.points - 1

    @cached_property
    def _node_differences(self) -> np.ndarray:
        """Return x_i - x_j, with ones on the diagonal."""
        return self.nodes[:, None] - self.nodes + np.eye(self.points)

    @cached_property
    def derivative(self) -> np.ndarray:
        """Return the differentiation matrix: D[i, j] is the derivative of polynomial j at node i."""
        products = self._node_differences.prod(axis=1)
        off_diagonal = products[:, None] / products / self._node_differences - np.eye(self.points)
        return off_diagonal - np.diag(off_diagonal.sum(axis=1))

    @cached_property
    def weak_derivative(self) -> np.ndarray:
        """Return -W^-1 D^T W, the derivative after integration by parts, without its boundary terms."""
        return -self.adjoint(self.derivative)

    @cached_property
    def antiderivative(self) -> np.ndarray:
        """Return the integration matrix: S[i, j] is the integral of polynomial j from -1 to node i."""
        to_modes = np.linalg.inv(legendre.legvander(self.nodes, self.degree))
        return legendre.legvander(self.nodes, self.points) @ legendre.legint(to_modes, lbnd=-1)

    def interpolation(self, points: np.ndarray) -> np.ndarray:
        """Return the matrix (point, j) of the value of each polynomial j at each of `points`."""
        factors = (np.asarray(points)[:, None, None] - self.nodes) / self._node_differences
        return np.where(np.eye(self.points, dtype=bool), 1, factors).prod(axis=-1)

    @cached_property
    def nodes_of_halves(self) -> np.ndarray:
        """Return the nodes (half, node) of the lower and the upper half of the interval."""
        return (self.nodes + np.array([[-1], [1]])) / 2

    @cached_property
    def to_halves(self) -> np.ndarray:
        """Return the matrices (half, node of the half, j) that interpolate to the two halves of the interval."""
        return np.array([self.interpolation(nodes) for nodes in self.nodes_of_halves])

    @cached_property
    def nearest_to_halves(self) -> np.ndarray:
        """Return the nearest-neighbour counterpart of `to_halves`. A tie goes to the node nearer the end."""
        moved_outward = self.nodes_of_halves[..., None] * (1 + 1e-9)
        nearest = np.abs(moved_outward - self.nodes).argmin(axis=2)
        return np.eye(self.points)[nearest]

    @cached_property
    def from_halves(self) -> np.ndarray:
        """Return the L2 projections (half, j, node of the half). Summed over the halves, they undo `to_halves`."""
        rule = gauss(self.degree)
        values = self.interpolation(rule.nodes)
        mass = values.T * rule.weights @ values
        return np.linalg.solve(mass, self.to_halves.swapaxes(1, 2) @ mass) / 2

    @cached_property
    def highest_modes(self) -> np.ndarray:
        """Return the matrix (mode, node) from nodal values to the highest Legendre coefficients.

        From degree 4 it gives two coefficients and not one, because a symmetric field lacks every second mode.
        """
        to_modes = np.linalg.inv(legendre.legvander(self.nodes, self.degree))
        count = 2 if self.degree > 3 else 1
        return to_modes[-count:]

    def adjoint(self, matrices: np.ndarray) -> np.ndarray:
        """Return W^-1 M^T W, the adjoint of each matrix M in the quadrature's inner product."""
        return matrices.swapaxes(-1, -2) * self.weights / self.weights[:, None]

    def linear_interpolation(self, points: np.ndarray) -> np.ndarray:
        """Return the counterpart of `interpolation` that is linear between neighbouring nodes."""
        return np.stack([np.interp(points, self.nodes, hat) for hat in np.eye(self.points)], axis=-1)

    def volume_weights(self, dimension: int) -> np.ndarray:
        """Return the tensor-product quadrature weights (node,) of the reference element."""
        return reduce(np.kron, [self.weights] * dimension)


@cache
def lobatto(degree: int) -> Basis:
    """Return the basis of degree N on the Legendre-Gauss-Lobatto (LGL) nodes, whose rule is exact to degree 2 N - 1."""
    polynomial = legendre.Legendre.basis(degree)
    interior = np.sort(polynomial.deriv().roots().real)
    # One Newton step polishes the roots. Nodes and weights are then made exactly symmetric.
    interior -= polynomial.deriv()(interior) / polynomial.deriv(2)(interior)
    nodes = np.concatenate([[-1], (interior - interior[::-1]) / 2, [1]])
    weights = 1 / polynomial(nodes) ** 2
    return Basis(nodes, (weights + weights[::-1]) / weights.sum())


@cache
def gauss(degree: int) -> Basis:
    """Return the basis of degree N on the Legendre-Gauss nodes, whose rule is exact to degree 2 N + 1."""
    return Basis(*legendre.leggauss(degree + 1))


def boyd_vandeven_weights(degree: int, order: int) -> np.ndarray:
    """Return the transfer function of the Boyd-Vandeven (erfc-log) filter for each Legendre mode.

    It is 1 for the lower two thirds of the modes and falls to 0 at the highest.
    """
    lag = 2 * degree // 3
    transfer = (np.arange(degree + 1) <= lag).astype(float)
    for mode in range(lag + 1, degree):
        offset = (mode - lag) / (degree - lag) - 0.5
        magnitude = math.sqrt(-order * math.log(1 - 4 * offset**2))
        transfer[mode] = math.erfc(math.copysign(magnitude, offset)) / 2
    return transfer


def filter_matrix(basis: Basis, order: int, strength: float) -> np.ndarray:
    """Return (1 - strength) I + strength V diag(Boyd-Vandeven weights) V^-1, for the Legendre Vandermonde matrix V."""
    vandermonde = legendre.legvander(basis.nodes, basis.degree)
    removed = vandermonde * (1 - boyd_vandeven_weights(basis.degree, order)) @ np.linalg.inv(vandermonde)
    return np.eye(basis.points) - strength * removed


def node_lines(dimension: int, points: int) -> np.ndarray:
    """Return the numbers (direction, line, point) of an element's nodes along each of its coordinate lines."""
    numbers = np.arange(points**dimension, dtype=np.intc).reshape((points,) * dimension)
    return np.array([np.moveaxis(numbers, -1 - d, -1).reshape(-1, points) for d in range(dimension)], order="C")


def apply_along(matrix: np.ndarray, values: np.ndarray, direction: int) -> np.ndarray:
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
        grid = apply_along(matrix, grid, direction)
    return grid.reshape(len(values), rows**dimension, values.shape[-1])


def reference_derivatives(basis: Basis, values: np.ndarray, dimension: int) -> list[np.ndarray]:
    """Return d/dxi of `values` (element, node, component) for each reference direction xi.

    The first value of each line is subtracted beforehand, so the derivative of a constant is exactly 0.
    """
    grid = values.reshape(len(values), *[basis.points] * dimension, values.shape[-1])
    derivatives = []
    for direction in range(dimension):
        differences = grid - grid.take([0], axis=-2 - direction)
        derivatives.append(apply_along(basis.derivative, differences, direction).reshape(values.shape))
    return derivatives
