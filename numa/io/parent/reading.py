"""Opening a parent's file and checking that it describes an ocean."""

from pathlib import Path

import numpy as np
import xarray as xr

from numa.errors import InputError
from numa.io.height_file import NETCDF_ENGINES, signature_of
from numa.io.netcdf import opened, text_of
from numa.io.parent.catalogue import FLOOR, MASK, SALINITY, SURFACE, TEMPERATURE, Catalogue, values_of
from numa.io.parent.clock import read_clock
from numa.io.parent.currents import read_currents
from numa.io.parent.layout import Layout, read_layout
from numa.io.parent.parent import Parent
from numa.io.parent.source import Source, is_dry
from numa.io.parent.units import CELSIUS, DEPTH, HEIGHT, PER_MILLE, conversion
from numa.io.parent.vertical import FixedLevels, FollowingLevels, Levels, read_levels
from numa.io.parent.window import Field, Window, field_of
from numa.io.text import read_bytes


def read_parent(path: Path) -> Parent:
    """Read the grid, the levels, the times and the coast of a NetCDF file. Records are read when they are asked for."""
    engine = _engine(path)
    with opened(path, engine) as dataset:
        catalogue = Catalogue(path, dataset)
        array = catalogue.require(TEMPERATURE, _has_levels, "on levels")
        layout, grid = read_layout(catalogue, array)
        clock = read_clock(catalogue, layout.time)
        levels = read_levels(catalogue, layout.level)
        temperature = field_of(catalogue, array, CELSIUS, layout)
        if text_of(array, "standard_name") == "sea_water_temperature":
            catalogue.note(f"{array.name} is the temperature in situ, and is used as the potential temperature")
        salt = catalogue.require(SALINITY, lambda array: layout.level in array.dims, f"on the levels {layout.level}")
        salinity = field_of(catalogue, salt, PER_MILLE, layout)
        water = _water(catalogue, temperature, salinity, levels, Window(*map(np.arange, grid.shape)))
        floor = _floor(catalogue, layout, levels, water)
        if floor is not None:
            water &= floor > 0
        currents = read_currents(catalogue, layout, grid, water)
        surface = _surface(catalogue, layout)
        source = Source(path, engine, grid, levels, water, floor, temperature, salinity, currents, surface)
        wet = np.flatnonzero(water)
        for record in {0, len(clock.times) - 1}:  # a trial, so that most faults show before a run starts
            source.profiles(dataset, record, *np.divmod(wet[[len(wet) // 2]], grid.shape[1]))
        return Parent(source, clock, tuple(catalogue.notes))


def _engine(path: Path) -> str:
    signature = signature_of(path)
    if signature in NETCDF_ENGINES:
        return NETCDF_ENGINES[signature]
    if signature == b"CDF\x05":
        raise InputError(f"{path}: is in the CDF-5 format; convert it with 'nccopy -k nc4'")
    if not signature:
        read_bytes(path, 4)  # explains why
    raise InputError(f"{path}: is not a NetCDF file; give an ocean model's output as NetCDF 3 or 4, not compressed")


def _has_levels(array: xr.DataArray) -> bool:
    return array.ndim >= 3


def _on_plane(array: xr.DataArray, layout: Layout) -> bool:
    return set(layout.plane) <= set(array.dims) and layout.level not in array.dims


def _water(catalogue: Catalogue, temperature: Field, salinity: Field, levels: Levels, whole: Window) -> np.ndarray:
    """The nodes that have data at the top of the first record, and that no mask makes land."""
    top, salt = (field.read(catalogue.dataset, 0, whole, levels.order[:1])[0] for field in (temperature, salinity))
    water = ~is_dry(temperature, top, salt)
    plane = temperature.layout.plane
    mask = catalogue.find(MASK, lambda array: _on_plane(array, temperature.layout))
    array = catalogue.arrays[temperature.name]
    loses_gaps = array.dtype.kind == "i" and abs(float(array.attrs.get("_FillValue", 0))) > 2 ** (
        8 * array.dtype.itemsize
    )
    if loses_gaps and (mask is None or isinstance(levels, FixedLevels)):
        raise catalogue.refusal(
            f"the _FillValue of {array.name} does not fit its packed values, so land looks like water; "
            "give the file as it was before packing"
        )
    if mask is not None:
        values = values_of(mask, plane)
        sea = values < 0.5 if text_of(mask, "standard_name") == "land_binary_mask" else values > 0.5
        if water.any() and not (sea & water).any():
            raise catalogue.refusal(f"{mask.name} marks all the data as land; make it 1 on water and 0 on land")
        water &= sea
    if not water.any():
        raise catalogue.refusal(f"{array.name} has no data at its top level; give a region that has water")
    if 0 < np.max(salt, where=water & np.isfinite(salt), initial=0) < 0.05:
        raise catalogue.refusal(
            f"{salinity.name} is everywhere under 0.05; if it is a mass fraction, make its units kg/kg"
        )
    return water


def _floor(catalogue: Catalogue, layout: Layout, levels: Levels, water: np.ndarray) -> np.ndarray | None:
    def fits(array: xr.DataArray) -> bool:
        return _on_plane(array, layout)

    if isinstance(levels, FixedLevels) and catalogue.find(FLOOR, fits) is None:
        catalogue.note(
            f"has no depth of the floor, so that of the deepest level with data is used, "
            f"at most {levels.depths[-1]:.0f} m"
        )
        return None
    array = catalogue.require(FLOOR, fits, "under its s levels")
    floor = values_of(array, layout.plane) * conversion(catalogue, array, DEPTH)[0]
    depths = floor[water & (floor > 0)]
    if 2 * depths.size <= water.sum() or depths.max() > DEPTH.high:
        raise catalogue.refusal(
            f"{array.name} is not between 0 and {DEPTH.high} m under the water; give depths that are positive downward"
        )
    if isinstance(levels, FollowingLevels):
        if np.any(np.diff(levels.depths_over(np.array([depths.min(), depths.max()]))) <= 0):
            raise catalogue.refusal("its s levels cross where the water is shallow; check hc and Vtransform")
    elif depths.max() > 2 * levels.depths[-1] - levels.depths[-2]:
        catalogue.note(
            f"its levels end at {levels.depths[-1]:.0f} m, above a floor of up to {depths.max():.0f} m; "
            "deeper water takes the values of the last level"
        )
    return floor


def _surface(catalogue: Catalogue, layout: Layout) -> Field | None:
    array = catalogue.find(SURFACE, lambda array: _on_plane(array, layout))
    if array is None:
        catalogue.note("has no surface height, so the surface is taken to be flat")
        return None
    return field_of(catalogue, array, HEIGHT, layout)
