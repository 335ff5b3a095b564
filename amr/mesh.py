"""One rank's part of the mesh, as flat arrays: from p4est, a lattice or, in one process, the coarse mesh itself."""

from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from numa.amr import numbering
from numa.amr.box import Box
from numa.amr.coarse import HANGING, INTERIOR, CoarseMesh, FaceTable
from numa.amr.extruded import Extruded
from numa.amr.hanging import HangingFaces, Ties, family_halves, hanging_lines, nodes_on, upper_halves
from numa.amr.lattice import Lattice
from numa.amr.ranks import Ranks
from numa.amr.segments import Segments
from numa.cython_kernels.basis import Basis


class Cells(NamedTuple):
    """Cubes of side 2^-level, each at `origin` in the unit cube of its `tree`. They need not be elements."""

    tree: np.ndarray
    level: np.ndarray
    origin: np.ndarray

    def take(self, which: np.ndarray | slice) -> "Cells":
        return Cells(self.tree[which], self.level[which], self.origin[which])

    @property
    def size(self) -> np.ndarray:
        return 0.5 ** self.level.astype(float)

    @property
    def upper(self) -> np.ndarray:
        return upper_halves(self.origin, self.level)

    def parents(self) -> "Cells":
        return Cells(self.tree, self.level - 1, self.origin - self.upper * self.size[:, None])

    def children(self) -> "Cells":
        """Family after family."""
        dimension = self.origin.shape[1]
        offsets = family_halves(dimension) * self.size[:, None, None] / 2
        tree, level = (np.repeat(column, 2**dimension) for column in (self.tree, self.level + 1))
        return Cells(tree, level, (self.origin[:, None] + offsets).reshape(-1, dimension))

    def positions(self, coarse: CoarseMesh, basis: Basis) -> np.ndarray:
        """Of the nodes of `basis`, as (cell, node, component)."""
        return coarse.positions(self.tree, self.origin, self.size, (basis.nodes + 1) / 2)


