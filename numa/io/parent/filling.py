"""Values for land and for cells below the floor, taken from the nearest water."""

import numpy as np
from scipy.spatial import KDTree

REACH = 32  # nodes; water at the same depth is looked for no farther away, so that a window is enough

_NUDGE = np.array([1e-3, 1e-3 * 0.618034])  # breaks ties the same way in every window


def nearest_water(
    wet: np.ndarray, rows: np.ndarray, columns: np.ndarray, reach: float = np.inf
) -> tuple[np.ndarray, np.ndarray]:
    """The nearest wet node to each given one, by index. A node with none within `reach` stays where it is."""
    dry = np.flatnonzero(~wet[rows, columns])
    if not dry.size or not wet.any():
        return rows, columns
    beyond = np.pad(wet, 1, constant_values=True)
    shore = np.argwhere(wet & ~(beyond[:-2, 1:-1] & beyond[2:, 1:-1] & beyond[1:-1, :-2] & beyond[1:-1, 2:]))
    nodes = np.stack([rows, columns], -1)
    _, found = KDTree(shore).query(nodes[dry] + _NUDGE, distance_upper_bound=reach + 0.25)
    near = found < len(shore)
    nodes[dry[near]] = shore[found[near]]
    return nodes[:, 0], nodes[:, 1]


def filled_columns(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The profiles (nodes, levels) of `values` (levels from the top, rows, columns) at the given nodes.

    A NaN takes the nearest value of its level within `REACH`, or else the value above it.
    """
    profiles = np.empty((len(rows), len(values)))
    above = np.full(len(rows), np.nan)
    for level, plane in enumerate(values):
        found = plane[nearest_water(np.isfinite(plane), rows, columns, REACH)]
        profiles[:, level] = above = np.where(np.isnan(found), above, found)
    return profiles
