"""The topography under the atmosphere, and the terrain-following vertical coordinate."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from numa.amr.coarse.box import stretched_fraction
from numa.amr.coarse.extruded import TopographyComponent
from numa.amr.coarse.trees import CoarseMesh
from numa.core.errors import SettingError
from numa.data.topography.raster import ElevationRaster, HeightFunction, RasterRegion
from numa.data.topography.terrain import read_land_topography
from numa.models.meshes import checked_interval
from numa.settings.groups import MeshSettings

SMOOTHING_NODE_SPACINGS = 6  # the default smoothing wavelength, in node spacings
DEFAULT_DECAY_FRACTIONS = (
    0.6,
    0.15,
)  # SLEVE's default decay heights for the large and small scales, as fractions of the domain's depth
# SLEVE's large scales start at this multiple of the wavelength that dominates the slopes, or at 1/4 of the domain.
SCALE_SEPARATION = 2.25
MIN_LAYER_FRACTION = 0.02  # a layer may be compressed to this fraction of its thickness over flat ground
MIN_RASTER_CELLS = 512  # the topography is sampled on this many cells across the domain, or more on a fine mesh


def topography_from_files(
    paths: Sequence[Path],
    positive: Sequence[str],
    origin: Sequence[float] | None,
    smoothing: float | None,
    base: CoarseMesh,
    mesh: MeshSettings,
) -> HeightFunction:
    """Read and smooth the topography, and return its height (m) above the bottom of the mesh as a function of points.

    Notes for the user are added to those of `base`.
    """
    floor, _ = checked_interval("mesh.z", mesh.z)
    wavelength = SMOOTHING_NODE_SPACINGS * _node_spacings(base, mesh).max() if smoothing is None else smoothing
    ground = read_land_topography(paths, positive, _region(base), origin, wavelength)
    if ground.lowest < floor:
        raise SettingError(
            "mesh.z", f"starts at {floor:g} m, above the lowest ground; start it at {math.floor(ground.lowest)} or less"
        )
    base.notes += ground.notes
    return lambda points: np.maximum(ground.elevation(points) - floor, 0)


def check_vertical_coordinate(mesh: MeshSettings, has_topography: bool) -> None:
    """Raise a SettingError if the settings of the vertical coordinate do not suit the ground."""
    if mesh.decay and mesh.coordinate != "sleve":
        raise SettingError("mesh.decay", "has no effect without mesh.coordinate='sleve'; set that, or leave it out")
    if mesh.coordinate == "sleve" and not has_topography:
        raise SettingError("mesh.coordinate", "has no effect as sleve over flat ground; use gal_chen, or add terrain")
    if has_topography and "z" in mesh.periodic:
        raise SettingError("mesh.periodic", "cannot join a flat top to terrain; remove z")


def topography_components(height: HeightFunction, base: CoarseMesh, mesh: MeshSettings) -> list[TopographyComponent]:
    """Split the topography into the components whose imprints on the levels decay with height.

    The coordinate of Gal-Chen and Somerville (1975) has one component. SLEVE (Schär et al. 2002) has a large-scale and
    a small-scale one, each with its own decay height.
    """
    floor, top = checked_interval("mesh.z", mesh.z)
    region = _region(base)
    depth = top - floor
    breadth = region.lengths.prod() ** (1 / base.dimension)
    raster = ElevationRaster(region, min(_node_spacings(base, mesh).min() / 2, breadth / MIN_RASTER_CELLS))
    ground = raster.sample(height)
    check_vertical_coordinate(mesh, has_topography=bool(np.ptp(ground)))
    if ground.max() > (1 - MIN_LAYER_FRACTION) * depth:
        raise SettingError(
            "mesh.z", f"ends at {top:g} m, which leaves no room over ground at {floor + ground.max():.0f} m; raise it"
        )
    if mesh.coordinate == "gal_chen":
        return [TopographyComponent(height)]
    cutoff_wavelength = min(SCALE_SEPARATION * raster.dominant_wavelength(ground), region.lengths.max() / 4)
    large_scale = raster.smooth(ground, cutoff_wavelength)
    large_decay, small_decay = mesh.decay or [fraction * depth for fraction in DEFAULT_DECAY_FRACTIONS]
    components = [
        TopographyComponent(large_scale, large_decay),
        TopographyComponent(lambda points: height(points) - large_scale(points), small_decay),
    ]
    large_heights = raster.sample(large_scale)
    small_heights = ground - large_heights
    if not _levels_stay_ordered(components, (large_heights, small_heights), depth):
        raise SettingError(
            "mesh.decay",
            f"of {large_decay:g} and {small_decay:g} m makes levels cross over large hills of "
            f"{large_heights.max():.0f} m and small ones of {small_heights.max():.0f} m; lengthen it, raise the top, "
            "or use mesh.coordinate='gal_chen'",
        )
    return components


def _levels_stay_ordered(
    components: Sequence[TopographyComponent], heights: Sequence[np.ndarray], depth: float
) -> bool:
    """Return whether dz/dzeta stays above `MIN_LAYER_FRACTION` where the two `components` have these `heights`."""
    levels = np.append(0, np.geomspace(1e-6, 1, 40))
    with np.errstate(all="ignore"):
        imprints = [component.decay_profile(levels, depth) for component in components]
        slopes = np.array([np.diff(imprint) / np.diff(levels) for imprint in imprints]) / depth
    return all((1 + large * heights[0] + small * heights[1]).min() > MIN_LAYER_FRACTION for large, small in slopes.T)


def _region(base: CoarseMesh) -> RasterRegion:
    return RasterRegion(base.lower, base.upper, base.periodic, base.chart.radius)


def _node_spacings(base: CoarseMesh, mesh: MeshSettings) -> np.ndarray:
    """Return the mean distances (m) between nodes in the first and the last element of each direction."""
    if base.chart.radius:
        return np.array([np.pi / 2 * base.chart.radius / mesh.elements[0] / mesh.degree])
    widths = [
        length * np.diff(stretched_fraction(np.array([[0], [count - 1]]), np.ones(1), np.arange(2), count, ratio))
        for length, count, ratio in zip(base.upper - base.lower, mesh.elements, mesh.stretch or (1, 1), strict=False)
    ]
    return np.ravel(widths) / mesh.degree
