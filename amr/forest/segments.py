"""A vertical slice stands on a forest of binary trees along a line, which p4est does not offer."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numa.amr.parallel.ranks import Ranks


@dataclass(frozen=True)
class SegmentForest:
    """This forest on a line has the methods of p4est's `Forest`. Every rank knows all the leaves, as a line has few.

    Tree t runs from t to t + 1, and each leaf's `start` is measured in that coordinate.
    """

    ranks: Ranks
    periodic: bool
    start: np.ndarray
    level: np.ndarray
    owner: np.ndarray

    @classmethod
    def unrefined(cls, trees: int, periodic: bool, ranks: Ranks) -> "SegmentForest":
        """Make the unrefined forest of `trees`, partitioned evenly."""
        forest = cls(ranks, periodic, np.arange(trees, dtype=float), np.zeros(trees, np.int8), np.zeros(trees, int))
        forest.partition()
        return forest

    @property
    def total(self) -> int:
        return len(self.start)

    @property
    def first(self) -> int:
        return int(np.searchsorted(self.owner, self.ranks.rank))

    def levels(self) -> np.ndarray:
        return self.level[self.owner == self.ranks.rank]

    def adapted(self, marks: np.ndarray) -> "SegmentForest":
        marks = np.concatenate(self.ranks.allgather(marks))
        coarsens = self._starts_family & (marks < 0) & np.roll(marks < 0, -1)
        kept = ~np.roll(coarsens, 1)
        level = np.where(coarsens, self.level - 1, self.level)
        forest = replace(self, start=self.start[kept], level=level[kept], owner=self.owner[kept])
        forest = forest._refine(marks[kept] > 0)
        while True:  # restore the 2:1 balance
            too_coarse = forest.level[forest._neighbours].max(axis=1) > forest.level + 1
            if not too_coarse.any():
                break
            forest = forest._refine(too_coarse)
        return forest

    def partition(self) -> None:
        leaf = np.arange(self.total)
        first_of_family = np.where(np.roll(self._starts_family, 1), leaf - 1, leaf)  # siblings stay on one rank
        self.owner[:] = first_of_family * self.ranks.size // self.total

    def elements(self) -> tuple[np.ndarray, ...]:
        owned = np.flatnonzero(self.owner == self.ranks.rank)
        number = np.append(owned, np.setdiff1d(self._neighbours[owned], owned))
        local = np.zeros(self.total, int)
        local[number] = np.arange(len(number))
        tree, origin = np.divmod(self.start[number], 1)
        code = np.where(self._on_boundary[owned], (0, 1), (1, 0))  # the neighbour's face
        cells = tree.astype(int), self.level[number], origin[:, None], number, self.owner[number]
        return *cells, local[self._neighbours[owned]], code, np.zeros((0, 1), int)

    def nodes(self, degree: int) -> tuple[np.ndarray, dict[int, np.ndarray], np.ndarray]:
        count = degree * self.total + (0 if self.periodic else 1)
        owned = self.owner == self.ranks.rank
        numbers = (degree * np.arange(self.total)[:, None] + np.arange(degree + 1)) % count
        neighbour_ranks = np.setdiff1d(self.owner[self._neighbours[owned]], [self.ranks.rank]).tolist()
        shared = {rank: np.intersect1d(numbers[owned], numbers[self.owner == rank]) for rank in neighbour_ranks}
        return numbers[owned], shared, np.zeros(owned.sum(), np.int8)

    def _refine(self, marked: np.ndarray) -> "SegmentForest":
        source = np.arange(self.total).repeat(np.where(marked, 2, 1))
        level = np.where(marked, self.level + 1, self.level)[source]
        is_second_child = np.diff(source, prepend=-1) == 0
        start = self.start[source] + np.where(is_second_child, 0.5 ** level.astype(float), 0)
        return replace(self, start=start, level=level, owner=self.owner[source])

    @cached_property
    def _starts_family(self) -> np.ndarray:
        """Whether each leaf and the next are the two children of one parent."""
        is_lower_half = self.start * 2.0 ** self.level.astype(int) % 2 == 0
        return is_lower_half & (self.level > 0) & (self.level == np.roll(self.level, -1))

    @cached_property
    def _on_boundary(self) -> np.ndarray:
        return (np.arange(self.total)[:, None] == (0, self.total - 1)) & (not self.periodic)

    @cached_property
    def _neighbours(self) -> np.ndarray:
        return (np.arange(self.total)[:, None] + np.where(self._on_boundary, 0, (-1, 1))) % self.total
