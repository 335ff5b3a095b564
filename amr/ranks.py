"""The processes of a run, and the few ways in which they talk. Without MPI there is one."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from numa.cython_kernels.ledger import LEDGER, WAITING

T = TypeVar("T")
DELIVERY = 1  # a tag
BIN_BITS = 32
LEAST_EXPONENT = -1074
BINS = 66


class Ranks:
    """Wraps an mpi4py communicator, or None. Every method but `trade` is collective."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def maximum(self, values: Any) -> np.ndarray:
        return self._reduced(values, "MAX")

    def sum(self, values: Any) -> np.ndarray:
        """Its last bits depend on the partition, unless all ranks but one give zero; see `total`."""
        return self._reduced(values, "SUM")

    def _reduced(self, values: Any, operation: str) -> np.ndarray:
        result = np.array(values, dtype=float)
        if self.size > 1:
            from mpi4py import MPI

            self._collective(self.comm.Allreduce, MPI.IN_PLACE, result, getattr(MPI, operation))
        return result

    @staticmethod
    def _collective(call: Callable[..., T], *arguments: Any) -> T:
        LEDGER.count("collectives")
        with WAITING:
            return call(*arguments)

    def total(self, terms: np.ndarray) -> float:
        """The sum of all ranks' `terms`, carried in twice the precision so that it does not depend on the partition."""
        return _exact(terms.tolist()) if self.size == 1 else float(self.totals([terms])[0])

    def totals(self, rows: Iterable[np.ndarray]) -> np.ndarray:
        """The `total` of each row, in one message."""
        if self.size == 1:
            return np.array([_exact(row.tolist()) for row in rows])
        return np.array([_exact(bins) for bins in self.sum([_binned(row.tolist()) for row in rows]).tolist()])

    def before(self, count: int) -> int:
        """The sum of the lower ranks' counts."""
        total = np.array(count, np.int64)
        if self.size > 1:
            self._collective(self.comm.Scan, total.copy(), total)
        return int(total) - count

    def first(self, value: T | None) -> T | None:
        """The value of the lowest rank that has one."""
        if self.size == 1:
            return value
        source = -int(self.maximum(-self.size if value is None else -self.rank))
        return None if source == self.size else self._collective(self.comm.bcast, value, source)

    def gathered(self, value: T) -> list[T]:
        return [value] if self.size == 1 else self._collective(self.comm.allgather, value)

    def redistribute(self, rows: np.ndarray, count: int) -> np.ndarray:
        """All ranks' `rows`, kept in order and dealt out again so that this rank has `count`."""
        if self.size == 1:
            return rows
        counts = np.zeros((self.size + 1, 2), np.int64)
        self._collective(self.comm.Allgather, np.array([len(rows), count], np.int64), counts[1:])
        held, wanted = counts.cumsum(axis=0).T
        sending, receiving = (
            {rank: int(shares[rank]) for rank in np.flatnonzero(shares).tolist()}
            for shares in (np.diff(a.clip(b[self.rank], b[self.rank + 1])) for a, b in ((wanted, held), (held, wanted)))
        )
        result = np.empty((count, *rows.shape[1:]), rows.dtype)
        if exchange := Halo(self, sending, receiving).connect(np.ascontiguousarray(rows), result):
            exchange.start()
            exchange.finish()
        return result

    def deliver(self, parcels: Mapping[int, T]) -> dict[int, T]:
        """Send each parcel to its rank, and receive whatever others send, by rising rank (Hoefler et al. 2010)."""
        from mpi4py import MPI

        sent = [self.comm.issend(parcel, rank, DELIVERY) for rank, parcel in parcels.items()]
        received = {}
        status = MPI.Status()
        barrier = None
        while barrier is None or not barrier.Test():
            if message := self.comm.improbe(tag=DELIVERY, status=status):
                received[status.source] = message.recv()
            if barrier is None and MPI.Request.Testall(sent):
                barrier = self.comm.Ibarrier()
        self.comm.Barrier()  # lest a slow rank take a parcel of the next delivery
        return dict(sorted(received.items()))

    def sharing_memory(self) -> int:
        """How many ranks run on this machine."""
        if self.size == 1:
            return 1
        from mpi4py import MPI

        local = self.comm.Split_type(MPI.COMM_TYPE_SHARED)
        count = local.size
        local.Free()
        return count

    def trade(self, parcels: Mapping[int, T]) -> dict[int, T]:
        """Send each parcel to its rank and receive one from each of those ranks."""
        requests = [self.comm.isend(parcel, rank) for rank, parcel in parcels.items()]
        received = {rank: self.comm.recv(source=rank, tag=0) for rank in parcels}
        for request in requests:
            request.wait()
        return received

    @contextmanager
    def together(self, *kinds: type[Exception]) -> Iterator[None]:
        """If any rank raises one of `kinds` in the block, all raise it. The block itself must not communicate."""
        failure = None
        try:
            yield
        except kinds as error:
            failure = error
        if (failure := self.first(failure)) is not None:
            raise failure


def _exact(terms: list[float]) -> float:
    """Their sum, rounded once; NaN if it is not finite."""
    return math.fsum(terms) if math.isfinite(sum(terms)) else math.nan


def _binned(terms: list[float]) -> list[float]:
    """Their sum in twice the precision, cut at fixed binary places. A million ranks' bins add up with no rounding."""
    high = _exact(terms)
    bins = [0.0] * BINS
    if math.isnan(high):
        return [high] * BINS
    for rest in (high, _exact([*terms, -high])):
        while rest:
            place = (math.frexp(rest)[1] - 1 - LEAST_EXPONENT) // BIN_BITS
            lower = math.fmod(rest, math.ldexp(1, LEAST_EXPONENT + BIN_BITS * place))
            bins[place] = bins[place] + (rest - lower)
            rest = lower
    return bins


@dataclass(frozen=True)
class Halo:
    """How many rows of an array go to, and come from, each neighbouring rank, in the order of the ranks."""

    ranks: Ranks
    sending: Mapping[int, int]
    receiving: Mapping[int, int]

    @property
    def received(self) -> int:
        return sum(self.receiving.values())

    def connect(self, outgoing: np.ndarray, incoming: np.ndarray) -> "Exchange | None":
        if not (self.sending or self.receiving):
            return None
        return Exchange(self.ranks.comm, _split(outgoing, self.sending), _split(incoming, self.receiving))


class Exchange:
    """Non-blocking messages between fixed buffers."""

    def __init__(self, comm: Any, outgoing: dict[int, np.ndarray], incoming: dict[int, np.ndarray]) -> None:
        self._comm = comm
        self._outgoing = outgoing
        self._incoming = incoming
        self._requests: list[Any] = []
        self._bytes = sum(rows.nbytes for rows in outgoing.values())

    def start(self) -> None:
        self._requests = [self._comm.Irecv(rows, rank, 0) for rank, rows in self._incoming.items()]
        self._requests += [self._comm.Isend(rows, rank) for rank, rows in self._outgoing.items()]
        LEDGER.count("messages", len(self._outgoing))
        LEDGER.count("bytes", self._bytes)

    def finish(self) -> None:
        with WAITING:
            self._requests[0].Waitall(self._requests)


def _split(array: np.ndarray, rows: Mapping[int, int]) -> dict[int, np.ndarray]:
    return dict(zip(rows, np.split(array, np.cumsum(list(rows.values()), dtype=int)), strict=False))
