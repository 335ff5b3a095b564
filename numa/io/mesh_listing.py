"""What a mesh file lists, whatever its format: tagged nodes, and elements that refer to them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from numa.amr.cell_maps import corner_nodes, fill_transfinite, interpolate, lagrange_basis
from numa.amr.face_matching import find
from numa.amr.periodic_faces import PeriodicLink
from numa.amr.unstructured import NamedFaces
from numa.errors import InputError
from numa.io.mesh_numbers import place

LARGEST_COORDINATE = 1e50  # far beyond any real one, and small enough that no volume overflows
ONLY_TENSOR_CELLS = (
    "only quadrilaterals and hexahedra can be used, so recombine or subdivide the mesh "
    "(in Gmsh, Mesh.SubdivisionAlgorithm = 1 in 2D or 2 in 3D)"
)


@dataclass(frozen=True)
class ElementType:
    """A point, line, quadrilateral or hexahedron. Its nodes lie at `places` in a tensor grid of its degree."""

    dimension: int
    degree: int
    places: tuple[int, ...]

    @classmethod
    def from_indices(cls, indices: np.ndarray) -> Self:
        """The type whose nodes have the grid `indices` (node, dimension)."""
        dimension = indices.shape[1]
        degree = int(indices.max(initial=1))
        return cls(dimension, degree, tuple((indices @ (degree + 1) ** np.arange(dimension)).tolist()))


@dataclass(frozen=True)
class Elements:
    """Elements of one type. `nodes` (element, node) holds node tags, in the file's order."""

    type: ElementType
    tags: np.ndarray
    nodes: np.ndarray
    lines: np.ndarray

    def __getitem__(self, which: np.ndarray) -> Self:
        return replace(self, tags=self.tags[which], nodes=self.nodes[which], lines=self.lines[which])

    @property
    def corners(self) -> np.ndarray:
        """The columns of `nodes` that hold the corners, in tensor order."""
        corners = corner_nodes(self.type.dimension, self.type.degree + 1)
        return np.array([self.type.places.index(corner) for corner in corners])


class Nodes:
    """A file's nodes in order of their tags, from blocks of tags (node,), positions (node, 3) and lines (node,)."""

    def __init__(self, path: Path, blocks: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> None:
        if not blocks:
            raise InputError(f"{path}: the file lists no nodes; generate the mesh before saving it")
        tags, positions, lines = map(np.concatenate, zip(*blocks, strict=True))
        for node in np.flatnonzero(~(np.abs(positions) < LARGEST_COORDINATE).all(axis=1))[:1]:
            raise InputError(
                f"{place(path, lines[node])}: node {tags[node]} has a coordinate that is not finite or is absurdly "
                "large; correct it or mesh the region again"
            )
        order = np.argsort(tags, kind="stable")
        self.path = path
        self.tags = tags[order]
        self.positions = positions[order]
        for node in order[1:][np.diff(self.tags) == 0][:1]:
            raise InputError(f"{place(path, lines[node])}: node {tags[node]} is defined twice; renumber the nodes")

    def of(self, elements: Elements) -> np.ndarray:
        """The indices (element, node) of the nodes of `elements`."""
        indices = find(self.tags, elements.nodes)
        for element, node in np.argwhere(indices < 0)[:1]:
            raise InputError(
                f"{place(self.path, elements.lines[element])}: element {elements.tags[element]} uses node "
                f"{elements.nodes[element, node]}, which is not defined; add the node or export the file again"
            )
        return indices

    def corners_of(self, elements: Elements) -> np.ndarray:
        """The indices (element, corner) of the corner nodes of `elements`."""
        return self.of(elements)[:, elements.corners]


@dataclass
class MeshListing:
    """The cells of a file, in the form that `UnstructuredMesh` takes, except that `nodes` is always (node, 3)."""

    path: Path
    dimension: int
    nodes: np.ndarray
    cells: np.ndarray
    knots: np.ndarray
    tags: np.ndarray
    lines: np.ndarray
    named: list[NamedFaces] = field(default_factory=list)
    links: list[PeriodicLink] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def from_elements(cls, nodes: Nodes, blocks: Sequence[Elements]) -> Self:
        """The elements of the highest dimension in `blocks`, all raised to the highest degree among them."""
        dimension = max((block.type.dimension for block in blocks if len(block.tags)), default=0)
        if dimension < 2:
            raise InputError(
                f"{nodes.path}: the file lists no quadrilaterals or hexahedra; check that it is complete and, in "
                "Gmsh, that the region is meshed and belongs to a Physical Surface or Physical Volume"
            )
        blocks = [block for block in blocks if block.type.dimension == dimension and len(block.tags)]
        knots = np.linspace(0, 1, max(block.type.degree for block in blocks) + 1)
        tags = np.concatenate([b.tags for b in blocks])
        lines = np.concatenate([b.lines for b in blocks])
        listing = cls(nodes.path, dimension, nodes.positions, np.empty(0), knots, tags, lines)
        listing.cells = np.concatenate([listing._complete(block, nodes.of(block)) for block in blocks])
        return listing

    @property
    def corners(self) -> np.ndarray:
        """The corner nodes (cell, corner)."""
        return self.cells[:, corner_nodes(self.dimension, len(self.knots))]

    def _complete(self, block: Elements, listed: np.ndarray) -> np.ndarray:
        """Cells with a node at every knot, from the nodes `listed` (element, node) for `block`."""
        if listed.shape[1] == len(self.knots) ** self.dimension:
            return listed[:, np.argsort(block.type.places)]
        knots = np.linspace(0, 1, block.type.degree + 1)
        shapes = np.full((len(listed), len(knots) ** self.dimension, 3), np.nan)
        shapes[:, block.type.places] = self.nodes[listed]
        bases = lagrange_basis(knots, np.tile(self.knots, (1, self.dimension, 1)))
        shapes = interpolate(fill_transfinite(shapes, knots, self.dimension), bases)
        return self.add_shapes(shapes, listed[:, block.corners])

    def add_shapes(self, shapes: np.ndarray, corners: np.ndarray) -> np.ndarray:
        """Cells with the existing `corners` (cell, corner) and new nodes for the rest of `shapes` (cell, node, 3)."""
        cells = len(self.nodes) + np.arange(shapes.size // 3).reshape(shapes.shape[:2])
        cells[:, corner_nodes(self.dimension, len(self.knots))] = corners
        self.nodes = np.concatenate([self.nodes, shapes.reshape(-1, 3)])
        return cells

    def name_faces(self, groups: dict[str, list[np.ndarray]]) -> None:
        """Add `groups` of face corners (face, corner). They rank below earlier ones, and the smaller the higher."""
        named = [
            NamedFaces(name, f"{self.path}: {name!r}", np.concatenate(parts)) for name, parts in groups.items() if parts
        ]
        filled = [group for group in named if len(group.corners)]
        self.named += sorted(filled, key=lambda group: (len(group.corners), group.name))


@dataclass(frozen=True)
class CellLabels:
    """Names each cell by its file, line and tag."""

    path: Path
    tags: np.ndarray
    lines: np.ndarray

    def __call__(self, cell: int) -> str:
        return f"{place(self.path, self.lines[cell])}: element {self.tags[cell]}"
