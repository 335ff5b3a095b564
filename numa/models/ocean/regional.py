"""What regional oceans share: a longitude-latitude box, and measured bathymetry that is smoothed to suit the mesh."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from numa.amr.coarse.box import Box
from numa.amr.coarse.extruded import Extruded, TopographyComponent
from numa.amr.coarse.trees import CoarseMesh
from numa.amr.geometry.chart import sphere
from numa.core.errors import SettingError
from numa.data.topography.raster import CELLS_PER_WAVELENGTH, ElevationRaster, HeightFunction, RasterRegion
from numa.models.domain import Domain
from numa.models.sponge import sponge_rate
from numa.ocean.problem import PointFunction
from numa.physics.thermodynamics.constants import EARTH_RADIUS, EARTH_ROTATION
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, PhysicsSettings

METRES_PER_DEGREE = math.radians(EARTH_RADIUS)  # of latitude
SMOOTHING_NODE_SPACINGS = 6  # the default smoothing wavelength, in node spacings
MIN_DEPTH_FRACTION = 0.02  # Shallower water, and land, are deepened to this fraction of the greatest depth.
MAX_LAND_FRACTION = 0.25


def smoothing_setting() -> Any:
    """Declare the key `case.smoothing`."""
    return setting(
        None,
        "the wavelength whose amplitude is halved when the bathymetry is smoothed; by default 6 node spacings",
        "m",
        above=0,
        maximum=1e12,
    )


def displacement(corners: np.ndarray) -> np.ndarray:
    """Return how far (m) east and north the second of two `corners` (longitude, latitude) lies from the first."""
    east, north = METRES_PER_DEGREE * (corners[1] - corners[0])
    return np.array([east * math.cos(math.radians(corners[:, 1].mean())), north])


def coriolis_at(latitude: np.ndarray) -> np.ndarray:
    """Return the Earth's Coriolis parameter (1/s) at a `latitude` in degrees."""
    return 2 * EARTH_ROTATION * np.sin(np.radians(latitude))


def longitude_latitude_box(corners: np.ndarray, horizontal: MeshSettings, allow_multi_element_trees: bool) -> Box:
    """Mesh the Earth's surface between the south-west and north-east `corners`."""
    return Box(
        sphere(EARTH_RADIUS, corners[:, 0].mean()),
        horizontal.elements,
        corners[0],
        corners[1],
        [False] * 2,
        horizontal.stretch,
        allow_multi_element_trees=allow_multi_element_trees,
    )


def sponge_in_metres(domain: Domain, lengths: np.ndarray, physics: PhysicsSettings) -> PointFunction | None:
    """Return the Rayleigh damping rate (1/s) in a domain whose horizontal sides have these `lengths` (m)."""
    size = np.append(lengths, domain.size[-1])
    rate = sponge_rate(replace(domain, lower=0 * size, upper=size), physics)
    if rate is None:
        return None
    return lambda points: rate(domain.unit_coordinates(points) * size)


def columns_over_bathymetry(
    base: CoarseMesh,
    lengths: np.ndarray,
    raw_depth: HeightFunction,
    mesh: MeshSettings,
    smoothing: float | None,
    land_error: Callable[[float], SettingError],
) -> Extruded:
    """Stand columns on `base` that reach from the smoothed bed up to z = 0, and note what the smoothing did.

    `lengths` are the sides of the base in metres. `raw_depth` (m) is a function of coordinates that run from 0 to 1
    along them. `land_error` makes the refusal of a domain that holds a given fraction of land.
    """
    element_width = (lengths / mesh.elements[:-1]).max()
    wavelength = smoothing or SMOOTHING_NODE_SPACINGS * element_width / mesh.degree
    region = RasterRegion(0 * lengths, lengths, tuple(base.periodic))
    raster = ElevationRaster(region, min(wavelength / CELLS_PER_WAVELENGTH, lengths.min() / 64))
    depths = raster.sample(lambda distances: raw_depth(distances / lengths))
    land_fraction = float((depths <= 0).mean())
    if land_fraction > MAX_LAND_FRACTION:
        raise land_error(land_fraction)
    if land_fraction:
        base.notes += (f"the {land_fraction:.1%} of the domain that is land is made shallow sea",)
    max_depth = float(depths.max())
    depth = raster.smooth(np.maximum(depths, MIN_DEPTH_FRACTION * max_depth), wavelength)
    depths = raster.sample(depth)
    base.notes += (
        f"the bathymetry was smoothed over {wavelength:.0f} m; "
        f"depths are now {depths.min():.0f} to {depths.max():.0f} m",
    )
    bed = TopographyComponent(
        lambda points: max_depth - depth((points - base.lower) / (base.upper - base.lower) * lengths)
    )
    vertical_stretch = mesh.stretch[-1] if mesh.stretch else 1
    return Extruded(base, mesh.elements[-1], (-max_depth, 0), vertical_stretch, terrain=[bed])
