"""Finding points in curved elements, and in columns of them."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from numa.amr.chart import Chart
from numa.cython_kernels.basis import Basis, along

TOLERANCE = 1e-9  # in reference coordinates
VALUES_AT_ONCE = 2**21


class Location(NamedTuple):
    element: np.ndarray  # (point,), the lowest that holds the point, or -1
    reference: np.ndarray  # (point, dimension), in [-1, 1]


def locate(positions: np.ndarray, basis: Basis, chart: Chart, points: np.ndarray) -> Location:
    """Where `points` (point, axis) lie among elements with node `positions` (element, node, component)."""
    if chart.shell:
        return Stacks(positions, basis, chart).locate(points)
    element, reference = _nearest(positions, basis, chart, points)
    return Location(np.where(_miss(reference) > 0, -1, element), reference.clip(-1, 1))


def locate_levels(
    positions: np.ndarray, basis: Basis, chart: Chart, points: np.ndarray, levels: np.ndarray
) -> Location:
    """As `locate` in flat space, but the last coordinate is a value of `levels` (element, node), which rise upward."""
    element, reference = _nearest(np.dstack([positions[..., :-1], levels]), basis, chart, points)
    # Just beyond an element lies a jump to the next, or the outside. The height tells which.
    missed = np.flatnonzero((element >= 0) & (_miss(reference) > 0))
    for some in (missed[part] for part in parts(len(missed), positions.shape[1])):
        height = _contract(positions[element[some], :, -1:], _rows(basis, reference[some]))
        element[some], reference[some] = locate(positions, basis, chart, np.hstack([points[some, :-1], height]))
    return Location(element, reference.clip(-1, 1))


class Stacks:
    """Elements that are numbered upward, column after column. A point finds its column first, and then its level."""

    def __init__(self, positions: np.ndarray, basis: Basis, chart: Chart) -> None:
        self._basis = basis
        self._chart = replace(chart, axes=chart.axes[:-1])
        self._heights = heights(positions, chart)
        feet = positions[:, : positions.shape[1] // basis.points]
        feet = feet * (chart.radius / np.linalg.norm(feet, axis=2, keepdims=True)) if chart.shell else feet[..., :-1]
        same = np.abs(feet - feet[:1]).max(axis=(1, 2)) <= 1e-6 * np.ptp(feet[:1], axis=1).sum()
        self._layers = max(int(same.sum()), 1)
        self._feet = feet[:: self._layers]

    def ground(self, places: np.ndarray) -> Location:
        """Of the ground at the horizontal coordinates `places`."""
        column, across = locate(self._feet, self._basis, self._chart, places)
        return Location(np.where(column < 0, -1, column * self._layers), np.insert(across, across.shape[1], -1, axis=1))

    def locate(self, points: np.ndarray, levels: np.ndarray | None = None) -> Location:
        """The last coordinate is a height, or a value of `levels` (element, node), which rise upward but may jump.

        A height that is under the ground by less than the ground's own uncertainty is on it.
        """
        places, place = np.unique(points[:, :-1], axis=0, return_inverse=True)
        element, reference = (values[place] for values in self.ground(places))
        inside = np.flatnonzero(element >= 0)
        face = self._feet.shape[1]
        slack = self._uncertainty() if levels is None else np.zeros(len(self._feet))
        levels = (self._heights if levels is None else levels).reshape(-1, self._basis.points, face)
        for some in (inside[part] for part in parts(len(inside), levels.shape[1] * face)):
            lowest = element[some]
            rows = _rows(self._basis, reference[some, :-1])
            element[some], reference[some, -1] = self._climb(
                levels, lowest, tensor(rows), points[some, -1], slack[lowest // self._layers]
            )
        return Location(element, reference)

    def _climb(
        self, levels: np.ndarray, low: np.ndarray, weights: np.ndarray, sought: np.ndarray, slack: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Bisect each column from its element `low` for the lowest that reaches `sought`, and the place up it."""
        high = low + self._layers - 1
        bottom = (levels[low, 0] * weights).sum(axis=1)
        top = (levels[high, -1] * weights).sum(axis=1)
        hair = TOLERANCE * (top - bottom) + 8 * np.spacing(self._chart.radius)  # a shell's heights have its round-off
        while (low < high).any():
            middle = (low + high) // 2
            reaches = (levels[middle, -1] * weights).sum(axis=1) + hair >= sought
            low = np.where(reaches, low, np.minimum(middle + 1, high))
            high = np.where(reaches, middle, high)
        inside = (bottom - slack - hair <= sought) & (sought <= top + hair)
        line = (levels[low] * weights[:, None]).sum(axis=2) - np.where(inside, sought, bottom)[:, None]
        return np.where(inside, low, -1), _root(line, self._basis)

    def _uncertainty(self) -> np.ndarray:
        """Of the ground's height in each column: the size of its polynomial's highest modes."""
        directions = range(len(self._chart.axes))
        ground = self._heights[:: self._layers, : self._feet.shape[1]]
        ground = ground.reshape(-1, *[self._basis.points for _ in directions], 1)
        modes = (np.abs(along(self._basis.top_modes, ground, d)) for d in directions)
        return np.sum([mode.max(axis=tuple(range(1, ground.ndim))) for mode in modes], axis=0)


