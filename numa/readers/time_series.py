"""Read time series from gauges, buoys and wave makers."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from numa.core.errors import InputError
from numa.readers.column_labels import SECONDS_PER_UNIT, is_time, label_words, length_unit_in_metres
from numa.readers.text import excerpt, read_text
from numa.readers.text_table import NumericTable, missing_codes, parse_table

MAX_BYTES = 2**28

_LAYOUT_REMEDY = "give the time in seconds in the first column, and values in the others"
_CALENDAR_WORDS = {"yy", "yyyy", "yr", "year", "date"}
_BRACKETS = re.compile(r"[(\[].*")
# These look like units but are not those of a column: "every 15 min", "CM1", "dd/mm/yyyy" and "Ft Myers".
_NOT_A_UNIT = re.compile(r"[0-9][\s-]*[A-Za-z]+|\b[A-Za-z]+[0-9]|\b\w+([-/:])\w+\1\w+|\bFt\b")


@dataclass(frozen=True)
class TimeSeriesRecord:
    """A record holds one or more series of values at common times."""

    times: np.ndarray  # (n,) s; never decreasing, but they may repeat
    values: np.ndarray  # (n, columns), as the file gives them
    names: tuple[str, ...]  # of the columns of `values`; empty without a header

    def column_in_metres(self, column: int = 0) -> np.ndarray:
        """Return a column of lengths in metres, converted from any unit that its name gives, as in `ch5(cm)`."""
        name = self.names[column] if self.names else ""
        return self.values[:, column] * (length_unit_in_metres(name) or 1.0)


def read_record(path: Path) -> TimeSeriesRecord:
    """Read a column of times and one or more of values."""
    table = parse_table(read_text(path, MAX_BYTES), path)
    rows, columns = table.values.shape
    if rows < 2 or columns < 2:
        raise table.error(
            0, f"a record needs at least 2 rows and 2 columns, not {rows} and {columns}; {_LAYOUT_REMEDY}"
        )
    times = table.values[:, 0]
    values = table.values[:, 1:]
    seconds_per_unit = _time_unit(table)
    _refuse_unassigned_units(table)
    incomplete_rows = np.flatnonzero(np.isnan(table.values).any(axis=1))
    if incomplete_rows.size:
        raise table.error(incomplete_rows[0], "a value is missing; fill it in, or remove the row")
    for column in values.T:
        coded_rows = np.flatnonzero(np.isin(column, missing_codes(column)))
        if coded_rows.size:
            row = coded_rows[0]
            raise table.error(row, f"{column[row]:g} looks like a missing-value code; fill it in, or remove the row")
    backward_steps = np.flatnonzero(np.diff(times) < 0)
    if backward_steps.size:
        row = backward_steps[0] + 1
        raise table.error(row, f"the time goes back from {times[row - 1]:.10g} to {times[row]:.10g}; sort the rows")
    if len(np.unique(times)) < max(2, rows / 3):
        raise table.error(0, f"the first column hardly changes, so it is not a time; {_LAYOUT_REMEDY}")
    return TimeSeriesRecord(seconds_per_unit * times, values.copy(), table.names[1:])


def _time_unit(table: NumericTable) -> float:
    """Return the unit of the first column in seconds, or raise an error if the header shows that it is not the time."""
    first, *others = table.names or [""]
    for word in label_words(first):
        if word in SECONDS_PER_UNIT:
            return SECONDS_PER_UNIT[word]
    if not is_time(first) and (any(map(is_time, others)) or _CALENDAR_WORDS.intersection(label_words(first))):
        raise InputError(f"{table.path}: the first column is {excerpt(first)}; {_LAYOUT_REMEDY}")
    if any(map(label_words, _BRACKETS.findall(first))):
        raise InputError(f"{table.path}: the unit in {excerpt(first)} is unknown; write s, ms, min, h or days")
    return 1.0


def _refuse_unassigned_units(table: NumericTable) -> None:
    """Refuse a unit other than s or m above the numbers, if it may be meant for a column whose name gives none."""
    time_has_unit = bool(table.names and SECONDS_PER_UNIT.keys() & label_words(table.names[0]))
    values_have_unit = any(map(length_unit_in_metres, table.names[1:]))
    for line in table.preamble:
        text = _NOT_A_UNIT.sub(" ", line)
        tokens = set(label_words(text))
        # "h" is as often a height as an hour.
        mentions_time_unit = "time" in tokens and any(SECONDS_PER_UNIT.get(word, 1) != 1 for word in tokens - {"h"})
        mentions_length_unit = length_unit_in_metres(text) not in (None, 1)
        if (mentions_time_unit and not time_has_unit) or (mentions_length_unit and not values_have_unit):
            raise InputError(
                f"{table.path}: it is unclear which column has the unit in {excerpt(line)}; "
                "name the columns with their units, as in 'time (min), level (cm)'"
            )
