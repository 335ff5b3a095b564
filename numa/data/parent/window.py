"""Reads a variable on a rectangular part of the grid."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from numa.core.errors import InputError
from numa.data.parent.catalogue import VariableCatalogue, read_values
from numa.data.parent.dimensions import DimensionNames
from numa.data.parent.grid import ParentGrid
from numa.data.parent.units import PhysicalQuantity, unit_conversion


class IndexWindow(NamedTuple):
    """Consecutive rows and columns of a grid. The columns of a periodic grid may cross its seam."""

    rows: np.ndarray
    columns: np.ndarray

    def extract(self, plane: np.ndarray) -> np.ndarray:
        """Return the part of `plane` (row, column) that lies in the window."""
        return plane[np.ix_(self.rows, self.columns)]


def window_around(
    grid: ParentGrid, rows: np.ndarray, columns: np.ndarray, margin: int
) -> tuple[IndexWindow, np.ndarray, np.ndarray]:
    """Return the smallest window with `margin` nodes around the given nodes, and their rows and columns within it."""
    height, width = grid.shape
    if grid.periodic:
        used = np.unique(columns)
        # The window starts after the widest run of unused columns.
        first = used[np.diff(used, prepend=used[-1] - width).argmax()]
        columns = (columns - first) % width + first
    row_start = max(rows.min() - margin, 0)
    row_stop = min(rows.max() + margin + 1, height)
    column_start = columns.min() - margin
    column_stop = columns.max() + margin + 1
    if not grid.periodic:
        column_start = max(column_start, 0)
        column_stop = min(column_stop, width)
    return (
        IndexWindow(np.arange(row_start, row_stop), np.arange(column_start, column_stop) % width),
        rows - row_start,
        columns - column_start,
    )


@dataclass(frozen=True)
class ParentVariable:
    """A variable of the file, with the `factor` and `offset` that convert it to the model's units."""

    path: Path
    name: str
    layout: DimensionNames
    quantity: PhysicalQuantity
    factor: float
    offset: float

    def read(
        self, dataset: xr.Dataset, record: int, window: IndexWindow, levels: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the values (level, row, column), or (row, column) without `levels`. Missing values are NaN."""
        array = dataset[self.name]
        time, level, row, column = self.layout
        index: dict[str, int | slice] = {row: _covering_slice(window.rows)}
        if time:
            index[time] = record
        if levels is not None:
            index[level] = _covering_slice(levels)
        dimensions = (row, column) if levels is None else (level, row, column)
        # A window that crosses the seam of a periodic grid is read as several runs of consecutive columns.
        runs = np.split(window.columns, np.flatnonzero(np.diff(window.columns) != 1) + 1)
        values = np.concatenate(
            [read_values(array.isel(index | {column: _covering_slice(run)}), dimensions) for run in runs], -1
        )
        if levels is not None:
            values = values[levels - levels.min()]
        return self.factor * values + self.offset

    def check_range(self, values: np.ndarray, record: int) -> np.ndarray:
        """Return `values`, or raise InputError if one is outside the quantity's plausible range."""
        unit, _, low, high = self.quantity
        out_of_range = values[(values < low) | (values > high)]
        if out_of_range.size:
            raise InputError(
                f"{self.path}: {self.name} is {out_of_range[0]:.6g} {unit} in record {record + 1}, "
                f"outside {low} to {high}; check its units and its _FillValue"
            )
        return values


def describe_variable(
    catalogue: VariableCatalogue, array: xr.DataArray, quantity: PhysicalQuantity, layout: DimensionNames
) -> ParentVariable:
    """Check a variable's dimensions and units, and return its description.

    It must have the dimensions `layout`, or all but the level, and no others that are longer than 1.
    """
    expected = [name for name in layout if name]
    extra = {name for name in array.dims if array.sizes[name] > 1} - set(expected)
    missing = [name for name in expected if name not in array.dims and name != layout.level]
    if extra or missing:
        raise catalogue.error(
            f"{array.name} has the dimensions {', '.join(map(str, array.dims))}, but the temperature's are "
            f"{', '.join(expected)}; interpolate it to the temperature's grid and times"
        )
    return ParentVariable(
        catalogue.path, str(array.name), layout, quantity, *unit_conversion(catalogue, array, quantity)
    )


def _covering_slice(indices: np.ndarray) -> slice:
    return slice(int(indices.min()), int(indices.max()) + 1)
