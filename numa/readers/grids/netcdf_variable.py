"""Read a NetCDF variable on a rectilinear grid over some of the axes of a chart, one window of a record at a time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import xarray as xr

from numa.amr.geometry.chart import Chart
from numa.core.errors import InputError
from numa.readers.column_labels import axis_of, is_in_degrees, label_words, positive_direction
from numa.readers.grids.netcdf_grid import (
    _combined_label,
    _coordinate_variable,
    _has_unit,
    _horizontal_axis,
    _metres_per_unit,
)
from numa.readers.netcdf import MAX_AXIS_LENGTH, open_netcdf, require_at_most, text_attribute, unpack_values

ROUND_OFF = 1e-9  # relative to the length of an axis or of a cell
MAX_GAP_RATIO = 1.5  # A gap between longitudes that exceeds both its neighbours by this factor may be outside the grid.

_VERTICAL_NAME = re.compile(r"z[a-z]?|alt|altitude|height|depth")


@dataclass(frozen=True)
class GridAxis:
    """The nodes of a grid along the chart's axis `name`, in metres or degrees.

    The `nodes` rise, and `indices` gives the place of each along the file's `dimension`. The longitudes of a global
    grid end with the first node again, 360 degrees on. The axis serves coordinates within `limits`.
    """

    name: str
    dimension: str
    nodes: np.ndarray
    indices: np.ndarray
    limits: tuple[float, float]

    @property
    def is_periodic(self) -> bool:
        return bool(self.indices[0] == self.indices[-1])

    def covers(self, coordinates: np.ndarray) -> np.ndarray:
        """Return whether each of the `coordinates` is within the limits."""
        coordinates = self._wrap(coordinates)
        return (self.limits[0] <= coordinates) & (coordinates <= self.limits[1])

    def stencil(self, coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the file's indices (2, point) and the weights (2, point) of linear interpolation to `coordinates`.

        A point on a node refers to that node alone, so a missing value beside it does no harm.
        """
        coordinates = self._wrap(coordinates)
        cell = np.clip(np.searchsorted(self.nodes, coordinates) - 1, 0, len(self.nodes) - 2)
        fraction = (coordinates - self.nodes[cell]) / (self.nodes[cell + 1] - self.nodes[cell])
        fraction[fraction < ROUND_OFF] = 0
        fraction[fraction > 1 - ROUND_OFF] = 1
        lower = np.where(fraction == 1, cell + 1, cell)
        upper = np.where(fraction == 0, cell, cell + 1)
        return self.indices[np.stack([lower, upper])], np.stack([1 - fraction, fraction])

    def _wrap(self, coordinates: np.ndarray) -> np.ndarray:
        """Shift longitudes by full turns into the convention of the grid."""
        if self.name != "longitude":
            return coordinates
        west = self.nodes[0] if self.is_periodic else self.limits[0]
        return coordinates - 360 * np.floor((coordinates - west) / 360)


@dataclass(frozen=True)
class GriddedVariable:
    """All that is known of a variable without reading a record. `engine` is xarray's name for the file's reader."""

    path: Path
    engine: str
    name: str
    axes: tuple[GridAxis, ...]
    time_dimension: str | None

    def read(self, record: int, window: Sequence[np.ndarray]) -> np.ndarray:
        """Read a record at the rising file indices that `window` gives for each axis. Missing values become NaN."""
        dimensions = [axis.dimension for axis in self.axes]
        values = np.empty([len(indices) for indices in window])
        with open_netcdf(self.path, self.engine) as dataset:
            array = dataset[self.name]
            selection: dict = {name: record if name == self.time_dimension else 0 for name in array.dims}
            for block in product(*map(_consecutive_parts, window)):
                for dimension, indices, part in zip(dimensions, window, block, strict=True):
                    selection[dimension] = slice(indices[part][0], indices[part][-1] + 1)
                packed = array.variable.isel(selection).load().transpose(*dimensions).values
                values[block] = unpack_values(array, packed, apply_valid_range=False)
        return values


