"""These functions find which nodes of a whole conforming mesh coincide, from its face table alone."""

from typing import NamedTuple

import numpy as np

from numa.amr.coarse.trees import FaceTable, face_nodes, face_permutation


def pairings(dimension: int) -> list[tuple[int, int, int]]:
    """List every way (face, neighbour's face, orientation) for two faces to meet, ordered by `pairing_number`."""
    return list(np.ndindex(2 * dimension, 2 * dimension, 2 ** (dimension - 1)))


def pairing_number(dimension: int, face: np.ndarray, neighbour_face: np.ndarray, orientation: np.ndarray) -> np.ndarray:
    """Return the index in `pairings` of each (face, neighbour's face, orientation)."""
    return (face * (2 * dimension) + neighbour_face.astype(int)) * 2 ** (dimension - 1) + orientation


def neighbour_face_nodes(dimension: int, points: int) -> np.ndarray:
    """Return the neighbour's nodes (pairing, face node) that the nodes of a face touch."""
    on_face = face_nodes(dimension, points)
    return np.array(
        [on_face[pairing[1]][face_permutation(dimension, points, *pairing)] for pairing in pairings(dimension)]
    )


def number_nodes(faces: FaceTable, points: int) -> np.ndarray:
    """Number the nodes (cell, node) so that those which coincide have equal numbers.

    The lowest number spreads across faces until none changes.
    """
    cells = len(faces.neighbour)
    dimension = faces.neighbour.shape[1] // 2
    numbers = np.arange(cells * points**dimension).reshape(cells, -1)
    touched = neighbour_face_nodes(dimension, points)
    converged = False
    while not converged:
        converged = True
        for face, nodes in enumerate(face_nodes(dimension, points)):
            interior = np.flatnonzero(faces.boundary[:, face] < 0)
            pairing = pairing_number(
                dimension, np.array(face), faces.face[interior, face], faces.orientation[interior, face]
            )
            here = numbers[interior[:, None], nodes]
            across = numbers[faces.neighbour[interior, face, None], touched[pairing]]
            converged &= np.array_equal(here, across)
            numbers[interior[:, None], nodes] = np.minimum(here, across)
    return numbers


class Junctions(NamedTuple):
    """These tables list the trees that meet at each edge, or at each corner, in p4est's form."""

    of_tree: np.ndarray  # the junction at each edge or corner of each tree
    offset: np.ndarray  # where each junction's entries start
    tree: np.ndarray
    place: np.ndarray  # which edge or corner of that tree; 12 more for an edge that runs backwards


def corners(faces: FaceTable) -> Junctions:
    """Find the trees that meet at each corner."""
    numbers = number_nodes(faces, 2)
    return _junctions(numbers, np.zeros_like(numbers))


def edges(faces: FaceTable) -> Junctions:
    """Find the hexahedra that meet at each edge. Two nodes inside an edge tell which it is and which way it runs."""
    grid = number_nodes(faces, 4).reshape(-1, 4, 4, 4)
    inner = np.concatenate([np.moveaxis(grid, 3 - axis, 3)[:, ::3, ::3, 1:3].reshape(-1, 4, 2) for axis in range(3)], 1)
    return _junctions(inner.min(axis=2), inner[..., 0] > inner[..., 1])


def _junctions(labels: np.ndarray, backwards: np.ndarray) -> Junctions:
    _, junction, sizes = np.unique(labels.ravel(), return_inverse=True, return_counts=True)
    order = np.argsort(junction, kind="stable")
    tree, place = np.divmod(order, labels.shape[1])
    place += np.where(backwards.ravel()[order], labels.shape[1], 0)
    offset = np.append(0, sizes.cumsum())
    return Junctions(junction.astype(np.int32), offset.astype(np.int32), tree.astype(np.int32), place.astype(np.int8))
