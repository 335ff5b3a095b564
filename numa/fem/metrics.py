"""The metric terms of curved elements, at their Gauss nodes and on their faces."""

from typing import NamedTuple

import numpy as np

from numa.amr.forest.mesh import ColumnMesh, Mesh
from numa.amr.geometry.metrics import cofactors, determinant
from numa.cython_kernels.core.basis import Basis, apply_along, gauss, lobatto, reference_derivatives


class HdgMetrics(NamedTuple):
    """Holds the geometry of elements as arrays (element, node, value), each times its quadrature weights."""

    mass: np.ndarray  # the Jacobian J
    metric_terms: np.ndarray  # J grad xi, whose values are (direction, component)
    normals: np.ndarray  # the outward unit normals times the surface Jacobian, at the face nodes


def interpolate_to_nodes(values: np.ndarray, basis: Basis, rule: Basis, dimension: int) -> np.ndarray:
    """Interpolate `values` (element, node, value) from the nodes of `basis` to those of `rule`."""
    return _apply_tensor_product([basis.interpolation(rule.nodes)] * dimension, values)


def interpolate_to_faces(values: np.ndarray, basis: Basis, rule: Basis, dimension: int) -> np.ndarray:
    """Interpolate `values` (element, node, value) from the nodes of `basis` to those of `rule` on each face in turn."""
    to_nodes = basis.interpolation(rule.nodes)
    to_ends = basis.interpolation(np.array([-1.0, 1.0]))[:, None]
    faces = []
    for axis in range(dimension):
        for to_end in to_ends:
            matrices = [to_end if direction == axis else to_nodes for direction in range(dimension)]
            faces.append(_apply_tensor_product(matrices, values))
    return np.concatenate(faces, axis=1)


def _apply_tensor_product(matrices: list[np.ndarray], values: np.ndarray) -> np.ndarray:
    """Apply one matrix along each direction of `values` (element, node, value)."""
    node_shape = [matrices[0].shape[1]] * len(matrices)
    grid = values.reshape(len(values), *node_shape, values.shape[2])
    for direction, matrix in enumerate(matrices):
        grid = apply_along(matrix, grid, direction)
    return grid.reshape(len(values), np.prod(grid.shape[1:-1]), values.shape[2])


def chart_points(mesh: Mesh, elements: np.ndarray, degree: int) -> np.ndarray:
    """Return the chart coordinates (element, node, axis) of the Lobatto nodes, which define the elements' shapes."""
    return mesh.coarse.chart.from_cartesian(mesh.positions(elements, lobatto(degree)))


def compute_metrics(mesh: Mesh, elements: np.ndarray, degree: int, rule: Basis | None = None) -> HdgMetrics:
    """Compute the metrics of `elements` at the nodes of `rule`, by default the Gauss nodes of the same degree.

    On a sphere the components are east, north and up, and horizontal lengths are those at sea level.
    """
    basis = lobatto(degree)
    rule = rule or gauss(degree)
    dimension = mesh.dimension
    radius = mesh.coarse.chart.radius
    points = chart_points(mesh, elements, degree)
    derivatives = np.stack(reference_derivatives(basis, points - points[:, :1], dimension), axis=2)
    if isinstance(mesh, ColumnMesh):
        derivatives[:, :, -1, :-1] = 0  # Columns are exactly vertical.
    mapping = np.concatenate([points, derivatives.reshape(*points.shape[:2], dimension**2)], axis=2)

    def tangents(values: np.ndarray) -> np.ndarray:
        """Extract dx/dxi in metres from interpolated values of the mapping."""
        vectors = values[..., dimension:].reshape(*values.shape[:2], dimension, dimension)
        if radius:
            latitude = values[..., 1:2]
            vectors[..., :2] *= np.radians(radius)
            vectors[..., 0] *= np.cos(np.radians(latitude))
        return vectors

    node_tangents = tangents(interpolate_to_nodes(mapping, basis, rule, dimension))
    face_tangents = tangents(interpolate_to_faces(mapping, basis, rule, dimension))
    weights = rule.volume_weights(dimension)[:, None]
    face = np.arange(2 * dimension).repeat(rule.points ** (dimension - 1))
    outward_sign = 2 * (face % 2) - 1
    face_weights = np.tile(rule.volume_weights(dimension - 1), 2 * dimension) * outward_sign
    return HdgMetrics(
        weights * determinant(node_tangents)[..., None],
        weights * cofactors(node_tangents).reshape(*node_tangents.shape[:2], dimension**2),
        face_weights[:, None] * cofactors(face_tangents)[:, np.arange(len(face)), face // 2],
    )


def depth_integrated_metrics(metrics: HdgMetrics, layers: int, points: int) -> HdgMetrics:
    """Return the metrics of the mesh under the columns, with which every integral is also one over the depth."""
    dimension = metrics.normals.shape[2]
    columns = len(metrics.mass) // layers
    lines = points ** (dimension - 1)
    base_dimension = dimension - 1
    metric_terms = metrics.metric_terms.reshape(columns, layers * points, lines, dimension, dimension)
    horizontal_terms = metric_terms[..., :base_dimension, :base_dimension]
    return HdgMetrics(
        metrics.mass.reshape(columns, layers * points, lines, 1).sum(axis=1),
        horizontal_terms.sum(axis=1).reshape(columns, lines, base_dimension**2),
        sum_up_sides(metrics.normals[..., :base_dimension], layers, points, dimension),
    )


def sum_up_sides(values: np.ndarray, layers: int, points: int, dimension: int) -> np.ndarray:
    """Sum `values` (element, trace, value) up each side of each column, which gives (column, trace, value)."""
    columns = len(values) // layers
    sides = 2 * dimension - 2
    edge_nodes = points ** (dimension - 2)
    faces = values.reshape(columns, layers, 2 * dimension, points, edge_nodes, values.shape[2])
    return faces[:, :, :sides].sum(axis=(1, 3)).reshape(columns, sides * edge_nodes, values.shape[2])
