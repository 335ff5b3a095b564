"""Read a grid of heights from a NetCDF 3 or 4 file.

The file may follow the CF or COARDS conventions, as those from GEBCO, ETOPO, GDAL and GMT do, or GMT's old flat layout.
"""

import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from numa.core.errors import InputError
from numa.readers.column_labels import (
    axis_of,
    is_height,
    is_in_degrees,
    is_time,
    label_words,
    length_unit_in_metres,
    positive_direction,
)
from numa.readers.grids.height_data import HeightData, TiledGrid
from numa.readers.netcdf import MAX_AXIS_LENGTH, open_netcdf, require_at_most, text_attribute, unpack_values
from numa.readers.text import excerpt

MAX_LOADED_VALUES = 2**22  # values; a larger grid is read tile by tile

_NO_UNIT = re.compile(r"|[xyz]|user_[xyz]_unit|unknown|none")  # GMT and others write these for no unit
_DEGREES_EAST_OR_NORTH = re.compile(r"degrees?[ _]?([en])")


class _GridLayout(NamedTuple):
    """A layout says which variable holds the grid, where its nodes lie and what its unit is."""

    variable_name: str
    x: np.ndarray
    y: np.ndarray
    in_degrees: bool | None
    cell_centred: bool | None
    dimensions: tuple[str, ...]  # of y and x; empty in the flat layout
    metres_per_unit: float
    time_levels: int = 0


def read_netcdf_grid(path: Path, engine: str) -> HeightData:
    """Read the file's one grid of heights. `engine` is xarray's name for the reader of its format."""
    with open_netcdf(path, engine) as dataset:
        is_flat = {"x_range", "y_range", "dimension", "z"} <= set(dataset.variables)
        layout = _flat_gmt_layout(dataset, path) if is_flat else _cf_layout(dataset, path)
        positive = _positive_direction_of_grid(dataset[layout.variable_name], path)
    read = partial(_read_block, path, engine, layout)
    shape = (len(layout.y), len(layout.x))
    values = read(slice(None), slice(None)) if shape[0] * shape[1] <= MAX_LOADED_VALUES else TiledGrid(read, shape)
    return HeightData(
        path, layout.x, layout.y, values, layout.cell_centred, layout.in_degrees, positive, layout.time_levels
    )


def _cf_layout(dataset: xr.Dataset, path: Path) -> _GridLayout:
    """Find the grid in a file that follows the CF or COARDS conventions."""
    grid = _height_variable(dataset, path)
    time_dimensions = [name for name in grid.dims if grid.ndim > 2 and is_time(str(name))]
    dimensions = [str(name) for name in grid.dims if grid.sizes[name] > 1 and name not in time_dimensions]
    if len(dimensions) != 2:
        raise InputError(f"{path}: {grid.name} has the dimensions {', '.join(dimensions)}; keep two horizontal ones")
    for dimension in dimensions:
        require_at_most(MAX_AXIS_LENGTH, grid.sizes[dimension], f"values along {dimension}", path)
    y, x = (_coordinate_variable(dataset, dimension, path) for dimension in dimensions)
    if _horizontal_axis(y) == 0 or _horizontal_axis(x) == 1:
        x, y = y, x
    if _horizontal_axis(x) == _horizontal_axis(y):
        raise InputError(
            f"{path}: it is unclear which of {y.name} and {x.name} points east; "
            "give them the units degrees_east and degrees_north, or the attribute axis = X and Y"
        )
    in_degrees = is_in_degrees(text_attribute(x, "units")) if _has_unit(x) else is_in_degrees(_combined_label(x))
    has_2d_degrees = any(
        array.ndim == 2 and _DEGREES_EAST_OR_NORTH.match(text_attribute(array, "units"))
        for array in _variables(dataset)
    )
    if text_attribute(x, "standard_name") == "grid_longitude" or (has_2d_degrees and in_degrees is None):
        raise InputError(f"{path}: the grid is rotated or curvilinear; regrid it, or write it as rows of x, y and z")
    x_nodes, y_nodes = (
        unpack_values(axis, axis.values) * (1.0 if in_degrees else _metres_per_unit(axis, path)) for axis in (x, y)
    )
    node_offset = dataset.attrs.get("node_offset", grid.attrs.get("node_offset"))  # GMT's 1 for pixel registration
    cell_centred = None
    if "bounds" in x.attrs:
        cell_centred = True
    elif node_offset is not None:
        cell_centred = bool(float(node_offset))
    time_levels = grid.sizes[time_dimensions[0]] if time_dimensions else 0
    return _GridLayout(
        str(grid.name),
        x_nodes,
        y_nodes,
        in_degrees,
        cell_centred,
        (str(y.dims[0]), str(x.dims[0])),
        _metres_per_unit(grid, path),
        time_levels if time_levels > 1 else 0,
    )


def _flat_gmt_layout(dataset: xr.Dataset, path: Path) -> _GridLayout:
    """Find the grid in a file of GMT before version 4.

    Such a file gives the ranges and sizes of the axes, and one flat array of values from the north-west corner.
    """
    require_at_most(2, max(dataset[name].size for name in ("dimension", "x_range", "y_range")), "axes", path)
    z = dataset["z"]
    counts = dataset["dimension"].values.tolist()
    require_at_most(MAX_AXIS_LENGTH, max(counts), "values along an axis", path)
    if min(counts) < 1 or counts[0] * counts[1] != z.size:
        raise InputError(f"{path}: z has {z.size:,} values for {counts[0]} by {counts[1]} nodes; write the file again")
    cell_centred = bool(z.attrs.get("node_offset", dataset.attrs.get("node_offset", 0)))
    in_degrees = is_in_degrees(text_attribute(dataset["x_range"], "units"))
    nodes = []
    for axis_range, count in zip((dataset["x_range"], dataset["y_range"]), counts, strict=True):
        low, high = axis_range.values.astype(float) * (
            length_unit_in_metres(text_attribute(axis_range, "units")) or 1.0
        )
        nodes.append(np.linspace(low, high, 2 * count + 1)[1::2] if cell_centred else np.linspace(low, high, count))
    unit = length_unit_in_metres(text_attribute(dataset.get("z_range", z), "units")) or _metres_per_unit(z, path)
    return _GridLayout("z", nodes[0], nodes[1][::-1], in_degrees, cell_centred, (), unit)


