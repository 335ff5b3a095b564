"""A lattice finds one rank's part of a box that never adapts, by arithmetic alone.

p4est would hold every tree on every rank, and a box whose counts are odd has a tree for each element.
"""

import numpy as np

from numa.amr.coarse.box import Box
from numa.amr.parallel.ranks import Ranks
from numa.cython_kernels.core.morton import morton_decode, morton_encode


class Lattice:
    """A uniform box is partitioned in Morton order. It has the methods of p4est's `Forest` that change nothing."""

    def __init__(self, box: Box, ranks: Ranks) -> None:
        self._box = box
        self.total = box.elements
        self._corner_counts = np.where(box.periodic, box.counts, np.add(box.counts, 1))
        self.first = self.total * ranks.rank // ranks.size
        end = self.total * (ranks.rank + 1) // ranks.size
        owned = morton_decode(box.counts, np.arange(self.first, end))
        nearby = owned
        if ranks.size > 1:
            for axis in range(box.dimension):
                nearby = np.vstack(
                    [nearby, self._neighbour_indices(nearby, 2 * axis), self._neighbour_indices(nearby, 2 * axis + 1)]
                )
                nearby = nearby[np.unique(self._keys(nearby), return_index=True)[1]]
        is_ghost = ~np.isin(self._keys(nearby), self._keys(owned))
        ghosts = np.sort(morton_encode(box.counts, nearby[is_ghost]))
        self._count = len(owned)
        self._indices = np.vstack([owned, morton_decode(box.counts, ghosts)])
        self._number = np.append(np.arange(self.first, end), ghosts)
        self._owner = (((self._number + 1) * ranks.size - 1) // self.total).astype(np.int32)

    def elements(self) -> tuple[np.ndarray, ...]:
        """Return the same tables as `Forest.elements`."""
        box = self._box
        owned = self._indices[: self._count]
        keys = self._keys(self._indices)
        faces = np.arange(2 * box.dimension)
        order = np.argsort(keys)
        neighbour_keys = np.stack([self._keys(self._neighbour_indices(owned, face)) for face in faces.tolist()], axis=1)
        neighbour = order[np.searchsorted(keys[order], neighbour_keys)].astype(np.int32)
        on_boundary = (neighbour == np.arange(len(owned))[:, None]) & np.logical_not(box.periodic).repeat(2)
        tree = self._number >> (box.dimension * box.level)
        origin = self._indices / 2**box.level % 1
        cells = tree, np.full(len(tree), box.level, np.int8), origin, self._number, self._owner
        face_code = np.where(on_boundary, faces, faces ^ 1).astype(np.int8)
        no_finer_neighbours = np.zeros((0, 2 ** (box.dimension - 1)), int)
        return *cells, neighbour, face_code, no_finer_neighbours

    def nodes(self, degree: int) -> tuple[np.ndarray, dict[int, np.ndarray], np.ndarray]:
        """Return the same tables as `Forest.nodes`.

        A node is numbered with the corner at or below it, so all ranks put the nodes that they share in one order.
        """
        dimension = self._box.dimension
        count = self._count
        corner_offset, past_corner = np.divmod(np.indices((degree + 1,) * dimension).reshape(dimension, -1), degree)
        corners = np.indices((2,) * dimension).reshape(dimension, -1)[::-1].T
        keys = np.stack([self._keys((self._indices + corner) % self._corner_counts) for corner in corners], axis=1)
        corner_number = np.unique(keys, return_inverse=True)[1].reshape(keys.shape).astype(np.int32)
        first_number = degree**dimension * corner_number
        numbers = first_number[:, np.ravel_multi_index(tuple(corner_offset), (2,) * dimension)]
        numbers += np.ravel_multi_index(tuple(past_corner), (degree,) * dimension)
        is_local = np.zeros(numbers.max(initial=0) + 1, bool)
        is_local[numbers[:count]] = True
        shared = {}
        for rank in np.unique(self._owner[count:]).tolist():
            ghost_nodes = np.unique(numbers[self._owner == rank])
            shared[rank] = ghost_nodes[is_local[ghost_nodes]]
        return numbers[:count], shared, np.zeros(count, np.int8)

    def _keys(self, indices: np.ndarray) -> np.ndarray:
        return np.ravel_multi_index(tuple(indices.T), tuple(self._corner_counts))

    def _neighbour_indices(self, indices: np.ndarray, face: int) -> np.ndarray:
        """Return the integer coordinates of the elements across `face`. At a boundary that is the element itself."""
        axis = face // 2
        moved = indices.copy()
        shifted = indices[:, axis] + (1 if face & 1 else -1)
        count = self._box.counts[axis]
        moved[:, axis] = shifted % count if self._box.periodic[axis] else shifted.clip(0, count - 1)
        return moved
