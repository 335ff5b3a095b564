"""A `Mesh` is one rank's part of the mesh, as flat arrays.

It comes from p4est, from a lattice or, in one process, from the coarse mesh itself.
"""

from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from numa.amr.coarse import numbering
from numa.amr.coarse.box import Box
from numa.amr.coarse.extruded import Extruded
from numa.amr.coarse.trees import HANGING, INTERIOR, CoarseMesh, FaceTable
from numa.amr.forest.lattice import Lattice
from numa.amr.forest.segments import SegmentForest
from numa.amr.geometry.hanging import (
    HangingFaces,
    HangingNodeConstraints,
    child_offsets,
    hanging_lines,
    nodes_on_lines,
    offsets_in_parent,
)
from numa.amr.parallel.ranks import Ranks
from numa.cython_kernels.core.basis import Basis


class Cells(NamedTuple):
    """Each cell is a cube of side 2^-level at `origin` in the unit cube of its `tree`. It need not be an element."""

    tree: np.ndarray
    level: np.ndarray
    origin: np.ndarray

    def take(self, selection: np.ndarray | slice) -> "Cells":
        return Cells(self.tree[selection], self.level[selection], self.origin[selection])

    @property
    def size(self) -> np.ndarray:
        return 0.5 ** self.level.astype(float)

    @property
    def child_offset(self) -> np.ndarray:
        """For each (cell, direction), 1 if the cell is the upper half of its parent and 0 if it is the lower."""
        return offsets_in_parent(self.origin, self.level)

    def parents(self) -> "Cells":
        return Cells(self.tree, self.level - 1, self.origin - self.child_offset * self.size[:, None])

    def children(self) -> "Cells":
        """Return the children of all cells, family after family."""
        dimension = self.origin.shape[1]
        offsets = child_offsets(dimension) * self.size[:, None, None] / 2
        tree = np.repeat(self.tree, 2**dimension)
        level = np.repeat(self.level + 1, 2**dimension)
        return Cells(tree, level, (self.origin[:, None] + offsets).reshape(-1, dimension))

    def positions(self, coarse: CoarseMesh, basis: Basis) -> np.ndarray:
        """Return the positions (cell, node, component) of the nodes of `basis`."""
        return coarse.positions(self.tree, self.origin, self.size, (basis.nodes + 1) / 2)


