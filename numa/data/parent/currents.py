"""A parent's velocity, moved to the temperature's nodes and rotated to east and north."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from numa.data.parent.catalogue import EASTWARD, NORTHWARD, X_VELOCITY, Y_VELOCITY, VariableCatalogue, read_values
from numa.data.parent.dimensions import DimensionNames
from numa.data.parent.grid import ParentGrid, RectilinearGrid
from numa.data.parent.staggering import StaggeredComponent, locate_staggered_component, staggered_layout
from numa.data.parent.units import SPEED
from numa.data.parent.window import IndexWindow, ParentVariable, describe_variable
from numa.readers.column_labels import label_words
from numa.readers.netcdf import text_attribute


@dataclass(frozen=True)
class ParentVelocity:
    """The two components of the horizontal velocity in a file.

    `staggered` is None unless they are on a C grid. `direction` is that of the first component at each node, as the
    complex number east + i north, or None if the component is eastward.
    """

    components: tuple[ParentVariable, ParentVariable]
    staggered: tuple[StaggeredComponent, StaggeredComponent] | None
    direction: np.ndarray | None

    def read(
        self, dataset: xr.Dataset, record: int, window: IndexWindow, levels: np.ndarray, wet: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the eastward and northward velocity (level, row, column) in m/s, with NaN where it is not `wet`."""
        if self.staggered:
            u, v = (component.read_at_nodes(dataset, record, window, levels, wet) for component in self.staggered)
        else:
            u, v = (
                component.check_range(np.where(wet, component.read(dataset, record, window, levels), np.nan), record)
                for component in self.components
            )
        if self.direction is None:
            return u, v
        direction = window.extract(self.direction)
        return direction.real * u - direction.imag * v, direction.imag * u + direction.real * v


def read_velocity(
    catalogue: VariableCatalogue, layout: DimensionNames, grid: ParentGrid, water: np.ndarray
) -> ParentVelocity:
    """Find the velocity's components, and work out where they are stored and in which directions they point."""

    def fits(array: xr.DataArray) -> bool:
        return layout.level in array.dims and array.ndim >= 3

    where = f"on the levels {layout.level}"
    u = catalogue.find(EASTWARD, fits)
    if u is not None:
        v = catalogue.require(NORTHWARD, fits, where)
        is_eastward = True
    else:
        u = catalogue.require(X_VELOCITY, fits, where)
        v = catalogue.require(Y_VELOCITY, fits, where)
        is_eastward = not _is_grid_relative(u) and "eastward" in label_words(text_attribute(u, "long_name"))
    u_layout = staggered_layout(u, layout, 1)
    v_layout = staggered_layout(v, layout, 0)
    u_variable = describe_variable(catalogue, u, SPEED, u_layout or layout)
    v_variable = describe_variable(catalogue, v, SPEED, v_layout or layout)
    components = u_variable, v_variable
    if u_layout or v_layout:
        if not (u_layout and v_layout):
            raise catalogue.error(f"only one of {u.name} and {v.name} is staggered; give both as the model wrote them")
        u_component = locate_staggered_component(catalogue, u_variable, 1, grid, water)
        v_component = locate_staggered_component(catalogue, v_variable, 0, grid, water)
        return ParentVelocity(components, (u_component, v_component), _x_axis_direction(catalogue, layout, grid))
    if is_eastward or (isinstance(grid, RectilinearGrid) and "angle" not in catalogue.arrays):
        return ParentVelocity(components, None, None)
    direction = _x_axis_direction(catalogue, layout, grid)
    if not _is_grid_relative(u) and abs(np.angle(direction)).max() > np.radians(1):
        raise catalogue.error(
            f"it is unclear whether {u.name} points east or along the rotated grid; give {u.name} and {v.name} the "
            "standard_name eastward_ and northward_sea_water_velocity, or sea_water_x_ and sea_water_y_velocity"
        )
    return ParentVelocity(components, None, direction)


def _is_grid_relative(u: xr.DataArray) -> bool:
    """Return whether the attributes of `u` say that it points along the grid's x axis."""
    return "x" in label_words(text_attribute(u, "standard_name")) or "u-momentum" in text_attribute(u, "long_name")


def _x_axis_direction(catalogue: VariableCatalogue, layout: DimensionNames, grid: ParentGrid) -> np.ndarray:
    """Return the direction of the grid's x axis at each node, as east + i north.

    The file's `angle` is used if there is one, and must agree with the positions of the nodes.
    """
    y_direction = grid.direction(0) * _axis_sign(catalogue, layout.row)
    x_direction = grid.direction(1) * _axis_sign(catalogue, layout.column)
    if np.median((y_direction / x_direction).imag) < 0.9:
        raise catalogue.error(
            f"{layout.row} does not run at a right angle to the left of {layout.column}, so the velocity's direction "
            "is unclear; keep the model's order of rows and columns, or give eastward and northward components"
        )
    array = catalogue.arrays.get("angle")
    if array is None or not set(layout.plane) <= set(array.dims):
        return x_direction
    angle = read_values(array, layout.plane)
    stated = np.exp(1j * (np.radians(angle) if "deg" in text_attribute(array, "units") else angle))
    stated = np.where(np.isfinite(angle), stated, x_direction)
    error = np.degrees(np.quantile(abs(np.angle(stated / x_direction)), 0.75))
    if error > 5:
        raise catalogue.error(
            f"angle is {error:.0f} degrees off the direction of the grid's rows; correct it or its units, or remove it"
        )
    return stated


def _axis_sign(catalogue: VariableCatalogue, dimension: str) -> int:
    """Return -1 if the dimension's coordinate variable decreases along it, and otherwise 1."""
    if dimension not in catalogue.arrays or catalogue.arrays[dimension].ndim != 1:
        return 1
    values = read_values(catalogue.arrays[dimension])
    return -1 if np.median(np.diff(values)) < 0 else 1
