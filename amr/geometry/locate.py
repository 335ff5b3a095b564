"""These functions locate points in curved elements, and in columns of them."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from numa.amr.geometry.chart import Chart
from numa.cython_kernels.core.basis import Basis, apply_along

TOLERANCE = 1e-9  # in reference coordinates
MAX_VALUES_PER_CHUNK = 2**21


class Location(NamedTuple):
    """Each point has an element and reference coordinates in it."""

    element: np.ndarray  # (point,), the lowest-numbered that holds the point, or -1
    reference: np.ndarray  # (point, dimension), in [-1, 1]


def locate(positions: np.ndarray, basis: Basis, chart: Chart, points: np.ndarray) -> Location:
    """Find where `points` (point, axis) lie among elements with node `positions` (element, node, component)."""
    if chart.is_shell:
        return ColumnLocator(positions, basis, chart).locate(points)
    element, reference = _nearest_element(positions, basis, chart, points)
    return Location(np.where(_distance_outside(reference) > 0, -1, element), reference.clip(-1, 1))


def locate_levels(
    positions: np.ndarray, basis: Basis, chart: Chart, points: np.ndarray, levels: np.ndarray
) -> Location:
    """Locate points as `locate` does in flat space, but with a value of `levels` as their last coordinate.

    `levels` (element, node) must increase upward.
    """
    element, reference = _nearest_element(np.dstack([positions[..., :-1], levels]), basis, chart, points)
    # Just beyond an element lies a jump to the next, or the outside. The height tells which.
    missed = np.flatnonzero((element >= 0) & (_distance_outside(reference) > 0))
    for chunk in point_chunks(len(missed), positions.shape[1]):
        selected = missed[chunk]
        height = _contract(positions[element[selected], :, -1:], _lagrange_rows(basis, reference[selected]))
        element[selected], reference[selected] = locate(
            positions, basis, chart, np.hstack([points[selected, :-1], height])
        )
    return Location(element, reference.clip(-1, 1))


class ColumnLocator:
    """This locates points in elements numbered upward, column after column: first by column, then by layer."""

    def __init__(self, positions: np.ndarray, basis: Basis, chart: Chart) -> None:
        self._basis = basis
        self._chart = replace(chart, axes=chart.axes[:-1])
        self._heights = heights(positions, chart)
        footprints = positions[:, : positions.shape[1] // basis.points]
        if chart.is_shell:
            footprints = footprints * (chart.radius / np.linalg.norm(footprints, axis=2, keepdims=True))
        else:
            footprints = footprints[..., :-1]
        tolerance = 1e-6 * np.ptp(footprints[:1], axis=1).sum()
        in_first_column = np.abs(footprints - footprints[:1]).max(axis=(1, 2)) <= tolerance
        self._layers = max(int(in_first_column.sum()), 1)
        self._footprints = footprints[:: self._layers]

    def locate_ground(self, horizontal_points: np.ndarray) -> Location:
        """Locate the ground at `horizontal_points` (point, axis)."""
        column, reference = locate(self._footprints, self._basis, self._chart, horizontal_points)
        return Location(
            np.where(column < 0, -1, column * self._layers), np.insert(reference, reference.shape[1], -1, axis=1)
        )

    def locate(self, points: np.ndarray, levels: np.ndarray | None = None) -> Location:
        """Locate `points`, whose last coordinate is a height or else a value of `levels` (element, node).

        `levels` must increase upward, but may jump between elements. A height that is under the ground by less than the
        error of the discrete topography counts as on the ground.
        """
        horizontal_points, inverse = np.unique(points[:, :-1], axis=0, return_inverse=True)
        on_ground = self.locate_ground(horizontal_points)
        element = on_ground.element[inverse]
        reference = on_ground.reference[inverse]
        inside = np.flatnonzero(element >= 0)
        nodes_per_level = self._footprints.shape[1]
        ground_tolerance = self._topography_error() if levels is None else np.zeros(len(self._footprints))
        levels = (self._heights if levels is None else levels).reshape(-1, self._basis.points, nodes_per_level)
        for chunk in point_chunks(len(inside), levels.shape[1] * nodes_per_level):
            selected = inside[chunk]
            lowest = element[selected]
            rows = _lagrange_rows(self._basis, reference[selected, :-1])
            element[selected], reference[selected, -1] = self._search_columns(
                levels,
                lowest,
                tensor_product_weights(rows),
                points[selected, -1],
                ground_tolerance[lowest // self._layers],
            )
        return Location(element, reference)

    def _search_columns(
        self, levels: np.ndarray, low: np.ndarray, weights: np.ndarray, target: np.ndarray, ground_tolerance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Bisect each column, whose bottom element is `low`, for the lowest element that reaches `target`.

        Return that element, or -1, and the vertical reference coordinate in it. `weights` (point, node of a level)
        interpolate horizontally.
        """
        high = low + self._layers - 1
        bottom = (levels[low, 0] * weights).sum(axis=1)
        top = (levels[high, -1] * weights).sum(axis=1)
        # Heights in a shell carry the round-off of its radius.
        tolerance = TOLERANCE * (top - bottom) + 8 * np.spacing(self._chart.radius)
        while (low < high).any():
            middle = (low + high) // 2
            reaches = (levels[middle, -1] * weights).sum(axis=1) + tolerance >= target
            low = np.where(reaches, low, np.minimum(middle + 1, high))
            high = np.where(reaches, middle, high)
        inside = (bottom - ground_tolerance - tolerance <= target) & (target <= top + tolerance)
        line = (levels[low] * weights[:, None]).sum(axis=2) - np.where(inside, target, bottom)[:, None]
        return np.where(inside, low, -1), _bisect_root(line, self._basis)

    def _topography_error(self) -> np.ndarray:
        """Estimate the error (m) of each column's ground height by the size of its polynomial's highest modes."""
        directions = range(len(self._chart.axes))
        ground = self._heights[:: self._layers, : self._footprints.shape[1]]
        ground = ground.reshape(-1, *[self._basis.points for _ in directions], 1)
        modes = (np.abs(apply_along(self._basis.highest_modes, ground, d)) for d in directions)
        return np.sum([mode.max(axis=tuple(range(1, ground.ndim))) for mode in modes], axis=0)


