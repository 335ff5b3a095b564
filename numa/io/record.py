"""Time series from gauges, buoys and wave makers."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from numa.errors import InputError
from numa.io.labels import SECONDS, metres_in, words
from numa.io.table import Table, missing_codes, parse_table
from numa.io.text import excerpt, read_text

MAX_BYTES = 2**28

_LAYOUT = "give the time in seconds in the first column, and values in the others"
_CALENDAR = {"yy", "yyyy", "yr", "year", "date"}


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
    times, values = table.values[:, 0], table.values[:, 1:]
    unit = _time_unit(table)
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
    first, *others = [words(name) for name in table.names] or [[]]
    is_time = [name[:1] in (["t"], ["time"]) for name in (first, *others)]
    unit = next((SECONDS[word] for word in first if word in SECONDS), None)
    if not is_time[0] and unit is None and (any(is_time) or _CALENDAR.intersection(first)):
        raise InputError(f"{table.path}: the first column is {excerpt(table.names[0])}; {_LAYOUT}")
    return unit or 1.0
