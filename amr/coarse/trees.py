"""A coarse mesh holds the trees of a forest: how their faces meet, and the map from each tree into space.

The conventions are those of p4est (Burstedde, Wilcox and Ghattas 2011). Nodes and corners are numbered with the first
direction fastest. Face `2 d` is the low side of direction `d` and face `2 d + 1` its high side. Every tree is
right-handed.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache

import numpy as np

from numa.amr.geometry.chart import Chart
from numa.amr.geometry.metrics import Geometry
from numa.cython_kernels.core.basis import Basis

INTERIOR = -1
HANGING = -2  # a non-conforming face, between two levels of refinement


class MeshError(ValueError):
    """The mesh cannot be computed on. The message says why and what to do."""


@dataclass(frozen=True)
class FaceTable:
    """The table says what lies across each face of each cell. Every array is (cell, 2 * dimension).

    On the boundary a face meets itself: `neighbour` is the cell, `face` is the face and `orientation` is 0.
    """

    neighbour: np.ndarray
    face: np.ndarray  # the neighbour's number for the shared face
    orientation: np.ndarray  # the corner of the higher-numbered face that corner 0 of the lower-numbered one touches
    boundary: np.ndarray  # an index into the mesh's boundary names, or INTERIOR, or HANGING


class CoarseMesh(ABC):
    """The trees of a coarse mesh tile the domain. The elements of a run are the trees, each refined `level` times."""

    dimension: int
    chart: Chart
    faces: FaceTable
    boundary_names: tuple[str, ...]
    lower: np.ndarray  # the corners of the bounding box, in the chart's coordinates
    upper: np.ndarray
    periodic: tuple[bool, ...]  # per direction
    level: int = 0
    layers: int = 1  # the elements in a column, which are refined and given to a rank together
    notes: tuple[str, ...] = ()  # for the user, at start-up

    @property
    def refined_directions(self) -> int:
        """The number of directions, counted from the first, in which refinement halves an element."""
        return self.dimension

    @property
    def elements(self) -> int:
        """The number of elements before adaptation. A generated mesh knows it before it allocates any memory."""
        return len(self.faces.neighbour) << (self.dimension * self.level)

    @abstractmethod
    def positions(self, tree: np.ndarray, origin: np.ndarray, size: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Return the positions (element, node, component) of a tensor grid of `nodes` in [0, 1] within each element.

        An element is the cube of side `size` (element,) at `origin` (element, refined direction) in its tree's unit
        cube. Its positions must not depend, even in the last bit, on which other elements are asked for.
        """

    def boundary_indices(self, tree: np.ndarray) -> np.ndarray:
        """Return the index (tree, face) of the boundary on which each of these trees' faces lies, if on any."""
        return self.faces.boundary[tree]

    def geometry(self, positions: np.ndarray, basis: Basis) -> Geometry:
        """Return the metric terms of the elements whose nodes are at `positions`."""
        return Geometry(positions, basis)

    def ground_height(self, points: np.ndarray) -> np.ndarray | None:
        """Return the height z of the floor at horizontal `points` (..., axis), or None if the mesh does not know it."""
        return None

    def describe(self, tree: int) -> str:
        """Name a tree for a message to the user."""
        return f"element {tree}"


@cache
def face_nodes(dimension: int, points: int) -> np.ndarray:
    """Return the numbers (face, face node) of the nodes on each face of a grid of `points` per direction."""
    nodes = np.arange(points**dimension).reshape((points,) * dimension)
    return np.array([nodes.take(side, -1 - axis).ravel() for axis in range(dimension) for side in (0, -1)])


@cache
def face_permutation(dimension: int, points: int, face: int, neighbour_face: int, orientation: int) -> np.ndarray:
    """Return, for each node of `face`, the index on `neighbour_face` of the node that it touches."""
    if face > neighbour_face:
        return np.argsort(face_permutation(dimension, points, neighbour_face, face, orientation))
    indices = np.arange(points ** (dimension - 1)).reshape(-1, points)
    if orientation & 1:
        indices = indices[:, ::-1]
    if orientation & 2:
        indices = indices[::-1]
    # Two right-handed hexahedra see a shared face as mirror images, which decides whether its axes swap.
    mirrorings = sum(side in (1, 2, 5) for side in (face, neighbour_face)) + orientation.bit_count()
    if dimension == 3 and mirrorings % 2 == 0:
        indices = indices.T
    return indices.ravel()
