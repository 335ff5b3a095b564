"""Time series from gauges, buoys and wave makers."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from numa.errors import InputError
from numa.io.labels import SECONDS, is_time, metres_in, words
from numa.io.table import Table, missing_codes, parse_table
from numa.io.text import excerpt, read_text

MAX_BYTES = 2**28

_LAYOUT = "give the time in seconds in the first column, and values in the others"
_CALENDAR = {"yy", "yyyy", "yr", "year", "date"}
_BRACKETS = re.compile(r"[(\[].*")
# These give no column's unit: "every 15 min", "CM1", "dd/mm/yyyy" and "Ft Myers".
_NOT_A_UNIT = re.compile(r"[0-9][\s-]*[A-Za-z]+|\b[A-Za-z]+[0-9]|\b\w+([-/:])\w+\1\w+|\bFt\b")


@dataclass(frozen=True)
class Record:
    times: np.ndarray  # (n,) s; never decreasing, but they may repeat
    values: np.ndarray  # (n, columns), as the file gives them
    names: tuple[str, ...]  # of the columns of `values`; empty without a header

    def metres(self, column: int = 0) -> np.ndarray:
        """A column of lengths, converted from any unit that its name gives, as in `ch5(cm)`."""
        return self.values[:, column] * (metres_in(self.names[column] if self.names else "") or 1.0)


def read_record(path: Path) -> Record:
    """Read a column of times and one or more of values."""
    table = parse_table(read_text(path, MAX_BYTES), path)
    rows, columns = table.values.shape
    if rows < 2 or columns < 2:
        raise table.error(0, f"a record needs at least 2 rows and 2 columns, not {rows} and {columns}; {_LAYOUT}")
    times = table.values[:, 0]
    values = table.values[:, 1:]
    unit = _time_unit(table)
    _refuse_stray_units(table)
    for row in np.flatnonzero(np.isnan(table.values).any(axis=1))[:1]:
        raise table.error(row, "a value is missing; fill it in, or remove the row")
    for column in values.T:
        for row in np.flatnonzero(np.isin(column, missing_codes(column)))[:1]:
            raise table.error(row, f"{column[row]:g} looks like a missing-value code; fill it in, or remove the row")
    for row in np.flatnonzero(np.diff(times) < 0)[:1] + 1:
        raise table.error(row, f"the time goes back from {times[row - 1]:.10g} to {times[row]:.10g}; sort the rows")
    if len(np.unique(times)) < max(2, rows / 3):
        raise table.error(0, f"the first column hardly changes, so it is not a time; {_LAYOUT}")
    return Record(unit * times, values.copy(), table.names[1:])


def _time_unit(table: Table) -> float:
    """Seconds in a unit of the first column, which the header must not show to be something other than the time."""
    first, *others = table.names or [""]
    unit = next((SECONDS[word] for word in words(first) if word in SECONDS), None)
    if unit is None and not is_time(first) and (any(map(is_time, others)) or _CALENDAR.intersection(words(first))):
        raise InputError(f"{table.path}: the first column is {excerpt(first)}; {_LAYOUT}")
    if unit is None and any(map(words, _BRACKETS.findall(first))):
        raise InputError(f"{table.path}: the unit in {excerpt(first)} is unknown; write s, ms, min, h or days")
    return unit or 1.0


def _refuse_stray_units(table: Table) -> None:
    """A unit above the numbers may be meant for a column whose name gives none."""
    time_is_named = bool(table.names and SECONDS.keys() & words(table.names[0]))
    length_is_named = any(map(metres_in, table.names[1:]))
    for line in table.heading:
        text = _NOT_A_UNIT.sub(" ", line)
        found = set(words(text))
        # "h" is as often a height as an hour.
        of_time = "time" in found and any(SECONDS.get(word, 1) != 1 for word in found - {"h"})
        if (of_time and not time_is_named) or (metres_in(text) not in (None, 1) and not length_is_named):
            raise InputError(
                f"{table.path}: it is unclear which column has the unit in {excerpt(line)}; "
                "name the columns with their units, as in 'time (min), level (cm)'"
            )
