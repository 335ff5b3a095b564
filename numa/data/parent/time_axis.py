"""The times of a parent's records, and their dates in the calendars of the CF conventions."""

import re
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
import xarray as xr

from numa.data.parent.catalogue import VariableCatalogue, read_values
from numa.readers.column_labels import SECONDS_PER_UNIT, label_words
from numa.readers.netcdf import text_attribute
from numa.readers.text import excerpt

SECONDS_PER_DAY = 86400

_SECONDS_PER_UNIT = SECONDS_PER_UNIT | {"d": SECONDS_PER_DAY, "microseconds": 1e-6, "nanoseconds": 1e-9}
_CALENDARS = {
    "standard": ("", "standard", "gregorian"),
    "proleptic_gregorian": ("proleptic_gregorian", "gregorian_proleptic"),
    "julian": ("julian",),
    "noleap": ("noleap", "no_leap", "365_day"),
    "all_leap": ("all_leap", "366_day"),
    "360_day": ("360_day",),
}
_DAYS_IN_MONTH = 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31
_DATE_PATTERN = re.compile(
    r"(\d{1,4})-(\d\d?)-(\d\d?)"
    r"(?:(?:t| +)([01]?\d|2[0-3])(?::([0-5]?\d)(?::([0-5]?\d(?:\.\d*)?))?)?"
    r" *(?:([+-]| )(\d\d?)(?::?(\d\d))?)?)? *(?:z|utc|gmt)?"
)


@dataclass(frozen=True)
class ParentTimeAxis:
    """The time axis of a file.

    `times` are in seconds after the first record. That record is `start` seconds after day 0 of the `calendar`; `start`
    is None if the records have no dates.
    """

    times: np.ndarray
    calendar: str = "standard"
    start: float | None = None

    def date(self, seconds: float) -> str:
        """Format a time after the first record as a date, or as a number of seconds if there are no dates."""
        if self.start is None or not abs(seconds) < 1e12:
            return f"{seconds:.10g} s"
        day_number, second = divmod(round(self.start + seconds), SECONDS_PER_DAY)
        # Bisect for the year and the month, among all the years that can hold this day in any calendar.
        last_year = day_number // 359 + 1 if day_number >= 0 else 0
        first_year = day_number // 367 - 2 if day_number >= 0 else day_number // 359 - 2
        years = range(first_year, last_year + 1)
        year = years[bisect_right(years, day_number, key=lambda year: _day_number(self.calendar, year, 1, 1)) - 1]
        month = bisect_right(range(1, 13), day_number, key=lambda month: _day_number(self.calendar, year, month, 1))
        day = max(day for day in range(1, 32) if _day_number(self.calendar, year, month, day) == day_number)
        text = f"{year:04}-{month:02}-{day:02} {second // 3600:02}:{second // 60 % 60:02}"
        return f"{text}:{second % 60:02}" if second % 60 else text

    def seconds(self, date: str) -> float:
        """Return the time of an ISO date after the first record.

        Raises ValueError if the date is invalid, or if the records have no dates.
        """
        if self.start is None:
            raise ValueError("the file's records have no dates")
        return _parse_date(self.calendar, date) - self.start


def is_time_variable(array: xr.DataArray) -> bool:
    """Return whether the variable's name or attributes mark it as the time of the records."""
    labels = str(array.name).lower(), text_attribute(array, "standard_name")
    if any(word in label for label in labels for word in ("reference", "step", "dstart")):
        return False
    return (
        " since " in text_attribute(array, "units")
        or "time" in label_words(" ".join(labels))
        or text_attribute(array, "axis") == "t"
    )


def read_time_axis(catalogue: VariableCatalogue, dimension: str | None) -> ParentTimeAxis:
    """Read the times of the records along `dimension`, or of the file's only record if that is None."""
    if dimension is None:
        scalars = [array for array in catalogue.arrays.values() if array.size == 1 and is_time_variable(array)]
        arrays = [array for array in scalars if " since " in text_attribute(array, "units")]
        if len(arrays) != 1:
            return ParentTimeAxis(np.zeros(1))
    else:
        arrays = [array for array in catalogue.variables_along(dimension) if is_time_variable(array)]
    array = next((array for array in arrays if " since " in text_attribute(array, "units")), arrays[0])
    values = read_values(array).ravel()
    units = text_attribute(array, "units")
    unit, _, origin = map(str.strip, units.partition(" since "))
    if not (values.size and np.all(abs(values) < 1e30)):
        raise catalogue.error(f"some or all values of {array.name} are missing; keep only complete records")
    if unit not in _SECONDS_PER_UNIT:
        if values.size == 1:
            return ParentTimeAxis(np.zeros(1))
        raise catalogue.error(
            f"{array.name} has the units {excerpt(units)}; give seconds, hours or days, as in 'hours since 2000-01-01'"
        )
    out_of_order = np.flatnonzero(np.diff(values) <= 0)
    if out_of_order.size:
        raise catalogue.error(
            f"{array.name} does not increase from record {out_of_order[0] + 1} to {out_of_order[0] + 2}; "
            "sort the records and drop repeated ones"
        )
    times = (values - values[0]) * _SECONDS_PER_UNIT[unit]
    name = text_attribute(array, "calendar")
    calendar = next((key for key, spellings in _CALENDARS.items() if name in spellings), None)
    first_time = float(values[0]) * _SECONDS_PER_UNIT[unit]
    if calendar and abs(first_time) < 1e12:
        try:
            return ParentTimeAxis(times, calendar, _parse_date(calendar, origin) + first_time)
        except ValueError:
            pass
    described = excerpt(units) if calendar else f"the calendar {excerpt(name)}"
    catalogue.note(f"{array.name} gives no dates with {described}, so times count from the first record")
    return ParentTimeAxis(times)


def _parse_date(calendar: str, date: str) -> float:
    """Return the seconds from the start of day 0 to an ISO date, in universal time."""
    match = _DATE_PATTERN.fullmatch(date.strip().lower())
    if not match:
        raise ValueError(f"{excerpt(date)} is not a date such as '2022-02-06 12:00'")
    year, month, day = map(int, match.group(1, 2, 3))
    next_month = year + month // 12, month % 12 + 1, 1
    day_number = _day_number(calendar, year, month, day)
    if not (1 <= month <= 12 and 1 <= day <= 31 and day_number < _day_number(calendar, *next_month)):
        raise ValueError(f"{excerpt(date)} is not a date of the {calendar} calendar")
    hour, minute, second = (float(part or 0) for part in match.group(4, 5, 6))
    zone_hour, zone_minute = (float(part or 0) for part in match.group(8, 9))
    utc_offset = (3600 * zone_hour + 60 * zone_minute) * (-1 if match[7] == "-" else 1)
    return SECONDS_PER_DAY * day_number + 3600 * hour + 60 * minute + second - utc_offset


def _day_number(calendar: str, year: int, month: int, day: int) -> int:
    """Return the days from day 0 of the calendar to a date. The standard calendar is Julian before 15 October 1582."""
    if calendar == "360_day":
        return 360 * year + 30 * (month - 1) + day
    last_year = year - 1 if month <= 2 else year  # the last year whose February is over
    if calendar == "proleptic_gregorian" or (calendar == "standard" and (year, month, day) >= (1582, 10, 15)):
        leap_days = last_year // 4 - last_year // 100 + last_year // 400 + 2
    else:
        leap_days = {"noleap": 0, "all_leap": last_year}.get(calendar, last_year // 4)
    return 365 * year + sum(_DAYS_IN_MONTH[: month - 1]) + day + leap_days
