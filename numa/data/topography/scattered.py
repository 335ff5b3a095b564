"""Linear interpolation on the Delaunay triangles of scattered points."""

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from numa.core.errors import InputError
from numa.data.extent import Extent, unwrap_longitudes, wrap_longitudes
from numa.readers.grids.height_data import HeightData

# A point's local scale is the distance to this nearest neighbour: about 1.5 spacings, in a lattice or at random.
NEIGHBOUR_RANK = 8
# A triangle spans a gap in the data if an edge is this many times the largest local scale of its corners.
GAP_EDGE_RATIO = 4

# A point on an edge belongs to two triangles, and SciPy's choice depends on the point it located before. A small step
# in a direction that no lattice has settles it. The later directions find the covered side of an outline.
_TIE_BREAKING_OFFSETS = 1e-6 * np.array([(np.cos(angle), np.sin(angle)) for angle in 0.3 + np.pi / 4 * np.arange(8)])


class DelaunayInterpolant:
    """Interpolates a file of scattered points linearly, leaving out triangles that span gaps in the data."""

    def __init__(self, heights: HeightData, geographic: bool) -> None:
        x = unwrap_longitudes(heights.x) if geographic else heights.x
        y = heights.y
        values = np.asarray(heights.values)
        lower = np.array([x.min(), y.min()])
        upper = np.array([x.max(), y.max()])
        self.extent = Extent(lower, upper, geographic)
        if geographic and upper[0] - lower[0] > 330:  # copies from beyond each end close the circle
            near_west = x < lower[0] + 30
            near_east = x > upper[0] - 30
            index = np.r_[np.arange(len(x)), np.flatnonzero(near_west), np.flatnonzero(near_east)]
            x = np.r_[x, x[near_west] + 360, x[near_east] - 360]
            y = y[index]
            values = values[index]
        self._scale = np.array([np.cos(np.radians(self.extent.centre[1])) if geographic else 1, 1])
        corners = (np.column_stack([x, y]) - self.extent.centre) * self._scale
        try:
            self._triangulation = Delaunay(corners)
        except QhullError:
            raise InputError(f"{heights.path}: its points lie on one line; give points that span an area") from None
        simplices = self._triangulation.simplices
        local_scale = _local_scales(corners, simplices)
        edges = corners[simplices] - corners[np.roll(simplices, 1, axis=1)]
        longest_edge = np.linalg.norm(edges, axis=2).max(axis=1)
        is_small = longest_edge <= GAP_EDGE_RATIO * local_scale[simplices].max(axis=1)
        # The last entry is for the index -1, which means outside every triangle.
        self._usable = np.append(is_small & ~np.isnan(values[simplices]).any(axis=1), False)
        self._values = values
        self.spacing = float(np.median(local_scale) / np.sqrt(2 * self._scale[0]))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return the values (n,) at points (n, 2), with NaN outside the data and in their gaps."""
        centre = self.extent.centre
        if self.extent.geographic:
            points = np.column_stack([wrap_longitudes(points[:, 0], centre[0] - 180), points[:, 1]])
        points = (points - centre) * self._scale
        triangle = np.full(len(points), -1)
        # Each search starts where the last one ended, so it is faster with the points in order.
        unlocated = np.lexsort((points[:, 0], points[:, 1] // self.spacing))
        for offset in self.spacing * _TIE_BREAKING_OFFSETS:
            triangle[unlocated] = self._triangulation.find_simplex(points[unlocated] + offset)
            unlocated = unlocated[~self._usable[triangle[unlocated]]]
        found = self._usable[triangle]
        transform = self._triangulation.transform[triangle[found]]
        corners = self._triangulation.simplices[triangle[found]]
        weights = (transform[:, :2] * (points[found] - transform[:, 2])[:, None]).sum(axis=2)
        values = self._values[corners]
        result = np.full(len(points), np.nan)
        result[found] = values[:, 2] + (weights * (values[:, :2] - values[:, 2:])).sum(axis=1)
        return result


def _local_scales(points: np.ndarray, simplices: np.ndarray) -> np.ndarray:
    """Return the local length scale (point,) of the data.

    A few outlying points beside dense data do not count as a sparse survey.
    """
    distances, nearest = KDTree(points).query(points, min(NEIGHBOUR_RANK + 1, len(points)))
    own_scale = distances[:, -1]
    # The rim of a sparse survey also has dense neighbours, but it shares triangles with points that do not.
    median_scale = np.median(own_scale[nearest], axis=1)
    adjacent_scale = np.zeros(len(points))
    np.maximum.at(adjacent_scale, simplices.ravel(), median_scale[simplices].max(axis=1).repeat(3))
    return np.minimum(own_scale, adjacent_scale)
