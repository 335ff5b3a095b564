"""The ground under the air, and how the levels follow it."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from numa.amr.box import stretched
from numa.amr.coarse import CoarseMesh
from numa.amr.extruded import Hills
from numa.cases.regions import interval
from numa.earth.ground import read_ground
from numa.earth.raster import Height, Raster, Region
from numa.errors import SettingError
from numa.settings.groups import Mesh

SMOOTHING = 6  # node spacings
DECAY = (0.6, 0.15)  # of the depth
LARGE = 2.25  # hills are large from this many times the wavelength that dominates the slopes, or from 1/4 of the domain
THINNEST = 0.02  # share of its thickness over flat ground to which a layer may be squeezed
SURVEYED = 512  # cells across the domain, or more on a fine mesh


def ground_from(
    paths: Sequence[Path],
    positive: Sequence[str],
    origin: Sequence[float] | None,
    smoothing: float | None,
    base: CoarseMesh,
    mesh: Mesh,
) -> Height:
    """The height of the files' ground over the mesh's floor. Notes on it are added to `base`'s."""
    floor, _ = interval("mesh.z", mesh.z)
    wavelength = SMOOTHING * _node_spacings(base, mesh).max() if smoothing is None else smoothing
    ground = read_ground(paths, positive, _region(base), origin, wavelength)
    if ground.lowest < floor:
        raise SettingError(
            "mesh.z", f"starts at {floor:g} m, above the lowest ground; start it at {math.floor(ground.lowest)} or less"
        )
    base.notes += ground.notes
    return lambda points: np.maximum(ground.elevation(points) - floor, 0)


def check_coordinate(mesh: Mesh, hilly: bool) -> None:
    if mesh.decay and mesh.coordinate != "sleve":
        raise SettingError("mesh.decay", "has no effect without mesh.coordinate='sleve'; set that, or leave it out")
    if mesh.coordinate == "sleve" and not hilly:
        raise SettingError("mesh.coordinate", "has no effect as sleve over flat ground; use gal_chen, or add terrain")
    if hilly and "z" in mesh.periodic:
        raise SettingError("mesh.periodic", "cannot join a flat top to terrain; remove z")


def levels_over(height: Height, base: CoarseMesh, mesh: Mesh) -> list[Hills]:
    """The ground as one kind of hills for Gal-Chen's coordinate, or as large and small ones for SLEVE."""
    (floor, top) = interval("mesh.z", mesh.z)
    region = _region(base)
    depth = top - floor
    breadth = region.lengths.prod() ** (1 / base.dimension)
    raster = Raster(region, min(_node_spacings(base, mesh).min() / 2, breadth / SURVEYED))
    ground = raster.sample(height)
    check_coordinate(mesh, hilly=bool(np.ptp(ground)))
    if ground.max() > (1 - THINNEST) * depth:
        raise SettingError(
            "mesh.z", f"ends at {top:g} m, which leaves no room over ground at {floor + ground.max():.0f} m; raise it"
        )
    if mesh.coordinate == "gal_chen":
        return [Hills(height)]
    large = raster.smoothed(ground, min(LARGE * raster.roughness(ground), region.lengths.max() / 4))
    slow, fast = mesh.decay or (share * depth for share in DECAY)
    hills = [Hills(large, slow), Hills(lambda points: height(points) - large(points), fast)]
    broad = raster.sample(large)
    if not _keeps_order(hills, (broad, ground - broad), depth):
        raise SettingError(
            "mesh.decay",
            f"of {slow:g} and {fast:g} m makes levels cross over large hills of {broad.max():.0f} m and small ones "
            f"of {(ground - broad).max():.0f} m; lengthen it, raise the top, or use mesh.coordinate='gal_chen'",
        )
    return hills


def _keeps_order(hills: Sequence[Hills], heights: Sequence[np.ndarray], depth: float) -> bool:
    """Whether each level lies over the last, where the `hills` have these `heights`."""
    shares = np.append(0, np.geomspace(1e-6, 1, 40))
    with np.errstate(all="ignore"):
        slopes = np.array([np.diff(one.imprint(shares, depth)) / np.diff(shares) for one in hills]) / depth
    return all((1 + large * heights[0] + small * heights[1]).min() > THINNEST for large, small in slopes.T)


def _region(base: CoarseMesh) -> Region:
    return Region(base.lower, base.upper, base.periodic, base.chart.radius)


def _node_spacings(base: CoarseMesh, mesh: Mesh) -> np.ndarray:
    """The mean distances (m) between nodes in the first and the last element of each direction."""
    if base.chart.radius:
        return np.array([np.pi / 2 * base.chart.radius / mesh.elements[0] / mesh.degree])
    widths = [
        length * np.diff(stretched(np.array([[0], [count - 1]]), np.ones(1), np.arange(2), count, ratio))
        for length, count, ratio in zip(base.upper - base.lower, mesh.elements, mesh.stretch or (1, 1), strict=False)
    ]
    return np.ravel(widths) / mesh.degree
