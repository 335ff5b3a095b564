"""The reasons for which a run stops before its end: a signal, or the end of its wall time."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numa.amr.parallel.ranks import Ranks

SIGNALS = signal.SIGTERM, signal.SIGUSR1
POLL_SECONDS = 0.05  # The ranks compare their signals and clocks about this often,
MAX_POLL_STEPS = 100  # and at least once in this many steps.
CHECKPOINT_SHARE = 0.02  # This share of the wall time is kept for the last checkpoint.

_open_blocks: list[list[int]] = []  # the signals of the open `defer_signals` block, if there is one


@contextmanager
def defer_signals(deliver: bool = True) -> Iterator[list[int]]:
    """Gather SIGTERM and SIGUSR1 in a list, and `deliver` the first of them when the block ends.

    An inner block shares the list of the outer one. Only the main thread can catch signals.
    """
    if threading.current_thread() is not threading.main_thread():
        yield []
        return
    if _open_blocks:
        yield _open_blocks[0]
        return
    caught: list[int] = []
    handlers = {number: signal.signal(number, lambda number, frame: caught.append(number)) for number in SIGNALS}
    _open_blocks.append(caught)
    try:
        yield caught
    finally:
        _open_blocks.clear()
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
    if caught and deliver:
        signal.raise_signal(caught[0])


class StopRequest:
    """Watches the `caught` signals, and the `wall_time` (s) that counts from `started`.

    A signal to any rank stops all of them after the same step.
    """

    def __init__(self, ranks: Ranks, caught: list[int], wall_time: float | None, started: float) -> None:
        self._ranks = ranks
        self._caught = caught
        self._wall_time = wall_time
        self._started = started
        self._poll_steps = 0
        self._steps_to_poll = 2  # One step comes first, so that every job makes progress.
        self._last_poll = time.perf_counter()
        self._longest_gap = 0.0

    def reason(self) -> str:
        """Return the reason to stop now, or "". Every rank must call it, once before each step."""
        self._steps_to_poll -= 1
        if self._steps_to_poll:
            return ""
        now = time.perf_counter()
        local = max(self._caught, default=0), now - self._last_poll, now - self._started
        number, gap, elapsed = self._ranks.maximum(local)
        self._last_poll = now
        self._longest_gap = max(self._longest_gap, gap)
        steps_per_period = POLL_SECONDS * self._poll_steps / max(gap, 1e-9)
        self._poll_steps = 1 + int(min(steps_per_period, self._poll_steps, MAX_POLL_STEPS))
        self._steps_to_poll = self._poll_steps
        if number:
            return signal.Signals(int(number)).name
        if self._wall_time and elapsed + 2 * self._longest_gap > (1 - CHECKPOINT_SHARE) * self._wall_time:
            return "run.wall_time"
        return ""
