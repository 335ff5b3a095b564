"""A parent's records, interpolated to fixed points."""

from typing import NamedTuple

import numpy as np

from numa.io.netcdf import opened
from numa.io.parent.source import Source
from numa.io.parent.vertical import FixedLevels, FollowingLevels

VOLUME_FIELDS = "u", "v", "temperature", "salinity"
BLOCK = 2**16  # values that are interpolated at a time

_LEAST_WEIGHT = 1e-13  # lets a column count where it alone is deep enough, even for a point on the opposite edge


class _Block(NamedTuple):
    """Some of the points. In each corner's profile, a value lies `fraction` of the way from `level` to the next.

    Both are (1, n, m) if the corners share their levels, and otherwise (4, n, m), like `reaches`.
    """

    points: slice
    level: np.ndarray
    fraction: np.ndarray
    reaches: np.ndarray | None = None


class Sampler:
    """Interpolation to `heights` (n, m), in metres and upward, at `points` (n, 2)."""

    def __init__(self, source: Source, records: int, points: np.ndarray, heights: np.ndarray) -> None:
        depths = -np.asarray(heights, dtype=float)
        if depths.ndim != 2 or np.shape(points) != (len(depths), 2):
            raise ValueError(f"points {np.shape(points)} and heights {depths.shape} are not (n, 2) and (n, m)")
        self._source = source
        self._records = range(records)
        self._shape = depths.shape
        self._stencil = source.stencil(points)
        step = BLOCK // max(depths.shape[1], 1) + 1
        levels = source.levels
        parts = [slice(start, start + step) for start in range(0, len(depths), step)]
        if isinstance(levels, FixedLevels):
            self._blocks = [_among_fixed(part, levels, depths[part]) for part in parts]
        else:
            floors = source.floor_at(self._stencil.rows, self._stencil.columns)[self._stencil.corners]
            self._blocks = [_among_following(part, levels, floors[:, part], depths[part]) for part in parts]

    def record(self, index: int) -> dict[str, np.ndarray]:
        """`u` (east) and `v` (north) in m/s, `temperature` in Celsius and `salinity`, (n, m); `surface` in m, (n,)."""
        index = self._records[index]
        source = self._source
        stencil = self._stencil
        fields = {name: np.zeros(self._shape) for name in VOLUME_FIELDS}
        if not self._blocks:
            return fields | {"surface": np.zeros(0)}
        with opened(source.path, source.engine) as dataset:
            profiles = source.profiles(dataset, index, stencil.rows, stencil.columns)
        for points, level, fraction, reaches in self._blocks:
            weights = stencil.weights[:, points, None]
            if reaches is not None:
                weights = (weights + _LEAST_WEIGHT) * reaches
                weights /= weights[0] + weights[1] + weights[2] + weights[3]
            upper = stencil.corners[:, points, None] * len(source.levels.order) + level
            for name, values in fields.items():
                above = profiles[name].ravel().take(upper)
                below = profiles[name].ravel()[1:].take(upper)
                for share in weights * (above + fraction * (below - above)):
                    values[points] += share
        np.maximum(fields["salinity"], 0, out=fields["salinity"])
        return fields | {"surface": stencil.interpolated(profiles["surface"][:, 0])}


def _among_fixed(points: slice, levels: FixedLevels, depths: np.ndarray) -> _Block:
    count = len(levels.depths)
    place = np.interp(depths, levels.depths, np.arange(count))[None]
    level = place.astype(np.int16).clip(0, count - 2)
    return _Block(points, level, place - level)


def _among_following(points: slice, levels: FollowingLevels, floors: np.ndarray, depths: np.ndarray) -> _Block:
    """A column counts down to its floor, for which its lowest two levels are extrapolated by half a cell."""
    depths = np.minimum(depths, floors.max(axis=0)[:, None])
    columns = levels.depths_over(floors.ravel()).reshape(*floors.shape, -1)
    level = np.zeros((4, *depths.shape), dtype=np.int16)
    for inner in range(1, columns.shape[-1] - 1):
        level += depths >= columns[..., inner, None]
    above = np.take_along_axis(columns, level, -1)
    below = np.take_along_axis(columns, level + 1, -1)
    return _Block(points, level, np.maximum((depths - above) / (below - above), 0), depths <= floors[..., None])
