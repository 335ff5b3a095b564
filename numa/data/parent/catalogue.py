"""Finds the variables of an open NetCDF file by their CF standard names or their customary names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from numa.core.errors import InputError
from numa.readers.netcdf import text_attribute, unpack_values


class QuantityNames(NamedTuple):
    """The names by which a physical quantity is known."""

    label: str  # for messages
    standard: str  # CF standard names, separated by spaces, with the best first
    customary: str  # customary variable names, separated by spaces


TEMPERATURE = QuantityNames(
    "temperature",
    "sea_water_potential_temperature sea_water_conservative_temperature sea_water_temperature",
    "thetao temp temperature water_temp votemper theta",
)
SALINITY = QuantityNames(
    "salinity",
    "sea_water_salinity sea_water_practical_salinity sea_water_absolute_salinity",
    "so salt salinity vosaline sal",
)
EASTWARD = QuantityNames("eastward velocity", "eastward_sea_water_velocity", "u_eastward water_u")
NORTHWARD = QuantityNames("northward velocity", "northward_sea_water_velocity", "v_northward water_v")
X_VELOCITY = QuantityNames("velocity", "sea_water_x_velocity x_sea_water_velocity", "u uo vozocrtx uvel")
Y_VELOCITY = QuantityNames(
    "second component of velocity", "sea_water_y_velocity y_sea_water_velocity", "v vo vomecrty vvel"
)
SURFACE_HEIGHT = QuantityNames(
    "surface height",
    "sea_surface_height_above_geoid sea_surface_elevation sea_surface_height sea_surface_height_above_mean_sea_level "
    "sea_surface_height_above_sea_level sea_surface_height_above_geopotential_datum",
    "zos zeta ssh surf_el sossheig",
)
BATHYMETRY = QuantityNames(
    "depth of the floor",
    "sea_floor_depth_below_geoid sea_floor_depth_below_sea_level sea_floor_depth_below_mean_sea_level sea_floor_depth",
    "h deptho",
)
MASK = QuantityNames("land mask", "sea_binary_mask land_binary_mask", "mask_rho mask")
LONGITUDE = QuantityNames("longitude", "longitude", "longitude lon lon_rho nav_lon")
LATITUDE = QuantityNames("latitude", "latitude", "latitude lat lat_rho nav_lat")

_OTHER_QUANTITY = re.compile(r"anomaly|baroclinic|barotropic|^air_|wind|^grid_l|thickness|vorticity")
_COORDINATE_UNITS = {LONGITUDE: re.compile(r"degrees?[ _]?e(ast)?"), LATITUDE: re.compile(r"degrees?[ _]?n(orth)?")}


@dataclass
class VariableCatalogue:
    """The numeric variables of an open file, and notes on what had to be assumed about them."""

    path: Path
    dataset: xr.Dataset
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        arrays = (self.dataset[name] for name in self.dataset.variables)
        self.arrays = {str(array.name): array for array in arrays if array.dtype.kind in "iuf"}

    def error(self, problem: str) -> InputError:
        """Return an error that names the file, for the caller to raise."""
        return InputError(f"{self.path}: {problem}")

    def note(self, remark: str) -> None:
        """Record an assumption, to be shown to the user."""
        self.notes.append(f"{self.path}: {remark}")

    def find(self, names: QuantityNames, fits: Callable[[xr.DataArray], bool]) -> xr.DataArray | None:
        """Return the variable that `fits` and has a standard name of the quantity, or else a customary name.

        Returns None if there is none, and raises InputError if the choice is ambiguous.
        """
        standard = {name: text_attribute(array, "standard_name") for name, array in self.arrays.items() if fits(array)}
        candidates = [name for name in standard if not _OTHER_QUANTITY.search(standard[name])]
        customary = [name for name in candidates if name.lower() in names.customary.split()]
        groups = [[name for name in candidates if standard[name] == wanted] for wanted in names.standard.split()]
        groups.append(customary)
        if names in _COORDINATE_UNITS:
            groups.append(
                [
                    name
                    for name in candidates
                    if _COORDINATE_UNITS[names].fullmatch(text_attribute(self.arrays[name], "units"))
                ]
            )
        found = next(filter(None, groups), [])
        chosen = [name for name in found if name in customary] or found
        if len(chosen) > 1:
            raise self.error(
                f"it is unclear which of {', '.join(chosen[:6])} is the {names.label}; "
                "keep only one, as with 'ncks -x -v NAME'"
            )
        if len(found) > 1:
            self.note(f"of {', '.join(found[:6])}, the {names.label} is taken from {chosen[0]}")
        return self.arrays[chosen[0]] if chosen else None

    def require(self, names: QuantityNames, fits: Callable[[xr.DataArray], bool], where: str) -> xr.DataArray:
        """Return what `find` does, or raise InputError. `where` tells the user on what grid the variable should be."""
        array = self.find(names, fits)
        if array is None:
            raise self.error(
                f"has no {names.label} {where}; add it, as with 'ncks -A', under the name {names.customary.split()[0]} "
                f"or the standard_name {names.standard.split()[0]}"
            )
        return array

    def parameter(self, *names: str) -> np.ndarray | None:
        """Return the values of the first of `names` that the file has, or None.

        ROMS keeps its parameters in variables, and CROCO in global attributes.
        """
        for name in names:
            if name in self.arrays:
                values = read_values(self.arrays[name])
                if np.isfinite(values).all():
                    return values.ravel()
        attributes = (np.ravel(self.dataset.attrs[name]) for name in names if name in self.dataset.attrs)
        return next((values.astype(float) for values in attributes if values.dtype.kind in "iuf"), None)

    def variables_along(self, dimension: str) -> list[xr.DataArray]:
        """Return the variables that have only this dimension, with its coordinate variable first."""
        arrays = [array for array in self.arrays.values() if array.dims == (dimension,)]
        return sorted(arrays, key=lambda array: array.name != dimension)


def read_values(array: xr.DataArray, dimensions: Sequence[str] | None = None) -> np.ndarray:
    """Read and unpack a variable. With `dimensions`, transpose it to that order and take index 0 of any others.

    Valid ranges are ignored, since cutting, joining and packing files leave them stale.
    """
    variable = array.variable
    if dimensions is not None:
        variable = variable.isel({name: 0 for name in array.dims if name not in dimensions}).load()
        variable = variable.transpose(*dimensions)
    return unpack_values(array, variable.values, apply_valid_range=False)
