"""Polynomial maps from the unit square or cube into space.

A cell's map is given by its `shape`: its positions (node, component) on a tensor grid of `knots` in [0, 1], with the
first direction fastest. The knots include both ends and are symmetric about the middle.
"""

from itertools import combinations

import numpy as np


def lagrange_basis(knots: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The values (..., knot) of the Lagrange polynomials of `knots` at `points` (...)."""
    basis = np.ones((*points.shape, len(knots)))
    for own, knot in enumerate(knots):
        for other in np.delete(knots, own):
            basis[..., own] *= (points - other) / (knot - other)
    return basis


def differentiation_matrix(knots: np.ndarray) -> np.ndarray:
    """The derivative (knot, polynomial) of each Lagrange polynomial at each knot."""
    gaps = knots[:, None] - knots + np.eye(len(knots))
    products = gaps.prod(axis=1)
    matrix = products[:, None] / (products * gaps)
    return matrix - np.diag(matrix.sum(axis=1))


def grid_indices(dimension: int, points: int) -> np.ndarray:
    """The indices (node, dimension) of the nodes of a grid of `points` per direction."""
    return np.indices((points,) * dimension).reshape(dimension, -1)[::-1].T


def corner_nodes(dimension: int, points: int) -> np.ndarray:
    """The numbers of the corner nodes of a grid of `points` per direction."""
    return grid_indices(dimension, 2) @ points ** np.arange(dimension) * (points - 1)


def interpolate(shapes: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """Values (cell, point ** dimension, component) on the grids that `bases` (cell, dimension, point, knot) sample.

    Each cell has matrix products of its own, so its result does not depend on the other cells.
    """
    cells, _, components = shapes.shape
    _, dimension, points, knots = bases.shape
    for axis in range(dimension):
        lines = shapes.reshape(cells, knots ** (dimension - 1 - axis), knots, points**axis * components)
        shapes = bases[:, axis, None] @ lines
    return shapes.reshape(cells, points**dimension, components)


def tangents(shapes: np.ndarray, knots: np.ndarray, bases: np.ndarray) -> list[np.ndarray]:
    """The derivative along each direction of what `interpolate` gives."""
    slopes = bases @ differentiation_matrix(knots)
    directions = np.eye(bases.shape[1], dtype=bool)
    return [interpolate(shapes, np.where(along[:, None, None], slopes, bases)) for along in directions]


def jacobian_range(nodes: np.ndarray, cells: np.ndarray, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest Jacobian (cell,) of the shapes `nodes[cells]`, sampled twice as finely as the knots."""
    dimension = nodes.shape[1]
    samples = np.linspace(0, 1, 2 * len(knots) - 1)
    bases = lagrange_basis(knots, np.tile(samples, (1, dimension, 1)))
    least, greatest = np.empty((2, len(cells)))
    batch = 1 + 2**14 // len(samples) ** dimension
    for start in range(0, len(cells), batch):
        part = slice(start, start + batch)
        # All cells share the samples, so a batch passes as the components of one cell.
        shapes = nodes[cells[part].T].transpose(0, 2, 1).reshape(1, cells.shape[1], -1)
        a, b, *rest = (
            tangent.reshape(len(samples) ** dimension, dimension, -1).swapaxes(0, 1)
            for tangent in tangents(shapes, knots, bases)
        )
        jacobian = a[0] * b[1] - a[1] * b[0]
        for c in rest:
            jacobian = jacobian * c[2] + (a[1] * b[2] - a[2] * b[1]) * c[0] + (a[2] * b[0] - a[0] * b[2]) * c[1]
        least[part] = jacobian.min(axis=0)
        greatest[part] = jacobian.max(axis=0)
    return least, greatest


def contains(shapes: np.ndarray, knots: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether each untangled cell holds its own one of `points` (cell, dimension), by Newton's method."""
    shapes = shapes - points[:, None]
    places = np.full((*points.shape, 1), 0.5)
    for _ in range(8):
        bases = lagrange_basis(knots, places)
        jacobian = np.stack(tangents(shapes, knots, bases), axis=-1)[:, 0]
        step = np.linalg.solve(jacobian, interpolate(shapes, bases).mT)
        places = np.clip(places - step, 0, 1)
    return np.abs(step).max(axis=(1, 2)) < 1e-6


def fill_transfinite(shapes: np.ndarray, knots: np.ndarray, dimension: int) -> np.ndarray:
    """Replace NaN by transfinite interpolation: on edges from corners, then on faces from edges, then inside.

    With P_a the linear blend of the two ends of direction a, the interpolant is x - prod_a (1 - P_a) x.
    """
    indices = grid_indices(dimension, len(knots))
    inner = (indices > 0) & (indices < len(knots) - 1)
    keep = np.eye(len(knots))
    remainder = keep - np.outer(1 - knots, keep[0]) - np.outer(knots, keep[-1])
    missing = np.isnan(shapes)
    shapes = np.where(missing, 0, shapes)
    for count in range(1, dimension + 1):
        for axes in combinations(range(dimension), count):
            along = np.isin(np.arange(dimension), axes)
            blend = shapes - interpolate(shapes, np.where(along[:, None, None], remainder, keep)[None])
            shapes = np.where(missing & (inner == along).all(axis=1)[:, None], blend, shapes)
    return shapes
