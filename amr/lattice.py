"""One rank's part of a box that never adapts, by arithmetic alone. p4est would hold every tree on every rank, and a box
whose counts are odd has a tree for each element."""

import numpy as np

from numa.amr.box import Box
from numa.amr.ranks import Ranks
from numa.cython_kernels.morton import numbers_of, places_of


class Lattice:
    """It has the methods of p4est's `Forest` that change nothing."""

    def __init__(self, box: Box, ranks: Ranks) -> None:
        self._box = box
        self.total = box.elements
        self._wrap = np.array(box.counts) + np.logical_not(box.periodic)  # of the corners' places
        self.first, end = (self.total * rank // ranks.size for rank in (ranks.rank, ranks.rank + 1))
        own = places_of(box.counts, np.arange(self.first, end))
        near = own
        for axis in range(box.dimension if ranks.size > 1 else 0):
            near = np.vstack([near, self._across(near, 2 * axis), self._across(near, 2 * axis + 1)])
            near = near[np.unique(self._keys(near), return_index=True)[1]]
        ghosts = np.sort(numbers_of(box.counts, near[~np.isin(self._keys(near), self._keys(own))]))
        self._count = len(own)
        self._places = np.vstack([own, places_of(box.counts, ghosts)])
        self._number = np.append(np.arange(self.first, end), ghosts)
        self._owner = (((self._number + 1) * ranks.size - 1) // self.total).astype(np.int32)

    def elements(self) -> tuple[np.ndarray, ...]:
        box = self._box
        own = self._places[: self._count]
        keys = self._keys(self._places)
        faces = np.arange(2 * box.dimension)
        order = np.argsort(keys)
        across = np.stack([self._keys(self._across(own, face)) for face in faces.tolist()], axis=1)
        neighbour = order[np.searchsorted(keys[order], across)].astype(np.int32)
        wall = (neighbour == np.arange(len(own))[:, None]) & np.logical_not(box.periodic).repeat(2)
        tree = self._number >> box.dimension * box.level
        origin = self._places / 2**box.level % 1
        cells = tree, np.full(len(tree), box.level, np.int8), origin, self._number, self._owner
        return *cells, neighbour, (faces ^ ~wall).astype(np.int8), np.zeros((0, 2 ** (box.dimension - 1)), int)

    def nodes(self, degree: int) -> tuple[np.ndarray, dict[int, np.ndarray], np.ndarray]:
        """A node is numbered with the corner at or below it, so all ranks put those that they share in one order."""
        dimension = self._box.dimension
        count = self._count
        upper, within = np.divmod(np.indices((degree + 1,) * dimension).reshape(dimension, -1), degree)
        corners = np.indices((2,) * dimension).reshape(dimension, -1)[::-1].T
        keys = np.stack([self._keys((self._places + corner) % self._wrap) for corner in corners], axis=1)
        first = degree**dimension * np.unique(keys, return_inverse=True)[1].reshape(keys.shape).astype(np.int32)
        numbers = first[:, np.ravel_multi_index(tuple(upper), (2,) * dimension)]
        numbers += np.ravel_multi_index(tuple(within), (degree,) * dimension)
        ours = np.zeros(numbers.max(initial=0) + 1, bool)
        ours[numbers[:count]] = True
        theirs = {rank: np.unique(numbers[self._owner == rank]) for rank in np.unique(self._owner[count:]).tolist()}
        return numbers[:count], {rank: some[ours[some]] for rank, some in theirs.items()}, np.zeros(count, np.int8)

    def _keys(self, places: np.ndarray) -> np.ndarray:
        return np.ravel_multi_index(tuple(places.T), tuple(self._wrap))

    def _across(self, places: np.ndarray, face: int) -> np.ndarray:
        """Beyond a wall lies the place itself."""
        axis = face // 2
        moved = places.copy()
        along = places[:, axis] + (1 if face & 1 else -1)
        count = self._box.counts[axis]
        moved[:, axis] = along % count if self._box.periodic[axis] else along.clip(0, count - 1)
        return moved
