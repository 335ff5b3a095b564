"""The interface that all time schemes share."""

from abc import ABC, abstractmethod


class TimeStepper(ABC):
    """A time scheme that is bound to the state of one model. It knows its own stability limit.

    `stages` is the number of right-hand sides that the last step evaluated. Every rank must call every method.
    """

    stages: int

    @abstractmethod
    def step(self, time: float, dt: float) -> int:
        """Advance the state from `time` to `time + dt`.

        It returns the iterations of any implicit solves, or raises a `ConvergenceError`.
        """

    @abstractmethod
    def max_time_step(self) -> float:
        """Return the longest stable step (s) from the present state, or NaN if that state is not physical."""

    @abstractmethod
    def limiting_term(self) -> str:
        """Name the term of the equations that does most to set that limit."""