@dataclass(frozen=True)
class Mesh:
    """The `count` elements that this rank owns, then the ghosts around them. Their order is the same on any partition.

    Elements that touch differ by at most one level.
    """

    coarse: CoarseMesh
    ranks: Ranks
    count: int
    first: int  # the global number of element 0
    total: int
    cells: Cells
    number: np.ndarray  # global
    owner: np.ndarray
    faces: FaceTable  # of the owned elements
    hanging: HangingFaces
    conforming: bool  # on all ranks
    forest: Any = None

    @property
    def dimension(self) -> int:
        return self.coarse.dimension

    @property
    def footprint(self) -> "Mesh":
        """The mesh whose elements are refined and dealt to the ranks."""
        return self

    def over(self, footprint: "Mesh") -> "Mesh":
        """This mesh as it would be with another footprint."""
        return footprint

    @property
    def refinement(self) -> np.ndarray:
        """How many times each owned element has been refined."""
        return self.cells.level[: self.count].astype(int) - self.coarse.level

    @cached_property
    def families(self) -> np.ndarray:
        """The owned elements (family, child) of a footprint whose siblings are all elements too."""
        cells = self.cells.take(slice(self.count))
        last = 2**self.dimension - 1
        place = cells.upper @ (1 << np.arange(self.dimension))
        level = self.refinement
        whole = (place[:-last] == 0) & (place[last:] == last) & (level[:-last] == level[last:]) & (level[last:] > 0)
        return np.flatnonzero(whole)[:, None] + np.arange(last + 1)

    def positions(self, elements: np.ndarray | slice, basis: Basis) -> np.ndarray:
        return self.cells.take(elements).positions(self.coarse, basis)

    def nodes(self, degree: int) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """The number (element, node) of each Lobatto node, or of the parent's where it hangs; and for each other rank
        the numbers that it shares, in an order that both agree on. Collective."""
        if self.forest is None:
            return numbering.number_nodes(self.coarse.faces, degree + 1), {}
        return self.forest.nodes(degree)[:2]

    @cached_property
    def codes(self) -> np.ndarray:
        """For each element and ghost, what of it hangs, or 0: see `hanging_lines`. Collective at first."""
        return np.zeros(len(self.number), np.int8) if self.conforming else self.with_ghosts(self.forest.nodes(1)[2])

    def ties(self, elements: np.ndarray, basis: Basis) -> Ties:
        lines = hanging_lines(self.codes[elements], self.dimension, basis.points)
        return Ties(basis, nodes_on(lines, basis.points), self.cells.take(elements).upper)

    def with_ghosts(self, values: np.ndarray) -> np.ndarray:
        """`values` (owned element, ...), followed by the ghosts'. Collective among neighbours."""
        received = self.ranks.trade({rank: values[elements] for rank, elements in self._mirrors.items()})
        return np.concatenate([values, *received.values()])

    @cached_property
    def _mirrors(self) -> dict[int, np.ndarray]:
        """The elements that are ghosts on each other rank."""
        wanted = {rank: self.number[self.owner == rank] for rank in np.unique(self.owner[self.count :]).tolist()}
        return {rank: numbers - self.first for rank, numbers in self.ranks.trade(wanted).items()}

    @cached_property
    def neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of an owned element and an element across one of its faces."""
        element, face = np.nonzero(self.faces.boundary == INTERIOR)
        one = np.concatenate([element, self.hanging.fine, self.hanging.coarse])
        other = np.concatenate([self.faces.neighbour[element, face], self.hanging.coarse, self.hanging.fine])
        return one[one < self.count], other[one < self.count]


@dataclass(frozen=True)
class Columns(Mesh):
    """A stack of elements over each element of the `base`, numbered from the ground up."""

    coarse: Extruded
    base: Mesh = field(kw_only=True)

    @property
    def footprint(self) -> Mesh:
        return self.base

    def over(self, footprint: Mesh) -> Mesh:
        return _extruded(self.coarse, footprint)

    def levels(self, degree: int) -> np.ndarray:
        """The number (layer, point) of each level of nodes, where elements share those at their ends."""
        levels = degree * np.arange(self.coarse.layers)[:, None] + np.arange(degree + 1)
        return levels % (levels.max() + (not self.coarse.periodic[-1]))

    def nodes(self, degree: int) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        (numbers, shared) = self.base.nodes(degree)
        levels = self.levels(degree)
        count = levels.max() + 1
        numbers = count * numbers[:, None, None] + levels[..., None]
        shared = {rank: (count * some[:, None] + np.arange(count)).ravel() for rank, some in shared.items()}
        return numbers.reshape(self.count, (degree + 1) ** self.dimension), shared

    @cached_property
    def codes(self) -> np.ndarray:
        corner = self.base.codes & 3
        faces = self.base.codes >> 2
        return (corner | faces << 3).repeat(self.coarse.layers)


def binding(dimension: int) -> Any:
    """The compiled interface to p4est. Raises ImportError where numa was built without it."""
    return import_module("numa.amr.quadtrees" if dimension == 2 else "numa.amr.octrees")


def distribute(coarse: CoarseMesh, ranks: Ranks, adapts: bool = True) -> Mesh:
    if isinstance(coarse, Extruded):
        return _extruded(coarse, distribute(coarse.base, ranks, adapts))
    if coarse.dimension == 1:
        return of_forest(coarse, ranks, Segments.of(coarse.elements, coarse.periodic[0], ranks))
    if isinstance(coarse, Box) and not (adapts and ranks.comm):
        return of_forest(coarse, ranks, Lattice(coarse, ranks))
    if ranks.comm is None:
        return _embedded(coarse, ranks)
    trees = coarse.faces
    corners = numbering.corners(coarse.faces)
    connectivity = binding(coarse.dimension).Connectivity(
        np.ascontiguousarray(trees.neighbour, np.int32),
        np.ascontiguousarray(trees.face + 2 * coarse.dimension * trees.orientation, np.int8),
        numbering.edges(trees) if coarse.dimension == 3 else corners,  # quadtrees ignore these
        corners,
    )
    return of_forest(coarse, ranks, connectivity.forest(ranks.comm, coarse.level))


def _extruded(coarse: Extruded, base: Mesh) -> Columns:
    def each(values: np.ndarray) -> np.ndarray:
        return values.repeat(coarse.layers, axis=0)

    stacked = coarse.stacked
    (fine, face, large, other, orientation) = base.hanging
    return Columns(
        coarse,
        base.ranks,
        coarse.layers * base.count,
        coarse.layers * base.first,
        coarse.layers * base.total,
        Cells(stacked(base.cells.tree), each(base.cells.level), each(base.cells.origin)),
        stacked(base.number),
        each(base.owner),
        coarse.stacked_faces(base.faces),
        HangingFaces(stacked(fine), each(face), stacked(large), each(other), each(orientation)),
        base.conforming,
        base=base,
    )


def _embedded(coarse: CoarseMesh, ranks: Ranks) -> Mesh:
    assert coarse.level == 0, "only p4est refines trees"
    count = len(coarse.faces.neighbour)
    trees = np.arange(count)
    zeros = np.zeros(count, np.int8)
    cells = Cells(trees, zeros, np.zeros((count, coarse.dimension)))
    none = HangingFaces._make([trees[:0]] * 5)
    return Mesh(coarse, ranks, count, 0, count, cells, trees, zeros, coarse.faces, none, conforming=True)


def of_forest(coarse: CoarseMesh, ranks: Ranks, forest: Any) -> Mesh:
    tree, level, origin, number, owner, neighbour, code, finer = forest.elements()
    (count, sides) = neighbour.shape
    halves = finer.shape[1]
    # A code is the neighbour's face and the orientation, plus a multiple of their range that tells its size.
    size, way = np.divmod(code.astype(int), sides * halves)
    orientation, other = np.divmod(way, sides)
    outside = (neighbour == np.arange(count)[:, None]) & (code == np.arange(sides))
    boundary = np.where(outside, coarse.sides(tree[:count]), np.where(size, HANGING, INTERIOR))

    small = np.nonzero(size > 0)
    large = tuple(np.repeat(index, halves) for index in np.nonzero(size < 0))
    fine = finer[neighbour[size < 0]].ravel()
    owned_fine = [small[0], small[1], neighbour[small], other[small], orientation[small]]
    ghost_fine = np.array([fine, other[large], *large, orientation[large]])[:, fine >= count]
    hanging = HangingFaces._make(np.hstack([owned_fine, ghost_fine]))

    neighbour = np.where(size, np.arange(count, dtype=np.int32)[:, None], neighbour)
    faces = FaceTable(neighbour, other.astype(np.int8), orientation.astype(np.int8), boundary.astype(np.int16))
    cells = Cells(tree, level, origin)
    conforming = not ranks.maximum(size.any())
    return Mesh(
        coarse, ranks, count, forest.first, forest.total, cells, number, owner, faces, hanging, conforming, forest
    )
