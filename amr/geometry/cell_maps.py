"""These functions evaluate and invert polynomial maps from the unit square or cube into space.

A cell's map is given by its shape: its positions (node, component) on a tensor grid of `knots` in [0, 1], with the
first direction fastest. The knots include both ends and are symmetric about the middle.
"""

from itertools import combinations

import numpy as np


def lagrange_basis(knots: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Evaluate the Lagrange polynomials of `knots` at `points` (...), as (..., knot)."""
    basis = np.ones((*points.shape, len(knots)))
    for index, knot in enumerate(knots):
        for other_knot in np.delete(knots, index):
            basis[..., index] *= (points - other_knot) / (knot - other_knot)
    return basis


def differentiation_matrix(knots: np.ndarray) -> np.ndarray:
    """Return the derivative (knot, polynomial) of each Lagrange polynomial at each knot."""
    differences = knots[:, None] - knots + np.eye(len(knots))
    products = differences.prod(axis=1)
    matrix = products[:, None] / (products * differences)
    return matrix - np.diag(matrix.sum(axis=1))


def grid_indices(dimension: int, points: int) -> np.ndarray:
    """Return the indices (node, dimension) of the nodes of a grid of `points` per direction."""
    return np.indices((points,) * dimension).reshape(dimension, -1)[::-1].T


def corner_nodes(dimension: int, points: int) -> np.ndarray:
    """Return the numbers of the corner nodes of a grid of `points` per direction."""
    return grid_indices(dimension, 2) @ points ** np.arange(dimension) * (points - 1)


def interpolate(shapes: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """Evaluate the maps on the tensor grids that `bases` (cell, dimension, point, knot) sample.

    The result is (cell, point ** dimension, component). Each cell has matrix products of its own, so its result does
    not depend on the other cells.
    """
    cells, _, components = shapes.shape
    _, dimension, points, knots = bases.shape
    for axis in range(dimension):
        lines = shapes.reshape(cells, knots ** (dimension - 1 - axis), knots, points**axis * components)
        shapes = bases[:, axis, None] @ lines
    return shapes.reshape(cells, points**dimension, components)


def tangents(shapes: np.ndarray, knots: np.ndarray, bases: np.ndarray) -> list[np.ndarray]:
    """Return the derivative of `interpolate(shapes, bases)` along each reference direction."""
    derivatives = bases @ differentiation_matrix(knots)
    directions = np.eye(bases.shape[1], dtype=bool)
    return [interpolate(shapes, np.where(along[:, None, None], derivatives, bases)) for along in directions]


def jacobian_range(nodes: np.ndarray, cells: np.ndarray, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the extrema (cell,) of the Jacobian of the shapes `nodes[cells]`, sampled twice as finely as the knots."""
    dimension = nodes.shape[1]
    samples = np.linspace(0, 1, 2 * len(knots) - 1)
    bases = lagrange_basis(knots, np.tile(samples, (1, dimension, 1)))
    minimum, maximum = np.empty((2, len(cells)))
    chunk_size = 1 + 2**14 // len(samples) ** dimension
    for start in range(0, len(cells), chunk_size):
        chunk = slice(start, start + chunk_size)
        # All cells share the samples, so a chunk passes as the components of one cell.
        shapes = nodes[cells[chunk].T].transpose(0, 2, 1).reshape(1, cells.shape[1], -1)
        derivatives = [
            tangent.reshape(len(samples) ** dimension, dimension, -1).swapaxes(0, 1)
            for tangent in tangents(shapes, knots, bases)
        ]
        a, b = derivatives[:2]
        jacobian = a[0] * b[1] - a[1] * b[0]
        if dimension == 3:
            c = derivatives[2]
            jacobian = jacobian * c[2] + (a[1] * b[2] - a[2] * b[1]) * c[0] + (a[2] * b[0] - a[0] * b[2]) * c[1]
        minimum[chunk] = jacobian.min(axis=0)
        maximum[chunk] = jacobian.max(axis=0)
    return minimum, maximum


def contains(shapes: np.ndarray, knots: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Test by Newton's method whether each untangled cell holds its own one of `points` (cell, dimension)."""
    shapes = shapes - points[:, None]
    reference = np.full((*points.shape, 1), 0.5)
    for _ in range(8):
        bases = lagrange_basis(knots, reference)
        jacobian = np.stack(tangents(shapes, knots, bases), axis=-1)[:, 0]
        step = np.linalg.solve(jacobian, interpolate(shapes, bases).mT)
        reference = np.clip(reference - step, 0, 1)
    return np.abs(step).max(axis=(1, 2)) < 1e-6


def fill_transfinite(shapes: np.ndarray, knots: np.ndarray, dimension: int) -> np.ndarray:
    """Replace NaN by transfinite interpolation: on edges from corners, then on faces from edges, then inside.

    With P_a the linear blend of the two ends of direction a, the interpolant is x - prod_a (1 - P_a) x.
    """
    indices = grid_indices(dimension, len(knots))
    inner = (indices > 0) & (indices < len(knots) - 1)
    identity = np.eye(len(knots))
    remainder = identity - np.outer(1 - knots, identity[0]) - np.outer(knots, identity[-1])
    missing = np.isnan(shapes)
    shapes = np.where(missing, 0, shapes)
    for count in range(1, dimension + 1):
        for axes in combinations(range(dimension), count):
            along = np.isin(np.arange(dimension), axes)
            blend = shapes - interpolate(shapes, np.where(along[:, None, None], remainder, identity)[None])
            shapes = np.where(missing & (inner == along).all(axis=1)[:, None], blend, shapes)
    return shapes
