"""The coarse mesh: trees, how their faces meet, and the map from each tree into space.

The conventions are p4est's. Nodes and corners are numbered with the first direction fastest. Face `2 d` is the low
side of direction `d` and face `2 d + 1` its high side. Every tree is right-handed.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache

import numpy as np

from numa.amr.chart import Chart
from numa.amr.geometry import Geometry
from numa.cython_kernels.basis import Basis

INTERIOR = -1
HANGING = -2  # a face between two levels


class MeshError(ValueError):
    """A mesh that cannot be computed on. The message says why and what to do."""


@dataclass(frozen=True)
class FaceTable:
    """What lies across each face of each cell. Every array is (cell, 2 * dimension).

    On the boundary a face meets itself: `neighbour` is the cell, `face` is the face and `orientation` is 0.
    """

    neighbour: np.ndarray
    face: np.ndarray  # the neighbour's number for the shared face
    orientation: np.ndarray  # the corner of the higher-numbered face that corner 0 of the lower-numbered one touches
    boundary: np.ndarray  # an index into the mesh's boundary names, or INTERIOR, or HANGING


class CoarseMesh(ABC):
    """Trees that tile the domain. The elements of a run are the trees, each refined `level` times."""

    dimension: int
    chart: Chart
    faces: FaceTable
    boundary_names: tuple[str, ...]
    lower: np.ndarray  # the corners of the bounding box, in the chart's coordinates
    upper: np.ndarray
    periodic: tuple[bool, ...]  # per direction
    level: int = 0
    layers: int = 1  # of elements that are refined, and given to a rank, together
    notes: tuple[str, ...] = ()  # for the user, at start-up

    @property
    def halved(self) -> int:
        """How many directions, from the first, refinement halves."""
        return self.dimension

    @property
    def elements(self) -> int:
        """How many there are. A mesh that is made to order knows this before it takes any memory."""
        return len(self.faces.neighbour) << self.dimension * self.level

    @abstractmethod
    def positions(self, tree: np.ndarray, origin: np.ndarray, size: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Positions (element, node, component) of a tensor grid of `nodes` in [0, 1] within each element.

        An element is the cube of side `size` (element,) at `origin` (element, halved) in its tree's unit cube.
        Its positions must not depend, even in the last bit, on which other elements are asked for.
        """

    def sides(self, tree: np.ndarray) -> np.ndarray:
        """The boundary (tree, face) that each face of these trees would lie on, if it has no neighbour."""
        return self.faces.boundary[tree]

    def geometry(self, positions: np.ndarray, basis: Basis) -> Geometry:
        """Of the elements whose nodes are at `positions`."""
        return Geometry(positions, basis)

    def describe(self, tree: int) -> str:
        """How a message names a tree to the user."""
        return f"element {tree}"


@cache
def face_nodes(dimension: int, points: int) -> np.ndarray:
    """The numbers (face, face node) of the nodes on each face of a grid of `points` per direction."""
    nodes = np.arange(points**dimension).reshape((points,) * dimension)
    return np.array([nodes.take(side, -1 - axis).ravel() for axis in range(dimension) for side in (0, -1)])


@cache
def face_permutation(dimension: int, points: int, face: int, other: int, orientation: int) -> np.ndarray:
    """For each node of `face`, the place on the neighbour's face `other` of the node that it touches."""
    if face > other:
        return np.argsort(face_permutation(dimension, points, other, face, orientation))
    places = np.arange(points ** (dimension - 1)).reshape(-1, points)
    if orientation & 1:
        places = places[:, ::-1]
    if orientation & 2:
        places = places[::-1]
    # Two right-handed hexahedra see a shared face as mirror images, which decides whether its axes swap.
    mirrorings = sum(side in (1, 2, 5) for side in (face, other)) + orientation.bit_count()
    if dimension == 3 and mirrorings % 2 == 0:
        places = places.T
    return places.ravel()
