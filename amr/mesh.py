"""One rank's part of the mesh, as flat arrays: from p4est, or, in one process without it, the coarse mesh itself."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from numa.amr import numbering
from numa.amr.coarse import INTERIOR, CoarseMesh, FaceTable
from numa.amr.ranks import Ranks
from numa.cython_kernels.basis import Basis

NodeNumbers = tuple[np.ndarray, dict[int, np.ndarray]]


@dataclass(frozen=True)
class Mesh:
    """The `count` elements that this rank owns, then the ghosts around them. Their order is the same on any partition.

    Each element is a cube of side 2^-level at `origin` in the unit cube of its `tree`.
    """

    coarse: CoarseMesh
    ranks: Ranks
    count: int
    first: int  # the global number of element 0
    total: int
    tree: np.ndarray
    level: np.ndarray
    origin: np.ndarray
    number: np.ndarray  # global
    owner: np.ndarray
    faces: FaceTable  # of the owned elements
    # For a degree: the number (element, node) of each Lobatto node, and for each other rank the numbers that it
    # shares, in an order that both agree on. Collective.
    nodes: Callable[[int], NodeNumbers]

    @property
    def dimension(self) -> int:
        return self.coarse.dimension

    def positions(self, elements: np.ndarray | slice, basis: Basis) -> np.ndarray:
        """Of the nodes of `basis`, as (element, node, component)."""
        size = 0.5 ** self.level[elements].astype(float)
        return self.coarse.positions(self.tree[elements], self.origin[elements], size, (basis.nodes + 1) / 2)


def binding(dimension: int) -> Any:
    """The compiled interface to p4est. Raises ImportError where numa was built without it."""
    return import_module("numa.amr.quadtrees" if dimension == 2 else "numa.amr.octrees")


def distribute(coarse: CoarseMesh, ranks: Ranks) -> Mesh:
    return _embedded(coarse, ranks) if ranks.comm is None else _forest(coarse, ranks)


def _embedded(coarse: CoarseMesh, ranks: Ranks) -> Mesh:
    assert coarse.level == 0, "only p4est refines trees"
    count = len(coarse.faces.neighbour)
    trees, zeros, origin = np.arange(count), np.zeros(count, np.int8), np.zeros((count, coarse.dimension))

    def nodes(degree: int) -> NodeNumbers:
        return numbering.number_nodes(coarse.faces, degree + 1), {}

    return Mesh(coarse, ranks, count, 0, count, trees, zeros, origin, trees, zeros, coarse.faces, nodes)


def _forest(coarse: CoarseMesh, ranks: Ranks) -> Mesh:
    trees, sides = coarse.faces, 2 * coarse.dimension
    corners = numbering.corners(trees)
    forest = binding(coarse.dimension).Forest(
        ranks.comm,
        np.ascontiguousarray(trees.neighbour, np.int32),
        np.ascontiguousarray(trees.face + sides * trees.orientation, np.int8),
        numbering.edges(trees) if coarse.dimension == 3 else corners,  # quadtrees ignore these
        corners,
        coarse.level,
    )
    tree, level, origin, number, owner, neighbour, code = forest.elements()
    count = len(neighbour)
    outside = (neighbour == np.arange(count)[:, None]) & (code == np.arange(sides))
    faces = FaceTable(neighbour, code % sides, code // sides, np.where(outside, trees.boundary[tree[:count]], INTERIOR))
    return Mesh(
        coarse, ranks, count, forest.first, forest.total, tree, level, origin, number, owner, faces, forest.nodes
    )
