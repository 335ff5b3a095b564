"""The metric terms of curved elements at their Gauss nodes, and on their faces."""

from typing import NamedTuple

import numpy as np

from numa.amr.geometry import cofactors, determinant
from numa.amr.mesh import Columns, Mesh
from numa.cython_kernels.basis import Basis, along, gauss, lobatto, slopes


class Metrics(NamedTuple):
    """As `Elements` describes them, each (element, node, value)."""

    mass: np.ndarray
    vectors: np.ndarray
    normals: np.ndarray


def at_nodes(values: np.ndarray, basis: Basis, rule: Basis, dimension: int) -> np.ndarray:
    """From `values` (element, node, value) on the nodes of `basis` to those of `rule`."""
    return _through([basis.interpolation(rule.nodes)] * dimension, values)


def at_faces(values: np.ndarray, basis: Basis, rule: Basis, dimension: int) -> np.ndarray:
    """The same, to the nodes of `rule` on each face in turn."""
    inner = basis.interpolation(rule.nodes)
    ends = basis.interpolation(np.array([-1.0, 1.0]))[:, None]
    faces = ([end if d == axis else inner for d in range(dimension)] for axis in range(dimension) for end in ends)
    return np.concatenate([_through(matrices, values) for matrices in faces], axis=1)


def _through(matrices: list[np.ndarray], values: np.ndarray) -> np.ndarray:
    grid = values.reshape(len(values), *[matrices[0].shape[1]] * len(matrices), values.shape[2])
    for direction, matrix in enumerate(matrices):
        grid = along(matrix, grid, direction)
    return grid.reshape(len(values), np.prod(grid.shape[1:-1]), values.shape[2])


def chart_points(mesh: Mesh, elements: np.ndarray, degree: int) -> np.ndarray:
    """The Lobatto nodes, through which an element's shape is a polynomial."""
    return mesh.coarse.chart.from_space(mesh.positions(elements, lobatto(degree)))


def metrics_of(mesh: Mesh, elements: np.ndarray, degree: int, rule: Basis | None = None) -> Metrics:
    """At the nodes of `rule`, by default Gauss's of the same degree. On a sphere, components are east, north and up,
    and horizontal lengths are those at sea level."""
    basis = lobatto(degree)
    rule = rule or gauss(degree)
    dimension = mesh.dimension
    radius = mesh.coarse.chart.radius
    points = chart_points(mesh, elements, degree)
    rates = np.stack(slopes(basis, points - points[:, :1], dimension), axis=2)
    if isinstance(mesh, Columns):
        rates[:, :, -1, :-1] = 0
    shape = np.concatenate([points, rates.reshape(*points.shape[:2], dimension**2)], axis=2)

    def tangents(values: np.ndarray) -> np.ndarray:
        vectors = values[..., dimension:].reshape(*values.shape[:2], dimension, dimension)
        if radius:
            vectors[..., :2] *= np.radians(radius)
            vectors[..., 0] *= np.cos(np.radians(values[..., 1:2]))
        return vectors

    inside, outside = (tangents(at(shape, basis, rule, dimension)) for at in (at_nodes, at_faces))
    weights = rule.volume_weights(dimension)[:, None]
    face = np.arange(2 * dimension).repeat(rule.points ** (dimension - 1))
    areas = np.tile(rule.volume_weights(dimension - 1), 2 * dimension) * (2 * (face % 2) - 1)
    return Metrics(
        weights * determinant(inside)[..., None],
        weights * cofactors(inside).reshape(*inside.shape[:2], dimension**2),
        areas[:, None] * cofactors(outside)[:, np.arange(len(face)), face // 2],
    )


def column_sums(metrics: Metrics, layers: int, points: int) -> Metrics:
    """Those of the mesh under the columns, on which every integral is also over the depth."""
    dimension = metrics.normals.shape[2]
    count = len(metrics.mass) // layers
    lines = points ** (dimension - 1)
    flat = dimension - 1
    vectors = metrics.vectors.reshape(count, layers * points, lines, dimension, dimension)[..., :flat, :flat]
    return Metrics(
        metrics.mass.reshape(count, layers * points, lines, 1).sum(axis=1),
        vectors.sum(axis=1).reshape(count, lines, flat**2),
        side_sums(metrics.normals[..., :flat], layers, points, dimension),
    )


def side_sums(values: np.ndarray, layers: int, points: int, dimension: int) -> np.ndarray:
    """From `values` (element, trace, value) to their sums up each side of each column."""
    count = len(values) // layers
    sides = 2 * dimension - 2
    edge = points ** (dimension - 2)
    faces = values.reshape(count, layers, 2 * dimension, points, edge, values.shape[2])
    return faces[:, :, :sides].sum(axis=(1, 3)).reshape(count, sides * edge, values.shape[2])
