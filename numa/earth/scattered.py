"""Linear interpolation on the Delaunay triangles of scattered points."""

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from numa.earth.extent import Extent, east_of, unwrapped
from numa.errors import InputError
from numa.io.heights import Heights

NEIGHBOURS = 8  # a point's reach is the distance to this neighbour: about 1.5 spacings, in a lattice or at random
GAP_REACHES = 4  # a triangle spans a gap if an edge is this many times the largest reach of its corners

# A point on an edge belongs to two triangles, and SciPy's choice depends on the point it located before. A small step
# in a direction that no lattice has settles it. The later directions find the covered side of an outline.
_NUDGES = 1e-6 * np.array([(np.cos(angle), np.sin(angle)) for angle in 0.3 + np.pi / 4 * np.arange(8)])


class ScatteredSurface:
    def __init__(self, heights: Heights, geographic: bool) -> None:
        x = unwrapped(heights.x) if geographic else heights.x
        y = heights.y
        values = np.asarray(heights.values)
        lower = np.array([x.min(), y.min()])
        upper = np.array([x.max(), y.max()])
        self.extent = Extent(lower, upper, geographic)
        if geographic and upper[0] - lower[0] > 330:  # copies from beyond each end close the circle
            index = np.r_[np.arange(len(x)), np.flatnonzero(x < lower[0] + 30), np.flatnonzero(x > upper[0] - 30)]
            x = np.r_[x, x[x < lower[0] + 30] + 360, x[x > upper[0] - 30] - 360]
            y = y[index]
            values = values[index]
        self._scale = np.array([np.cos(np.radians(self.extent.centre[1])) if geographic else 1, 1])
        corners = (np.column_stack([x, y]) - self.extent.centre) * self._scale
        try:
            self._triangles = Delaunay(corners)
        except QhullError:
            raise InputError(f"{heights.path}: its points lie on one line; give points that span an area") from None
        triples = self._triangles.simplices
        reach = _reaches(corners, triples)
        edges = corners[triples] - corners[np.roll(triples, 1, axis=1)]
        is_small = np.linalg.norm(edges, axis=2).max(axis=1) <= GAP_REACHES * reach[triples].max(axis=1)
        # The last entry is for the index -1, which means outside every triangle.
        self._usable = np.append(is_small & ~np.isnan(values[triples]).any(axis=1), False)
        self._values = values
        self.spacing = float(np.median(reach) / np.sqrt(2 * self._scale[0]))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Values (n,) at points (n, 2); NaN outside the data and in their gaps."""
        centre = self.extent.centre
        if self.extent.geographic:
            points = np.column_stack([east_of(points[:, 0], centre[0] - 180), points[:, 1]])
        points = (points - centre) * self._scale
        triangle = np.full(len(points), -1)
        lost = np.lexsort((points[:, 0], points[:, 1] // self.spacing))  # each search starts where the last ended
        for nudge in self.spacing * _NUDGES:
            triangle[lost] = self._triangles.find_simplex(points[lost] + nudge)
            lost = lost[~self._usable[triangle[lost]]]
        found = self._usable[triangle]
        transform = self._triangles.transform[triangle[found]]
        corners = self._triangles.simplices[triangle[found]]
        weights = (transform[:, :2] * (points[found] - transform[:, 2])[:, None]).sum(axis=2)
        values = self._values[corners]
        result = np.full(len(points), np.nan)
        result[found] = values[:, 2] + (weights * (values[:, :2] - values[:, 2:])).sum(axis=1)
        return result


def _reaches(points: np.ndarray, triples: np.ndarray) -> np.ndarray:
    """The local scale (point,) of the data. A few strays beside dense data do not count as a sparse survey."""
    distances, nearest = KDTree(points).query(points, min(NEIGHBOURS + 1, len(points)))
    own = distances[:, -1]
    # The rim of a sparse survey also has dense neighbours, but it shares triangles with points that do not.
    usual = np.median(own[nearest], axis=1)
    support = np.zeros(len(points))
    np.maximum.at(support, triples.ravel(), usual[triples].max(axis=1).repeat(3))
    return np.minimum(own, support)
