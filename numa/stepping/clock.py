"""Model time in exact fractions, so that steps add up to the times that the user wrote."""

import math
from dataclasses import dataclass
from fractions import Fraction

# Times this close, relative to their size, are one: 3 * 0.333333333333333 is meant to be 1.
COINCIDENT = 1 + Fraction(1, 10**12)


def exactly(seconds: float) -> Fraction:
    """The decimal number that was written, not its nearest binary one."""
    return Fraction(repr(float(seconds)))


@dataclass
class Clock:
    time: Fraction = Fraction(0)
    steps: int = 0
    landed: bool = True  # whether the last step reached its target

    def advance(self, target: Fraction, longest: Fraction | float) -> float:
        """Take one of the equal steps, none over `longest`, that end on `target`, and return its length.

        Equal steps leave no sliver before an output. A `longest` that is a fraction is a fixed step: it divides
        exactly, so that it is the same number wherever the run is stopped and resumed.
        """
        # The arithmetic of fractions is written out, as Python's would take a twentieth of a small run.
        (now, unit) = self.time.as_integer_ratio()
        (then, their_unit) = target.as_integer_ratio()
        remaining = then * unit - now * their_unit
        common = unit * their_unit
        count = math.ceil(remaining / common / float(longest) * (1 - 1e-12))
        rounded = isinstance(longest, float) and count > 1
        step, step_unit = (remaining / common / count).as_integer_ratio() if rounded else (remaining, common * count)
        self.time = Fraction(now * step_unit + step * unit, unit * step_unit)
        self.steps = self.steps + 1
        self.landed = count == 1
        return step / step_unit


class Schedule:
    """The multiples of an interval, or no time at all."""

    def __init__(self, interval: float | None, now: Fraction) -> None:
        self._interval = None if interval is None else exactly(interval)
        self.upcoming: Fraction | None = None
        self._pass(now)

    def due(self, now: Fraction) -> bool:
        """True once for each multiple."""
        if self.upcoming is None or now < self._earliest:
            return False
        self._pass(now)
        return True

    def _pass(self, now: Fraction) -> None:
        if self._interval is not None:
            self.upcoming = (now * COINCIDENT // self._interval + 1) * self._interval
            self._earliest = self.upcoming / COINCIDENT
