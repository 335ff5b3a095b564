"""The MPI ranks of a run communicate only in the few ways that this module offers. Without MPI there is one rank."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from numa.cython_kernels.core.profiler import PROFILER, WAITING_TIMER

T = TypeVar("T")
SPARSE_EXCHANGE_TAG = 1
# The bins of a reproducible sum cover every exponent of a double, from that of the smallest subnormal number.
BIN_BITS = 32
MIN_EXPONENT = -1074
BIN_COUNT = 66


class Ranks:
    """This wraps an mpi4py communicator, or None. Every rank must call each method, except `neighbour_exchange`."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def maximum(self, values: Any) -> np.ndarray:
        return self._allreduce(values, "MAX")

    def sum(self, values: Any) -> np.ndarray:
        """Sum `values` over the ranks.

        The last bits depend on the partition, unless all ranks but one give zero; `reproducible_sum` avoids that.
        """
        return self._allreduce(values, "SUM")

    def _allreduce(self, values: Any, operation: str) -> np.ndarray:
        result = np.array(values, dtype=float)
        if self.size > 1:
            from mpi4py import MPI

            self._collective(self.comm.Allreduce, MPI.IN_PLACE, result, getattr(MPI, operation))
        return result

    @staticmethod
    def _collective(call: Callable[..., T], *arguments: Any) -> T:
        PROFILER.count("collectives")
        with WAITING_TIMER:
            return call(*arguments)

    def reproducible_sum(self, terms: np.ndarray) -> float:
        """Sum all ranks' `terms` in twice the precision, so that the result does not depend on the partition."""
        return _exact_sum(terms.tolist()) if self.size == 1 else float(self.reproducible_sums([terms])[0])

    def reproducible_sums(self, rows: Iterable[np.ndarray]) -> np.ndarray:
        """Return the `reproducible_sum` of each row, using one message."""
        if self.size == 1:
            return np.array([_exact_sum(row.tolist()) for row in rows])
        summed_bins = self.sum([binned_sum(row.tolist()) for row in rows])
        return np.array([_exact_sum(bins) for bins in summed_bins.tolist()])

    def exclusive_scan(self, count: int) -> int:
        """Return the sum of the lower ranks' counts."""
        inclusive_sum = np.array(count, np.int64)
        if self.size > 1:
            self._collective(self.comm.Scan, inclusive_sum.copy(), inclusive_sum)
        return int(inclusive_sum) - count

    def first_not_none(self, value: T | None) -> T | None:
        """Broadcast the value of the lowest rank whose value is not None. Return None if there is no such rank."""
        if self.size == 1:
            return value
        source = -int(self.maximum(-self.size if value is None else -self.rank))
        return None if source == self.size else self._collective(self.comm.bcast, value, source)

    def allgather(self, value: T) -> list[T]:
        return [value] if self.size == 1 else self._collective(self.comm.allgather, value)

    def redistribute(self, rows: np.ndarray, count: int) -> np.ndarray:
        """Repartition all ranks' `rows`, keeping their global order, so that this rank has `count` of them."""
        if self.size == 1:
            return rows
        counts = np.zeros((self.size + 1, 2), np.int64)
        self._collective(self.comm.Allgather, np.array([len(rows), count], np.int64), counts[1:])
        old_offsets, new_offsets = counts.cumsum(axis=0).T

        def overlaps(own_offsets: np.ndarray, other_offsets: np.ndarray) -> dict[int, int]:
            """Count the rows that this rank's range in one partition shares with each rank's in the other."""
            sizes = np.diff(other_offsets.clip(own_offsets[self.rank], own_offsets[self.rank + 1]))
            return {rank: int(sizes[rank]) for rank in np.flatnonzero(sizes).tolist()}

        sending = overlaps(old_offsets, new_offsets)
        receiving = overlaps(new_offsets, old_offsets)
        result = np.empty((count, *rows.shape[1:]), rows.dtype)
        exchange = Halo(self, sending, receiving).connect(np.ascontiguousarray(rows), result)
        if exchange:
            exchange.start()
            exchange.finish()
        return result

    def sparse_exchange(self, messages: Mapping[int, T]) -> dict[int, T]:
        """Send each message to its rank, and return whatever other ranks send, ordered by rank.

        No rank needs to know who will send to it: this is the non-blocking consensus of Hoefler et al. (2010).
        """
        from mpi4py import MPI

        sent = [self.comm.issend(payload, rank, SPARSE_EXCHANGE_TAG) for rank, payload in messages.items()]
        received = {}
        status = MPI.Status()
        barrier = None
        while barrier is None or not barrier.Test():
            if message := self.comm.improbe(tag=SPARSE_EXCHANGE_TAG, status=status):
                received[status.source] = message.recv()
            if barrier is None and MPI.Request.Testall(sent):
                barrier = self.comm.Ibarrier()
        self.comm.Barrier()  # or a slow rank might receive a message of the next exchange
        return dict(sorted(received.items()))

    def count_on_this_machine(self) -> int:
        """Count the ranks that run on this machine, and so share its memory."""
        if self.size == 1:
            return 1
        from mpi4py import MPI

        local = self.comm.Split_type(MPI.COMM_TYPE_SHARED)
        count = local.size
        local.Free()
        return count

    def neighbour_exchange(self, messages: Mapping[int, T]) -> dict[int, T]:
        """Send each message to its rank, and receive one from each of those ranks."""
        requests = [self.comm.isend(payload, rank) for rank, payload in messages.items()]
        received = {rank: self.comm.recv(source=rank, tag=0) for rank in messages}
        for request in requests:
            request.wait()
        return received

    @contextmanager
    def collective_errors(self, *error_types: type[Exception]) -> Iterator[None]:
        """If any rank raises one of `error_types` in the block, raise it on all. The block must not communicate."""
        failure = None
        try:
            yield
        except error_types as error:
            failure = error
        failure = self.first_not_none(failure)
        if failure is not None:
            raise failure


