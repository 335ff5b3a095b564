"""The part of a grid that is read, and the reading of a variable there."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from numa.errors import InputError
from numa.io.parent.catalogue import Catalogue, values_of
from numa.io.parent.grid import Grid
from numa.io.parent.layout import Layout
from numa.io.parent.units import Quantity, conversion


class Window(NamedTuple):
    """Consecutive rows and columns. The columns of a periodic grid may pass its seam."""

    rows: np.ndarray
    columns: np.ndarray

    def of(self, plane: np.ndarray) -> np.ndarray:
        return plane[np.ix_(self.rows, self.columns)]


def window_around(
    grid: Grid, rows: np.ndarray, columns: np.ndarray, margin: int
) -> tuple[Window, np.ndarray, np.ndarray]:
    """The smallest window with `margin` nodes around the given ones, and their rows and columns within it."""
    height, width = grid.shape
    if grid.periodic:
        used = np.unique(columns)
        first = used[np.diff(used, prepend=used[-1] - width).argmax()]
        columns = (columns - first) % width + first
    low = max(rows.min() - margin, 0)
    high = min(rows.max() + margin + 1, height)
    left = columns.min() - margin
    right = columns.max() + margin + 1
    if not grid.periodic:
        left = max(left, 0)
        right = min(right, width)
    return Window(np.arange(low, high), np.arange(left, right) % width), rows - low, columns - left


@dataclass(frozen=True)
class Field:
    """A variable of the file, and how to bring it to the model's units."""

    path: Path
    name: str
    layout: Layout
    quantity: Quantity
    factor: float
    offset: float

    def read(self, dataset: xr.Dataset, record: int, window: Window, levels: np.ndarray | None = None) -> np.ndarray:
        """Values (levels, rows, columns), or (rows, columns) without `levels`; NaN where they are missing."""
        array = dataset[self.name]
        (time, level, row, column) = self.layout
        index: dict[str, int | slice] = {row: _span(window.rows)} | ({time: record} if time else {})
        if levels is not None:
            index[level] = _span(levels)
        dimensions = (row, column) if levels is None else (level, row, column)
        runs = np.split(window.columns, np.flatnonzero(np.diff(window.columns) != 1) + 1)
        values = np.concatenate([values_of(array.isel(index | {column: _span(run)}), dimensions) for run in runs], -1)
        return self.factor * (values if levels is None else values[levels - levels.min()]) + self.offset

    def checked(self, values: np.ndarray, record: int) -> np.ndarray:
        unit, _, low, high = self.quantity
        if (wrong := values[(values < low) | (values > high)]).size:
            raise InputError(
                f"{self.path}: {self.name} is {wrong[0]:.6g} {unit} in record {record + 1}, outside {low} to {high}; "
                "check its units and its _FillValue"
            )
        return values


def field_of(catalogue: Catalogue, array: xr.DataArray, quantity: Quantity, layout: Layout) -> Field:
    """A variable that must have the dimensions `layout`, or all but the level, and no others longer than 1."""
    expected = [name for name in layout if name]
    if {name for name in array.dims if array.sizes[name] > 1} - set(expected) or not all(
        name in array.dims or name == layout.level for name in expected
    ):
        raise catalogue.refusal(
            f"{array.name} has the dimensions {', '.join(map(str, array.dims))}, but the temperature's are "
            f"{', '.join(expected)}; interpolate it to the temperature's grid and times"
        )
    return Field(catalogue.path, str(array.name), layout, quantity, *conversion(catalogue, array, quantity))


def _span(indices: np.ndarray) -> slice:
    return slice(int(indices.min()), int(indices.max()) + 1)
