"""A forest of binary trees along a line, which p4est does not offer. A vertical slice stands on one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numa.amr.ranks import Ranks


@dataclass(frozen=True)
class Segments:
    """It has the methods of p4est's `Forest`. Every rank knows all the leaves, as a line has few.

    Tree t runs from t to t + 1, and `start` is measured so.
    """

    ranks: Ranks
    periodic: bool
    start: np.ndarray
    level: np.ndarray
    owner: np.ndarray

    @classmethod
    def of(cls, trees: int, periodic: bool, ranks: Ranks) -> "Segments":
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

    def adapted(self, marks: np.ndarray) -> "Segments":
        marks = np.concatenate(self.ranks.gathered(marks))
        joins = self._elder & (marks < 0) & np.roll(marks < 0, -1)
        kept = ~np.roll(joins, 1)
        forest = replace(self, start=self.start[kept], level=(self.level - joins)[kept], owner=self.owner[kept])
        forest = forest._refined(marks[kept] > 0)
        while (coarse := forest.level[forest._neighbours].max(axis=1) > forest.level + 1).any():
            forest = forest._refined(coarse)
        return forest

    def partition(self) -> None:
        self.owner[:] = (np.arange(self.total) - np.roll(self._elder, 1)) * self.ranks.size // self.total

    def elements(self) -> tuple[np.ndarray, ...]:
        owned = np.flatnonzero(self.owner == self.ranks.rank)
        number = np.append(owned, np.setdiff1d(self._neighbours[owned], owned))
        local = np.zeros(self.total, int)
        local[number] = np.arange(len(number))
        tree, origin = np.divmod(self.start[number], 1)
        code = np.arange(2) ^ ~self._ends[owned]
        cells = tree.astype(int), self.level[number], origin[:, None], number, self.owner[number]
        return *cells, local[self._neighbours[owned]], code, np.zeros((0, 1), int)

    def nodes(self, degree: int) -> tuple[np.ndarray, dict[int, np.ndarray], np.ndarray]:
        count = degree * self.total + (not self.periodic)
        ours = self.owner == self.ranks.rank
        numbers = (degree * np.arange(self.total)[:, None] + np.arange(degree + 1)) % count
        others = np.setdiff1d(self.owner[self._neighbours[ours]], [self.ranks.rank]).tolist()
        shared = {rank: np.intersect1d(numbers[ours], numbers[self.owner == rank]) for rank in others}
        return numbers[ours], shared, np.zeros(ours.sum(), np.int8)

    def _refined(self, which: np.ndarray) -> "Segments":
        old = np.arange(self.total).repeat(1 + which)
        level = (self.level + which)[old]
        start = self.start[old] + (np.diff(old, prepend=-1) == 0) * 0.5 ** level.astype(float)
        return replace(self, start=start, level=level, owner=self.owner[old])

    @cached_property
    def _elder(self) -> np.ndarray:
        """Whether each leaf and the next are a family."""
        lower = self.start * 2.0 ** self.level.astype(int) % 2 == 0
        return lower & (self.level > 0) & (self.level == np.roll(self.level, -1))

    @cached_property
    def _ends(self) -> np.ndarray:
        return (np.arange(self.total)[:, None] == (0, self.total - 1)) & (not self.periodic)

    @cached_property
    def _neighbours(self) -> np.ndarray:
        return (np.arange(self.total)[:, None] + np.where(self._ends, 0, (-1, 1))) % self.total
