"""Model time is kept in exact fractions, so that steps add up to the times that the user wrote."""

import math
from dataclasses import dataclass
from fractions import Fraction

# Times whose ratio is within this count as equal: 3 * 0.333333333333333 is meant to be 1.
COINCIDENCE_RATIO = 1 + Fraction(1, 10**12)


def exact_decimal(seconds: float) -> Fraction:
    """Return the decimal number that was written, not its nearest binary one."""
    return Fraction(repr(float(seconds)))


@dataclass
class Clock:
    """A clock holds the model time (s) and the number of steps taken."""

    time: Fraction = Fraction(0)
    steps: int = 0
    reached_target: bool = True  # whether the last step reached its target

    def advance(self, target: Fraction, max_step: Fraction | float) -> float:
        """Take one of the equal steps, none longer than `max_step`, that end on `target`, and return its length (s).

        Equal steps leave no very short one before an output. A `max_step` that is a fraction is a fixed step: it
        divides exactly, so that it is the same number wherever the run is stopped and restarted.
        """
        # The arithmetic of fractions is written out, as Python's would take a twentieth of a small run.
        now_numerator, now_denominator = self.time.as_integer_ratio()
        target_numerator, target_denominator = target.as_integer_ratio()
        remaining = target_numerator * now_denominator - now_numerator * target_denominator
        common_denominator = now_denominator * target_denominator
        steps_left = math.ceil(remaining / common_denominator / float(max_step) * (1 - 1e-12))
        if isinstance(max_step, float) and steps_left > 1:
            step_numerator, step_denominator = (remaining / common_denominator / steps_left).as_integer_ratio()
        else:
            step_numerator = remaining
            step_denominator = common_denominator * steps_left
        self.time = Fraction(
            now_numerator * step_denominator + step_numerator * now_denominator, now_denominator * step_denominator
        )
        self.steps += 1
        self.reached_target = steps_left == 1
        return step_numerator / step_denominator


class Schedule:
    """A schedule falls due at each multiple of an `interval` (s), or never if that is None."""

    def __init__(self, interval: float | None, now: Fraction) -> None:
        self._interval = None if interval is None else exact_decimal(interval)
        self.upcoming: Fraction | None = None
        self._advance_past(now)

    def due(self, now: Fraction) -> bool:
        """Test whether the `upcoming` time has been reached, and if so move on to the next."""
        if self.upcoming is None or now < self._earliest:
            return False
        self._advance_past(now)
        return True

    def _advance_past(self, now: Fraction) -> None:
        if self._interval is not None:
            self.upcoming = (now * COINCIDENCE_RATIO // self._interval + 1) * self._interval
            self._earliest = self.upcoming / COINCIDENCE_RATIO
