from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from numa.data.parent import read_parent
from numa.data.parent.time_axis import ParentTimeAxis
from parent_files import levels_dataset


def parent_with(path, values, **attributes):
    levels_dataset().assign_coords(time=("time", values, attributes)).to_netcdf(path / "p.nc", engine="scipy")
    return read_parent(path / "p.nc")


@pytest.mark.parametrize(
    ("units", "calendar", "first", "date"),
    [
        ("hours since 1950-01-01 00:00:00.000 UTC", "gregorian", 36, "1950-01-02 12:00"),
        ("Days since 2000-2-28T06:00Z", "standard", 2, "2000-03-01 06:00"),
        ("minutes since 2000-01-01 00:00:00 -6:00", "", 0.5, "2000-01-01 06:00:30"),
        ("days since 2000-02-28", "noleap", 1, "2000-03-01 00:00"),
        ("days since 2001-02-28", "366_day", 1, "2001-02-29 00:00"),
        ("days since 0000-01-01", "360_day", 360 * 5 + 59, "0005-02-30 00:00"),
        ("days since 1900-02-28", "julian", 1, "1900-02-29 00:00"),
        ("days since 1582-10-04", "standard", 1, "1582-10-15 00:00"),
        ("days since 1582-10-04", "proleptic_gregorian", 1, "1582-10-05 00:00"),
    ],
)
def test_dates_follow_the_calendar(tmp_path, units, calendar, first, date):
    parent = parent_with(tmp_path, [first, first + 2.0], units=units, calendar=calendar)
    assert parent.times.tolist() == [0, 2 * {"h": 3600, "d": 86400, "m": 60}[units[0].lower()]]
    assert parent.date(0) == date and date in parent.extent
    assert parent.seconds(parent.date(parent.times[1])) == parent.times[1]


def test_an_unknown_calendar_leaves_times_without_dates(tmp_path):
    parent = parent_with(tmp_path, [1.0, 2.0], units="days since 0001-01-01", calendar="365.25 days")
    assert parent.date(parent.times[1]) == "86400 s" and "no dates" in parent.notes[0]


@given(st.datetimes(datetime(1600, 1, 1), datetime(9000, 1, 1)), st.integers(0, 10**9))
def test_dates_agree_with_the_standard_library(start, seconds):
    start = start.replace(microsecond=0)
    clock = ParentTimeAxis(np.zeros(1), start=ParentTimeAxis(np.zeros(1), start=0).seconds(start.isoformat()))
    end = start + timedelta(seconds=seconds)
    assert datetime.fromisoformat(clock.date(seconds)) == end
    assert clock.seconds(end.isoformat()) == seconds


@pytest.mark.parametrize(
    "date", ["", "noon", "06/02/2022", "06-02-22 1200", "2022-02-30", "2022-14-01", "2022-02-06 25:00"]
)
def test_other_text_is_not_a_date(date):
    with pytest.raises(ValueError, match="is not a date"):
        ParentTimeAxis(np.zeros(1), start=0).seconds(date)
