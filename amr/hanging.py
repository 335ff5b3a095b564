"""Where elements of two levels meet."""

from typing import NamedTuple

import numpy as np

from numa.cython_kernels.basis import Basis, along, node_lines


class HangingFaces(NamedTuple):
    """Each face of a `fine` element that covers part of face `other` of a `coarse` one, if this rank owns either."""

    fine: np.ndarray
    face: np.ndarray
    coarse: np.ndarray
    other: np.ndarray
    orientation: np.ndarray


def upper_halves(origin: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Whether each element is the upper half of its parent, as (element, direction)."""
    return (origin * 2.0 ** level[:, None].astype(int)).astype(int) & 1


def family_halves(dimension: int) -> np.ndarray:
    """The `upper_halves` of a parent's children, in their order."""
    return np.arange(2**dimension)[:, None] >> np.arange(dimension) & 1


def along_faces(upper: np.ndarray, face: np.ndarray) -> np.ndarray:
    """Those of `upper` (face, direction) that lie along each face, in the order of its nodes."""
    return upper[np.arange(upper.shape[1]) != face[:, None] // 2].reshape(len(face), upper.shape[1] - 1)


def hanging_lines(code: np.ndarray, dimension: int, points: int) -> np.ndarray:
    """Which lines of nodes (element, direction, line) lie in a hanging face or edge.

    The `code` is p4est's: groups of bits, one for each direction, that give the element's corner of its parent, then
    which faces at that corner hang, then which edges.
    """
    corner, faces, edges = (code.astype(int)[:, None] >> (dimension * i + np.arange(dimension)) & 1 for i in range(3))
    place = node_lines(dimension, points)[:, :, :1] // points ** np.arange(dimension) % points
    outer = place == (corner * (points - 1))[:, None, None]  # (element, direction, line, across)
    own = np.eye(dimension, dtype=bool)[:, None]
    return (outer & ~own & (faces > 0)[:, None, None]).any(axis=3) | (
        (outer | own).all(axis=3) & (edges > 0)[..., None]
    )


def nodes_on(lines: np.ndarray, points: int) -> np.ndarray:
    """The nodes (element, direction, node) on the flagged `lines` of each direction."""
    dimension = lines.shape[1]
    line_of = np.argsort(node_lines(dimension, points).reshape(dimension, -1)) // points
    return lines[:, np.arange(dimension)[:, None], line_of]


def by_halves(matrices: np.ndarray, upper: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Apply to `values` (element, node, value), the one of two `matrices` that `upper` names in each direction
    that it has."""
    count, dimension = upper.shape
    points = matrices.shape[1]
    grid = values.reshape(count, values.shape[1] // points**dimension, *[points] * dimension, values.shape[2])
    for direction in range(dimension):
        grid = along(
            matrices[upper[:, direction]].reshape(count, *[1] * (dimension - direction), *matrices.shape[1:]),
            grid,
            direction,
        )
    return grid.reshape(values.shape)


class Ties(NamedTuple):
    """Some elements whose hanging faces and edges must follow their parents, as the coarse neighbours' do."""

    basis: Basis
    nodes: np.ndarray  # (element, direction, node): whether the line through the node hangs
    upper: np.ndarray

    def tied(self, own: np.ndarray, parents: np.ndarray, direction: int | None = None) -> np.ndarray:
        """The values `own` (element, node, component), with the `parents`' on all hanging lines or one direction's."""
        hangs = self.nodes.max(axis=1) if direction is None else self.nodes[:, direction]
        return np.where(hangs[..., None], by_halves(self.basis.to_halves, self.upper, parents), own)
