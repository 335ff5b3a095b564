"""Progress and the time left are shown as a bar on a terminal, and as plain lines anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

Report = Callable[[float, str], None]


class Progress:
    """A progress display that calls `report` with the fraction done and a line of text, once in `pause` seconds."""

    def __init__(self, report: Report | None, pause: float) -> None:
        self._report = report
        self._pause = pause
        self._started = time.perf_counter()
        self._next_report = self._started + min(pause, 2)

    def wanted(self) -> bool:
        """Tell whether a report is due, so that a caller need not format one that is not."""
        return self._report is not None and time.perf_counter() >= self._next_report

    def show(self, done: float, text: str) -> None:
        """Report `text` and the time left. `done` is the fraction of the work that was left when the display began."""
        assert self._report is not None
        now = time.perf_counter()
        left = (now - self._started) * (1 - done) / max(done, 1e-9)
        self._report(done, f"{text}, {timedelta(seconds=round(left))} left")
        self._next_report = now + self._pause


@contextmanager
def progress(shown: bool) -> Iterator[Progress]:
    """Yield a display that suits the standard output, or one that is never due if it is not to be `shown`."""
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
