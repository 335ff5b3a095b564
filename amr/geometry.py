"""Metric terms of elements whose shape is the polynomial through their nodes."""

import numpy as np

from numa.amr.hanging import Ties
from numa.cython_kernels.basis import Basis, along, interpolate, slopes

ROUND_OFF = 16 * np.finfo(float).eps


class Geometry:
    """Some elements, given by the `positions` (element, node, component) of the nodes of `basis`.

    Quadrilaterals with three components lie on a sphere about the origin, and their vectors are tangent to it.
    An element that is affine to round-off gets metric terms that are exactly constant, which the kernels store once.
    """

    def __init__(self, positions: np.ndarray, basis: Basis) -> None:
        self._basis = basis
        self.dimension = 2 if positions.shape[1] == basis.points**2 else 3
        self._on_sphere = positions.shape[2] > self.dimension
        corner = positions[:, :1]
        far_ends = basis.degree * basis.points ** np.arange(self.dimension)
        half_edges = (positions[:, far_ends] - corner) / 2
        reference = basis.nodes[np.indices((basis.points,) * self.dimension)[::-1].reshape(self.dimension, -1).T]
        parts = np.ascontiguousarray(positions.swapaxes(1, 2))  # NumPy reduces fastest along the last axis
        misfit = np.abs(parts - parts[..., :1] - half_edges.swapaxes(1, 2) @ (reference.T + 1)).max(axis=2)
        self.curved = (misfit > ROUND_OFF * np.abs(parts).max(axis=2)).any(axis=1) | self._on_sphere
        self._positions = positions
        self._half_edges = half_edges[:, None]
        centred = (positions - (corner + positions[:, -1:]) / 2)[self.curved]
        self._grid = centred.reshape(len(centred), *[basis.points] * self.dimension, positions.shape[2])
        self._tangents = [self._slope(self._grid, direction) for direction in range(self.dimension)]

    def jacobian(self, rule: Basis) -> np.ndarray:
        """J (element, node) at the nodes of `rule`."""
        tangents = np.stack([self._at(rule, tangent) for tangent in self._tangents], axis=2)
        if self._on_sphere:
            return determinant(self._with_up(rule, tangents))
        return self._merged(determinant(self._half_edges), determinant(tangents))

    def contravariant(self, rule: Basis) -> np.ndarray:
        """The vectors a_d = J grad(xi_d), as (element, node, d, component), at the nodes of `rule`.

        Their discrete divergence is zero, so a uniform flow stays uniform. In 3D that takes Kopriva's (2006) curl
        form, a_d = curl_xi(x cross grad_xi x)_d / 2.
        """
        if self._on_sphere:
            tangents = np.stack([self._at(rule, tangent) for tangent in self._tangents], axis=2)
            return cofactors(self._with_up(rule, tangents))[:, :, :2]
        if self.dimension == 2:
            vectors = cofactors(np.stack(self._tangents, axis=-2))
        else:
            vectors = _curl(self._basis, _moments(self._basis, self._grid))
        values = self._at(rule, vectors.reshape(*vectors.shape[:-2], self.dimension**2))
        return self._merged(cofactors(self._half_edges), values.reshape(*values.shape[:2], *vectors.shape[-2:]))

    def gradient(self, values: np.ndarray) -> np.ndarray:
        """Of `values` (element, node, value), as (element, node, value, component)."""
        vectors = self.contravariant(self._basis)
        jacobian = self.jacobian(self._basis)
        parts = slopes(self._basis, values, self.dimension)
        gradient = np.empty((*values.shape[2:], vectors.shape[3], *jacobian.shape))
        for value, component in np.ndindex(gradient.shape[:2]):
            terms = (slope[..., value] * vectors[:, :, d, component] for d, slope in enumerate(parts))
            gradient[value, component] = sum(terms) / jacobian
        return gradient.transpose(2, 3, 0, 1)

    def _with_up(self, rule: Basis, tangents: np.ndarray) -> np.ndarray:
        positions = self._at(rule, self._positions)[:, :, None]
        return np.concatenate([tangents, positions / np.linalg.norm(positions, axis=3, keepdims=True)], axis=2)

    def _slope(self, grid: np.ndarray, direction: int) -> np.ndarray:
        return along(self._basis.derivative, grid, direction)

    def _at(self, rule: Basis, grid: np.ndarray) -> np.ndarray:
        values = grid.reshape(len(grid), self._basis.points**self.dimension, grid.shape[-1])
        if rule is self._basis:
            return values
        return interpolate(self._basis.interpolation(rule.nodes), values, self.dimension)

    def _merged(self, affine: np.ndarray, curved: np.ndarray) -> np.ndarray:
        values = np.repeat(affine, curved.shape[1], axis=1)
        values[self.curved] = curved
        return values