@dataclass(frozen=True)
class Mesh:
    """A rank holds the `count` elements that it owns, followed by the ghosts around them.

    The global order of the elements is the same on any partition. The mesh is 2:1 balanced: elements that touch differ
    by at most one level.
    """

    coarse: CoarseMesh
    ranks: Ranks
    count: int
    first: int  # the global number of element 0
    total: int  # the number of elements on all ranks
    cells: Cells
    number: np.ndarray  # the global number of each element and ghost
    owner: np.ndarray  # the rank that owns each
    faces: FaceTable  # of the owned elements
    hanging: HangingFaces
    conforming: bool  # whether no rank has a hanging face
    forest: Any = None

    @property
    def dimension(self) -> int:
        return self.coarse.dimension

    @property
    def footprint(self) -> "Mesh":
        """The mesh whose elements are refined and partitioned: the horizontal mesh under columns, or else this one."""
        return self

    def with_footprint(self, footprint: "Mesh") -> "Mesh":
        """Return this mesh as it would be with another footprint."""
        return footprint

    @property
    def refinement(self) -> np.ndarray:
        """The number of times that each owned element has been refined."""
        return self.cells.level[: self.count].astype(int) - self.coarse.level

    @cached_property
    def families(self) -> np.ndarray:
        """The owned elements (family, child) of a footprint whose siblings are all elements too."""
        cells = self.cells.take(slice(self.count))
        last = 2**self.dimension - 1
        child_number = cells.child_offset @ (1 << np.arange(self.dimension))
        level = self.refinement
        spans_parent = (child_number[:-last] == 0) & (child_number[last:] == last)
        starts_family = spans_parent & (level[:-last] == level[last:]) & (level[last:] > 0)
        return np.flatnonzero(starts_family)[:, None] + np.arange(last + 1)

    def positions(self, elements: np.ndarray | slice, basis: Basis) -> np.ndarray:
        """Return the positions (element, node, component) of the nodes of `basis`."""
        return self.cells.take(elements).positions(self.coarse, basis)

    def nodes(self, degree: int) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """Number the Lobatto nodes as a continuous space does. Every rank must call it.

        Return the number (element, node) of each node, which where it hangs is that of the parent's node; and, for each
        other rank, the numbers that it shares, in an order that both agree on.
        """
        if self.forest is None:
            return numbering.number_nodes(self.coarse.faces, degree + 1), {}
        return self.forest.nodes(degree)[:2]

    @cached_property
    def hanging_codes(self) -> np.ndarray:
        """For each element and ghost, p4est's code for its hanging faces and edges, or 0; see `hanging_lines`.

        The first access communicates, so every rank must make it.
        """
        if self.conforming:
            return np.zeros(len(self.number), np.int8)
        return self.with_ghosts(self.forest.nodes(1)[2])

    def hanging_node_constraints(self, elements: np.ndarray, basis: Basis) -> HangingNodeConstraints:
        lines = hanging_lines(self.hanging_codes[elements], self.dimension, basis.points)
        return HangingNodeConstraints(
            basis, nodes_on_lines(lines, basis.points), self.cells.take(elements).child_offset
        )

    def with_ghosts(self, values: np.ndarray) -> np.ndarray:
        """Append the ghosts' values to `values` (owned element, ...). Every rank must call it."""
        received = self.ranks.neighbour_exchange({rank: values[elements] for rank, elements in self._mirrors.items()})
        return np.concatenate([values, *received.values()])

    @cached_property
    def _mirrors(self) -> dict[int, np.ndarray]:
        """The owned elements that are ghosts on each other rank."""
        wanted = {rank: self.number[self.owner == rank] for rank in np.unique(self.owner[self.count :]).tolist()}
        return {rank: numbers - self.first for rank, numbers in self.ranks.neighbour_exchange(wanted).items()}

    @cached_property
    def neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """All pairs of an owned element and an element across one of its faces, as two arrays."""
        element, face = np.nonzero(self.faces.boundary == INTERIOR)
        elements = np.concatenate([element, self.hanging.fine, self.hanging.coarse])
        neighbours = np.concatenate([self.faces.neighbour[element, face], self.hanging.coarse, self.hanging.fine])
        owned = elements < self.count
        return elements[owned], neighbours[owned]


@dataclass(frozen=True)
class ColumnMesh(Mesh):
    """A column of elements, numbered from the ground up, stands over each element of the `base`."""

    coarse: Extruded
    base: Mesh = field(kw_only=True)

    @property
    def footprint(self) -> Mesh:
        return self.base

    def with_footprint(self, footprint: Mesh) -> Mesh:
        return _extrude(self.coarse, footprint)

    def levels(self, degree: int) -> np.ndarray:
        """Number the vertical levels of nodes (layer, point). Adjacent layers share the level between them."""
        levels = degree * np.arange(self.coarse.layers)[:, None] + np.arange(degree + 1)
        return levels % levels.max() if self.coarse.periodic[-1] else levels

    def nodes(self, degree: int) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        numbers, shared = self.base.nodes(degree)
        levels = self.levels(degree)
        count = levels.max() + 1
        numbers = count * numbers[:, None, None] + levels[..., None]
        shared = {rank: (count * base_nodes[:, None] + np.arange(count)).ravel() for rank, base_nodes in shared.items()}
        return numbers.reshape(self.count, (degree + 1) ** self.dimension), shared

    @cached_property
    def hanging_codes(self) -> np.ndarray:
        # Repack the quadtree's two groups of two bits as an octree's groups of three.
        corner = self.base.hanging_codes & 3
        faces = self.base.hanging_codes >> 2
        return (corner | faces << 3).repeat(self.coarse.layers)


def p4est_binding(dimension: int) -> Any:
    """Import the compiled interface to p4est. Raise ImportError where numa was built without it."""
    return import_module("numa.amr.forest.quadtrees" if dimension == 2 else "numa.amr.forest.octrees")


