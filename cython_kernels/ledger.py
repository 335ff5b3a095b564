"""Where this process's time goes, what its steps send, and the memory that it takes."""

import os
import resource
import sys
from collections import Counter
from contextlib import ContextDecorator
from time import perf_counter

ACCOUNTS = "volume", "faces", "waiting", "solves", "adaptation", "output"
TRAFFIC = "messages", "bytes", "collectives"


def peak_bytes() -> int:
    """Linux's own count starts at that of the process which started this one, so there it is read afresh."""
    if os.path.exists(status := "/proc/self/status"):
        with open(status) as lines:
            return next(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


class Ledger:
    """Each moment is charged to the innermost open account. A step is within "volume"."""

    def __init__(self) -> None:
        self._open = ["set-up"]
        self._since = 0.0
        self._seconds = dict.fromkeys((*self._open, *ACCOUNTS), 0.0)
        self._traffic = Counter[str]()

    def open(self, account: str) -> None:
        self._charge()
        self._open.append(account)

    def close(self) -> None:
        self._charge()
        self._open.pop()

    def credit_faces(self, seconds: float) -> None:
        """A sweep does faces and volume in one pass, and estimates the faces' part of it."""
        if self._open[-1] == "volume":
            self._seconds["faces"] += seconds

    def count(self, kind: str, number: int = 1) -> None:
        if "volume" in self._open:
            self._traffic[kind] += number

    def drain(self) -> tuple[list[float], list[int]]:
        """The ACCOUNTS and the TRAFFIC since the last call."""
        self._charge()
        seconds = self._seconds
        traffic = self._traffic
        self._seconds = dict.fromkeys(seconds, 0.0)
        self._traffic = Counter()
        seconds["faces"] = min(seconds["faces"], seconds["volume"])
        seconds["volume"] -= seconds["faces"]
        return [seconds[name] for name in ACCOUNTS], [traffic[name] for name in TRAFFIC]

    def _charge(self) -> None:
        since = self._since
        self._since = perf_counter()
        self._seconds[self._open[-1]] += self._since - since


LEDGER = Ledger()


class Account(ContextDecorator):
    """Open within a `with` block, or a function that it decorates."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __enter__(self) -> None:
        LEDGER.open(self._name)

    def __exit__(self, *_: object) -> None:
        LEDGER.close()


VOLUME, _, WAITING, SOLVES, ADAPTATION, OUTPUT = map(Account, ACCOUNTS)
