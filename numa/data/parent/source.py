"""Reads a parent's fields from its file at chosen nodes."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from numa.core.errors import InputError
from numa.data.parent.currents import ParentVelocity
from numa.data.parent.filling import MAX_FILL_DISTANCE, filled_profiles, nearest_water
from numa.data.parent.grid import ParentGrid
from numa.data.parent.staggering import STAGGERING_MARGIN
from numa.data.parent.vertical import FixedDepthLevels, Levels
from numa.data.parent.window import IndexWindow, ParentVariable, window_around
from numa.readers.netcdf import open_netcdf


class BilinearStencil(NamedTuple):
    """The bilinear interpolation from wet nodes, at `rows` and `columns`, to n points.

    `corners` (4, n) indexes each point's four nodes among those, and `weights` (4, n) holds their weights.
    """

    rows: np.ndarray
    columns: np.ndarray
    corners: np.ndarray
    weights: np.ndarray

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """Interpolate `values` (node,) to the points (n,)."""
        first, second, third, fourth = self.weights * values[self.corners]
        return first + second + third + fourth


@dataclass(frozen=True)
class ParentFile:
    """All that is known of a file without reading a record.

    The mask `water` and the `bathymetry`, in metres, are (row, column).
    """

    path: Path
    engine: str
    grid: ParentGrid
    levels: Levels
    water: np.ndarray
    bathymetry: np.ndarray | None
    temperature: ParentVariable
    salinity: ParentVariable
    velocity: ParentVelocity
    surface: ParentVariable | None

    def stencil(self, points: np.ndarray) -> BilinearStencil:
        """Return the bilinear interpolation to `points`, in which the nearest wet node replaces each land node."""
        rows, columns, weights = self.grid.corners(*self.grid.locate(points)[:2])
        nodes, corners = np.unique(np.ravel_multi_index((rows, columns), self.grid.shape), return_inverse=True)
        wet = nearest_water(self.water, *np.divmod(nodes, self.grid.shape[1]))
        return BilinearStencil(*wet, corners.reshape(weights.shape), weights)

    def floor_depth(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the depth at wet nodes: the file's bathymetry, or else the depth of the deepest level with data."""
        if self.bathymetry is not None:
            return self.bathymetry[rows, columns]
        assert isinstance(self.levels, FixedDepthLevels)
        window, rows, columns = window_around(self.grid, rows, columns, 0)
        with open_netcdf(self.path, self.engine) as dataset:
            wet = np.isfinite(self._read_tracers(dataset, 0, window)[0][:, rows, columns])
        depths = self.levels.depths
        deepest_with_data = np.where(wet, depths[:, None], 0).max(axis=0)
        return deepest_with_data.clip(depths[depths > 0][0])

    def read_profiles(
        self, dataset: xr.Dataset, record: int, rows: np.ndarray, columns: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Return each field (node, level) at wet nodes, from the top, without gaps. The surface has one level."""
        window, rows, columns = window_around(self.grid, rows, columns, MAX_FILL_DISTANCE + STAGGERING_MARGIN)
        temperature, salinity = self._read_tracers(dataset, record, window)
        wet = np.isfinite(temperature)
        u, v = self.velocity.read(dataset, record, window, self.levels.order, wet)
        surface = np.zeros(wet.shape[1:])
        if self.surface:
            surface = np.where(wet[0], self.surface.read(dataset, record, window), np.nan)
            self.surface.check_range(surface, record)
        fields = {"temperature": temperature, "salinity": salinity, "u": u, "v": v, "surface": surface[None]}
        profiles = {name: filled_profiles(values, rows, columns) for name, values in fields.items()}
        for name, values in profiles.items():
            if np.isnan(values).any():
                label = "velocity" if name in ("u", "v") else name
                raise InputError(
                    f"{self.path}: record {record + 1} has no {label} where the first has water; "
                    "download it again, or leave that record out"
                )
        return profiles

    def _read_tracers(self, dataset: xr.Dataset, record: int, window: IndexWindow) -> tuple[np.ndarray, np.ndarray]:
        """Return the temperature and salinity (level, row, column), with NaN where there is no water."""
        temperature = self.temperature.read(dataset, record, window, self.levels.order)
        salinity = self.salinity.read(dataset, record, window, self.levels.order)
        dry = ~window.extract(self.water) | is_dry(self.temperature, temperature, salinity)
        temperature[dry] = np.nan
        salinity[dry] = np.nan
        return self.temperature.check_range(temperature, record), self.salinity.check_range(salinity, record)


def is_dry(field: ParentVariable, temperature: np.ndarray, salinity: np.ndarray) -> np.ndarray:
    """Return where the temperature is missing, or is stored as zero along with the salinity.

    CROCO and NEMO store such zeros on land.
    """
    return np.isnan(temperature) | ((temperature == field.offset) & (salinity == 0))
