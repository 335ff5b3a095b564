"""These are the metric terms of isoparametric elements, whose shape is the polynomial through their nodes."""

import numpy as np

from numa.amr.geometry.hanging import HangingNodeConstraints
from numa.cython_kernels.core.basis import Basis, apply_along, interpolate, reference_derivatives

ROUND_OFF = 16 * np.finfo(float).eps


class Geometry:
    """The metric terms of elements follow from the `positions` (element, node, component) of the nodes of `basis`.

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
        node_indices = np.indices((basis.points,) * self.dimension)[::-1].reshape(self.dimension, -1).T
        reference = basis.nodes[node_indices]
        by_component = np.ascontiguousarray(positions.swapaxes(1, 2))  # NumPy reduces fastest along the last axis
        affine_offsets = half_edges.swapaxes(1, 2) @ (reference.T + 1)
        departure_from_affine = np.abs(by_component - by_component[..., :1] - affine_offsets).max(axis=2)
        tolerance = ROUND_OFF * np.abs(by_component).max(axis=2)
        self.curved = (departure_from_affine > tolerance).any(axis=1) | self._on_sphere
        self._positions = positions
        self._affine_tangents = half_edges[:, None]
        centred = (positions - (corner + positions[:, -1:]) / 2)[self.curved]
        self._grid = centred.reshape(len(centred), *[basis.points] * self.dimension, positions.shape[2])
        self._tangents = [self._derivative(self._grid, direction) for direction in range(self.dimension)]

    def jacobian(self, rule: Basis) -> np.ndarray:
        """Return the Jacobian determinant J (element, node) at the nodes of `rule`."""
        tangents = np.stack([self._interpolate_to(rule, tangent) for tangent in self._tangents], axis=2)
        if self._on_sphere:
            return determinant(self._append_radial(rule, tangents))
        return self._merge_affine_and_curved(determinant(self._affine_tangents), determinant(tangents))

    def contravariant(self, rule: Basis) -> np.ndarray:
        """Return the contravariant vectors a_d = J grad(xi_d) (element, node, d, component) at the nodes of `rule`.

        They satisfy the discrete metric identities (their divergence is zero), which gives free-stream preservation. In
        3D that takes Kopriva's (2006) curl form, a_d = curl_xi(x cross grad_xi x)_d / 2.
        """
        if self._on_sphere:
            tangents = np.stack([self._interpolate_to(rule, tangent) for tangent in self._tangents], axis=2)
            return cofactors(self._append_radial(rule, tangents))[:, :, :2]
        if self.dimension == 2:
            vectors = cofactors(np.stack(self._tangents, axis=-2))
        else:
            vectors = _curl(self._basis, _vector_potentials(self._basis, self._grid))
        values = self._interpolate_to(rule, vectors.reshape(*vectors.shape[:-2], self.dimension**2))
        return self._merge_affine_and_curved(
            cofactors(self._affine_tangents), values.reshape(*values.shape[:2], *vectors.shape[-2:])
        )

    def gradient(self, values: np.ndarray) -> np.ndarray:
        """Return the Cartesian gradient (element, node, value, component) of `values` (element, node, value)."""
        vectors = self.contravariant(self._basis)
        jacobian = self.jacobian(self._basis)
        derivatives = reference_derivatives(self._basis, values, self.dimension)
        gradient = np.empty((*values.shape[2:], vectors.shape[3], *jacobian.shape))
        for value, component in np.ndindex(gradient.shape[:2]):
            terms = (derivative[..., value] * vectors[:, :, d, component] for d, derivative in enumerate(derivatives))
            gradient[value, component] = sum(terms) / jacobian
        return gradient.transpose(2, 3, 0, 1)

    def _append_radial(self, rule: Basis, tangents: np.ndarray) -> np.ndarray:
        """Append the unit normal of the sphere to the two `tangents` (element, node, direction, component)."""
        positions = self._interpolate_to(rule, self._positions)[:, :, None]
        return np.concatenate([tangents, positions / np.linalg.norm(positions, axis=3, keepdims=True)], axis=2)

    def _derivative(self, grid: np.ndarray, direction: int) -> np.ndarray:
        return apply_along(self._basis.derivative, grid, direction)

    def _interpolate_to(self, rule: Basis, grid: np.ndarray) -> np.ndarray:
        values = grid.reshape(len(grid), self._basis.points**self.dimension, grid.shape[-1])
        if rule is self._basis:
            return values
        return interpolate(self._basis.interpolation(rule.nodes), values, self.dimension)

    def _merge_affine_and_curved(self, affine: np.ndarray, curved: np.ndarray) -> np.ndarray:
        """Spread the `affine` values (element, 1, ...) over the nodes, and overwrite those of the curved elements."""
        values = np.repeat(affine, curved.shape[1], axis=1)
        values[self.curved] = curved
        return values


class ShellGeometry(Geometry):
    """The hexahedra of a spherical shell are treated as heights over quadrilaterals on the sphere.

    Their last direction points away from the origin, so horizontal and vertical stay exactly apart. Unless the shell is
    `deep`, horizontal lengths are the sphere's, which is the shallow-atmosphere approximation.
    """

    def __init__(self, positions: np.ndarray, basis: Basis, radius: float, deep: bool) -> None:
        self._basis = basis
        self.dimension = 3
        self.curved = np.ones(len(positions), bool)
        distance = np.linalg.norm(positions, axis=2, keepdims=True)
        self._up = (positions / distance)[:, : basis.points**2]
        self._sphere = Geometry(radius * self._up, basis)
        self._radial_scale = distance / radius if deep else np.ones_like(distance)
        self._height_derivatives = np.dstack(reference_derivatives(basis, distance, 3))

    def jacobian(self, rule: Basis) -> np.ndarray:
        return (self._horizontal_jacobian(rule) * self._interpolate_to(rule, self._height_derivatives)[..., 2:])[..., 0]

    def contravariant(self, rule: Basis) -> np.ndarray:
        height_derivatives = self._interpolate_to(rule, self._height_derivatives)[..., None]
        up = self._interpolate_to(rule, np.tile(self._up, (1, self._basis.points, 1)))
        horizontal = np.tile(self._sphere.contravariant(rule), (1, rule.points, 1, 1))
        horizontal *= self._interpolate_to(rule, self._radial_scale)[..., None]
        vertical = (
            self._horizontal_jacobian(rule) * up
            - height_derivatives[:, :, 0] * horizontal[:, :, 0]
            - height_derivatives[:, :, 1] * horizontal[:, :, 1]
        )
        return np.concatenate([height_derivatives[:, :, 2:] * horizontal, vertical[:, :, None]], axis=2)

    def _horizontal_jacobian(self, rule: Basis) -> np.ndarray:
        return (
            np.tile(self._sphere.jacobian(rule), rule.points)[..., None]
            * self._interpolate_to(rule, self._radial_scale) ** 2
        )


def watertight_metric_terms(
    constraints: HangingNodeConstraints, positions: np.ndarray, parent_positions: np.ndarray, rule: Basis
) -> np.ndarray:
    """Return `Geometry.contravariant` in flat space, but with exactly the coarse neighbour's values on hanging faces.

    The coarse neighbour resolves less of the true shape, so a uniform flow would otherwise leak through the gaps.
    """
    basis = constraints.basis
    count, _, dimension = positions.shape
    centre = (parent_positions[:, :1] + parent_positions[:, -1:]) / 2
    parents = parent_positions - centre
    own = constraints.apply(positions - centre, parents)
    if dimension == 2:
        vectors = cofactors(np.stack(reference_derivatives(basis, own, 2), axis=-2))
    else:
        grid_shape = count, *[basis.points] * 3, 3
        own_potentials = _vector_potentials(basis, own.reshape(grid_shape))
        parent_potentials = _vector_potentials(basis, parents.reshape(grid_shape))
        # A derivative along a refined direction is half as large in a child's coordinates as in its parent's.
        scales = np.where(np.arange(3) < constraints.child_offset.shape[1], 0.5, 1)
        potentials = []
        for d in range(3):
            from_parent = scales[d] * parent_potentials[d].reshape(own.shape)
            constrained = constraints.apply(own_potentials[d].reshape(own.shape), from_parent, d)
            potentials.append(constrained.reshape(grid_shape))
        vectors = _curl(basis, potentials)
    values = interpolate(basis.interpolation(rule.nodes), vectors.reshape(*own.shape[:2], dimension**2), dimension)
    return values.reshape(*values.shape[:2], dimension, dimension)


def _vector_potentials(basis: Basis, grid: np.ndarray) -> list[np.ndarray]:
    """Return x cross dx/dxi_d / 2 for each direction d, whose curl gives the contravariant vectors.

    Its highest Legendre mode along d is removed, so that quadrature on a half face integrates the curl exactly.
    """
    highest_mode = np.polynomial.Legendre.basis(basis.degree)(basis.nodes)
    truncation = np.eye(basis.points) - np.outer(highest_mode, highest_mode * basis.weights) / (
        highest_mode**2 @ basis.weights
    )
    return [apply_along(truncation, np.cross(grid, apply_along(basis.derivative, grid, d)) / 2, d) for d in range(3)]


def _curl(basis: Basis, potentials: list[np.ndarray]) -> np.ndarray:
    derivative = basis.derivative
    cycle = [(1, 2), (2, 0), (0, 1)]
    return np.stack(
        [apply_along(derivative, potentials[k], j) - apply_along(derivative, potentials[j], k) for j, k in cycle],
        axis=-2,
    )


def cofactors(tangents: np.ndarray) -> np.ndarray:
    """Return the cofactor matrices of `tangents` (..., direction, component)."""
    if tangents.shape[-1] == 2:
        return tangents[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    return np.cross(tangents[..., [1, 2, 0], :], tangents[..., [2, 0, 1], :])


def determinant(tangents: np.ndarray) -> np.ndarray:
    first = tangents[..., 0, :]
    second = tangents[..., 1, :]
    if tangents.shape[-1] == 2:
        return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    return (np.cross(first, second) * tangents[..., 2, :]).sum(axis=-1)