def window_around(indices: np.ndarray, axis: GridAxis) -> np.ndarray:
    """Return a range of file indices that holds all the `indices`, or two ranges if they lie at both ends of `axis`."""
    needed = np.unique(indices)
    window = np.arange(needed[0], needed[-1] + 1)
    gaps = np.diff(needed)
    if gaps.size and gaps.max() > len(axis.nodes) / 2:
        widest = gaps.argmax()
        return window[(window <= needed[widest]) | (window >= needed[widest + 1])]
    return window


def read_axes(
    dataset: xr.Dataset, name: str, dimensions: Sequence[str], chart: Chart, path: Path
) -> tuple[GridAxis, ...]:
    """Match the spatial `dimensions` of the variable `name` to axes of the `chart`, in the order of its axes."""
    others = dataset if name in dimensions else dataset.drop_vars(name)
    axes: dict[str, GridAxis] = {}
    for dimension in dimensions:
        require_at_most(MAX_AXIS_LENGTH, dataset.sizes[dimension], f"values along {dimension}", path)
        coordinate = _find_coordinate(others, name, dimension, path)
        axis_name = _chart_axis(coordinate, chart, path)
        if axis_name not in chart.axes or axis_name in axes:
            raise InputError(
                f"{path}: {name} varies along {dimension}, which matches none of the run's axes "
                f"({', '.join(chart.axes)}) or time; label it with units and an attribute axis, "
                f"or keep one index, as with 'ncks -d {dimension},0'"
            )
        axes[axis_name] = _read_axis(coordinate, axis_name, path)
    if "longitude" in axes and "latitude" in axes and axes["longitude"].is_periodic:
        axes["latitude"] = _extend_to_poles(axes["latitude"])
    return tuple(axes[axis_name] for axis_name in chart.axes if axis_name in axes)


def _consecutive_parts(indices: np.ndarray) -> list[slice]:
    """Return the slices of `indices` within which they rise by one."""
    starts = [0, *(np.flatnonzero(np.diff(indices) > 1) + 1)]
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(indices)], strict=True)]


def _find_coordinate(dataset: xr.Dataset, name: str, dimension: str, path: Path) -> xr.DataArray:
    """Return the variable that gives the positions along a dimension of the variable `name`."""
    error = InputError(
        f"{path}: the dimension {dimension} of {name} has no coordinates of its own; "
        "add them, or regrid curvilinear or unstructured data to a rectilinear grid"
    )
    try:
        coordinate = _coordinate_variable(dataset, dimension, path)
    except InputError:
        raise error from None
    is_other_quantity = coordinate.name != dimension and axis_of(dimension) not in (None, _horizontal_axis(coordinate))
    if is_other_quantity or coordinate.dtype.kind not in "iuf":
        raise error
    return coordinate


def _chart_axis(coordinate: xr.DataArray, chart: Chart, path: Path) -> str | None:
    """Return the name of the axis along which `coordinate` runs, or None if its labels do not say."""
    if _is_vertical(coordinate):
        return "z"
    direction = _horizontal_axis(coordinate)
    if direction is None:
        return None
    if text_attribute(coordinate, "standard_name").startswith("grid_l") or coordinate.name in ("rlon", "rlat"):
        raise InputError(f"{path}: the grid has a rotated pole; regrid it to true longitudes and latitudes")
    label = text_attribute(coordinate, "units") if _has_unit(coordinate) else _combined_label(coordinate)
    in_degrees = is_in_degrees(label)
    if chart.radius and not in_degrees:
        raise InputError(
            f"{path}: {coordinate.name} is not marked as being in degrees, but the run is on a sphere; "
            "give coordinates with the units degrees_east and degrees_north"
        )
    if in_degrees and not chart.radius:
        raise InputError(
            f"{path}: {coordinate.name} is in degrees, but the run's coordinates are in metres; "
            "project the data to x and y, or run on a sphere"
        )
    return ("longitude", "latitude")[direction] if chart.radius else ("x", "y")[direction]


