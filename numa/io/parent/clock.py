"""The times of a parent's records, and their dates in the calendars of the CF conventions."""

import re
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
import xarray as xr

from numa.io.labels import SECONDS, words
from numa.io.netcdf import text_of
from numa.io.parent.catalogue import Catalogue, values_of
from numa.io.text import excerpt

DAY = 86400

_UNITS = SECONDS | {"d": DAY, "microseconds": 1e-6, "nanoseconds": 1e-9}
_CALENDARS = {
    "standard": ("", "standard", "gregorian"),
    "proleptic_gregorian": ("proleptic_gregorian", "gregorian_proleptic"),
    "julian": ("julian",),
    "noleap": ("noleap", "no_leap", "365_day"),
    "all_leap": ("all_leap", "366_day"),
    "360_day": ("360_day",),
}
_MONTHS = 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31
_DATE = re.compile(
    r"(\d{1,4})-(\d\d?)-(\d\d?)"
    r"(?:(?:t| +)([01]?\d|2[0-3])(?::([0-5]?\d)(?::([0-5]?\d(?:\.\d*)?))?)?"
    r" *(?:([+-]| )(\d\d?)(?::?(\d\d))?)?)? *(?:z|utc|gmt)?"
)


@dataclass(frozen=True)
class Clock:
    """`times` are seconds after the first record, which is `start` seconds after the calendar's day 0, if dated."""

    times: np.ndarray
    calendar: str = "standard"
    start: float | None = None

    def date(self, seconds: float) -> str:
        if self.start is None or not abs(seconds) < 1e12:
            return f"{seconds:.10g} s"
        number, second = divmod(round(self.start + seconds), DAY)
        years = range(number // 367 - 2, number // 359 + 2) if number >= 0 else range(number // 359 - 2, 1)
        year = years[bisect_right(years, number, key=lambda year: _day_number(self.calendar, year, 1, 1)) - 1]
        month = bisect_right(range(1, 13), number, key=lambda month: _day_number(self.calendar, year, month, 1))
        day = max(day for day in range(1, 32) if _day_number(self.calendar, year, month, day) == number)
        text = f"{year:04}-{month:02}-{day:02} {second // 3600:02}:{second // 60 % 60:02}"
        return f"{text}:{second % 60:02}" if second % 60 else text

    def seconds(self, date: str) -> float:
        if self.start is None:
            raise ValueError("the file's records have no dates")
        return _instant(self.calendar, date) - self.start


def is_time(array: xr.DataArray) -> bool:
    labels = str(array.name).lower(), text_of(array, "standard_name")
    if any(word in label for label in labels for word in ("reference", "step", "dstart")):
        return False
    return " since " in text_of(array, "units") or "time" in words(" ".join(labels)) or text_of(array, "axis") == "t"


def read_clock(catalogue: Catalogue, dimension: str | None) -> Clock:
    """The clock of the records along `dimension`, or of a file's only record."""
    if dimension is None:
        scalars = [array for array in catalogue.arrays.values() if array.size == 1 and is_time(array)]
        arrays = [array for array in scalars if " since " in text_of(array, "units")]
        if len(arrays) != 1:
            return Clock(np.zeros(1))
    else:
        arrays = [array for array in catalogue.along(dimension) if is_time(array)]
    array = next((array for array in arrays if " since " in text_of(array, "units")), arrays[0])
    values = values_of(array).ravel()
    units = text_of(array, "units")
    unit, _, origin = (part.strip() for part in units.partition(" since "))
    if not (values.size and np.all(abs(values) < 1e30)):
        raise catalogue.refusal(f"some or all values of {array.name} are missing; keep only complete records")
    if unit not in _UNITS:
        if values.size == 1:
            return Clock(np.zeros(1))
        raise catalogue.refusal(
            f"{array.name} has the units {excerpt(units)}; give seconds, hours or days, as in 'hours since 2000-01-01'"
        )
    if (late := np.flatnonzero(np.diff(values) <= 0)).size:
        raise catalogue.refusal(
            f"{array.name} does not increase from record {late[0] + 1} to {late[0] + 2}; "
            "sort the records and drop repeated ones"
        )
    times = (values - values[0]) * _UNITS[unit]
    name = text_of(array, "calendar")
    calendar = next((key for key, spellings in _CALENDARS.items() if name in spellings), None)
    first = float(values[0]) * _UNITS[unit]
    if calendar and abs(first) < 1e12:
        try:
            return Clock(times, calendar, _instant(calendar, origin) + first)
        except ValueError:
            pass
    described = excerpt(units) if calendar else f"the calendar {excerpt(name)}"
    catalogue.note(f"{array.name} gives no dates with {described}, so times count from the first record")
    return Clock(times)


def _instant(calendar: str, date: str) -> float:
    """Seconds after the start of day 0, in universal time."""
    if not (match := _DATE.fullmatch(date.strip().lower())):
        raise ValueError(f"{excerpt(date)} is not a date such as '2022-02-06 12:00'")
    year, month, day = map(int, match.group(1, 2, 3))
    following = year + month // 12, month % 12 + 1, 1
    number = _day_number(calendar, year, month, day)
    if not (1 <= month <= 12 and 1 <= day <= 31 and number < _day_number(calendar, *following)):
        raise ValueError(f"{excerpt(date)} is not a date of the {calendar} calendar")
    hour, minute, second, zone_hour, zone_minute = (float(part or 0) for part in match.group(4, 5, 6, 8, 9))
    zone = (3600 * zone_hour + 60 * zone_minute) * (-1 if match[7] == "-" else 1)
    return DAY * number + 3600 * hour + 60 * minute + second - zone


def _day_number(calendar: str, year: int, month: int, day: int) -> int:
    """A count of days. The standard calendar is Julian before 15 October 1582."""
    if calendar == "360_day":
        return 360 * year + 30 * (month - 1) + day
    last = year - (month <= 2)  # the last year whose February is over
    if calendar == "proleptic_gregorian" or (calendar == "standard" and (year, month, day) >= (1582, 10, 15)):
        leap_days = last // 4 - last // 100 + last // 400 + 2
    else:
        leap_days = {"noleap": 0, "all_leap": last}.get(calendar, last // 4)
    return 365 * year + sum(_MONTHS[: month - 1]) + day + leap_days