class ShellGeometry(Geometry):
    """Hexahedra whose last direction points away from the origin, as heights over quadrilaterals on a sphere.

    Horizontal and vertical thus stay exactly apart. Unless the shell is `deep`, horizontal lengths are the sphere's.
    """

    def __init__(self, positions: np.ndarray, basis: Basis, radius: float, deep: bool) -> None:
        self._basis = basis
        self.dimension = 3
        self.curved = np.ones(len(positions), bool)
        distance = np.linalg.norm(positions, axis=2, keepdims=True)
        self._up = (positions / distance)[:, : basis.points**2]
        self._sphere = Geometry(radius * self._up, basis)
        self._widening = (distance / radius) ** deep
        self._rise = np.dstack(slopes(basis, distance, 3))

    def jacobian(self, rule: Basis) -> np.ndarray:
        return (self._area(rule) * self._at(rule, self._rise)[..., 2:])[..., 0]

    def contravariant(self, rule: Basis) -> np.ndarray:
        rise = self._at(rule, self._rise)[..., None]
        up = self._at(rule, np.tile(self._up, (1, self._basis.points, 1)))
        flat = np.tile(self._sphere.contravariant(rule), (1, rule.points, 1, 1))
        flat *= self._at(rule, self._widening)[..., None]
        last = self._area(rule) * up - rise[:, :, 0] * flat[:, :, 0] - rise[:, :, 1] * flat[:, :, 1]
        return np.concatenate([rise[:, :, 2:] * flat, last[:, :, None]], axis=2)

    def _area(self, rule: Basis) -> np.ndarray:
        return np.tile(self._sphere.jacobian(rule), rule.points)[..., None] * self._at(rule, self._widening) ** 2


def watertight_contravariant(ties: Ties, positions: np.ndarray, parents: np.ndarray, rule: Basis) -> np.ndarray:
    """As `Geometry.contravariant` in flat space, but on hanging faces exactly the coarse neighbour's, which sees less
    of the true shape. Otherwise a uniform flow would leak through the gaps."""
    basis = ties.basis
    (count, _, dimension) = positions.shape
    centre = (parents[:, :1] + parents[:, -1:]) / 2
    own = ties.tied(positions - centre, parents - centre)
    parents = parents - centre
    if dimension == 2:
        vectors = cofactors(np.stack(slopes(basis, own, 2), axis=-2))
    else:
        shape = count, *[basis.points] * 3, 3
        pairs = zip(_moments(basis, own.reshape(shape)), _moments(basis, parents.reshape(shape)), strict=True)
        shares = np.where(np.arange(3) < ties.upper.shape[1], 0.5, 1)
        moments = [
            ties.tied(a.reshape(own.shape), shares[d] * b.reshape(own.shape), d) for d, (a, b) in enumerate(pairs)
        ]
        vectors = _curl(basis, [moment.reshape(shape) for moment in moments])
    values = interpolate(basis.interpolation(rule.nodes), vectors.reshape(*own.shape[:2], dimension**2), dimension)
    return values.reshape(*values.shape[:2], dimension, dimension)


def _moments(basis: Basis, grid: np.ndarray) -> list[np.ndarray]:
    """x cross dx/dxi_d / 2, less its highest mode along d, so that quadrature on a half face integrates its curl."""
    top = np.polynomial.Legendre.basis(basis.degree)(basis.nodes)
    trim = np.eye(basis.points) - np.outer(top, top * basis.weights) / (top**2 @ basis.weights)
    return [along(trim, np.cross(grid, along(basis.derivative, grid, d)) / 2, d) for d in range(3)]


def _curl(basis: Basis, moments: list[np.ndarray]) -> np.ndarray:
    slope = basis.derivative
    cycle = [(1, 2), (2, 0), (0, 1)]
    return np.stack([along(slope, moments[k], j) - along(slope, moments[j], k) for j, k in cycle], axis=-2)


def cofactors(tangents: np.ndarray) -> np.ndarray:
    """Of matrices (..., direction, component)."""
    if tangents.shape[-1] == 2:
        return tangents[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    return np.cross(tangents[..., [1, 2, 0], :], tangents[..., [2, 0, 1], :])


def determinant(tangents: np.ndarray) -> np.ndarray:
    first = tangents[..., 0, :]
    second = tangents[..., 1, :]
    if tangents.shape[-1] == 2:
        return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    return (np.cross(first, second) * tangents[..., 2, :]).sum(axis=-1)
