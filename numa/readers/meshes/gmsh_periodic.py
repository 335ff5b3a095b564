"""Read the entries of Gmsh's $Periodic section, and turn them into pairs of nodes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from numa.amr.coarse.face_matching import find_sorted
from numa.amr.coarse.periodic_faces import TOLERANCE, PeriodicLink
from numa.core.errors import InputError
from numa.readers.meshes.mesh_listing import MAX_COORDINATE, ElementBlock, NodeTable
from numa.readers.meshes.number_streams import DAMAGED, NumberStream


@dataclass(frozen=True)
class GmshPeriodicEntry:
    """An entry states that the curve or surface `entity` is a periodic copy of another one, its original."""

    label: str  # names the entry in messages
    dimension: int
    entity: int
    affine_map: np.ndarray  # the 4 by 4 map from the original to the copy, row after row; empty if not given
    node_pairs: np.ndarray  # (pair, 2): the tags of a copied node and of its original

    @classmethod
    def read(cls, numbers: NumberStream, where: str) -> Self:
        """Read one entry in the layout of format 4.1. `where` is its file and line."""
        dimension, entity, original = numbers.read_array("int", 3).tolist()
        label = f"{where}: the link from {'curve' if dimension == 1 else 'surface'} {original} to {entity}"
        affine_map = numbers.read_array("double", numbers.read_integer("size"))
        node_pairs, _ = numbers.read_table("size", numbers.read_integer("size"), 2)
        return cls(label, dimension, entity, affine_map, node_pairs)

    def to_links(self, nodes: NodeTable, faces: list[ElementBlock]) -> list[PeriodicLink]:
        """Return the entry as one link between node indices, or as none if it lies in a region that was not saved.

        `faces` are the face elements of `entity`.
        """
        if not len(self.node_pairs):
            return [self._link_from_affine_map(nodes, faces)]
        index_pairs = find_sorted(nodes.tags, self.node_pairs)
        is_undefined = index_pairs < 0
        if is_undefined.all():
            return []
        if is_undefined.any():
            tag = self.node_pairs[is_undefined][0]
            raise InputError(f"{self.label} uses node {tag}, which is not defined; export the file again")
        return [PeriodicLink(self.label, *index_pairs.T)]

    def _link_from_affine_map(self, nodes: NodeTable, faces: list[ElementBlock]) -> PeriodicLink:
        """Pair the nodes by position, since Gmsh lists no pairs for extruded surfaces."""
        from scipy.spatial import KDTree

        if len(self.affine_map) != 16 or not (np.abs(self.affine_map) < MAX_COORDINATE).all():
            raise InputError(f"{self.label} has neither nodes nor a map; {DAMAGED}")
        matrix = self.affine_map.reshape(4, 4)[:3]
        positions = nodes.positions
        mapped = positions @ matrix[:, :3].T + matrix[:, 3]
        search_radius = TOLERANCE / 2 * np.abs(mapped - positions).max()
        lower_bound = positions.min(axis=0) - search_radius
        upper_bound = positions.max(axis=0) + search_radius
        originals = np.flatnonzero(((mapped > lower_bound) & (mapped < upper_bound)).all(axis=1))
        copies = np.arange(len(positions))
        if faces:
            copies = np.unique(np.concatenate([nodes.corner_indices(block) for block in faces]))
        distance, nearest = KDTree(mapped[originals]).query(positions[copies], distance_upper_bound=search_radius)
        is_paired = np.isfinite(distance)
        if faces and not is_paired.all():
            tag = nodes.tags[copies[~is_paired][0]]
            raise InputError(f"{self.label} finds no original for node {tag}; mesh the two sides alike")
        return PeriodicLink(self.label, copies[is_paired], originals[nearest[is_paired]])
