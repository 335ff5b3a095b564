"""Which nodes of a whole conforming mesh coincide, from its face table alone."""

from typing import NamedTuple

import numpy as np

from numa.amr.coarse import FaceTable, face_nodes, face_permutation


def pairings(dimension: int) -> list[tuple[int, int, int]]:
    """Every (face, neighbour's face, orientation), in the order of `pairing_number`."""
    return list(np.ndindex(2 * dimension, 2 * dimension, 2 ** (dimension - 1)))


def pairing_number(dimension: int, face: np.ndarray, other: np.ndarray, orientation: np.ndarray) -> np.ndarray:
    return (face * (2 * dimension) + other.astype(int)) * 2 ** (dimension - 1) + orientation


def touched_nodes(dimension: int, points: int) -> np.ndarray:
    """The neighbour's nodes (pairing, face node) that a face's nodes touch."""
    on_face = face_nodes(dimension, points)
    return np.array([on_face[way[1]][face_permutation(dimension, points, *way)] for way in pairings(dimension)])


def number_nodes(faces: FaceTable, points: int) -> np.ndarray:
    """Numbers (cell, node), equal where nodes coincide. The lowest number spreads across faces until none changes."""
    cells = len(faces.neighbour)
    dimension = faces.neighbour.shape[1] // 2
    numbers = np.arange(cells * points**dimension).reshape(cells, -1)
    touched = touched_nodes(dimension, points)
    settled = False
    while not settled:
        settled = True
        for face, nodes in enumerate(face_nodes(dimension, points)):
            joined = np.flatnonzero(faces.boundary[:, face] < 0)
            way = pairing_number(dimension, np.array(face), faces.face[joined, face], faces.orientation[joined, face])
            here = numbers[joined[:, None], nodes]
            across = numbers[faces.neighbour[joined, face, None], touched[way]]
            settled &= np.array_equal(here, across)
            numbers[joined[:, None], nodes] = np.minimum(here, across)
    return numbers


class Junctions(NamedTuple):
    """The trees that meet at each edge, or at each corner, in p4est's form."""

    of_tree: np.ndarray  # the junction at each place of each tree
    offset: np.ndarray  # where each junction's entries start
    tree: np.ndarray
    place: np.ndarray  # which edge or corner of that tree; 12 more for an edge that runs backwards


def corners(faces: FaceTable) -> Junctions:
    numbers = number_nodes(faces, 2)
    return _junctions(numbers, np.zeros_like(numbers))


def edges(faces: FaceTable) -> Junctions:
    """Of hexahedra. Two nodes inside an edge tell both which edge it is and which way it runs."""
    grid = number_nodes(faces, 4).reshape(-1, 4, 4, 4)
    inner = np.concatenate([np.moveaxis(grid, 3 - axis, 3)[:, ::3, ::3, 1:3].reshape(-1, 4, 2) for axis in range(3)], 1)
    return _junctions(inner.min(axis=2), inner[..., 0] > inner[..., 1])


def _junctions(labels: np.ndarray, backwards: np.ndarray) -> Junctions:
    _, junction, sizes = np.unique(labels.ravel(), return_inverse=True, return_counts=True)
    order = np.argsort(junction, kind="stable")
    tree, place = np.divmod(order, labels.shape[1])
    place += labels.shape[1] * backwards.ravel()[order]
    offset = np.append(0, sizes.cumsum())
    return Junctions(junction.astype(np.int32), offset.astype(np.int32), tree.astype(np.int32), place.astype(np.int8))
