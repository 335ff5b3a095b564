"""Works out which dimensions of a file are time, the vertical, and the grid's rows and columns."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from numa.data.parent.catalogue import LATITUDE, LONGITUDE, VariableCatalogue, read_values
from numa.data.parent.grid import CurvilinearGrid, ParentGrid, RectilinearGrid
from numa.data.parent.time_axis import is_time_variable
from numa.readers.column_labels import axis_of, label_words
from numa.readers.netcdf import MAX_AXIS_LENGTH, require_at_most, text_attribute

MAX_COLUMNS = 10**8
MAX_LEVELS = 10_000


class DimensionNames(NamedTuple):
    """The names of a variable's dimensions."""

    time: str | None
    level: str
    row: str
    column: str

    @property
    def plane(self) -> tuple[str, str]:
        """The names of the two horizontal dimensions."""
        return self.row, self.column


def read_layout(catalogue: VariableCatalogue, temperature: xr.DataArray) -> tuple[DimensionNames, ParentGrid]:
    """Return the dimensions and the grid of the temperature, which the other variables must share."""
    names = [str(name) for name in temperature.dims]

    def fits(array: xr.DataArray) -> bool:
        return array.ndim in (1, 2) and set(array.dims) <= set(names)

    where = f"on the grid of {temperature.name}"
    longitude = catalogue.require(LONGITUDE, fits, where)
    latitude = catalogue.require(LATITUDE, fits, where)
    plane = [name for name in names if name in (*longitude.dims, *latitude.dims)]
    if len(plane) != 2 or longitude.ndim != latitude.ndim or min(temperature.sizes[name] for name in plane) < 2:
        raise catalogue.error(
            f"{longitude.name} and {latitude.name} do not span a grid of at least 2 by 2 nodes; "
            "give a larger region, on a structured grid"
        )
    if longitude.ndim == 1:
        plane = [str(latitude.dims[0]), str(longitude.dims[0])]
    elif _horizontal_axis(catalogue, plane[0]) == 0 or _horizontal_axis(catalogue, plane[1]) == 1:
        plane.reverse()
    others = [name for name in names if name not in plane]
    times = [name for name in others if any(map(is_time_variable, catalogue.variables_along(name)))]
    time = max(times, key=temperature.sizes.__getitem__, default=None)
    if 0 in temperature.shape:
        raise catalogue.error(f"{temperature.name} has no records; give a file that the model has written to")
    levels = [name for name in others if name != time and temperature.sizes[name] > 1]
    if not levels:
        raise catalogue.error(f"{temperature.name} has only one level; give a file with the whole water column")
    if len(levels) > 1:
        raise catalogue.error(
            f"{temperature.name} has the dimensions {', '.join(names)}; "
            "keep the grid's two, one of depth and one that has a variable of times"
        )
    sizes = temperature.sizes
    path = catalogue.path
    require_at_most(MAX_LEVELS, sizes[levels[0]], "levels", path)
    for name in names:
        require_at_most(MAX_AXIS_LENGTH, sizes[name], f"values along {name}", path)
    require_at_most(MAX_COLUMNS, sizes[plane[0]] * sizes[plane[1]], "nodes on a level", path)
    return DimensionNames(time, levels[0], plane[0], plane[1]), _build_grid(catalogue, longitude, latitude, plane)


def _horizontal_axis(catalogue: VariableCatalogue, dimension: str) -> int | None:
    """Return 0 if the dimension's name or coordinate marks it as the grid's x axis, 1 for y, and otherwise None."""
    for axis, names in enumerate(({"xi", "i", "rlon", "nx"}, {"eta", "j", "rlat", "ny"})):
        if names.intersection(label_words(dimension)):
            return axis
    labels = [
        text_attribute(array, key)
        for array in catalogue.variables_along(dimension)
        for key in ("axis", "standard_name")
    ]
    return next((axis for axis in map(axis_of, [*labels, dimension]) if axis is not None), None)


def _build_grid(
    catalogue: VariableCatalogue, longitude: xr.DataArray, latitude: xr.DataArray, plane: list[str]
) -> ParentGrid:
    """Check the coordinates, and return a rectilinear grid if they allow it and otherwise a curvilinear one."""
    x = read_values(longitude, plane if longitude.ndim == 2 else None)
    y = read_values(latitude, plane if latitude.ndim == 2 else None)
    names = f"{longitude.name} and {latitude.name}"
    in_degrees = all("deg" in (text_attribute(array, "units") or "deg") for array in (longitude, latitude))
    if not (in_degrees and np.all(abs(x) <= 720) and np.all(abs(y) <= 90.001) and np.ptp(x) > 0 and np.ptp(y) > 0):
        raise catalogue.error(f"{names} have gaps, are constant or are not degrees; copy them from the grid's file")
    if x.ndim == 2 and not (np.all(x == x[0]) and np.all(y == y[:, :1])):
        grid = CurvilinearGrid(x, y)
        if grid.spacing() == 0:
            raise catalogue.error(f"{names} give cells without an area; copy them from the grid's file")
        return grid
    meridians = np.unwrap(x if x.ndim == 1 else x[0], period=360)
    parallels = y if y.ndim == 1 else y[:, 0]
    for array, steps in (longitude, np.diff(meridians)), (latitude, np.diff(parallels)):
        is_monotonic = np.all(steps * steps[0] > 0)
        if not is_monotonic or np.any(abs(np.diff(np.log(abs(steps)))) > np.log(6)):
            raise catalogue.error(
                f"{array.name} is out of order or has a gap; give one region, with its nodes in order across it"
            )
    return RectilinearGrid(meridians, parallels, may_wrap=x.ndim == 1)
