"""Which dimensions of a file are time, the vertical and the grid's rows and columns."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from numa.io.labels import axis_of, words
from numa.io.netcdf import MAX_AXIS, require_at_most, text_of
from numa.io.parent.catalogue import LATITUDE, LONGITUDE, Catalogue, values_of
from numa.io.parent.clock import is_time
from numa.io.parent.grid import Curvilinear, Grid, Rectilinear

MAX_COLUMNS = 10**8
MAX_LEVELS = 10_000


class Layout(NamedTuple):
    """The names of a variable's dimensions."""

    time: str | None
    level: str
    row: str
    column: str

    @property
    def plane(self) -> tuple[str, str]:
        return self.row, self.column


def read_layout(catalogue: Catalogue, temperature: xr.DataArray) -> tuple[Layout, Grid]:
    """The dimensions and the grid of the temperature, which the other variables must share."""
    names = [str(name) for name in temperature.dims]

    def fits(array: xr.DataArray) -> bool:
        return array.ndim in (1, 2) and set(array.dims) <= set(names)

    where = f"on the grid of {temperature.name}"
    longitude = catalogue.require(LONGITUDE, fits, where)
    latitude = catalogue.require(LATITUDE, fits, where)
    plane = [name for name in names if name in (*longitude.dims, *latitude.dims)]
    if len(plane) != 2 or longitude.ndim != latitude.ndim or min(temperature.sizes[name] for name in plane) < 2:
        raise catalogue.refusal(
            f"{longitude.name} and {latitude.name} do not span a grid of at least 2 by 2 nodes; "
            "give a larger region, on a structured grid"
        )
    if longitude.ndim == 1:
        plane = [str(latitude.dims[0]), str(longitude.dims[0])]
    elif _axis(catalogue, plane[0]) == 0 or _axis(catalogue, plane[1]) == 1:
        plane.reverse()
    others = [name for name in names if name not in plane]
    times = [name for name in others if any(map(is_time, catalogue.along(name)))]
    time = max(times, key=temperature.sizes.__getitem__, default=None)
    if 0 in temperature.shape:
        raise catalogue.refusal(f"{temperature.name} has no records; give a file that the model has written to")
    levels = [name for name in others if name != time and temperature.sizes[name] > 1]
    if not levels:
        raise catalogue.refusal(f"{temperature.name} has only one level; give a file with the whole water column")
    if len(levels) > 1:
        raise catalogue.refusal(
            f"{temperature.name} has the dimensions {', '.join(names)}; "
            "keep the grid's two, one of depth and one that has a variable of times"
        )
    sizes = temperature.sizes
    path = catalogue.path
    require_at_most(MAX_LEVELS, sizes[levels[0]], "levels", path)
    for name in names:
        require_at_most(MAX_AXIS, sizes[name], f"values along {name}", path)
    require_at_most(MAX_COLUMNS, sizes[plane[0]] * sizes[plane[1]], "nodes on a level", path)
    return Layout(time, levels[0], plane[0], plane[1]), _grid(catalogue, longitude, latitude, plane)


def _axis(catalogue: Catalogue, dimension: str) -> int | None:
    """0 for the grid's x axis and 1 for its y axis, if the dimension's name or coordinate tells."""
    for axis, names in enumerate(({"xi", "i", "rlon", "nx"}, {"eta", "j", "rlat", "ny"})):
        if names.intersection(words(dimension)):
            return axis
    labels = [text_of(array, key) for array in catalogue.along(dimension) for key in ("axis", "standard_name")]
    return next((axis for axis in map(axis_of, [*labels, dimension]) if axis is not None), None)


def _grid(catalogue: Catalogue, longitude: xr.DataArray, latitude: xr.DataArray, plane: list[str]) -> Grid:
    x, y = (values_of(array, plane if array.ndim == 2 else None) for array in (longitude, latitude))
    names = f"{longitude.name} and {latitude.name}"
    in_degrees = all("deg" in (text_of(array, "units") or "deg") for array in (longitude, latitude))
    if not (in_degrees and np.all(abs(x) <= 720) and np.all(abs(y) <= 90.001) and np.ptp(x) > 0 and np.ptp(y) > 0):
        raise catalogue.refusal(f"{names} have gaps, are constant or are not degrees; copy them from the grid's file")
    if x.ndim == 2 and not (np.all(x == x[0]) and np.all(y == y[:, :1])):
        grid = Curvilinear(x, y)
        if grid.spacing() == 0:
            raise catalogue.refusal(f"{names} give cells without an area; copy them from the grid's file")
        return grid
    meridians = np.unwrap(x if x.ndim == 1 else x[0], period=360)
    parallels = y if y.ndim == 1 else y[:, 0]
    for array, steps in (longitude, np.diff(meridians)), (latitude, np.diff(parallels)):
        if not np.all(steps * steps[0] > 0) or np.any(abs(np.diff(np.log(abs(steps)))) > np.log(6)):
            raise catalogue.refusal(
                f"{array.name} is out of order or has a gap; give one region, with its nodes in order across it"
            )
    return Rectilinear(meridians, parallels, may_wrap=x.ndim == 1)
