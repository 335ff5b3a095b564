"""These classes hold what a mesh file lists in any format: tagged nodes, and the elements that refer to them.

A tag is the number by which the file knows a node or element. A cell is an element of the mesh's own dimension.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from numa.amr.coarse.face_matching import find_sorted
from numa.amr.coarse.periodic_faces import PeriodicLink
from numa.amr.coarse.unstructured import NamedFaces
from numa.amr.geometry.cell_maps import corner_nodes, fill_transfinite, interpolate, lagrange_basis
from numa.core.errors import InputError
from numa.readers.meshes.number_streams import location

MAX_COORDINATE = 1e50  # far beyond any real one, and small enough that no volume overflows
TENSOR_CELLS_REMEDY = (
    "only quadrilaterals and hexahedra can be used, so recombine or subdivide the mesh "
    "(in Gmsh, Mesh.SubdivisionAlgorithm = 1 in 2D or 2 in 3D)"
)


@dataclass(frozen=True)
class ElementType:
    """An element type is a point, line, quadrilateral or hexahedron of some degree, with an order for its nodes.

    The file's node i has the flat index `tensor_indices[i]` in the tensor-product grid of that degree, in which the
    first direction runs fastest.
    """

    dimension: int
    degree: int
    tensor_indices: tuple[int, ...]

    @classmethod
    def from_indices(cls, indices: np.ndarray) -> Self:
        """Return the type whose nodes have the grid `indices` (node, dimension)."""
        dimension = indices.shape[1]
        degree = int(indices.max(initial=1))
        strides = (degree + 1) ** np.arange(dimension)
        return cls(dimension, degree, tuple((indices @ strides).tolist()))


@dataclass(frozen=True)
class ElementBlock:
    """A block holds elements of one type, with the tag and the line (element,) of each.

    `nodes` (element, node) holds node tags, in the file's order.
    """

    type: ElementType
    tags: np.ndarray
    nodes: np.ndarray
    lines: np.ndarray

    def __getitem__(self, selection: np.ndarray) -> Self:
        return replace(self, tags=self.tags[selection], nodes=self.nodes[selection], lines=self.lines[selection])

    @property
    def corner_columns(self) -> np.ndarray:
        """Return the columns of `nodes` that hold the corners, in tensor-product order."""
        corners = corner_nodes(self.type.dimension, self.type.degree + 1)
        return np.array([self.type.tensor_indices.index(corner) for corner in corners])


class NodeTable:
    """The table holds a file's nodes, sorted by tag.

    Each of the `blocks` consists of tags (node,), positions (node, 3) and lines (node,).
    """

    def __init__(self, path: Path, blocks: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> None:
        if not blocks:
            raise InputError(f"{path}: the file lists no nodes; generate the mesh before saving it")
        tags, positions, lines = map(np.concatenate, zip(*blocks, strict=True))
        invalid = np.flatnonzero(~(np.abs(positions) < MAX_COORDINATE).all(axis=1))
        if invalid.size:
            node = invalid[0]
            raise InputError(
                f"{location(path, lines[node])}: node {tags[node]} has a coordinate that is not finite or is absurdly "
                "large; correct it or mesh the region again"
            )
        order = np.argsort(tags, kind="stable")
        self.path = path
        self.tags = tags[order]
        self.positions = positions[order]
        duplicates = order[1:][np.diff(self.tags) == 0]
        if duplicates.size:
            node = duplicates[0]
            raise InputError(f"{location(path, lines[node])}: node {tags[node]} is defined twice; renumber the nodes")

    def node_indices(self, block: ElementBlock) -> np.ndarray:
        """Return the indices (element, node) in this table of the nodes of `block`."""
        indices = find_sorted(self.tags, block.nodes)
        undefined = np.argwhere(indices < 0)
        if undefined.size:
            element, node = undefined[0]
            raise InputError(
                f"{location(self.path, block.lines[element])}: element {block.tags[element]} uses node "
                f"{block.nodes[element, node]}, which is not defined; add the node or export the file again"
            )
        return indices

    def corner_indices(self, block: ElementBlock) -> np.ndarray:
        """Return the indices (element, corner) in this table of the corner nodes of `block`."""
        return self.node_indices(block)[:, block.corner_columns]


@dataclass
class MeshListing:
    """A listing holds the cells of a file in the form that `UnstructuredMesh` takes, but always with 3 coordinates."""

    path: Path
    dimension: int
    nodes: np.ndarray  # (node, 3) positions
    cells: np.ndarray  # (cell, node) indices into `nodes`, in tensor-product order
    knots: np.ndarray  # the reference coordinates, in [0, 1], of a cell's nodes along each direction
    tags: np.ndarray  # (cell,)
    lines: np.ndarray  # (cell,)
    face_groups: list[NamedFaces] = field(default_factory=list)  # in order of precedence
    periodic_links: list[PeriodicLink] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def from_elements(cls, nodes: NodeTable, blocks: Sequence[ElementBlock]) -> Self:
        """List the elements of the highest dimension in `blocks`, all raised to the highest degree among them."""
        dimension = max((block.type.dimension for block in blocks if len(block.tags)), default=0)
        if dimension < 2:
            raise InputError(
                f"{nodes.path}: the file lists no quadrilaterals or hexahedra; check that it is complete and, in "
                "Gmsh, that the region is meshed and belongs to a Physical Surface or Physical Volume"
            )
        blocks = [block for block in blocks if block.type.dimension == dimension and len(block.tags)]
        degree = max(block.type.degree for block in blocks)
        knots = np.linspace(0, 1, degree + 1)
        tags = np.concatenate([block.tags for block in blocks])
        lines = np.concatenate([block.lines for block in blocks])
        listing = cls(nodes.path, dimension, nodes.positions, np.empty(0), knots, tags, lines)
        listing.cells = np.concatenate([listing._complete_cells(block, nodes.node_indices(block)) for block in blocks])
        return listing

    @property
    def corners(self) -> np.ndarray:
        """Return the indices (cell, corner) of the corner nodes."""
        return self.cells[:, corner_nodes(self.dimension, len(self.knots))]

    def _complete_cells(self, block: ElementBlock, node_indices: np.ndarray) -> np.ndarray:
        """Return cells with a node at every knot, given the `node_indices` (element, node) that `block` lists.

        Nodes that a serendipity element lacks come from transfinite interpolation, and an element of lower degree is
        interpolated to the listing's knots.
        """
        if node_indices.shape[1] == len(self.knots) ** self.dimension:
            return node_indices[:, np.argsort(block.type.tensor_indices)]
        block_knots = np.linspace(0, 1, block.type.degree + 1)
        positions = np.full((len(node_indices), len(block_knots) ** self.dimension, 3), np.nan)
        positions[:, block.type.tensor_indices] = self.nodes[node_indices]
        bases = lagrange_basis(block_knots, np.tile(self.knots, (1, self.dimension, 1)))
        positions = interpolate(fill_transfinite(positions, block_knots, self.dimension), bases)
        return self.append_cell_nodes(positions, node_indices[:, block.corner_columns])

    def append_cell_nodes(self, positions: np.ndarray, corners: np.ndarray) -> np.ndarray:
        """Append nodes at `positions` (cell, node, 3), and return the cells (cell, node) made of them.

        The cells keep the existing `corners` (cell, corner), through which they are connected to their neighbours.
        """
        cells = len(self.nodes) + np.arange(positions.size // 3).reshape(positions.shape[:2])
        cells[:, corner_nodes(self.dimension, len(self.knots))] = corners
        self.nodes = np.concatenate([self.nodes, positions.reshape(-1, 3)])
        return cells

    def add_face_groups(self, groups: dict[str, list[np.ndarray]]) -> None:
        """Add named groups of faces, each given as a list of arrays of corners (face, corner).

        Groups from earlier calls take precedence over these. Among these, smaller groups take precedence.
        """
        named = [
            NamedFaces(name, f"{self.path}: {name!r}", np.concatenate(parts)) for name, parts in groups.items() if parts
        ]
        non_empty = [group for group in named if len(group.corners)]
        self.face_groups += sorted(non_empty, key=lambda group: (len(group.corners), group.name))


@dataclass(frozen=True)
class CellLabels:
    """This callable names a cell by its file, line and tag, for error messages."""

    path: Path
    tags: np.ndarray
    lines: np.ndarray

    def __call__(self, cell: int) -> str:
        return f"{location(self.path, self.lines[cell])}: element {self.tags[cell]}"
