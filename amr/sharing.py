"""Vectors of which ranks hold overlapping parts."""

from collections.abc import Mapping

import numpy as np

from numa.amr.ranks import Halo, Ranks


class Sharing:
    """This rank has `size` entries. `shared` lists those that each other rank has too, in an order that both agree on.

    An entry is `owned` by the lowest rank that has it. All methods are collective.
    """

    def __init__(self, ranks: Ranks, size: int, shared: Mapping[int, np.ndarray]) -> None:
        self._ranks = ranks
        self._shared = dict(sorted(shared.items()))
        self.owned = np.ones(size, bool)
        for rank, some in shared.items():
            self.owned[some] &= rank > ranks.rank
        self._sent = np.concatenate([np.zeros(0, int), *self._shared.values()])
        self._outgoing, self._incoming = np.empty((2, len(self._sent)))
        counts = {rank: len(some) for rank, some in self._shared.items()}
        self._exchange = Halo(ranks, counts, counts).connect(self._outgoing, self._incoming)
        self._lower = sum(count for rank, count in counts.items() if rank < ranks.rank)

    @classmethod
    def of_labels(cls, ranks: Ranks, labels: np.ndarray, size: int) -> "Sharing":
        """The first entries have these rising `labels`, which mean the same on every rank. Each label has a home
        rank, where those that hold it learn of each other."""
        if ranks.size == 1:
            return cls(ranks, size, {})
        home = labels // (int(ranks.maximum(labels.max(initial=0))) // ranks.size + 1)
        held = ranks.deliver({rank: labels[home == rank] for rank in np.unique(home).tolist()})
        replies = {
            one: {other: np.intersect1d(ours, theirs, True) for other, theirs in held.items() if other != one}
            for one, ours in held.items()
        }
        parts: dict[int, list[np.ndarray]] = {}
        for reply in ranks.deliver(replies).values():
            for rank, some in reply.items():
                parts.setdefault(rank, []).append(np.searchsorted(labels, some))
        return cls(ranks, size, {rank: np.concatenate(each) for rank, each in parts.items() if any(map(len, each))})

    def numbers(self, listed: np.ndarray) -> tuple[np.ndarray, int]:
        """Global numbers for the `listed` entries, which run through each rank's own in turn; and how many are ours."""
        ours = np.zeros_like(self.owned)
        ours[listed] = self.owned[listed]
        count = int(ours.sum())
        first = self._ranks.before(count)
        return self.add(np.where(ours, first + ours.cumsum() - 1.0, 0))[listed].astype(int), count

    def add(self, vector: np.ndarray) -> np.ndarray:
        """Sums the ranks' parts in place, in the order of the ranks, so that all copies are the same."""
        if self._exchange:
            self._outgoing[:] = vector[self._sent]
            self._exchange.start()
            vector[self._sent] = 0
            self._exchange.finish()
            np.add.at(vector, self._sent[: self._lower], self._incoming[: self._lower])
            vector[self._sent] += self._outgoing
            np.add.at(vector, self._sent[self._lower :], self._incoming[self._lower :])
        return vector
