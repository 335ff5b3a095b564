"""Interpolates a parent's records to fixed points."""

from typing import NamedTuple

import numpy as np

from numa.data.parent.source import ParentFile
from numa.data.parent.vertical import FixedDepthLevels, TerrainFollowingLevels
from numa.readers.netcdf import open_netcdf

VOLUME_FIELDS = "u", "v", "temperature", "salinity"
BLOCK_SIZE = 2**16  # values that are interpolated at a time

# Added to the bilinear weights, so that a column counts where it alone is deep enough, even for a point on the
# opposite edge of the cell.
_MIN_WEIGHT = 1e-13


class _VerticalWeights(NamedTuple):
    """The linear interpolation in depth for one block of the points.

    In each corner's profile, a value lies `fraction` of the way from `level` to the next level. Both are (1, n, m) if
    the four corners share their levels, and otherwise (4, n, m). In that case `deep_enough` (4, n, m) tells whether
    each corner's column reaches the depth.
    """

    points: slice
    level: np.ndarray
    fraction: np.ndarray
    deep_enough: np.ndarray | None = None


class ParentSampler:
    """Interpolates records to `heights` (n, m), in metres and positive up, at `points` (n, 2).

    The interpolation is linear in depth within each of the four surrounding columns, and then bilinear between them.
    """

    def __init__(self, file: ParentFile, records: int, points: np.ndarray, heights: np.ndarray) -> None:
        depths = -np.asarray(heights, dtype=float)
        if depths.ndim != 2 or np.shape(points) != (len(depths), 2):
            raise ValueError(f"points {np.shape(points)} and heights {depths.shape} are not (n, 2) and (n, m)")
        self._file = file
        self._records = range(records)
        self._shape = depths.shape
        self._stencil = file.stencil(points)
        points_per_block = BLOCK_SIZE // max(depths.shape[1], 1) + 1
        levels = file.levels
        parts = [slice(start, start + points_per_block) for start in range(0, len(depths), points_per_block)]
        if isinstance(levels, FixedDepthLevels):
            self._blocks = [_weights_on_fixed_levels(part, levels, depths[part]) for part in parts]
        else:
            floor_depths = file.floor_depth(self._stencil.rows, self._stencil.columns)[self._stencil.corners]
            self._blocks = [
                _weights_on_terrain_following_levels(part, levels, floor_depths[:, part], depths[part])
                for part in parts
            ]

    def record(self, index: int) -> dict[str, np.ndarray]:
        """Return the fields of one record, by name.

        `u` (eastward) and `v` (northward) in m/s, `temperature` in Celsius and `salinity` are (n, m). `surface`, in
        metres, is (n,).
        """
        index = self._records[index]
        file = self._file
        stencil = self._stencil
        fields = {name: np.zeros(self._shape) for name in VOLUME_FIELDS}
        if not self._blocks:
            return fields | {"surface": np.zeros(0)}
        with open_netcdf(file.path, file.engine) as dataset:
            profiles = file.read_profiles(dataset, index, stencil.rows, stencil.columns)
        for points, level, fraction, deep_enough in self._blocks:
            weights = stencil.weights[:, points, None]
            if deep_enough is not None:
                weights = (weights + _MIN_WEIGHT) * deep_enough
                weights /= weights[0] + weights[1] + weights[2] + weights[3]
            upper_index = stencil.corners[:, points, None] * len(file.levels.order) + level
            for name, values in fields.items():
                above = profiles[name].ravel().take(upper_index)
                below = profiles[name].ravel()[1:].take(upper_index)
                for contribution in weights * (above + fraction * (below - above)):
                    values[points] += contribution
        np.maximum(fields["salinity"], 0, out=fields["salinity"])
        return fields | {"surface": stencil.interpolate(profiles["surface"][:, 0])}


def _weights_on_fixed_levels(points: slice, levels: FixedDepthLevels, depths: np.ndarray) -> _VerticalWeights:
    count = len(levels.depths)
    fractional_level = np.interp(depths, levels.depths, np.arange(count))[None]
    level = fractional_level.astype(np.int16).clip(0, count - 2)
    return _VerticalWeights(points, level, fractional_level - level)


def _weights_on_terrain_following_levels(
    points: slice, levels: TerrainFollowingLevels, floor_depths: np.ndarray, depths: np.ndarray
) -> _VerticalWeights:
    """Return the vertical weights in columns with the `floor_depths` (4, n).

    A column counts down to its floor, to which its lowest two levels are extrapolated by half a cell.
    """
    depths = np.minimum(depths, floor_depths.max(axis=0)[:, None])
    columns = levels.depths_over(floor_depths.ravel()).reshape(*floor_depths.shape, -1)
    level = np.zeros((4, *depths.shape), dtype=np.int16)
    for inner in range(1, columns.shape[-1] - 1):
        level[depths >= columns[..., inner, None]] += 1
    above = np.take_along_axis(columns, level, -1)
    below = np.take_along_axis(columns, level + 1, -1)
    fraction = np.maximum((depths - above) / (below - above), 0)
    return _VerticalWeights(points, level, fraction, deep_enough=depths <= floor_depths[..., None])
