"""Fills land, and cells below the sea floor, with values from the nearest water."""

import numpy as np
from scipy.spatial import KDTree

MAX_FILL_DISTANCE = 32  # nodes; water at the same depth is sought no farther away, so that only a window need be read

_TIE_BREAKING_OFFSET = np.array([1e-3, 1e-3 * 0.618034])  # breaks ties the same way in every window


def nearest_water(
    wet: np.ndarray, rows: np.ndarray, columns: np.ndarray, max_distance: float = np.inf
) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and column of the wet node nearest to each given node, with distance measured in indices.

    A node that has no water within `max_distance` is returned unchanged.
    """
    dry = np.flatnonzero(~wet[rows, columns])
    if not dry.size or not wet.any():
        return rows, columns
    padded = np.pad(wet, 1, constant_values=True)
    surrounded = padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
    shore = np.argwhere(wet & ~surrounded)
    nodes = np.stack([rows, columns], -1)
    _, found = KDTree(shore).query(nodes[dry] + _TIE_BREAKING_OFFSET, distance_upper_bound=max_distance + 0.25)
    in_range = found < len(shore)
    nodes[dry[in_range]] = shore[found[in_range]]
    return nodes[:, 0], nodes[:, 1]


def filled_profiles(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the profiles (node, level) of `values` (level, row, column) at the given nodes.

    Levels run from the top. A NaN takes the nearest value on its level within `MAX_FILL_DISTANCE`, or else the value
    above it.
    """
    profiles = np.empty((len(rows), len(values)))
    above = np.full(len(rows), np.nan)
    for level, plane in enumerate(values):
        found = plane[nearest_water(np.isfinite(plane), rows, columns, MAX_FILL_DISTANCE)]
        above = np.where(np.isnan(found), above, found)
        profiles[:, level] = above
    return profiles
