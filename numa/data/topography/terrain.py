"""The topography under the atmosphere, read from files and smoothed."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from numa.amr.geometry.chart import sphere
from numa.core.errors import InputError, SettingError
from numa.data.topography.elevation import TopographyData, read_topography
from numa.data.topography.raster import CELLS_PER_WAVELENGTH, ElevationRaster, HeightFunction, RasterRegion
from numa.physics.thermodynamics.constants import EARTH_RADIUS

BLEND_FRACTION = 0.1  # of a periodic direction's length, at each end, over which its two sides are blended


class LandTopography(NamedTuple):
    """The elevation of the lower boundary of the atmosphere, which is the land or the sea surface."""

    elevation: HeightFunction  # m above sea level
    lowest: float  # m; the minimum of the elevation
    notes: tuple[str, ...]  # for the user, one line each


def read_land_topography(
    paths: Sequence[Path],
    positive: Sequence[str],
    region: RasterRegion,
    origin: Sequence[float] | None,
    smoothing: float,
) -> LandTopography:
    """Read the topography of `region`, with the sea at elevation 0, and smooth it.

    The filter halves the amplitude at the wavelength `smoothing` (m); 0 turns it off. A one-dimensional region follows
    the line y = 0. The files are in degrees if the region is a sphere, or if `origin` gives the longitude and latitude
    of x = y = 0. Otherwise they are in metres.
    """
    topography = _read_files(paths, positive, region, origin)
    notes = list(topography.notes)

    def land_elevation(points: np.ndarray) -> np.ndarray:
        return np.maximum(topography.elevation(_to_file_coordinates(points, origin)), 0)

    raw_elevation: HeightFunction = land_elevation
    periodic_axes = [] if region.radius else np.flatnonzero(region.periodic).tolist()
    for axis in periodic_axes:
        raw_elevation = _blend_periodic_ends(raw_elevation, region, axis)
        notes.append(
            f"as {'xy'[axis]} is periodic, the relief within {BLEND_FRACTION * region.size[axis]:g} m of each end is "
            "blended with the other's"
        )
    spacing = topography.spacing
    if topography.geographic:
        spacing = math.radians(spacing) * (region.radius or EARTH_RADIUS)
    raster = ElevationRaster(region, min(spacing / 2, smoothing / CELLS_PER_WAVELENGTH or math.inf))
    values = raster.sample(raw_elevation, jittered=raster.step > spacing)

    def unsmoothed(points: np.ndarray) -> np.ndarray:
        return raw_elevation(region.wrap_periodic(points))

    elevation: HeightFunction = unsmoothed
    smoothing_note = "not smoothed"
    if smoothing:
        wavelength = max(smoothing, CELLS_PER_WAVELENGTH * raster.step)
        elevation = raster.smooth(values, wavelength)
        smoothing_note = f"smoothed to halve waves of {wavelength:.0f} m"
        if wavelength > smoothing:
            smoothing_note += ", the least that a domain of this size allows"
        values = ElevationRaster(region, wavelength / CELLS_PER_WAVELENGTH / 2).sample(elevation)
    notes.append(f"the ground is {values.min():.0f} to {values.max():.0f} m above the sea, {smoothing_note}")
    return LandTopography(elevation, values.min(), tuple(notes))


def _read_files(
    paths: Sequence[Path], positive: Sequence[str], region: RasterRegion, origin: Sequence[float] | None
) -> TopographyData:
    if region.radius:
        return read_topography(paths, geographic=True, positive=positive)
    if origin and abs(origin[1]) > 90:
        raise SettingError("case.origin", f"has latitude {origin[1]:g}; give the longitude, then the latitude")
    lattice = np.stack(np.meshgrid(*np.linspace(region.lower, region.upper, 33).T), axis=-1)
    file_points = _to_file_coordinates(lattice, origin).reshape(-1, 2)
    try:
        return read_topography(
            paths, geographic=bool(origin), positive=positive, window=(file_points.min(0), file_points.max(0))
        )
    except InputError as error:
        cause, projection_advice, _ = str(error).partition("; project the file to metres")
        if projection_advice:
            raise SettingError("case.origin", f"must give the longitude and latitude of x=y=0, for {cause}") from None
        raise


def _to_file_coordinates(points: np.ndarray, origin: Sequence[float] | None) -> np.ndarray:
    """Map points of the domain to the two coordinates of the files.

    With an `origin`, this inverts the azimuthal equidistant projection, which preserves distances and bearings from it.
    """
    if points.shape[-1] == 1:
        points = np.concatenate([points, np.zeros_like(points)], axis=-1)
    if not origin:
        return points
    globe = sphere(1, origin[0])
    centre = np.array(origin)
    east, north = globe.frame(centre)
    x = points[..., :1] / EARTH_RADIUS
    y = points[..., 1:] / EARTH_RADIUS
    arc = np.hypot(x, y)
    unit_vectors = np.cos(arc) * globe.to_cartesian(centre) + np.sinc(arc / np.pi) * (x * east + y * north)
    return globe.from_cartesian(unit_vectors)


def _blend_periodic_ends(height: HeightFunction, region: RasterRegion, axis: int) -> HeightFunction:
    """Make `height` periodic along `axis`: towards each end it becomes the mean of itself and its mirror image."""

    def blended(points: np.ndarray) -> np.ndarray:
        flat = points.reshape(-1, points.shape[-1])
        values = height(flat)
        offset = flat[:, axis] - region.centre[axis]
        distance_from_end = (0.5 - np.abs(offset) / region.size[axis]) / BLEND_FRACTION
        in_blend = distance_from_end < 1
        mirror_points = flat[in_blend]
        mirror_points[:, axis] -= 2 * offset[in_blend]
        weight = np.cos(np.pi / 2 * distance_from_end[in_blend]) ** 2
        values[in_blend] += weight * (height(mirror_points) - values[in_blend]) / 2
        return values.reshape(points.shape[:-1])

    return blended
