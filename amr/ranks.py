"""The processes of a run, and the few ways in which they talk. Without MPI there is one."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from numa.cython_kernels.ledger import LEDGER, WAITING

T = TypeVar("T")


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
        lists = [row.tolist() for row in rows]
        high = [_exact(terms) for terms in lists]
        if self.size == 1:
            return np.array(high)
        low = [_exact([*terms, -rounded]) for terms, rounded in zip(lists, high, strict=True)]
        everyone = np.empty((2 * self.size, len(high)))
        self._collective(self.comm.Allgather, np.array([high, low]), everyone)
        return np.array([_exact(parts) for parts in everyone.T.tolist()])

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
        held, wanted = np.cumsum([(0, 0), *self.gathered((len(rows), count))], axis=0).T
        size = math.prod(rows.shape[1:])
        sending = np.diff(wanted.clip(held[self.rank], held[self.rank + 1])) * size
        receiving = np.diff(held.clip(wanted[self.rank], wanted[self.rank + 1])) * size
        result = np.empty((count, *rows.shape[1:]), rows.dtype)
        self._collective(self.comm.Alltoallv, [np.ascontiguousarray(rows), sending], [result, receiving])
        return result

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
        received = {rank: self.comm.recv(source=rank) for rank in parcels}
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
        if not self.sending:
            return None
        return Exchange(self.ranks.comm, _split(outgoing, self.sending), _split(incoming, self.receiving))


class Exchange:
    """Non-blocking messages between fixed buffers."""

    def __init__(self, comm: Any, outgoing: dict[int, np.ndarray], incoming: dict[int, np.ndarray]) -> None:
        self._comm, self._outgoing, self._incoming = comm, outgoing, incoming
        self._requests: list[Any] = []
        self._bytes = sum(rows.nbytes for rows in outgoing.values())

    def start(self) -> None:
        self._requests = [self._comm.Irecv(rows, rank) for rank, rows in self._incoming.items()]
        self._requests += [self._comm.Isend(rows, rank) for rank, rows in self._outgoing.items()]
        LEDGER.count("messages", len(self._outgoing))
        LEDGER.count("bytes", self._bytes)

    def finish(self) -> None:
        with WAITING:
            self._requests[0].Waitall(self._requests)


def _split(array: np.ndarray, rows: Mapping[int, int]) -> dict[int, np.ndarray]:
    return dict(zip(rows, np.split(array, np.cumsum(list(rows.values()))[:-1]), strict=True))
