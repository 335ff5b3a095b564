"""Elements of two levels meet at non-conforming (hanging) faces and edges, which these functions describe."""

from typing import NamedTuple

import numpy as np

from numa.cython_kernels.core.basis import Basis, apply_along, node_lines


class HangingFaces(NamedTuple):
    """Each entry is a `face` of a `fine` element that covers part of the face `coarse_face` of a `coarse` element.

    A rank lists the entries of which it owns either element.
    """

    fine: np.ndarray
    face: np.ndarray
    coarse: np.ndarray
    coarse_face: np.ndarray
    orientation: np.ndarray


def offsets_in_parent(origin: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Return, as (element, direction), 1 where an element is the upper half of its parent and 0 where the lower."""
    return (origin * 2.0 ** level[:, None].astype(int)).astype(int) & 1


def child_offsets(dimension: int) -> np.ndarray:
    """Return the `offsets_in_parent` (child, direction) of a parent's children, in Morton order."""
    return (np.arange(2**dimension)[:, None] >> np.arange(dimension)) & 1


def offsets_along_faces(child_offset: np.ndarray, face: np.ndarray) -> np.ndarray:
    """Select from `child_offset` (face, direction) the directions that lie along each face, in its nodes' order."""
    tangential = np.arange(child_offset.shape[1]) != face[:, None] // 2
    return child_offset[tangential].reshape(len(face), child_offset.shape[1] - 1)


def hanging_lines(code: np.ndarray, dimension: int, points: int) -> np.ndarray:
    """Flag the lines of nodes (element, direction, line) that lie in a hanging face or edge.

    The `code` is p4est's: groups of bits, one for each direction, that give the element's corner of its parent, then
    which faces at that corner hang, then which edges.
    """

    def bit_group(group: int) -> np.ndarray:
        return (code.astype(int)[:, None] >> (dimension * group + np.arange(dimension))) & 1

    corner = bit_group(0)
    face_hangs = bit_group(1) > 0
    edge_hangs = bit_group(2) > 0
    line_indices = node_lines(dimension, points)[:, :, :1] // points ** np.arange(dimension) % points
    on_parent_face = line_indices == (corner * (points - 1))[:, None, None]  # (element, direction, line, axis)
    along_line = np.eye(dimension, dtype=bool)[:, None]
    in_face = (on_parent_face & ~along_line & face_hangs[:, None, None]).any(axis=3)
    in_edge = (on_parent_face | along_line).all(axis=3) & edge_hangs[..., None]
    return in_face | in_edge


def nodes_on_lines(lines: np.ndarray, points: int) -> np.ndarray:
    """Flag the nodes (element, direction, node) that lie on the flagged `lines` of each direction."""
    dimension = lines.shape[1]
    line_of_node = np.argsort(node_lines(dimension, points).reshape(dimension, -1)) // points
    return lines[:, np.arange(dimension)[:, None], line_of_node]


def apply_child_matrices(matrices: np.ndarray, child_offset: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Apply a tensor product of 1D `matrices`, one for each half of a parent, to `values` (element, node, value).

    `child_offset` (element, direction) selects the matrix in each direction that it has. Any further direction is left
    as it is.
    """
    count, dimension = child_offset.shape
    points = matrices.shape[1]
    grid = values.reshape(count, values.shape[1] // points**dimension, *[points] * dimension, values.shape[2])
    for direction in range(dimension):
        selected = matrices[child_offset[:, direction]].reshape(
            count, *[1] * (dimension - direction), *matrices.shape[1:]
        )
        grid = apply_along(selected, grid, direction)
    return grid.reshape(values.shape)


class HangingNodeConstraints(NamedTuple):
    """On these elements' hanging faces and edges, values must follow the parent's, as the coarse neighbour's do."""

    basis: Basis
    nodes: np.ndarray  # (element, direction, node): whether the line through the node hangs
    child_offset: np.ndarray  # (element, direction), as from `offsets_in_parent`

    def apply(self, values: np.ndarray, parent_values: np.ndarray, direction: int | None = None) -> np.ndarray:
        """Replace `values` (element, node, component) by the interpolated `parent_values` on the hanging lines.

        If a `direction` is given, only the lines along it are replaced.
        """
        hangs = self.nodes.max(axis=1) if direction is None else self.nodes[:, direction]
        interpolated = apply_child_matrices(self.basis.to_halves, self.child_offset, parent_values)
        return np.where(hangs[..., None], interpolated, values)
