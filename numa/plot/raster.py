"""From the nodes of a 2D mesh to the pixels of an image."""

import numpy as np

from numa.amr.chart import Chart
from numa.cython_kernels.basis import interpolate, lobatto

POINTS_DRAWN = 250_000
PIXELS_AT_ONCE = 2**16
IMAGE = np.array([1400, 900])  # the most pixels across and up
PROFILE = np.array([4000, 1])
FLAT = 0.05  # the aspect under which a vertical picture has no shape worth keeping


class Pixels:
    """An even grid in a chart's coordinates, of at `most` so many across and up. Images are (row, column), from below.

    A `profile` is the one row along the middle.
    """

    def __init__(self, chart: Chart, lower: np.ndarray, upper: np.ndarray, most: np.ndarray, profile: bool) -> None:
        self.chart = chart
        self.lower = lower
        self.upper = upper
        size = upper - lower
        # Of the picture's height to its width: true at the middle latitude, and for a vertical one within reason.
        self.aspect = size[1] / size[0] / (np.cos(np.radians(lower[1] + size[1] / 2)) if chart.radius else 1)
        if "z" in chart.axes:
            in_metres = 0.4 if self.aspect < FLAT else np.clip(self.aspect, 0.2, 1.5)
            self.aspect = in_metres if chart.units[0] == "m" else 0.5
        shape = np.array([1, self.aspect])
        self.counts = (most[0], 1) if profile else np.maximum(shape * (most / shape).min(), 8).astype(int)
        self.x, self.y = (lower[d] + size[d] * (np.arange(count) + 0.5) / count for d, count in enumerate(self.counts))
        self.points = np.stack(np.meshgrid(self.x, self.y), axis=-1)


class Raster(Pixels):
    """The pixels over a mesh. Images are NaN off it.

    Each element has its own fine grid of triangles, so that jumps between elements stay sharp. A pixel finds its
    triangle in space, where a sphere has neither seam nor poles.
    """

    def __init__(self, chart: Chart, positions: np.ndarray, profile: bool = False) -> None:
        basis = lobatto(round(positions.shape[1] ** 0.5) - 1)
        cuts = int(np.clip((POINTS_DRAWN / len(positions)) ** 0.5 / basis.degree, 1, 12))
        steps = np.linspace(0, basis.degree, cuts * basis.degree + 1)
        self._linear = np.maximum(1 - np.abs(steps[:, None] - np.arange(basis.points)), 0)
        self._polynomial = basis.interpolation(self._linear @ basis.nodes)
        vertices = _refined(self._polynomial, positions)
        triangles = split_grids(len(positions), len(steps))
        vertices = vertices.reshape(-1, chart.components)
        low, high = _boxes(chart, chart.from_space(vertices)[triangles])
        lower = low.min(axis=0)
        upper = high.max(axis=0)
        if chart.radius and upper[0] - lower[0] > 360 - 1e-6:
            lower[0] = chart.meridian - 180
            upper[0] = chart.meridian + 180
        super().__init__(chart, lower, upper, PROFILE if profile else IMAGE, profile)
        first, last = ((ends - lower) / (upper - lower) * self.counts - 0.5 for ends in (low, high))
        self._corners, self._weights = self._cover(vertices, triangles, np.ceil(first - 1e-6), np.floor(last + 1e-6))

    def refine(self, values: np.ndarray, smooth: np.ndarray | bool = True) -> np.ndarray:
        """`values` (element, node) on the fine grids: the polynomial in `smooth` elements, and in the others linear
        between the nearest nodes that are not NaN."""
        known = np.isfinite(values)
        values = np.where(known, values, 0)
        share = _refined(self._linear, known)
        linear = _refined(self._linear, values) / np.where(share > 1e-9, share, np.nan)
        return np.where(np.reshape(smooth & known.all(axis=1), (-1, 1)), _refined(self._polynomial, values), linear)

    def paint(self, fine: np.ndarray) -> np.ndarray:
        """The image of values on the fine grids."""
        return np.einsum("pc,pc->p", fine.ravel()[self._corners], self._weights).reshape(self.points.shape[:2])

    def _cover(
        self, vertices: np.ndarray, triangles: np.ndarray, first: np.ndarray, last: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's three vertices and their weights. A triangle spans the (column, row) `first` to `last`."""
        points = self.points.reshape(-1, 2)
        width = len(self.x)
        places = self.chart.to_space(points)
        frames = self.chart.frame(points)
        corners = np.zeros((len(points), 3), int)
        weights = np.full((len(points), 3), np.nan)
        first, spans = first.astype(int), (last - first + 1).astype(int)
        ends = np.cumsum(counts := spans.prod(axis=1))
        for start in range(0, ends[-1], PIXELS_AT_ONCE):
            tried = np.arange(start, min(start + PIXELS_AT_ONCE, ends[-1]))
            owner = np.searchsorted(ends, tried, side="right")
            row, column = np.divmod(tried - ends[owner] + counts[owner], spans[owner, 0])
            pixel = (first[owner, 1] + row) * width + (first[owner, 0] + column) % width
            x, y = np.einsum("pac,pvc->avp", frames[pixel], vertices[triangles[owner]] - places[pixel, None])
            areas = x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]
            shares = (areas / areas.sum(axis=0)).T
            inside = (shares > -1e-9).all(axis=1)
            corners[pixel[inside]] = triangles[owner[inside]]
            weights[pixel[inside]] = shares[inside]
        return corners, weights


def _refined(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    fine = interpolate(matrix, np.atleast_3d(values).astype(float), 2)
    return fine.reshape(fine.shape[:2] + values.shape[2:])


def split_grids(elements: int, side: int) -> np.ndarray:
    """The triangles (triangle, corner) of so many grids of `side` by `side` points."""
    corner = np.arange(elements * side**2).reshape(-1, side, side)[:, :-1, :-1].reshape(-1, 1)
    return (corner + np.array([0, 1, side + 1, 0, side + 1, side])).reshape(-1, 3)


def _boxes(chart: Chart, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The low and high ends of triangles (triangle, corner, axis). On a sphere they may reach over the seam."""
    if chart.radius:
        corners[..., 0] -= 360 * np.round((corners[..., 0] - corners[:, :1, 0]) / 360)
    low = corners.min(axis=1)
    high = corners.max(axis=1)
    if chart.radius:
        width = high[:, 0] - low[:, 0]
        polar = (width > 180 - 1e-6) | (np.maximum(high[:, 1], -low[:, 1]) > 90 - 1e-6)
        low[polar, 0] = chart.meridian - 180
        high[polar, 0] = chart.meridian + 180
        # An edge is a great circle, which bulges towards the pole.
        bulge = np.cos(np.radians(np.where(polar, 90, width / 2)))
        for ends, outer in ((low, np.minimum), (high, np.maximum)):
            ends[:, 1] = outer(ends[:, 1], np.degrees(np.arctan2(np.tan(np.radians(ends[:, 1])), bulge)))
    return low, high