def heights(positions: np.ndarray, chart: Chart) -> np.ndarray:
    return np.linalg.norm(positions, axis=-1) - chart.radius if chart.shell else positions[..., -1]


def tensor(rows: list[np.ndarray]) -> np.ndarray:
    """The weights (point, node) of an element's nodes, from each direction's `rows` (point, 1D node)."""
    weights = rows[0]
    for row in rows[1:]:
        weights = (row[:, :, None] * weights[:, None]).reshape(len(row), row.shape[1] * weights.shape[1])
    return np.ascontiguousarray(weights)  # the order of a sum must not depend on how many points there are


def parts(count: int, size: int) -> list[slice]:
    """Of `count` points that each need `size` values, few enough at once to spare memory."""
    step = VALUES_AT_ONCE // size + 1
    return [slice(start, start + step) for start in range(0, count, step)]


def _nearest(positions: np.ndarray, basis: Basis, chart: Chart, points: np.ndarray) -> Location:
    """As `locate`, but a point just outside every element gets the nearest, and a reference beyond [-1, 1]."""
    found = Location(np.full(len(points), -1), np.zeros(points.shape))
    least = np.full(len(points), np.inf)
    places = np.flatnonzero(chart.holds(points) if chart.radius else np.isfinite(points).all(axis=1))
    if not len(positions) or not len(places):
        return found
    element, point = _candidates(positions, chart.to_space(points[places]), cubes=chart.radius > 0)
    point = places[point]
    for part in parts(len(point), positions[0].size):
        # Offsets along the chart's axes: on a sphere, the point lies straight above or below its place in the element.
        sought = points[point[part]]
        offsets = (positions[element[part]] - chart.to_space(sought)[:, None]) @ chart.frame(sought).swapaxes(1, 2)
        reference = _invert(offsets, basis)
        if chart.radius:
            # An edge only approximates its parallel, so a point on the side of a patch may lie just beyond it.
            beyond = np.flatnonzero(np.isfinite(reference).all(axis=1) & (_miss(reference) > 0))
            held = beyond[_in_rectangle(positions[element[part][beyond]], basis, chart, sought[beyond])]
            reference[held] = reference[held].clip(-1, 1)
        miss = _miss(reference)
        better = np.flatnonzero(miss < least[point[part]])
        better = better[np.argsort(miss[better], kind="stable")]
        held, first = np.unique(point[part][better], return_index=True)
        best = better[first]
        found.element[held] = element[part][best]
        found.reference[held] = reference[best]
        least[held] = miss[best]
    return found


