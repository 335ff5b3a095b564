"""Prescribed data that may vary in space and time: forcing, boundary data and coefficients."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np

from numa.core.errors import SettingError

Record = TypeVar("Record", covariant=True)
Other = TypeVar("Other")
NamedValues = dict[str, np.ndarray]

TIME_DIGITS = 12  # Times are rounded, so that the end of one step is the start of the next, as it is after a restart.
TIME_TOLERANCE = 1e-3  # A run may outlast its data by this many seconds.


@dataclass(frozen=True)
class TimeDependentField(Generic[Record]):
    """A quantity f(x, t) that is linear in time between records: f = (1 - w) f(x, t0) + w f(x, t1).

    `sampler(points)` prepares the interpolation in space to `points` (..., axis), in the coordinates of the chart. It
    returns a function that gives the record at a record time. `bracket(t)` gives the record times t0 <= t <= t1.
    They are infinite for a steady field, and equal for one that is known at any time.

    The field holds no mesh and no state. It is sampled anew on an adapted mesh, and a restart needs only the time.
    `end` is the last time that its `source` covers.
    """

    sampler: Callable[[np.ndarray], Callable[[float], Record]]
    bracket: Callable[[float], tuple[float, float]]
    end: float = math.inf
    source: str = ""

    @property
    def is_steady(self) -> bool:
        return self.bracket(0) == (-math.inf, math.inf)

    def weights(self, time: float) -> dict[float, float]:
        """Return the one or two record times that give the field at `time`, each with its weight."""
        time = float(f"{time:.{TIME_DIGITS}g}")
        first, last = self.bracket(time)
        if math.isinf(first):
            return {0.0: 1.0}
        if first == last:
            return {first: 1.0}
        weight = (time - first) / (last - first)
        return {first: 1 - weight, last: weight}

    def map(self, convert: Callable[[Record, np.ndarray], Other]) -> "TimeDependentField[Other]":
        """Return the field whose records are `convert(record, points)` of this one's."""

        def sampler(points: np.ndarray) -> Callable[[float], Other]:
            record = self.sampler(points)
            return lambda time: convert(record(time), points)

        return TimeDependentField(sampler, self.bracket, self.end, self.source)

    def check_covers(self, end_time: float) -> None:
        """Refuse a run that would outlast the data."""
        if end_time > self.end + TIME_TOLERANCE:
            raise SettingError("run.end_time", f"is after the end of {self.source}; make it at most {self.end:g} s")


def steady_field(function: Callable[[np.ndarray], Other]) -> TimeDependentField[Other]:
    """Return the field `function(points)`, which is evaluated once on each mesh."""
    return TimeDependentField(lambda points: lambda time: function(points), lambda time: (-math.inf, math.inf))


def regular_bracket(interval: float | None) -> Callable[[float], tuple[float, float]]:
    """Return the `bracket` of a field that is evaluated at multiples of `interval` (s), or else at every stage."""

    def bracket(time: float) -> tuple[float, float]:
        if interval is None:
            return time, time
        index = max(math.ceil(time / interval) - 1, 0)
        return index * interval, (index + 1) * interval

    return bracket


def function_field(
    function: Callable[[np.ndarray, float], Other], interval: float | None = None
) -> TimeDependentField[Other]:
    """Return the field `function(points, time)`, evaluated at every stage, or only at multiples of `interval` (s)."""
    return TimeDependentField(lambda points: lambda time: function(points, time), regular_bracket(interval))


def tabulated_field(
    times: np.ndarray, sampler: Callable[[np.ndarray], Callable[[int], Other]], source: str = ""
) -> TimeDependentField[Other]:
    """Return the field with a record at each of the rising `times` (s). A single record holds at all times.

    `sampler(points)` returns a function of the record's index.
    """
    if len(times) == 1:
        return replace(steady_field(lambda points: sampler(points)(0)), source=source)

    def bracket(time: float) -> tuple[float, float]:
        index = int(np.clip(np.searchsorted(times, time) - 1, 0, len(times) - 2))
        return float(times[index]), float(times[index + 1])

    def sampler_by_time(points: np.ndarray) -> Callable[[float], Other]:
        record = sampler(points)
        return lambda time: record(int(np.searchsorted(times, time)))

    return TimeDependentField(sampler_by_time, bracket, float(times[-1]), source)


def interpolator(field: TimeDependentField[np.ndarray], points: np.ndarray) -> Callable[[float], np.ndarray]:
    """Return the values of `field` at `points` as a function of any time. It keeps the last two records."""
    record = lru_cache(maxsize=2)(field.sampler(points))

    def values(time: float) -> np.ndarray:
        return np.sum([weight * record(when) for when, weight in field.weights(time).items() if weight], axis=0)

    return values


def combine_fields(fields: Mapping[str, TimeDependentField[np.ndarray]]) -> TimeDependentField[NamedValues]:
    """Return one field with all the named components. It has a record wherever any of them has one."""

    def sampler(points: np.ndarray) -> Callable[[float], NamedValues]:
        components = {name: interpolator(field, points) for name, field in fields.items()}
        return lambda time: {name: values(time) for name, values in components.items()}

    def bracket(time: float) -> tuple[float, float]:
        brackets = [field.bracket(time) for field in fields.values()]
        first = max((first for first, _ in brackets), default=-math.inf)
        last = min((last for _, last in brackets), default=math.inf)
        return first, last

    end, source = min(((field.end, field.source) for field in fields.values()), default=(math.inf, ""))
    return TimeDependentField(sampler, bracket, end, source)
