"""Profiling of this process: where its time goes, what its time steps communicate, and its peak memory."""

import os
import resource
import sys
from collections import Counter
from contextlib import ContextDecorator
from time import perf_counter

ACCOUNTS = "volume", "faces", "waiting", "solves", "adaptation", "output"
TRAFFIC = "messages", "bytes", "collectives"


def peak_bytes() -> int:
    """Return the peak resident memory of this process, in bytes.

    On Linux the count of getrusage starts at that of the parent process, so the peak is read from /proc.
    """
    status = "/proc/self/status"
    if os.path.exists(status):
        with open(status) as lines:
            return next(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit


class Ledger:
    """Charges each moment to the innermost running timer. A whole time step runs within the timer "volume"."""

    def __init__(self) -> None:
        self._running = ["set-up"]
        self._last_reading = 0.0
        self._seconds = dict.fromkeys((*self._running, *ACCOUNTS), 0.0)
        self._traffic = Counter[str]()

    def start(self, timer: str) -> None:
        self._charge_elapsed_time()
        self._running.append(timer)

    def stop(self) -> None:
        """Stop the timer that was started last."""
        self._charge_elapsed_time()
        self._running.pop()

    def credit_faces(self, seconds: float) -> None:
        """Move `seconds` from "volume" to "faces", unless another timer is the innermost.

        A sweep computes faces and volume in one pass, so it can only estimate the faces' part.
        """
        if self._running[-1] == "volume":
            self._seconds["faces"] += seconds

    def count(self, kind: str, number: int = 1) -> None:
        """Add `number` to one of the `TRAFFIC`, if a time step is under way."""
        if "volume" in self._running:
            self._traffic[kind] += number

    def drain(self) -> tuple[list[float], list[int]]:
        """Return the seconds of the `ACCOUNTS` and the values of the `TRAFFIC` since the last call."""
        self._charge_elapsed_time()
        seconds = self._seconds
        traffic = self._traffic
        self._seconds = dict.fromkeys(seconds, 0.0)
        self._traffic = Counter()
        seconds["faces"] = min(seconds["faces"], seconds["volume"])
        seconds["volume"] -= seconds["faces"]
        return [seconds[name] for name in ACCOUNTS], [traffic[name] for name in TRAFFIC]

    def _charge_elapsed_time(self) -> None:
        since = self._last_reading
        self._last_reading = perf_counter()
        self._seconds[self._running[-1]] += self._last_reading - since


LEDGER = Ledger()


class Account(ContextDecorator):
    """A named timer that runs within a `with` block, or within a function that it decorates."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __enter__(self) -> None:
        LEDGER.start(self._name)

    def __exit__(self, *_: object) -> None:
        LEDGER.stop()


VOLUME = Account("volume")
WAITING = Account("waiting")
SOLVES = Account("solves")
ADAPTATION = Account("adaptation")
OUTPUT = Account("output")
