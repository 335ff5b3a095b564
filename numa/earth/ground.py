"""The ground under a model of the air, from relief files."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from numa.amr.chart import sphere
from numa.earth.raster import CELLS_PER_WAVE, Height, Raster, Region
from numa.earth.relief import Relief, read_relief
from numa.errors import InputError, SettingError
from numa.physics.constants import EARTH_RADIUS

BLENDED = 0.1  # the share of a periodic direction, at each end, over which its two sides are made to meet


class Ground(NamedTuple):
    elevation: Height  # above the sea
    lowest: float
    notes: tuple[str, ...]


def read_ground(
    paths: Sequence[Path], positive: Sequence[str], region: Region, origin: Sequence[float] | None, smoothing: float
) -> Ground:
    """Land, and the sea's surface, with waves of length `smoothing` (m) halved. A line follows y=0.

    The files are in degrees for a sphere, or with the longitude and latitude of the `origin`.
    """
    relief = _read(paths, positive, region, origin)
    notes = list(relief.notes)

    def land(points: np.ndarray) -> np.ndarray:
        return np.maximum(relief.elevation(_in_files(points, origin)), 0)

    rough: Height = land
    for axis in np.flatnonzero(region.periodic).tolist() if not region.radius else ():
        rough = _joined(rough, region, axis)
        notes.append(
            f"as {'xy'[axis]} is periodic, the relief within {BLENDED * region.size[axis]:g} m of each end is "
            "blended with the other's"
        )
    spacing = relief.spacing
    if relief.geographic:
        spacing = math.radians(spacing) * (region.radius or EARTH_RADIUS)
    raster = Raster(region, min(spacing / 2, smoothing / CELLS_PER_WAVE or math.inf))
    values = raster.sample(rough, scattered=raster.step > spacing)

    def unsmoothed(points: np.ndarray) -> np.ndarray:
        return rough(region.wrapped(points))

    elevation: Height = unsmoothed
    how = "not smoothed"
    if smoothing:
        wavelength = max(smoothing, CELLS_PER_WAVE * raster.step)
        elevation = raster.smoothed(values, wavelength)
        how = f"smoothed to halve waves of {wavelength:.0f} m"
        how += ", the least that a domain of this size allows" if wavelength > smoothing else ""
        values = Raster(region, wavelength / CELLS_PER_WAVE / 2).sample(elevation)
    notes.append(f"the ground is {values.min():.0f} to {values.max():.0f} m above the sea, {how}")
    return Ground(elevation, values.min(), tuple(notes))


def _read(paths: Sequence[Path], positive: Sequence[str], region: Region, origin: Sequence[float] | None) -> Relief:
    if region.radius:
        return read_relief(paths, geographic=True, positive=positive)
    if origin and abs(origin[1]) > 90:
        raise SettingError("case.origin", f"has latitude {origin[1]:g}; give the longitude, then the latitude")
    lattice = np.stack(np.meshgrid(*np.linspace(region.lower, region.upper, 33).T), axis=-1)
    places = _in_files(lattice, origin).reshape(-1, 2)
    try:
        return read_relief(paths, geographic=bool(origin), positive=positive, window=(places.min(0), places.max(0)))
    except InputError as error:
        cause, in_degrees, _ = str(error).partition("; project the file to metres")
        if in_degrees:
            raise SettingError("case.origin", f"must give the longitude and latitude of x=y=0, for {cause}") from None
        raise


def _in_files(points: np.ndarray, origin: Sequence[float] | None) -> np.ndarray:
    """The files' two coordinates. The map about an `origin` keeps distances and bearings from it."""
    if points.shape[-1] == 1:
        points = np.concatenate([points, np.zeros_like(points)], axis=-1)
    if not origin:
        return points
    globe = sphere(1, origin[0])
    centre = np.array(origin)
    (east, north) = globe.frame(centre)
    x = points[..., :1] / EARTH_RADIUS
    y = points[..., 1:] / EARTH_RADIUS
    arc = np.hypot(x, y)
    return globe.from_space(np.cos(arc) * globe.to_space(centre) + np.sinc(arc / np.pi) * (x * east + y * north))


def _joined(height: Height, region: Region, axis: int) -> Height:
    """Towards each end of an axis, `height` turns into the mean of itself and its mirror image."""

    def joined(points: np.ndarray) -> np.ndarray:
        flat = points.reshape(-1, points.shape[-1])
        values = height(flat)
        offset = flat[:, axis] - region.centre[axis]
        inward = (0.5 - np.abs(offset) / region.size[axis]) / BLENDED
        near = inward < 1
        images = flat[near]
        images[:, axis] -= 2 * offset[near]
        values[near] += np.cos(np.pi / 2 * inward[near]) ** 2 * (height(images) - values[near]) / 2
        return values.reshape(points.shape[:-1])

    return joined