def _is_vertical(coordinate: xr.DataArray) -> bool:
    """Return whether a coordinate is a height or a depth, as opposed to a pressure or a terrain-following level."""
    units = text_attribute(coordinate, "units")
    words = label_words(f"{coordinate.name} {text_attribute(coordinate, 'standard_name')}")
    is_named = any(map(_VERTICAL_NAME.fullmatch, words))
    if "formula_terms" in coordinate.attrs:
        return False
    if not _has_unit(coordinate):
        return is_named
    is_marked = text_attribute(coordinate, "axis") == "z" or "positive" in coordinate.attrs
    return is_in_degrees(units) is False and (is_named or is_marked)


def _read_axis(coordinate: xr.DataArray, name: str, path: Path) -> GridAxis:
    """Read the nodes along the chart's axis `name`, and put them in rising order."""
    nodes = unpack_values(coordinate, coordinate.values, apply_valid_range=False)
    if name not in ("longitude", "latitude"):
        nodes = nodes * _metres_per_unit(coordinate, path)
    if name == "z":
        direction = text_attribute(coordinate, "positive") or positive_direction(_combined_label(coordinate))
        if direction == "down":
            nodes = -nodes
    if name == "longitude" and not _is_monotonic(nodes):
        nodes = np.unwrap(nodes, period=360)
    if not _is_monotonic(nodes):
        raise InputError(
            f"{path}: the values of {coordinate.name} are missing, repeated or out of order; sort the grid along it"
        )
    indices = np.argsort(nodes)
    nodes = nodes[indices]
    # Coordinates are often stored in single precision, and the edge of the grid must still count as inside.
    precision = np.finfo(coordinate.dtype).eps if coordinate.dtype.kind == "f" else 0
    tolerance = float(ROUND_OFF * np.ptp(nodes) + precision * np.abs(nodes).max())
    if name == "longitude":
        nodes, indices = _arrange_on_circle(nodes, indices, tolerance)
    return GridAxis(name, str(coordinate.dims[0]), nodes, indices, (nodes[0] - tolerance, nodes[-1] + tolerance))


def _is_monotonic(nodes: np.ndarray) -> bool:
    steps = np.diff(nodes)
    return bool((steps > 0).all() or (steps < 0).all())


def _arrange_on_circle(nodes: np.ndarray, indices: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Return rising longitudes and their indices from the grid's western edge, closing the circle if it is global."""
    in_first_turn = nodes < nodes[0] + 360 - tolerance
    circle = np.append(nodes[in_first_turn], nodes[0] + 360)
    circle_indices = np.append(indices[in_first_turn], indices[0])
    gaps = np.diff(circle)
    ratios = gaps / np.maximum(np.roll(gaps, 1), np.roll(gaps, -1))
    if in_first_turn.all() and (len(nodes) == 2 or ratios[-1] > MAX_GAP_RATIO):
        return nodes, indices
    # A region across the seam, cut from a global file, is stored as 0 ... 10, 350 ... 359.
    west = ratios.argmax() + 1
    if ratios.max() > 2 * MAX_GAP_RATIO and west < len(gaps):
        return np.append(circle[west:-1] - 360, circle[:west]), np.roll(circle_indices[:-1], -west)
    return circle, circle_indices


def _extend_to_poles(latitude: GridAxis) -> GridAxis:
    """Let the outermost rows of a global grid hold up to the poles, if those are within one spacing of them."""
    nodes = latitude.nodes
    south, north = latitude.limits
    if nodes[0] - (nodes[1] - nodes[0]) < -90:
        south = min(south, -90)
    if nodes[-1] + (nodes[-1] - nodes[-2]) > 90:
        north = max(north, 90)
    return replace(latitude, limits=(south, north))