def heights(positions: np.ndarray, chart: Chart) -> np.ndarray:
    """Return the heights (m) of Cartesian `positions`: above the sphere in a shell, or else the last component."""
    return np.linalg.norm(positions, axis=-1) - chart.radius if chart.is_shell else positions[..., -1]


def tensor_product_weights(rows: list[np.ndarray]) -> np.ndarray:
    """Return the weights (point, node) of an element's nodes, from each direction's `rows` (point, 1D node)."""
    weights = rows[0]
    for row in rows[1:]:
        weights = (row[:, :, None] * weights[:, None]).reshape(len(row), row.shape[1] * weights.shape[1])
    return np.ascontiguousarray(weights)  # the order of a sum must not depend on how many points there are


def point_chunks(count: int, values_per_point: int) -> list[slice]:
    """Split `count` points into slices that are short enough to keep temporary arrays small."""
    step = MAX_VALUES_PER_CHUNK // values_per_point + 1
    return [slice(start, start + step) for start in range(0, count, step)]


def _nearest_element(positions: np.ndarray, basis: Basis, chart: Chart, points: np.ndarray) -> Location:
    """Locate points, but give one just outside every element the nearest, with reference coordinates beyond [-1, 1]."""
    found = Location(np.full(len(points), -1), np.zeros(points.shape))
    min_distance = np.full(len(points), np.inf)
    valid = np.flatnonzero(chart.is_valid(points))
    if not len(positions) or not len(valid):
        return found
    element, point = _candidates(positions, chart.to_cartesian(points[valid]), cubes=chart.radius > 0)
    point = valid[point]
    for chunk in point_chunks(len(point), positions[0].size):
        # Offsets along the chart's axes: on a sphere, the point lies straight above or below its place in the element.
        targets = points[point[chunk]]
        offsets = (positions[element[chunk]] - chart.to_cartesian(targets)[:, None]) @ chart.frame(targets).swapaxes(
            1, 2
        )
        reference = _invert_map(offsets, basis)
        if chart.radius:
            # An edge only approximates its parallel, so a point on the side of a patch may lie just beyond it.
            beyond = np.flatnonzero(np.isfinite(reference).all(axis=1) & (_distance_outside(reference) > 0))
            on_side = beyond[_in_rectangle(positions[element[chunk][beyond]], basis, chart, targets[beyond])]
            reference[on_side] = reference[on_side].clip(-1, 1)
        distance = _distance_outside(reference)
        better = np.flatnonzero(distance < min_distance[point[chunk]])
        better = better[np.argsort(distance[better], kind="stable")]
        improved, first = np.unique(point[chunk][better], return_index=True)
        best = better[first]
        found.element[improved] = element[chunk][best]
        found.reference[improved] = reference[best]
        min_distance[improved] = distance[best]
    return found