def _exact_sum(terms: list[float]) -> float:
    """Return the sum of `terms`, rounded once, or NaN if it is not finite."""
    return math.fsum(terms) if math.isfinite(sum(terms)) else math.nan


def binned_sum(terms: list[float]) -> list[float]:
    """Sum `terms` in twice the precision, and cut the sum into bins at fixed binary places.

    The bins of a million ranks add up with no rounding.
    """
    high = _exact_sum(terms)
    bins = [0.0] * BIN_COUNT
    if math.isnan(high):
        return [high] * BIN_COUNT
    for remainder in (high, _exact_sum([*terms, -high])):
        while remainder:
            index = (math.frexp(remainder)[1] - 1 - MIN_EXPONENT) // BIN_BITS
            lower = math.fmod(remainder, math.ldexp(1, MIN_EXPONENT + BIN_BITS * index))
            bins[index] = bins[index] + (remainder - lower)
            remainder = lower
    return bins


@dataclass(frozen=True)
class Halo:
    """A halo counts the rows of an array that go to, and come from, each neighbouring rank, in rank order."""

    ranks: Ranks
    sending: Mapping[int, int]
    receiving: Mapping[int, int]

    @property
    def received(self) -> int:
        return sum(self.receiving.values())

    def connect(self, outgoing: np.ndarray, incoming: np.ndarray) -> "HaloExchange | None":
        """Bind the halo to two buffers, or return None if this rank has no neighbours."""
        if not (self.sending or self.receiving):
            return None
        return HaloExchange(
            self.ranks.comm, _split_by_rank(outgoing, self.sending), _split_by_rank(incoming, self.receiving)
        )


class HaloExchange:
    """A halo exchange passes non-blocking messages between fixed buffers."""

    def __init__(self, comm: Any, outgoing: dict[int, np.ndarray], incoming: dict[int, np.ndarray]) -> None:
        self._comm = comm
        self._outgoing = outgoing
        self._incoming = incoming
        self._requests: list[Any] = []
        self._bytes = sum(rows.nbytes for rows in outgoing.values())

    def start(self) -> None:
        self._requests = [self._comm.Irecv(rows, rank, 0) for rank, rows in self._incoming.items()]
        self._requests += [self._comm.Isend(rows, rank) for rank, rows in self._outgoing.items()]
        PROFILER.count("messages", len(self._outgoing))
        PROFILER.count("bytes", self._bytes)

    def finish(self) -> None:
        with WAITING_TIMER:
            self._requests[0].Waitall(self._requests)


def _split_by_rank(array: np.ndarray, rows: Mapping[int, int]) -> dict[int, np.ndarray]:
    return dict(zip(rows, np.split(array, np.cumsum(list(rows.values()), dtype=int)), strict=False))
