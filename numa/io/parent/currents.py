"""A parent's velocity, brought to the temperature's nodes and turned to east and north."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from numa.io.labels import words
from numa.io.netcdf import text_of
from numa.io.parent.catalogue import ALONG_X, ALONG_Y, EASTWARD, NORTHWARD, Catalogue, values_of
from numa.io.parent.grid import Grid, Rectilinear
from numa.io.parent.layout import Layout
from numa.io.parent.staggering import Faces, faces_of, staggered_layout
from numa.io.parent.units import SPEED
from numa.io.parent.window import Field, Window, field_of


@dataclass(frozen=True)
class Currents:
    """Two components. `bearing` is the first one's direction at each node, as east + i north; None if east."""

    fields: tuple[Field, Field]
    faces: tuple[Faces, Faces] | None
    bearing: np.ndarray | None

    def read(
        self, dataset: xr.Dataset, record: int, window: Window, levels: np.ndarray, wet: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Eastward and northward velocity (levels, rows, columns); NaN where not `wet`."""
        if self.faces:
            u, v = (faces.centred(dataset, record, window, levels, wet) for faces in self.faces)
        else:
            u, v = (
                field.checked(np.where(wet, field.read(dataset, record, window, levels), np.nan), record)
                for field in self.fields
            )
        if self.bearing is None:
            return u, v
        bearing = window.of(self.bearing)
        return bearing.real * u - bearing.imag * v, bearing.imag * u + bearing.real * v


def read_currents(catalogue: Catalogue, layout: Layout, grid: Grid, water: np.ndarray) -> Currents:
    def fits(array: xr.DataArray) -> bool:
        return layout.level in array.dims and array.ndim >= 3

    shape = f"on the levels {layout.level}"
    if (u := catalogue.find(EASTWARD, fits)) is not None:
        v = catalogue.require(NORTHWARD, fits, shape)
        is_eastward = True
    else:
        u = catalogue.require(ALONG_X, fits, shape)
        v = catalogue.require(ALONG_Y, fits, shape)
        is_eastward = not _follows_grid(u) and "eastward" in words(text_of(u, "long_name"))
    layouts = staggered_layout(u, layout, 1), staggered_layout(v, layout, 0)
    fields = field_of(catalogue, u, SPEED, layouts[0] or layout), field_of(catalogue, v, SPEED, layouts[1] or layout)
    if any(layouts):
        if not all(layouts):
            raise catalogue.refusal(
                f"only one of {u.name} and {v.name} is staggered; give both as the model wrote them"
            )
        faces = faces_of(catalogue, fields[0], 1, grid, water), faces_of(catalogue, fields[1], 0, grid, water)
        return Currents(fields, faces, _bearing(catalogue, layout, grid))
    if is_eastward or (isinstance(grid, Rectilinear) and "angle" not in catalogue.arrays):
        return Currents(fields, None, None)
    bearing = _bearing(catalogue, layout, grid)
    if not _follows_grid(u) and abs(np.angle(bearing)).max() > np.radians(1):
        raise catalogue.refusal(
            f"it is unclear whether {u.name} points east or along the rotated grid; give {u.name} and {v.name} the "
            "standard_name eastward_ and northward_sea_water_velocity, or sea_water_x_ and sea_water_y_velocity"
        )
    return Currents(fields, None, bearing)


def _follows_grid(u: xr.DataArray) -> bool:
    return "x" in words(text_of(u, "standard_name")) or "u-momentum" in text_of(u, "long_name")


def _bearing(catalogue: Catalogue, layout: Layout, grid: Grid) -> np.ndarray:
    """The direction of the grid's x axis: the file's `angle` if it has one, which must agree with the nodes."""
    y, x = (grid.bearing(axis) * _sense(catalogue, name) for axis, name in enumerate(layout.plane))
    if np.median((y / x).imag) < 0.9:
        raise catalogue.refusal(
            f"{layout.row} does not run at a right angle to the left of {layout.column}, so the velocity's direction "
            "is unclear; keep the model's order of rows and columns, or give eastward and northward components"
        )
    array = catalogue.arrays.get("angle")
    if array is None or not set(layout.plane) <= set(array.dims):
        return x
    angle = values_of(array, layout.plane)
    stated = np.exp(1j * (np.radians(angle) if "deg" in text_of(array, "units") else angle))
    stated = np.where(np.isfinite(angle), stated, x)
    if (error := np.degrees(np.quantile(abs(np.angle(stated / x)), 0.75))) > 5:
        raise catalogue.refusal(
            f"angle is {error:.0f} degrees off the direction of the grid's rows; correct it or its units, or remove it"
        )
    return stated


def _sense(catalogue: Catalogue, dimension: str) -> int:
    """-1 if the dimension's own coordinate falls along it."""
    if dimension not in catalogue.arrays or catalogue.arrays[dimension].ndim != 1:
        return 1
    values = values_of(catalogue.arrays[dimension])
    return -1 if np.median(np.diff(values)) < 0 else 1
