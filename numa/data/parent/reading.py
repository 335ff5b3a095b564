"""Opens a parent's file and checks that it describes an ocean."""

from pathlib import Path

import numpy as np
import xarray as xr

from numa.core.errors import InputError
from numa.data.parent.catalogue import (
    BATHYMETRY,
    MASK,
    SALINITY,
    SURFACE_HEIGHT,
    TEMPERATURE,
    VariableCatalogue,
    read_values,
)
from numa.data.parent.currents import read_velocity
from numa.data.parent.dimensions import DimensionNames, read_layout
from numa.data.parent.parent import Parent
from numa.data.parent.source import ParentFile, is_dry
from numa.data.parent.time_axis import read_time_axis
from numa.data.parent.units import CELSIUS, DEPTH, HEIGHT, PER_MILLE, unit_conversion
from numa.data.parent.vertical import FixedDepthLevels, Levels, TerrainFollowingLevels, read_levels
from numa.data.parent.window import IndexWindow, ParentVariable, describe_variable
from numa.readers.grids.height_file import NETCDF_ENGINES, file_signature
from numa.readers.netcdf import open_netcdf, text_attribute
from numa.readers.text import read_bytes


def read_parent(path: Path) -> Parent:
    """Read the grid, levels, times and land mask of a NetCDF file. Records are read when they are asked for."""
    engine = _netcdf_engine(path)
    with open_netcdf(path, engine) as dataset:
        catalogue = VariableCatalogue(path, dataset)
        array = catalogue.require(TEMPERATURE, _has_levels, "on levels")
        layout, grid = read_layout(catalogue, array)
        time_axis = read_time_axis(catalogue, layout.time)
        levels = read_levels(catalogue, layout.level)
        temperature = describe_variable(catalogue, array, CELSIUS, layout)
        if text_attribute(array, "standard_name") == "sea_water_temperature":
            catalogue.note(f"{array.name} is the temperature in situ, and is used as the potential temperature")
        salinity_array = catalogue.require(
            SALINITY, lambda array: layout.level in array.dims, f"on the levels {layout.level}"
        )
        salinity = describe_variable(catalogue, salinity_array, PER_MILLE, layout)
        whole_grid = IndexWindow(np.arange(grid.shape[0]), np.arange(grid.shape[1]))
        water = _read_water_mask(catalogue, temperature, salinity, levels, whole_grid)
        bathymetry = _read_bathymetry(catalogue, layout, levels, water)
        if bathymetry is not None:
            water &= bathymetry > 0
        velocity = read_velocity(catalogue, layout, grid, water)
        surface = _find_surface_height(catalogue, layout)
        file = ParentFile(path, engine, grid, levels, water, bathymetry, temperature, salinity, velocity, surface)
        wet = np.flatnonzero(water)
        # Read one profile of the first and last records now, so that most faults show before a run starts.
        rows, columns = np.divmod(wet[[len(wet) // 2]], grid.shape[1])
        for record in {0, len(time_axis.times) - 1}:
            file.read_profiles(dataset, record, rows, columns)
        return Parent(file, time_axis, tuple(catalogue.notes))


def _netcdf_engine(path: Path) -> str:
    signature = file_signature(path)
    if signature in NETCDF_ENGINES:
        return NETCDF_ENGINES[signature]
    if signature == b"CDF\x05":
        raise InputError(f"{path}: is in the CDF-5 format; convert it with 'nccopy -k nc4'")
    if not signature:
        read_bytes(path, 4)  # raises an error that says why the file cannot be read
    raise InputError(f"{path}: is not a NetCDF file; give an ocean model's output as NetCDF 3 or 4, not compressed")


def _has_levels(array: xr.DataArray) -> bool:
    return array.ndim >= 3


def _is_horizontal_field(array: xr.DataArray, layout: DimensionNames) -> bool:
    return set(layout.plane) <= set(array.dims) and layout.level not in array.dims


def _read_water_mask(
    catalogue: VariableCatalogue,
    temperature: ParentVariable,
    salinity: ParentVariable,
    levels: Levels,
    whole_grid: IndexWindow,
) -> np.ndarray:
    """Return which nodes (row, column) have data at the top of the first record and are not masked as land."""
    top_temperature = temperature.read(catalogue.dataset, 0, whole_grid, levels.order[:1])[0]
    top_salinity = salinity.read(catalogue.dataset, 0, whole_grid, levels.order[:1])[0]
    water = ~is_dry(temperature, top_temperature, top_salinity)
    plane = temperature.layout.plane
    mask = catalogue.find(MASK, lambda array: _is_horizontal_field(array, temperature.layout))
    array = catalogue.arrays[temperature.name]
    integer_range = 2 ** (8 * array.dtype.itemsize)
    fill_value_overflows = array.dtype.kind == "i" and abs(float(array.attrs.get("_FillValue", 0))) > integer_range
    if fill_value_overflows and (mask is None or isinstance(levels, FixedDepthLevels)):
        raise catalogue.error(
            f"the _FillValue of {array.name} does not fit its packed values, so land looks like water; "
            "give the file as it was before packing"
        )
    if mask is not None:
        values = read_values(mask, plane)
        sea = values < 0.5 if text_attribute(mask, "standard_name") == "land_binary_mask" else values > 0.5
        if water.any() and not (sea & water).any():
            raise catalogue.error(f"{mask.name} marks all the data as land; make it 1 on water and 0 on land")
        water &= sea
    if not water.any():
        raise catalogue.error(f"{array.name} has no data at its top level; give a region that has water")
    if 0 < np.max(top_salinity, where=water & np.isfinite(top_salinity), initial=0) < 0.05:
        raise catalogue.error(
            f"{salinity.name} is everywhere under 0.05; if it is a mass fraction, make its units kg/kg"
        )
    return water


def _read_bathymetry(
    catalogue: VariableCatalogue, layout: DimensionNames, levels: Levels, water: np.ndarray
) -> np.ndarray | None:
    """Return the depth (row, column) of the sea floor in metres, or None if a file on fixed depths has none."""

    def fits(array: xr.DataArray) -> bool:
        return _is_horizontal_field(array, layout)

    if isinstance(levels, FixedDepthLevels) and catalogue.find(BATHYMETRY, fits) is None:
        catalogue.note(
            f"has no depth of the floor, so that of the deepest level with data is used, "
            f"at most {levels.depths[-1]:.0f} m"
        )
        return None
    array = catalogue.require(BATHYMETRY, fits, "under its s levels")
    bathymetry = read_values(array, layout.plane) * unit_conversion(catalogue, array, DEPTH)[0]
    depths = bathymetry[water & (bathymetry > 0)]
    if 2 * depths.size <= water.sum() or depths.max() > DEPTH.high:
        raise catalogue.error(
            f"{array.name} is not between 0 and {DEPTH.high} m under the water; give depths that are positive downward"
        )
    if isinstance(levels, TerrainFollowingLevels):
        if np.any(np.diff(levels.depths_over(np.array([depths.min(), depths.max()]))) <= 0):
            raise catalogue.error("its s levels cross where the water is shallow; check hc and Vtransform")
    elif depths.max() > 2 * levels.depths[-1] - levels.depths[-2]:
        catalogue.note(
            f"its levels end at {levels.depths[-1]:.0f} m, above a floor of up to {depths.max():.0f} m; "
            "deeper water takes the values of the last level"
        )
    return bathymetry


def _find_surface_height(catalogue: VariableCatalogue, layout: DimensionNames) -> ParentVariable | None:
    array = catalogue.find(SURFACE_HEIGHT, lambda array: _is_horizontal_field(array, layout))
    if array is None:
        catalogue.note("has no surface height, so the surface is taken to be flat")
        return None
    return describe_variable(catalogue, array, HEIGHT, layout)
