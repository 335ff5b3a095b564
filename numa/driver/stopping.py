"""When a run must stop before its end: on a signal, or as its wall time runs out."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numa.amr.parallel.ranks import Ranks

SIGNALS = signal.SIGTERM, signal.SIGUSR1
PAUSE = 0.05  # seconds, after which the ranks confer again
MOST_STEPS = 100  # between two conferences
WRITING = 0.02  # of the wall time, kept for the last checkpoint


@contextmanager
def caught_signals() -> Iterator[list[int]]:
    """A list that gathers them. Only the main thread can catch any."""
    caught: list[int] = []
    numbers = SIGNALS if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda number, frame: caught.append(number)) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


class Watch:
    """`wall_time` counts from `started`. Any rank's signal stops all after the same step."""

    def __init__(self, ranks: Ranks, caught: list[int], wall_time: float | None, started: float) -> None:
        self._ranks = ranks
        self._caught = caught
        self._wall_time = wall_time
        self._started = started
        self._steps = 0
        self._left = 2  # a step comes first, so that every job gets further
        self._conferred = time.perf_counter()
        self._longest = 0.0

    def reason(self) -> str:
        """To stop now, if there is one. Collective, once for each step."""
        self._left -= 1
        if self._left:
            return ""
        now = time.perf_counter()
        number, spell, spent = self._ranks.maximum(
            [max(self._caught, default=0), now - self._conferred, now - self._started]
        )
        self._conferred = now
        self._longest = max(self._longest, spell)
        self._steps = self._left = 1 + int(min(PAUSE * self._steps / max(spell, 1e-9), self._steps, MOST_STEPS))
        if number:
            return signal.Signals(int(number)).name
        late = self._wall_time and spent + 2 * self._longest > (1 - WRITING) * self._wall_time
        return "run.wall_time" if late else ""
