"""Actions that a simulation takes between its steps, and their schedules."""

from collections.abc import Callable
from fractions import Fraction

from numa.numerics.clock import Clock, Schedule


class Callback:
    """An `action` that is taken at the multiples of `interval` (s), and after each multiple of `steps` steps.

    Steps are shortened to land on those times, unless `lands` is false: then the action follows the step that passes
    one. It is also taken before a new run's first step if `at_start`, and after its last if `at_end`. It is taken
    once, however many of these coincide.
    """

    def __init__(
        self,
        action: Callable[[], object],
        clock: Clock,
        *,
        interval: float | None = None,
        steps: int | None = None,
        at_start: bool = False,
        at_end: bool = False,
        lands: bool = True,
    ) -> None:
        self.action = action
        self.at_start = at_start
        self._clock = clock
        self._schedule = Schedule(interval, clock.time)
        self._steps = steps
        self.at_end = at_end
        self._lands = lands

    @property
    def landing_time(self) -> Fraction | None:
        """The next time on which a step must end, if there is one."""
        return self._schedule.upcoming if self._lands else None

    def is_due(self, finished: bool) -> bool:
        """Tell whether the action follows the step that was just taken. It must be asked once after each step."""
        clock = self._clock
        if (clock.reached_target or not self._lands) and self._schedule.due(clock.time):
            return True
        if finished and self.at_end:
            return True
        return self._steps is not None and clock.steps % self._steps == 0
