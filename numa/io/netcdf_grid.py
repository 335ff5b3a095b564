"""Grids in NetCDF 3 and 4 files: CF and COARDS, as from GEBCO, ETOPO, GDAL and GMT, and GMT's old flat layout."""

import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from numa.errors import InputError
from numa.io.heights import Heights, Tiles
from numa.io.labels import axis_of, direction_of, is_height, is_in_degrees, is_time, metres_in, words
from numa.io.netcdf import MAX_AXIS, opened, require_at_most, text_of, unpacked
from numa.io.text import excerpt

MAX_LOADED = 2**22  # values; a larger grid is read tile by tile

_NO_UNIT = re.compile(r"|[xyz]|user_[xyz]_unit|unknown|none")  # what GMT and others write for want of one
_COMPASS = re.compile(r"degrees?[ _]?([en])")


class _Layout(NamedTuple):
    """Where a file keeps its grid."""

    name: str
    x: np.ndarray
    y: np.ndarray
    in_degrees: bool | None
    cell_centred: bool | None
    dimensions: tuple[str, ...]  # of y and x; empty in the flat layout
    unit: float  # m
    time_levels: int = 0


def read_netcdf_grid(path: Path, engine: str) -> Heights:
    """The file's one grid of heights. `engine` is xarray's name for the reader of its format."""
    with opened(path, engine) as dataset:
        is_flat = {"x_range", "y_range", "dimension", "z"} <= set(dataset.variables)
        layout = _flat_layout(dataset, path) if is_flat else _layout(dataset, path)
        positive = _direction(dataset[layout.name], path)
    read = partial(_read_block, path, engine, layout)
    shape = (len(layout.y), len(layout.x))
    values = read(slice(None), slice(None)) if shape[0] * shape[1] <= MAX_LOADED else Tiles(read, shape)
    return Heights(
        path, layout.x, layout.y, values, layout.cell_centred, layout.in_degrees, positive, layout.time_levels
    )


def _layout(dataset: xr.Dataset, path: Path) -> _Layout:
    grid = _height_variable(dataset, path)
    times = [name for name in grid.dims if grid.ndim > 2 and is_time(str(name))]
    dimensions = [str(name) for name in grid.dims if grid.sizes[name] > 1 and name not in times]
    if len(dimensions) != 2:
        raise InputError(f"{path}: {grid.name} has the dimensions {', '.join(dimensions)}; keep two horizontal ones")
    for dimension in dimensions:
        require_at_most(MAX_AXIS, grid.sizes[dimension], f"values along {dimension}", path)
    y, x = (_coordinate(dataset, dimension, path) for dimension in dimensions)
    if _axis(y) == 0 or _axis(x) == 1:
        x, y = y, x
    if _axis(x) == _axis(y):
        raise InputError(
            f"{path}: it is unclear which of {y.name} and {x.name} points east; "
            "give them the units degrees_east and degrees_north, or the attribute axis = X and Y"
        )
    in_degrees = is_in_degrees(text_of(x, "units")) if _has_unit(x) else is_in_degrees(_label(x))
    mapped = any(array.ndim == 2 and _COMPASS.match(text_of(array, "units")) for array in _arrays(dataset))
    if text_of(x, "standard_name") == "grid_longitude" or (mapped and in_degrees is None):
        raise InputError(f"{path}: the grid is rotated or curvilinear; regrid it, or write it as rows of x, y and z")
    nodes = [unpacked(axis, axis.values) * (1.0 if in_degrees else _metres(axis, path)) for axis in (x, y)]
    offset = dataset.attrs.get("node_offset", grid.attrs.get("node_offset"))
    cell_centred = True if "bounds" in x.attrs else None if offset is None else bool(float(offset))
    levels = grid.sizes[times[0]] if times else 0
    return _Layout(
        str(grid.name),
        nodes[0],
        nodes[1],
        in_degrees,
        cell_centred,
        (str(y.dims[0]), str(x.dims[0])),
        _metres(grid, path),
        levels if levels > 1 else 0,
    )


def _flat_layout(dataset: xr.Dataset, path: Path) -> _Layout:
    """GMT before version 4: the ranges and sizes of the axes, and one run of values from the north-west corner."""
    require_at_most(2, max(dataset[name].size for name in ("dimension", "x_range", "y_range")), "axes", path)
    z = dataset["z"]
    counts = dataset["dimension"].values.tolist()
    require_at_most(MAX_AXIS, max(counts), "values along an axis", path)
    if min(counts) < 1 or counts[0] * counts[1] != z.size:
        raise InputError(f"{path}: z has {z.size:,} values for {counts[0]} by {counts[1]} nodes; write the file again")
    cell_centred = bool(z.attrs.get("node_offset", dataset.attrs.get("node_offset", 0)))
    in_degrees = is_in_degrees(text_of(dataset["x_range"], "units"))
    nodes = []
    for span, count in zip((dataset["x_range"], dataset["y_range"]), counts, strict=True):
        low, high = span.values.astype(float) * (metres_in(text_of(span, "units")) or 1.0)
        nodes.append(np.linspace(low, high, 2 * count + 1)[1::2] if cell_centred else np.linspace(low, high, count))
    unit = metres_in(text_of(dataset.get("z_range", z), "units")) or _metres(z, path)
    return _Layout("z", nodes[0], nodes[1][::-1], in_degrees, cell_centred, (), unit)