def _in_rectangle(positions: np.ndarray, basis: Basis, chart: Chart, points: np.ndarray) -> np.ndarray:
    """Test whether each element (point, node, component) is a longitude-latitude rectangle that holds its point."""
    offsets = chart.wrap_longitudes(chart.from_cartesian(positions), points[:, None]) - points[:, None]
    low = offsets[:, 0]
    high = offsets[:, -1]
    grid = offsets.reshape(-1, basis.points, basis.points, 2)
    skew = np.column_stack([np.ptp(grid[..., d], axis=1 + d).max(axis=1) for d in range(2)])
    tolerance = TOLERANCE * (high - low) + 8 * np.spacing(360.0)
    return ((skew <= tolerance) & (low <= tolerance) & (-tolerance <= high)).all(axis=1)


def _distance_outside(reference: np.ndarray) -> np.ndarray:
    """Return how far each point lies outside the reference element, beyond the tolerance."""
    return np.maximum(np.abs(reference).max(axis=1) - 1 - TOLERANCE, 0)


def _candidates(positions: np.ndarray, points: np.ndarray, cubes: bool) -> tuple[np.ndarray, np.ndarray]:
    """Pair each element, in ascending order, with the points in its padded bounding box, which `cubes` makes a cube."""
    from scipy.spatial import KDTree

    low = positions.min(axis=1)
    high = positions.max(axis=1)
    centre = (low + high) / 2
    half_width = 0.6 * (high - low)
    if cubes:
        half_width[:] = 1.05 * half_width.max(
            axis=1, keepdims=True
        )  # the sphere bulges beyond even a whole panel's corners
    unit = np.median(half_width, axis=0)
    nearby = KDTree(points / unit).query_ball_point(centre / unit, (half_width / unit).max(axis=1), p=np.inf)
    element = np.repeat(np.arange(len(nearby)), [len(hits) for hits in nearby])
    point = np.fromiter(chain.from_iterable(nearby), int)
    in_box = (np.abs(points[point] - centre[element]) <= half_width[element]).all(axis=1)
    return element[in_box], point[in_box]


def _invert_map(offsets: np.ndarray, basis: Basis) -> np.ndarray:
    """Find by Newton's method the reference coordinates at which the `offsets` (point, node, axis) vanish.

    The map is continued linearly beyond the element. The result is infinite where the iteration fails.
    """
    reference = np.zeros(offsets.shape[::2])
    result = np.full(offsets.shape[::2], np.inf)
    active = np.arange(len(offsets))
    for _ in range(30):
        rows = _lagrange_rows(basis, reference[active])
        nodes = offsets[active]
        tangents = []
        for d, row in enumerate(rows):
            derivative_row = (row[:, None] @ basis.derivative)[:, 0]
            tangents.append(_contract(nodes, [*rows[:d], derivative_row, *rows[d + 1 :]]))
        jacobian = np.stack(tangents, axis=-1)
        jacobian[np.linalg.det(jacobian) == 0] = np.eye(len(rows))
        iterate = reference[active] - np.linalg.solve(jacobian, _contract(nodes, rows)[..., None])[..., 0]
        clipped = iterate.clip(-1, 1)  # beyond its element the map may fold
        converged = np.abs(clipped - reference[active]).max(axis=1) < TOLERANCE
        reference[active] = clipped
        result[active[converged]] = iterate[converged]
        active = active[~converged]
        if not len(active):
            break
    return result


def _bisect_root(values: np.ndarray, basis: Basis) -> np.ndarray:
    """Find where in [-1, 1] increasing polynomials with nodal `values` (point, 1D node) vanish, or the nearer end."""
    to_modes = np.linalg.inv(legendre.legvander(basis.nodes, basis.degree))
    modes = (to_modes[:, None] * values).sum(axis=2)
    root = np.zeros(len(values))
    for step in 0.5 ** np.arange(1, 54):
        root -= step * np.sign(legendre.legval(root, modes, tensor=False))
    return root


def _lagrange_rows(basis: Basis, reference: np.ndarray) -> list[np.ndarray]:
    """Return, for each direction, the Lagrange polynomials (point, 1D node) at `reference` (point, direction)."""
    return [basis.interpolation(coordinate) for coordinate in reference.T]


def _contract(values: np.ndarray, rows: list[np.ndarray]) -> np.ndarray:
    """Weight `values` (point, node, component) by each direction's `rows` (point, 1D node) and sum over the nodes."""
    for row in reversed(rows):
        values = row[:, None] @ values.reshape(*row.shape, -1)
    return values[:, 0]