def _read_block(path: Path, engine: str, layout: _GridLayout, rows: slice, columns: slice) -> np.ndarray:
    """Read a block (row, column) of the grid's last time level, in metres."""
    with open_netcdf(path, engine) as dataset:
        grid = dataset[layout.variable_name]
        if layout.dimensions:
            index = dict.fromkeys(grid.dims, -1) | dict(zip(layout.dimensions, (rows, columns), strict=True))
            packed = grid.variable.isel(index).load().transpose(*layout.dimensions).values
        else:
            width = len(layout.x)
            flat = grid.variable
            first, last, step = columns.indices(width)
            starts = range(0, flat.size, width)[rows]
            packed = np.array([flat[start + first : start + last : step].values for start in starts])
        return layout.metres_per_unit * unpack_values(grid, packed)


def _height_variable(dataset: xr.Dataset, path: Path) -> xr.DataArray:
    """Return the variable that holds the heights: the only 2D one, or else the only one labelled as a height."""
    bounds = {array.attrs.get("bounds") for array in _variables(dataset)}
    grids = [
        array
        for array in _variables(dataset)
        if sum(size > 1 for size in array.shape) >= 2
        and array.dtype.kind in "iuf"
        and array.name not in bounds
        and not text_attribute(array, "units").startswith("degree")
    ]
    if not grids:
        raise InputError(f"{path}: holds no two-dimensional variable; give a grid, or write the points as x, y, z text")
    by_name = [grid for grid in grids if is_height(str(grid.name))]
    by_one_word_name = [grid for grid in by_name if len(label_words(str(grid.name))) == 1]
    by_label = [grid for grid in grids if is_height(_combined_label(grid))]
    for candidates in grids, by_one_word_name, by_name, by_label:
        if len(candidates) == 1:
            return candidates[0]
    names = ", ".join(str(grid.name) for grid in grids[:6])
    raise InputError(f"{path}: it is unclear which of {names} to read; keep only one, as with 'ncks -v NAME'")


def _coordinate_variable(dataset: xr.Dataset, dimension: str, path: Path) -> xr.DataArray:
    """Return the variable that gives positions along a dimension, preferring a known axis to a plain index."""
    arrays = [array for array in _variables(dataset) if array.dims == (dimension,)]
    known_axes = [array for array in arrays if _horizontal_axis(array) is not None]
    known_axes_with_unit = [array for array in known_axes if _has_unit(array)]
    for candidates in known_axes_with_unit, known_axes, arrays:
        preferred = [array for array in candidates if array.name == dimension] or candidates
        if len(preferred) == 1:
            return preferred[0]
    raise InputError(
        f"{path}: the dimension {dimension} has no coordinates of its own; "
        "add them, or write a curvilinear grid as rows of x, y and z"
    )


def _horizontal_axis(array: xr.DataArray) -> int | None:
    """Return 0 for an eastward coordinate, 1 for a northward one, and None if the variable does not say."""
    if compass := _DEGREES_EAST_OR_NORTH.match(text_attribute(array, "units")):
        return "en".index(compass[1])
    labels = (
        text_attribute(array, "axis"),
        text_attribute(array, "standard_name"),
        str(array.name),
        text_attribute(array, "long_name"),
    )
    return next((axis for axis in map(axis_of, labels) if axis is not None), None)


def _positive_direction_of_grid(grid: xr.DataArray, path: Path) -> str | None:
    """Return 'up' or 'down' from the attribute "positive" or else from the labels, or None if neither says."""
    positive = text_attribute(grid, "positive")
    if positive not in ("", "up", "down"):
        raise InputError(f"{path}: {grid.name}:positive is {excerpt(positive)}; make it 'up' or 'down'")
    labels = text_attribute(grid, "standard_name"), text_attribute(grid, "long_name"), str(grid.name)
    return positive or next(filter(None, map(positive_direction, labels)), None)


def _metres_per_unit(array: xr.DataArray, path: Path) -> float:
    """Return the size of the variable's unit of length, which is taken as the metre if none is given."""
    if not _has_unit(array):
        bracket = re.search(r"[(\[]([a-z ]+)[)\]]", text_attribute(array, "long_name"))  # GMT's "topography (km)"
        return length_unit_in_metres(bracket[1] if bracket else "") or 1.0
    units = text_attribute(array, "units")
    size = length_unit_in_metres(units)
    if size is None or re.search(r"[0-9/]", units):
        raise InputError(f"{path}: {array.name} has the units {excerpt(units)}; give a length, such as m, km or ft")
    return size


def _has_unit(array: xr.DataArray) -> bool:
    return not _NO_UNIT.fullmatch(text_attribute(array, "units"))


def _variables(dataset: xr.Dataset) -> list[xr.DataArray]:
    return [dataset[name] for name in dataset.variables]


def _combined_label(array: xr.DataArray) -> str:
    return f"{array.name} {text_attribute(array, 'standard_name')} {text_attribute(array, 'long_name')}"