def _in_rectangle(positions: np.ndarray, basis: Basis, chart: Chart, points: np.ndarray) -> np.ndarray:
    """Whether each element (point, node, component) is a rectangle of longitude and latitude that holds its point."""
    offsets = chart.near(chart.from_space(positions), points[:, None]) - points[:, None]
    low = offsets[:, 0]
    high = offsets[:, -1]
    grid = offsets.reshape(-1, basis.points, basis.points, 2)
    skew = np.column_stack([np.ptp(grid[..., d], axis=1 + d).max(axis=1) for d in range(2)])
    hair = TOLERANCE * (high - low) + 8 * np.spacing(360.0)
    return ((skew <= hair) & (low <= hair) & (-hair <= high)).all(axis=1)


def _miss(reference: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(reference).max(axis=1) - 1 - TOLERANCE, 0)


def _candidates(positions: np.ndarray, points: np.ndarray, cubes: bool) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of an element, ascending, and a point within its padded bounding box, which `cubes` makes a cube."""
    from scipy.spatial import KDTree

    low = positions.min(axis=1)
    high = positions.max(axis=1)
    centre = (low + high) / 2
    reach = 0.6 * (high - low)
    if cubes:
        reach[:] = 1.05 * reach.max(axis=1, keepdims=True)  # the sphere bulges beyond even a whole panel's corners
    unit = np.median(reach, axis=0)
    near = KDTree(points / unit).query_ball_point(centre / unit, (reach / unit).max(axis=1), p=np.inf)
    element = np.repeat(np.arange(len(near)), [len(some) for some in near])
    point = np.fromiter(chain.from_iterable(near), int)
    boxed = (np.abs(points[point] - centre[element]) <= reach[element]).all(axis=1)
    return element[boxed], point[boxed]


def _invert(offsets: np.ndarray, basis: Basis) -> np.ndarray:
    """Newton's method for where the `offsets` (point, node, axis) vanish: linear beyond the element, inf on failure."""
    reference = np.zeros(offsets.shape[::2])
    result = np.full(offsets.shape[::2], np.inf)
    active = np.arange(len(offsets))
    for _ in range(30):
        rows = _rows(basis, reference[active])
        slopes = [[*rows[:d], (row[:, None] @ basis.derivative)[:, 0], *rows[d + 1 :]] for d, row in enumerate(rows)]
        nodes = offsets[active]
        jacobian = np.stack([_contract(nodes, slope) for slope in slopes], axis=-1)
        jacobian[np.linalg.det(jacobian) == 0] = np.eye(len(rows))
        aim = reference[active] - np.linalg.solve(jacobian, _contract(nodes, rows)[..., None])[..., 0]
        held = aim.clip(-1, 1)  # beyond its element the map may fold
        stopped = np.abs(held - reference[active]).max(axis=1) < TOLERANCE
        reference[active] = held
        result[active[stopped]] = aim[stopped]
        if not len(active := active[~stopped]):
            break
    return result


def _root(values: np.ndarray, basis: Basis) -> np.ndarray:
    """Where in [-1, 1] the rising polynomials with nodal `values` (point, 1D node) vanish, or else the nearer end."""
    to_modes = np.linalg.inv(legendre.legvander(basis.nodes, basis.degree))
    modes = (to_modes[:, None] * values).sum(axis=2)
    root = np.zeros(len(values))
    for step in 0.5 ** np.arange(1, 54):
        root -= step * np.sign(legendre.legval(root, modes, tensor=False))
    return root


def _rows(basis: Basis, reference: np.ndarray) -> list[np.ndarray]:
    return [basis.interpolation(coordinate) for coordinate in reference.T]


def _contract(values: np.ndarray, rows: list[np.ndarray]) -> np.ndarray:
    """Weight `values` (point, node, component) by each direction's `rows` (point, 1D node) and sum over the nodes."""
    for row in reversed(rows):
        values = row[:, None] @ values.reshape(*row.shape, -1)
    return values[:, 0]
