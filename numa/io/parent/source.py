"""A parent's fields, read from its file at chosen nodes."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from numa.errors import InputError
from numa.io.netcdf import opened
from numa.io.parent.currents import Currents
from numa.io.parent.filling import REACH, filled_columns, nearest_water
from numa.io.parent.grid import Grid
from numa.io.parent.staggering import MARGIN
from numa.io.parent.vertical import FixedLevels, Levels
from numa.io.parent.window import Field, Window, window_around


class Stencil(NamedTuple):
    """Wet nodes at `rows` and `columns`, and for n points the `corners` (4, n) among them, with their `weights`."""

    rows: np.ndarray
    columns: np.ndarray
    corners: np.ndarray
    weights: np.ndarray

    def interpolated(self, values: np.ndarray) -> np.ndarray:
        """From (nodes,) to (n,)."""
        first, second, third, fourth = self.weights * values[self.corners]
        return first + second + third + fourth


@dataclass(frozen=True)
class Source:
    """What is known of a file without reading a record. `water` and `floor`, in m, are (rows, columns)."""

    path: Path
    engine: str
    grid: Grid
    levels: Levels
    water: np.ndarray
    floor: np.ndarray | None
    temperature: Field
    salinity: Field
    currents: Currents
    surface: Field | None

    def stencil(self, points: np.ndarray) -> Stencil:
        """Bilinear interpolation in which the nearest water stands in for land."""
        rows, columns, weights = self.grid.corners(*self.grid.locate(points)[:2])
        nodes, corners = np.unique(np.ravel_multi_index((rows, columns), self.grid.shape), return_inverse=True)
        wet = nearest_water(self.water, *np.divmod(nodes, self.grid.shape[1]))
        return Stencil(*wet, corners.reshape(weights.shape), weights)

    def floor_at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The depth at wet nodes: the file's own, or else that of the deepest level with data."""
        if self.floor is not None:
            return self.floor[rows, columns]
        assert isinstance(self.levels, FixedLevels)
        window, rows, columns = window_around(self.grid, rows, columns, 0)
        with opened(self.path, self.engine) as dataset:
            wet = np.isfinite(self._tracers(dataset, 0, window)[0][:, rows, columns])
        depths = self.levels.depths
        return np.where(wet, depths[:, None], 0).max(axis=0).clip(depths[depths > 0][0])

    def profiles(
        self, dataset: xr.Dataset, record: int, rows: np.ndarray, columns: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Each field (nodes, levels from the top) at wet nodes, without gaps. The surface has one level."""
        window, rows, columns = window_around(self.grid, rows, columns, REACH + MARGIN)
        temperature, salinity = self._tracers(dataset, record, window)
        wet = np.isfinite(temperature)
        u, v = self.currents.read(dataset, record, window, self.levels.order, wet)
        surface = np.zeros(wet.shape[1:])
        if self.surface:
            surface = np.where(wet[0], self.surface.read(dataset, record, window), np.nan)
            self.surface.checked(surface, record)
        fields = {"temperature": temperature, "salinity": salinity, "u": u, "v": v, "surface": surface[None]}
        profiles = {name: filled_columns(values, rows, columns) for name, values in fields.items()}
        for name, values in profiles.items():
            if np.isnan(values).any():
                label = "velocity" if name in ("u", "v") else name
                raise InputError(
                    f"{self.path}: record {record + 1} has no {label} where the first has water; "
                    "download it again, or leave that record out"
                )
        return profiles

    def _tracers(self, dataset: xr.Dataset, record: int, window: Window) -> tuple[np.ndarray, np.ndarray]:
        fields = self.temperature, self.salinity
        temperature, salinity = (field.read(dataset, record, window, self.levels.order) for field in fields)
        dry = ~window.of(self.water) | is_dry(self.temperature, temperature, salinity)
        temperature[dry] = salinity[dry] = np.nan
        return self.temperature.checked(temperature, record), self.salinity.checked(salinity, record)


def is_dry(field: Field, temperature: np.ndarray, salinity: np.ndarray) -> np.ndarray:
    """Where the temperature is missing, or stored as zero along with the salinity, as CROCO and NEMO do on land."""
    return np.isnan(temperature) | ((temperature == field.offset) & (salinity == 0))
