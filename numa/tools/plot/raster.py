"""Rasterisation: the interpolation from the nodes of a 2D mesh to the pixels of an image."""

import numpy as np

from numa.amr.geometry.chart import Chart
from numa.cython_kernels.core.basis import interpolate, lobatto

TARGET_VERTEX_COUNT = 250_000  # the elements are subdivided until the mesh has about this many vertices
PIXELS_PER_CHUNK = 2**16
MAX_IMAGE_PIXELS = np.array([1400, 900])  # horizontally and vertically
PROFILE_PIXELS = np.array([4000, 1])
MIN_TRUE_ASPECT = 0.05  # a vertical picture that is flatter than this is drawn with a fixed aspect ratio


class PixelGrid:
    """A regular grid of pixel centres in a chart's coordinates, with at most `max_pixels` in each direction.

    Images are (row, column), with the bottom row first. A `profile` has a single row, along the middle.
    """

    def __init__(
        self, chart: Chart, lower: np.ndarray, upper: np.ndarray, max_pixels: np.ndarray, profile: bool
    ) -> None:
        self.chart = chart
        self.lower = lower
        self.upper = upper
        size = upper - lower
        # The ratio of height to width is true at the middle latitude. For a vertical picture it is kept moderate.
        self.aspect = size[1] / size[0] / (np.cos(np.radians(lower[1] + size[1] / 2)) if chart.radius else 1)
        if "z" in chart.axes:
            in_metres = 0.4 if self.aspect < MIN_TRUE_ASPECT else np.clip(self.aspect, 0.2, 1.5)
            self.aspect = in_metres if chart.units[0] == "m" else 0.5
        shape = np.array([1, self.aspect])
        self.counts = (max_pixels[0], 1) if profile else np.maximum(shape * (max_pixels / shape).min(), 8).astype(int)
        columns, rows = self.counts
        self.x = lower[0] + size[0] * (np.arange(columns) + 0.5) / columns
        self.y = lower[1] + size[1] * (np.arange(rows) + 0.5) / rows
        self.points = np.stack(np.meshgrid(self.x, self.y), axis=-1)


class MeshRaster(PixelGrid):
    """The pixels that cover a 2D mesh with node `positions` (element, node, component). Images are NaN off the mesh.

    Each element has its own fine grid of triangles, so that discontinuities between elements stay sharp. A pixel's
    triangle is found in Cartesian space, where a sphere has neither seam nor poles.
    """

    def __init__(self, chart: Chart, positions: np.ndarray, profile: bool = False) -> None:
        basis = lobatto(round(positions.shape[1] ** 0.5) - 1)
        subdivisions = int(np.clip((TARGET_VERTEX_COUNT / len(positions)) ** 0.5 / basis.degree, 1, 12))
        steps = np.linspace(0, basis.degree, subdivisions * basis.degree + 1)
        self._linear_interpolation = np.maximum(1 - np.abs(steps[:, None] - np.arange(basis.points)), 0)
        self._polynomial_interpolation = basis.interpolation(self._linear_interpolation @ basis.nodes)
        vertices = _interpolate_elements(self._polynomial_interpolation, positions)
        triangles = triangulate_grids(len(positions), len(steps))
        vertices = vertices.reshape(-1, chart.components)
        low, high = _bounding_boxes(chart, chart.from_cartesian(vertices)[triangles])
        lower = low.min(axis=0)
        upper = high.max(axis=0)
        if chart.radius and upper[0] - lower[0] > 360 - 1e-6:
            lower[0] = chart.meridian - 180
            upper[0] = chart.meridian + 180
        super().__init__(chart, lower, upper, PROFILE_PIXELS if profile else MAX_IMAGE_PIXELS, profile)
        first = (low - lower) / (upper - lower) * self.counts - 0.5
        last = (high - lower) / (upper - lower) * self.counts - 0.5
        self._corners, self._weights = self._locate_pixels(
            vertices, triangles, np.ceil(first - 1e-6), np.floor(last + 1e-6)
        )

    def refine(self, values: np.ndarray, smooth: np.ndarray | bool = True) -> np.ndarray:
        """Interpolate `values` (element, node) onto the fine grids, as (element, vertex).

        `smooth` elements use their polynomial. The others, and any that hold a NaN, are interpolated linearly between
        the nearest nodes that are not NaN.
        """
        finite = np.isfinite(values)
        values = np.where(finite, values, 0)
        total_weight = _interpolate_elements(self._linear_interpolation, finite)
        weighted_sum = _interpolate_elements(self._linear_interpolation, values)
        linear = weighted_sum / np.where(total_weight > 1e-9, total_weight, np.nan)
        polynomial = _interpolate_elements(self._polynomial_interpolation, values)
        use_polynomial = np.reshape(smooth & finite.all(axis=1), (-1, 1))
        return np.where(use_polynomial, polynomial, linear)

    def paint(self, fine: np.ndarray) -> np.ndarray:
        """Return the image (row, column) of values that are given on the fine grids."""
        return np.einsum("pc,pc->p", fine.ravel()[self._corners], self._weights).reshape(self.points.shape[:2])

    def _locate_pixels(
        self, vertices: np.ndarray, triangles: np.ndarray, first: np.ndarray, last: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the vertices (pixel, 3) of the triangle that holds each pixel, and their barycentric weights.

        The bounding box of each triangle spans the pixels from `first` to `last`, which are given as (column, row).
        """
        points = self.points.reshape(-1, 2)
        width = len(self.x)
        pixel_positions = self.chart.to_cartesian(points)
        frames = self.chart.frame(points)
        corners = np.zeros((len(points), 3), int)
        weights = np.full((len(points), 3), np.nan)
        spans = (last - first + 1).astype(int)
        first = first.astype(int)
        counts = spans.prod(axis=1)
        ends = np.cumsum(counts)
        for start in range(0, ends[-1], PIXELS_PER_CHUNK):
            candidates = np.arange(start, min(start + PIXELS_PER_CHUNK, ends[-1]))
            triangle = np.searchsorted(ends, candidates, side="right")
            row, column = np.divmod(candidates - ends[triangle] + counts[triangle], spans[triangle, 0])
            pixel = (first[triangle, 1] + row) * width + (first[triangle, 0] + column) % width
            offsets = vertices[triangles[triangle]] - pixel_positions[pixel, None]
            x, y = np.einsum("pac,pvc->avp", frames[pixel], offsets)  # in the tangent plane at the pixel
            areas = x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]
            barycentric = (areas / areas.sum(axis=0)).T
            inside = (barycentric > -1e-9).all(axis=1)
            corners[pixel[inside]] = triangles[triangle[inside]]
            weights[pixel[inside]] = barycentric[inside]
        return corners, weights


def _interpolate_elements(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Apply a 1D interpolation `matrix` in both directions of `values` (element, node[, component])."""
    fine = interpolate(matrix, np.atleast_3d(values).astype(float), 2)
    return fine.reshape(fine.shape[:2] + values.shape[2:])


def triangulate_grids(elements: int, side: int) -> np.ndarray:
    """Return the vertex numbers (triangle, corner) that triangulate `elements` grids of `side` by `side` points."""
    corner = np.arange(elements * side**2).reshape(-1, side, side)[:, :-1, :-1].reshape(-1, 1)
    return (corner + np.array([0, 1, side + 1, 0, side + 1, side])).reshape(-1, 3)


def _bounding_boxes(chart: Chart, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and upper bounds of triangles with `corners` (triangle, corner, axis).

    On a sphere the bounds may reach across the seam.
    """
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
