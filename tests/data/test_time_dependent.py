"""Interpolation in time, and the combination of fields with different records."""

import math

import numpy as np
import pytest

from numa.core.errors import SettingError
from numa.data.time_dependent import combine_fields, function_field, interpolator, steady_field, tabulated_field

POINTS = np.random.default_rng(0).random((3, 4, 2))
X = POINTS[..., 0]


def random_table(seed, end=10.0, reads=None):
    """Uneven times, values at them, and the field that is x times those values."""
    random = np.random.default_rng(seed)
    times = np.array([0, *np.sort(random.uniform(0, end, 6)), end])
    values = random.normal(size=len(times))

    def sampler(points):
        def record(index):
            if reads is not None:
                reads.append(index)
            return values[index] * points[..., 0]

        return record

    return times, values, tabulated_field(times, sampler, f"table {seed}")


@pytest.mark.parametrize("seed", range(3))
def test_a_table_is_piecewise_linear_in_time(seed):
    times, values, field = random_table(seed)
    at = interpolator(field, POINTS)
    for time in [*times, *np.random.default_rng(seed).uniform(0, 10, 30)]:
        np.testing.assert_allclose(at(time), np.interp(time, times, values) * X, atol=1e-8)


def test_the_weights_are_convex_and_reproduce_the_time():
    for field in random_table(0)[2], function_field(None, 0.7), function_field(None):
        for time in np.linspace(0, 10, 41):
            weights = field.weights(time)
            assert min(weights.values()) >= -1e-14
            assert sum(weights.values()) == pytest.approx(1)
            assert sum(when * weight for when, weight in weights.items()) == pytest.approx(time)


def test_round_off_in_the_time_does_not_change_the_weights():
    field = function_field(None, 0.3)
    assert field.weights(0.1 + 0.2) == field.weights(0.3)


def test_a_forward_sweep_reads_each_record_once():
    reads = []
    times, _, field = random_table(1, reads=reads)
    at = interpolator(field, POINTS)
    for time in np.linspace(0, 10, 2001):
        at(time)
    assert reads == list(range(len(times)))


@pytest.mark.parametrize("interval", [None, 0.5, 0.25])
def test_the_error_midway_between_evaluations_of_a_parabola_is_a_quarter_of_the_interval_squared(interval):
    at = interpolator(function_field(lambda points, time: time**2 + points[..., 0], interval), POINTS)
    step = interval or 0
    time = 1 + step / 2
    np.testing.assert_allclose(at(time) - time**2 - X, step**2 / 4, atol=1e-14)


def test_a_single_record_holds_at_all_times():
    field = tabulated_field(np.array([5.0]), lambda points: lambda index: points[..., index])
    assert field.is_steady
    assert field.end == math.inf
    np.testing.assert_array_equal(interpolator(field, POINTS)(1e9), X)
    assert not random_table(0)[2].is_steady
    assert not function_field(None).is_steady


def test_an_affine_map_commutes_with_interpolation():
    field = random_table(2)[2]
    mapped = field.map(lambda record, points: 3 * record + points[..., 1])
    expected = 3 * interpolator(field, POINTS)(4.2) + POINTS[..., 1]
    np.testing.assert_allclose(interpolator(mapped, POINTS)(4.2), expected, atol=1e-14)
    assert (mapped.end, mapped.source) == (field.end, field.source)


@pytest.mark.parametrize("interval", [None, 0.7])
def test_combining_fields_changes_none_of_them(interval):
    fields = {
        "first": random_table(3)[2],
        "second": random_table(4, end=12)[2],
        "steady": steady_field(lambda points: points[..., 1]),
        "function": function_field(lambda points, time: np.sin(time + points[..., 0]), interval),
    }
    combined = combine_fields(fields)
    for name, field in fields.items():
        component = interpolator(combined.map(lambda record, points, name=name: record[name]), POINTS)
        for time in np.linspace(0, 10, 23):
            np.testing.assert_allclose(component(time), interpolator(field, POINTS)(time), atol=1e-8)


def test_a_combination_is_steady_only_if_all_its_fields_are():
    steady = steady_field(lambda points: points[..., 0])
    assert combine_fields({}).is_steady
    assert combine_fields({"a": steady, "b": steady}).is_steady
    assert not combine_fields({"a": steady, "b": random_table(0)[2]}).is_steady


def test_a_run_may_not_outlast_the_shortest_source():
    combined = combine_fields({"long": random_table(0, end=12)[2], "short": random_table(1)[2]})
    combined.check_covers(10 + 1e-6)
    with pytest.raises(SettingError, match="after the end of table 1; make it at most 10 s"):
        combined.check_covers(10.1)