def distribute(coarse: CoarseMesh, ranks: Ranks, adapts: bool = True) -> Mesh:
    """Partition a coarse mesh, and return this rank's part. Every rank must call it."""
    if isinstance(coarse, Extruded):
        return _extrude(coarse, distribute(coarse.base, ranks, adapts))
    if coarse.dimension == 1:
        return mesh_from_forest(coarse, ranks, SegmentForest.unrefined(coarse.elements, coarse.periodic[0], ranks))
    if isinstance(coarse, Box) and not (adapts and ranks.comm):
        return mesh_from_forest(coarse, ranks, Lattice(coarse, ranks))
    if ranks.comm is None:
        return _serial_mesh(coarse, ranks)
    trees = coarse.faces
    corners = numbering.corners(coarse.faces)
    connectivity = p4est_binding(coarse.dimension).Connectivity(
        np.ascontiguousarray(trees.neighbour, np.int32),
        np.ascontiguousarray(trees.face + 2 * coarse.dimension * trees.orientation, np.int8),
        numbering.edges(trees) if coarse.dimension == 3 else corners,  # quadtrees ignore these
        corners,
    )
    return mesh_from_forest(coarse, ranks, connectivity.forest(ranks.comm, coarse.level))


def _extrude(coarse: Extruded, base: Mesh) -> ColumnMesh:
    def per_layer(values: np.ndarray) -> np.ndarray:
        return values.repeat(coarse.layers, axis=0)

    extrude = coarse.extrude_numbers
    fine, face, coarse_element, coarse_face, orientation = base.hanging
    return ColumnMesh(
        coarse,
        base.ranks,
        coarse.layers * base.count,
        coarse.layers * base.first,
        coarse.layers * base.total,
        Cells(extrude(base.cells.tree), per_layer(base.cells.level), per_layer(base.cells.origin)),
        extrude(base.number),
        per_layer(base.owner),
        coarse.extrude_faces(base.faces),
        HangingFaces(
            extrude(fine), per_layer(face), extrude(coarse_element), per_layer(coarse_face), per_layer(orientation)
        ),
        base.conforming,
        base=base,
    )


def _serial_mesh(coarse: CoarseMesh, ranks: Ranks) -> Mesh:
    """Use the trees themselves as the elements, in one process and without p4est."""
    assert coarse.level == 0, "only p4est refines trees"
    count = len(coarse.faces.neighbour)
    trees = np.arange(count)
    zeros = np.zeros(count, np.int8)
    cells = Cells(trees, zeros, np.zeros((count, coarse.dimension)))
    no_hanging_faces = HangingFaces._make([trees[:0]] * 5)
    return Mesh(coarse, ranks, count, 0, count, cells, trees, zeros, coarse.faces, no_hanging_faces, conforming=True)


def mesh_from_forest(coarse: CoarseMesh, ranks: Ranks, forest: Any) -> Mesh:
    """Build this rank's mesh from the leaves of a p4est `Forest`, or its like. Every rank must call it."""
    tree, level, origin, number, owner, neighbour, code, finer = forest.elements()
    count, sides = neighbour.shape
    subfaces = finer.shape[1]
    # A code is the neighbour's face and the orientation, plus a multiple of their range that tells its size:
    # positive if the neighbour is coarser, and negative if it is finer.
    relative_size, pairing = np.divmod(code.astype(int), sides * subfaces)
    orientation, neighbour_face = np.divmod(pairing, sides)
    on_boundary = (neighbour == np.arange(count)[:, None]) & (code == np.arange(sides))
    boundary = np.where(on_boundary, coarse.boundary_indices(tree[:count]), np.where(relative_size, HANGING, INTERIOR))

    fine_side = np.nonzero(relative_size > 0)
    coarse_side = tuple(np.repeat(index, subfaces) for index in np.nonzero(relative_size < 0))
    fine = finer[neighbour[relative_size < 0]].ravel()
    owned_fine = [fine_side[0], fine_side[1], neighbour[fine_side], neighbour_face[fine_side], orientation[fine_side]]
    ghost_fine = np.array([fine, neighbour_face[coarse_side], *coarse_side, orientation[coarse_side]])[:, fine >= count]
    hanging = HangingFaces._make(np.hstack([owned_fine, ghost_fine]))

    neighbour = np.where(relative_size, np.arange(count, dtype=np.int32)[:, None], neighbour)
    faces = FaceTable(neighbour, neighbour_face.astype(np.int8), orientation.astype(np.int8), boundary.astype(np.int16))
    cells = Cells(tree, level, origin)
    conforming = not ranks.maximum(relative_size.any())
    return Mesh(
        coarse, ranks, count, forest.first, forest.total, cells, number, owner, faces, hanging, conforming, forest
    )
