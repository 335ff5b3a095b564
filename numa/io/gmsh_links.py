"""The entries of Gmsh's $Periodic section."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from numa.amr.face_matching import find
from numa.amr.periodic_faces import TOLERANCE, PeriodicLink
from numa.errors import InputError
from numa.io.mesh_listing import LARGEST_COORDINATE, Elements, Nodes
from numa.io.mesh_numbers import DAMAGED, Numbers


@dataclass(frozen=True)
class Link:
    """The curve or surface `entity` is a copy of another."""

    label: str
    dimension: int
    entity: int
    affine: np.ndarray  # the rows of the 4 by 4 map from the original to the copy, or nothing
    pairs: np.ndarray  # (pair, 2): the tags of a copied node and of its original

    @classmethod
    def read(cls, numbers: Numbers, where: str) -> Self:
        dimension, entity, original = numbers.take("int", 3).tolist()
        label = f"{where}: the link from {'curve' if dimension == 1 else 'surface'} {original} to {entity}"
        affine = numbers.take("double", numbers.one("size"))
        return cls(label, dimension, entity, affine, numbers.table("size", numbers.one("size"), 2)[0])

    def resolve(self, nodes: Nodes, faces: list[Elements]) -> list[PeriodicLink]:
        """The link between nodes, or none if it lies in a region that was not saved. `faces` are the entity's."""
        if not len(self.pairs):
            return [self._from_map(nodes, faces)]
        pairs = find(nodes.tags, self.pairs)
        if (pairs < 0).all():
            return []
        for tag in self.pairs[pairs < 0][:1]:
            raise InputError(f"{self.label} uses node {tag}, which is not defined; export the file again")
        return [PeriodicLink(self.label, *pairs.T)]

    def _from_map(self, nodes: Nodes, faces: list[Elements]) -> PeriodicLink:
        """Pair the nodes by position, since Gmsh lists none for extruded surfaces."""
        from scipy.spatial import KDTree

        if len(self.affine) != 16 or not (np.abs(self.affine) < LARGEST_COORDINATE).all():
            raise InputError(f"{self.label} has neither nodes nor a map; {DAMAGED}")
        matrix = self.affine.reshape(4, 4)[:3]
        positions = nodes.positions
        mapped = positions @ matrix[:, :3].T + matrix[:, 3]
        reach = TOLERANCE / 2 * np.abs(mapped - positions).max()
        within = (mapped > positions.min(axis=0) - reach) & (mapped < positions.max(axis=0) + reach)
        originals = np.flatnonzero(within.all(axis=1))
        images = np.arange(len(positions))
        if faces:
            images = np.unique(np.concatenate([nodes.corners_of(part) for part in faces]))
        distance, nearest = KDTree(mapped[originals]).query(positions[images], distance_upper_bound=reach)
        found = np.isfinite(distance)
        if faces and not found.all():
            raise InputError(
                f"{self.label} finds no original for node {nodes.tags[images[~found][0]]}; mesh the two sides alike"
            )
        return PeriodicLink(self.label, images[found], originals[nearest[found]])
