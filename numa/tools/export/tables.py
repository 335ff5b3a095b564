"""Export of the gauge series and the diagnostics as CSV."""

import csv
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from numa.core.errors import InputError, suggestion
from numa.core.hdf5 import atomic_write
from numa.output.reader import Output

FORMAT_VERSION = 1
ROWS_PER_CHUNK = 2**12


def write_gauges(output: Output, names: Sequence[str], path: Path) -> None:
    """Write the fields `names`, or all, with a row for each time and gauge."""
    gauges = output.gauges
    if not gauges.data_vars:
        raise InputError(f"{output.path}: has no gauges; run it with output.gauges, or leave out --gauges")
    gauges = gauges.assign_coords(gauge=np.arange(gauges.sizes["gauge"]))
    chosen = _choose_columns(gauges, names, f"{output.path}: its gauges")
    _write_csv(gauges, ["time", "gauge", *output._chart.axes, *chosen], path)


def write_diagnostics(output: Output, names: Sequence[str], path: Path) -> None:
    """Write the diagnostics `names`, or all, with a row for each time."""
    chosen = _choose_columns(output.diagnostics, names, f"{output.path}: its diagnostics")
    _write_csv(output.diagnostics, ["time", "step", *chosen], path)


def _choose_columns(series: xr.Dataset, names: Sequence[str], subject: str) -> list[str]:
    """Return the validated `names`, or all variables if there are none. `subject` starts the error message."""
    known = [str(name) for name in series.data_vars]
    for name in names:
        if name not in known and name not in series.coords:
            raise InputError(f"{subject} hold no {name!r}; {suggestion(name, known)}")
    return list(names) or known


def _write_csv(series: xr.Dataset, names: list[str], path: Path) -> None:
    names = list(dict.fromkeys(names))
    order = [axis for axis in ("time", "gauge") if axis in series.dims]
    columns = [column.transpose(*order).values for column in xr.broadcast(*(series[name] for name in names))]
    with atomic_write(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        # The version is a column, as a line above the header would mislead most readers of CSV.
        writer.writerow([*(_heading(name, series[name].attrs.get("units", "1")) for name in names), "format_version"])
        for start in range(0, columns[0].size, ROWS_PER_CHUNK):
            cells = (_cells(column.flat[start : start + ROWS_PER_CHUNK]) for column in columns)
            writer.writerows((*row, FORMAT_VERSION) for row in zip(*cells, strict=True))


def _heading(name: str, unit: str) -> str:
    """Return a column's heading, quoted if a spreadsheet would take it for a formula, as it would "=A1"."""
    quote = "'" if name.lstrip().startswith(("=", "+", "-", "@")) else ""
    return quote + name + ("" if unit == "1" else f" ({unit})")


def _cells(values: np.ndarray) -> list[float | None]:
    """Return the cells of a column, with booleans as 0 or 1, and None, which is written empty, for NaN."""
    if values.dtype == bool:
        values = values.astype(int)
    return [None if math.isnan(value) else value for value in values.tolist()]
