"""Progress and time left: a bar on a terminal, plain lines anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

Report = Callable[[float, str], None]


class Progress:
    """Calls `report` with the share done and a line of text, at most every `pause` seconds."""

    def __init__(self, report: Report | None, pause: float) -> None:
        self._report = report
        self._pause = pause
        self._started = time.perf_counter()
        self._next = self._started + min(pause, 2)

    def wanted(self) -> bool:
        return self._report is not None and time.perf_counter() >= self._next

    def show(self, done: float, text: str) -> None:
        """`done` is the share of this sitting's work."""
        assert self._report is not None
        now = time.perf_counter()
        left = (now - self._started) * (1 - done) / max(done, 1e-9)
        self._report(done, f"{text}, {timedelta(seconds=round(left))} left")
        self._next = now + self._pause


@contextmanager
def progress(shown: bool) -> Iterator[Progress]:
    if not shown:
        yield Progress(None, 0)
    elif not sys.stdout.isatty():
        yield Progress(lambda done, text: print(f"{done:4.0%}  {text}", flush=True), pause=10)
    else:
        from rich import progress as rich

        columns = rich.BarColumn(), rich.TaskProgressColumn(), rich.TextColumn("{task.description}")
        with rich.Progress(*columns, transient=True, auto_refresh=False) as bar:
            task = bar.add_task("", total=1)
            yield Progress(lambda done, text: bar.update(task, completed=done, description=text, refresh=True), 0.2)
