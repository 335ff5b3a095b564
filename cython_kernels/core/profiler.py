"""Profiling of this process: where its time goes, what its time steps communicate, and its peak memory."""

import os
import resource
import sys
from collections import Counter
from contextlib import ContextDecorator
from time import perf_counter

TIMER_NAMES = "volume", "faces", "waiting", "solves", "adaptation", "output"
TRAFFIC_COUNTERS = "messages", "bytes", "collectives"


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


class Profiler:
    """Charges each moment to the innermost running timer. A whole time step runs within the timer "volume"."""

    def __init__(self) -> None:
        self._running = ["set-up"]
        self._last_reading = 0.0
        self._seconds = dict.fromkeys((*self._running, *TIMER_NAMES), 0.0)
        self._traffic = Counter[str]()

    def start(self, timer: str) -> None:
        self._charge_elapsed_time()
        self._running.append(timer)

    def stop(self) -> None:
        """Stop the timer that was started last."""
        self._charge_elapsed_time()
        self._running.pop()

    def add_face_time(self, seconds: float) -> None:
        """Move `seconds` from "volume" to "faces", unless another timer is the innermost.

        A sweep computes faces and volume in one pass, so it can only estimate the faces' part.
        """
        if self._running[-1] == "volume":
            self._seconds["faces"] += seconds

    def count(self, kind: str, number: int = 1) -> None:
        """Add `number` to one of the `TRAFFIC_COUNTERS`, if a time step is under way."""
        if "volume" in self._running:
            self._traffic[kind] += number

    def read_and_reset(self) -> tuple[list[float], list[int]]:
        """Return the seconds of the `TIMER_NAMES` and the values of the `TRAFFIC_COUNTERS` since the last call."""
        self._charge_elapsed_time()
        seconds = self._seconds
        traffic = self._traffic
        self._seconds = dict.fromkeys(seconds, 0.0)
        self._traffic = Counter()
        seconds["faces"] = min(seconds["faces"], seconds["volume"])
        seconds["volume"] -= seconds["faces"]
        return [seconds[name] for name in TIMER_NAMES], [traffic[name] for name in TRAFFIC_COUNTERS]

    def _charge_elapsed_time(self) -> None:
        since = self._last_reading
        self._last_reading = perf_counter()
        self._seconds[self._running[-1]] += self._last_reading - since


PROFILER = Profiler()


class Timer(ContextDecorator):
    """A named timer that runs within a `with` block, or within a function that it decorates."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __enter__(self) -> None:
        PROFILER.start(self._name)

    def __exit__(self, *_: object) -> None:
        PROFILER.stop()


VOLUME_TIMER = Timer("volume")
WAITING_TIMER = Timer("waiting")
SOLVES_TIMER = Timer("solves")
ADAPTATION_TIMER = Timer("adaptation")
OUTPUT_TIMER = Timer("output")