def _read_block(path: Path, engine: str, layout: _Layout, rows: slice, columns: slice) -> np.ndarray:
    with opened(path, engine) as dataset:
        grid = dataset[layout.name]
        if layout.dimensions:
            index = dict.fromkeys(grid.dims, -1) | dict(zip(layout.dimensions, (rows, columns), strict=True))
            packed = grid.variable.isel(index).load().transpose(*layout.dimensions).values
        else:
            width = len(layout.x)
            flat = grid.variable
            first, last, step = columns.indices(width)
            starts = range(0, flat.size, width)[rows]
            packed = np.array([flat[start + first : start + last : step].values for start in starts])
        return layout.unit * unpacked(grid, packed)


def _height_variable(dataset: xr.Dataset, path: Path) -> xr.DataArray:
    bounds = {array.attrs.get("bounds") for array in _arrays(dataset)}
    grids = [
        array
        for array in _arrays(dataset)
        if sum(size > 1 for size in array.shape) >= 2
        and array.dtype.kind in "iuf"
        and array.name not in bounds
        and not text_of(array, "units").startswith("degree")
    ]
    if not grids:
        raise InputError(f"{path}: holds no two-dimensional variable; give a grid, or write the points as x, y, z text")
    by_name = [grid for grid in grids if is_height(str(grid.name))]
    by_plain_name = [grid for grid in by_name if len(words(str(grid.name))) == 1]
    for candidates in grids, by_plain_name, by_name, [grid for grid in grids if is_height(_label(grid))]:
        if len(candidates) == 1:
            return candidates[0]
    names = ", ".join(str(grid.name) for grid in grids[:6])
    raise InputError(f"{path}: it is unclear which of {names} to read; keep only one, as with 'ncks -v NAME'")


def _coordinate(dataset: xr.Dataset, dimension: str, path: Path) -> xr.DataArray:
    """The variable that gives positions along a dimension. One that is known to be an axis beats a plain index."""
    arrays = [array for array in _arrays(dataset) if array.dims == (dimension,)]
    known = [array for array in arrays if _axis(array) is not None]
    for candidates in [array for array in known if _has_unit(array)], known, arrays:
        named = [array for array in candidates if array.name == dimension]
        if len(named or candidates) == 1:
            return (named or candidates)[0]
    raise InputError(
        f"{path}: the dimension {dimension} has no coordinates of its own; "
        "add them, or write a curvilinear grid as rows of x, y and z"
    )


def _axis(array: xr.DataArray) -> int | None:
    if compass := _COMPASS.match(text_of(array, "units")):
        return "en".index(compass[1])
    labels = text_of(array, "axis"), text_of(array, "standard_name"), str(array.name), text_of(array, "long_name")
    return next((axis for axis in map(axis_of, labels) if axis is not None), None)


def _direction(grid: xr.DataArray, path: Path) -> str | None:
    if (positive := text_of(grid, "positive")) not in ("", "up", "down"):
        raise InputError(f"{path}: {grid.name}:positive is {excerpt(positive)}; make it 'up' or 'down'")
    labels = text_of(grid, "standard_name"), text_of(grid, "long_name"), str(grid.name)
    return positive or next(filter(None, map(direction_of, labels)), None)


def _metres(array: xr.DataArray, path: Path) -> float:
    if not _has_unit(array):
        bracket = re.search(r"[(\[]([a-z ]+)[)\]]", text_of(array, "long_name"))  # GMT's "topography (km)"
        return metres_in(bracket[1] if bracket else "") or 1.0
    units = text_of(array, "units")
    if (size := metres_in(units)) is None or re.search(r"[0-9/]", units):
        raise InputError(f"{path}: {array.name} has the units {excerpt(units)}; give a length, such as m, km or ft")
    return size


def _has_unit(array: xr.DataArray) -> bool:
    return not _NO_UNIT.fullmatch(text_of(array, "units"))


def _arrays(dataset: xr.Dataset) -> list[xr.DataArray]:
    return [dataset[name] for name in dataset.variables]


def _label(array: xr.DataArray) -> str:
    return f"{array.name} {text_of(array, 'standard_name')} {text_of(array, 'long_name')}"
