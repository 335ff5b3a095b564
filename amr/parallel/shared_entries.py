"""Ranks may hold overlapping parts of a vector, whose shared entries are numbered and summed here."""

from collections.abc import Mapping

import numpy as np

from numa.amr.parallel.ranks import Halo, Ranks


class SharedEntries:
    """This rank has `size` entries. `shared` lists those that each other rank has too, in an order that both agree on.

    An entry is `owned` by the lowest rank that has it. Every rank must call each method.
    """

    def __init__(self, ranks: Ranks, size: int, shared: Mapping[int, np.ndarray]) -> None:
        self._ranks = ranks
        self._shared = dict(sorted(shared.items()))
        self.owned = np.ones(size, bool)
        for rank, entries in shared.items():
            self.owned[entries] &= rank > ranks.rank
        self._sent = np.concatenate([np.zeros(0, int), *self._shared.values()])
        self._outgoing, self._incoming = np.empty((2, len(self._sent)))
        counts = {rank: len(entries) for rank, entries in self._shared.items()}
        self._exchange = Halo(ranks, counts, counts).connect(self._outgoing, self._incoming)
        self._count_from_lower_ranks = sum(count for rank, count in counts.items() if rank < ranks.rank)

    @classmethod
    def from_labels(cls, ranks: Ranks, labels: np.ndarray, size: int) -> "SharedEntries":
        """Find the shared entries, given that the first entries have these ascending global `labels`.

        Each label has a home rank, where the ranks that hold it learn of each other.
        """
        if ranks.size == 1:
            return cls(ranks, size, {})
        labels_per_rank = int(ranks.maximum(labels.max(initial=0))) // ranks.size + 1
        home = labels // labels_per_rank
        held_by = ranks.sparse_exchange({rank: labels[home == rank] for rank in np.unique(home).tolist()})
        replies = {}
        for holder, held in held_by.items():
            replies[holder] = {
                other: np.intersect1d(held, held_by[other], assume_unique=True) for other in held_by if other != holder
            }
        shared: dict[int, list[np.ndarray]] = {}
        for reply in ranks.sparse_exchange(replies).values():
            for rank, common_labels in reply.items():
                shared.setdefault(rank, []).append(np.searchsorted(labels, common_labels))
        return cls(
            ranks, size, {rank: np.concatenate(pieces) for rank, pieces in shared.items() if any(map(len, pieces))}
        )

    def numbers(self, entries: np.ndarray) -> tuple[np.ndarray, int]:
        """Return global numbers for the `entries`, and how many of them this rank owns.

        The numbers run through each rank's own entries in turn.
        """
        numbered_here = np.zeros_like(self.owned)
        numbered_here[entries] = self.owned[entries]
        count = int(numbered_here.sum())
        first = self._ranks.exclusive_scan(count)
        own_numbers = np.where(numbered_here, first + numbered_here.cumsum() - 1.0, 0)
        return self.add(own_numbers)[entries].astype(int), count

    def add(self, vector: np.ndarray) -> np.ndarray:
        """Sum the ranks' parts of `vector` in place, in the order of the ranks, so that all copies are the same."""
        if self._exchange:
            self._outgoing[:] = vector[self._sent]
            self._exchange.start()
            vector[self._sent] = 0
            self._exchange.finish()
            np.add.at(
                vector, self._sent[: self._count_from_lower_ranks], self._incoming[: self._count_from_lower_ranks]
            )
            vector[self._sent] += self._outgoing
            np.add.at(
                vector, self._sent[self._count_from_lower_ranks :], self._incoming[self._count_from_lower_ranks :]
            )
        return vector
