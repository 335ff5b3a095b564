"""Find which faces of a set of cells meet, from the numbers of their corner nodes.

Faces are numbered through the whole mesh: side `s` of cell `c` is face `2 * dimension * c + s`.
"""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from numa.amr.coarse.trees import MeshError, face_nodes, face_permutation


def hash_node_sets(members: np.ndarray) -> np.ndarray:
    """Return a 64-bit hash (...) of each set of node numbers (..., member), whatever their order."""
    keys = np.zeros(members.shape[:-1], dtype=np.uint64)
    for member in np.moveaxis(members, -1, 0):
        bits = member.astype(np.uint64) + 1
        for _ in range(3):
            bits *= 0x9E3779B97F4A7C15  # 2**64 over the golden ratio, which spreads consecutive numbers most evenly
            bits ^= bits >> 32
        keys += bits
    return keys


def find_sorted(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the index in the ascending array `keys` of each of `wanted`, or -1 where it is absent."""
    if not len(keys):
        return np.full(wanted.shape, -1)
    indices = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[indices] == wanted, indices, -1)


@cache
def _permutations(dimension: int, points: int) -> np.ndarray:
    """Tabulate every `face_permutation`, as an array (side, other side, orientation, face node)."""
    sizes = (2 * dimension, 2 * dimension, 2 ** (dimension - 1))
    table = [face_permutation(dimension, points, *case) for case in product(*map(range, sizes))]
    return np.array(table, dtype=np.int16).reshape(*sizes, -1)


class FaceMatching:
    """This pairs the faces of right-handed cells with `corners` (cell, corner) wherever two have the same corners.

    `partner` (face,) is the face that each one meets, or itself. `orientation` is as in a `FaceTable`.
    """

    def __init__(self, corners: np.ndarray, describe: Callable[[int], str]) -> None:
        self.dimension = corners.shape[1].bit_length() - 1
        self.sides = 2 * self.dimension
        self.corners = corners.take(face_nodes(self.dimension, 2), axis=1).reshape(-1, corners.shape[1] // 2)
        self.partner = np.arange(len(self.corners))
        self.orientation = np.zeros(len(self.corners), dtype=np.int8)
        self._describe = describe

        keys = hash_node_sets(self.corners)
        self._order = np.argsort(keys, kind="stable")  # so that the lower face of each pair comes first
        self._keys = keys[self._order]
        same_as_next = self._keys[1:] == self._keys[:-1]
        triple_keys = self._keys[2:][same_as_next[1:] & same_as_next[:-1]]
        if len(triple_keys):
            first, second, third = map(self.describe, np.flatnonzero(keys == triple_keys[0])[:3].tolist())
            raise MeshError(
                f"{third} has a face that two other cells share ({first} and {second}); "
                "remove the repeated or overlapping cell"
            )
        self.partner[self._order[:-1][same_as_next]] = self._order[1:][same_as_next]
        faces = np.flatnonzero(self.partner > np.arange(len(self.partner)))
        folded = self.join(faces, self.partner[faces], self.corners[faces])
        if len(folded):
            face = int(folded[0])
            raise MeshError(
                f"{self.describe(face)} is folded over its neighbour ({self.describe(self.partner[face])}); "
                "move their nodes apart or mesh the region again"
            )

    def describe(self, face: int) -> str:
        """Name the cell of a face for a message to the user."""
        return self._describe(face // self.sides)

    def unmatched_faces(self) -> np.ndarray:
        """Return the faces that meet no other."""
        return np.flatnonzero(self.partner == np.arange(len(self.partner)))

    def find_faces(self, corners: np.ndarray) -> np.ndarray:
        """Return a face with each set of `corners` (face, corner), or -1 where there is none."""
        indices = find_sorted(self._keys, hash_node_sets(corners))
        return np.where(indices < 0, -1, self._order[indices])

    def join(self, faces: np.ndarray, partners: np.ndarray, touched: np.ndarray) -> np.ndarray:
        """Join `faces`, whose corners touch the nodes `touched` (face, corner), to `partners`.

        Return those of `faces` that are folded: whose cell lies on the same side of the face as its partner's cell.
        """
        side = faces % self.sides
        partner_side = partners % self.sides
        partner_corners = self.corners[partners]
        orientation = np.where(
            side <= partner_side,
            (partner_corners == touched[:, :1]).argmax(axis=1),
            (touched == partner_corners[:, :1]).argmax(axis=1),
        )
        self.partner[faces] = partners
        self.partner[partners] = faces
        self.orientation[faces] = self.orientation[partners] = orientation
        if self.dimension == 2:
            # Sides 1 and 2 run anticlockwise, and two neighbours go round their shared edge in opposite senses.
            return faces[(np.isin(side, (1, 2)) ^ np.isin(partner_side, (1, 2))) == orientation]
        return faces[(self.partner_values(self.corners, faces, 2) != touched).any(axis=1)]

    def partner_values(self, values: np.ndarray, faces: np.ndarray, points: int) -> np.ndarray:
        """Return the partners' `values` (every face, face node), ordered as the nodes of `faces` that they touch."""
        partners = self.partner[faces]
        indices = _permutations(self.dimension, points)[
            faces % self.sides, partners % self.sides, self.orientation[faces]
        ]
        return values[partners[:, None], indices]
