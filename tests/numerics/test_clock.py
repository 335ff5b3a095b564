"""The clock lands exactly on scheduled times."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from numa.numerics.clock import Clock, Schedule, exact_decimal


@given(st.floats(0.01, 3), st.floats(0.03, 1), st.booleans())
def test_each_multiple_of_the_interval_is_met_once_with_no_very_short_step(interval, longest, fixed):
    clock = Clock()
    met = []
    steps = []
    schedule = Schedule(interval, clock.time)
    while len(met) < 7:
        steps.append(clock.advance(schedule.upcoming, exact_decimal(longest) if fixed else longest))
        if schedule.due(clock.time):
            met.append(clock.time)
    assert met == [k * exact_decimal(interval) for k in range(1, 8)]
    assert min(interval, longest / 2) * (1 - 1e-9) <= min(steps) <= max(steps) <= longest * (1 + 1e-9)


def test_a_step_that_divides_the_interval_is_kept():
    clock = Clock()
    assert np.array_equal([clock.advance(exact_decimal(0.7), exact_decimal(0.1)) for _ in range(7)], [0.1] * 7)
    assert float(clock.time) == 0.7
