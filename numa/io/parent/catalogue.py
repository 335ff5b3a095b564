"""Finding an open file's variables by their standard and usual names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from numa.errors import InputError
from numa.io.netcdf import text_of, unpacked


class Names(NamedTuple):
    """What a quantity is called: in messages, in CF's table with the best first, and by custom."""

    label: str
    standard: str
    usual: str


TEMPERATURE = Names(
    "temperature",
    "sea_water_potential_temperature sea_water_conservative_temperature sea_water_temperature",
    "thetao temp temperature water_temp votemper theta",
)
SALINITY = Names(
    "salinity",
    "sea_water_salinity sea_water_practical_salinity sea_water_absolute_salinity",
    "so salt salinity vosaline sal",
)
EASTWARD = Names("eastward velocity", "eastward_sea_water_velocity", "u_eastward water_u")
NORTHWARD = Names("northward velocity", "northward_sea_water_velocity", "v_northward water_v")
ALONG_X = Names("velocity", "sea_water_x_velocity x_sea_water_velocity", "u uo vozocrtx uvel")
ALONG_Y = Names("second component of velocity", "sea_water_y_velocity y_sea_water_velocity", "v vo vomecrty vvel")
SURFACE = Names(
    "surface height",
    "sea_surface_height_above_geoid sea_surface_elevation sea_surface_height sea_surface_height_above_mean_sea_level "
    "sea_surface_height_above_sea_level sea_surface_height_above_geopotential_datum",
    "zos zeta ssh surf_el sossheig",
)
FLOOR = Names(
    "depth of the floor",
    "sea_floor_depth_below_geoid sea_floor_depth_below_sea_level sea_floor_depth_below_mean_sea_level sea_floor_depth",
    "h deptho",
)
MASK = Names("land mask", "sea_binary_mask land_binary_mask", "mask_rho mask")
LONGITUDE = Names("longitude", "longitude", "longitude lon lon_rho nav_lon")
LATITUDE = Names("latitude", "latitude", "latitude lat lat_rho nav_lat")

_OTHER_QUANTITY = re.compile(r"anomaly|baroclinic|barotropic|^air_|wind|^grid_l|thickness|vorticity")
_COMPASS = {LONGITUDE: re.compile(r"degrees?[ _]?e(ast)?"), LATITUDE: re.compile(r"degrees?[ _]?n(orth)?")}


@dataclass
class Catalogue:
    """An open file, and the notes on what had to be assumed about it."""

    path: Path
    dataset: xr.Dataset
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        arrays = (self.dataset[name] for name in self.dataset.variables)
        self.arrays = {str(array.name): array for array in arrays if array.dtype.kind in "iuf"}

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    def note(self, remark: str) -> None:
        self.notes.append(f"{self.path}: {remark}")

    def find(self, names: Names, fits: Callable[[xr.DataArray], bool]) -> xr.DataArray | None:
        """The one variable that `fits` and has a standard name of the quantity, or else a usual one."""
        standard = {name: text_of(array, "standard_name") for name, array in self.arrays.items() if fits(array)}
        fitting = [name for name in standard if not _OTHER_QUANTITY.search(standard[name])]
        usual = [name for name in fitting if name.lower() in names.usual.split()]
        groups = [[name for name in fitting if standard[name] == wanted] for wanted in names.standard.split()]
        groups.append(usual)
        if names in _COMPASS:
            groups.append([name for name in fitting if _COMPASS[names].fullmatch(text_of(self.arrays[name], "units"))])
        found = next(filter(None, groups), [])
        chosen = [name for name in found if name in usual] or found
        if len(chosen) > 1:
            raise self.refusal(
                f"it is unclear which of {', '.join(chosen[:6])} is the {names.label}; "
                "keep only one, as with 'ncks -x -v NAME'"
            )
        if len(found) > 1:
            self.note(f"of {', '.join(found[:6])}, the {names.label} is taken from {chosen[0]}")
        return self.arrays[chosen[0]] if chosen else None

    def require(self, names: Names, fits: Callable[[xr.DataArray], bool], shape: str) -> xr.DataArray:
        if (array := self.find(names, fits)) is None:
            raise self.refusal(
                f"has no {names.label} {shape}; add it, as with 'ncks -A', under the name {names.usual.split()[0]} "
                f"or the standard_name {names.standard.split()[0]}"
            )
        return array

    def parameter(self, *names: str) -> np.ndarray | None:
        """Numbers that ROMS keeps in a variable and CROCO in a global attribute."""
        for name in names:
            if name in self.arrays and np.isfinite(values := values_of(self.arrays[name])).all():
                return values.ravel()
        attributes = (np.ravel(self.dataset.attrs[name]) for name in names if name in self.dataset.attrs)
        return next((values.astype(float) for values in attributes if values.dtype.kind in "iuf"), None)

    def along(self, dimension: str) -> list[xr.DataArray]:
        """The variables that have only this dimension, its own coordinate first."""
        arrays = [array for array in self.arrays.values() if array.dims == (dimension,)]
        return sorted(arrays, key=lambda array: array.name != dimension)


def values_of(array: xr.DataArray, dimensions: Sequence[str] | None = None) -> np.ndarray:
    """Unpacked values; with `dimensions`, in that order and at the start of any others.

    Valid ranges are ignored, since cutting, joining and packing files leave them stale.
    """
    variable = array.variable
    if dimensions is not None:
        variable = variable.isel({name: 0 for name in array.dims if name not in dimensions}).load()
        variable = variable.transpose(*dimensions)
    return unpacked(array, variable.values, within_limits=False)
