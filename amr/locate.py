"""Finding points in curved elements."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from numa.amr.chart import Chart
from numa.cython_kernels.basis import Basis

TOLERANCE = 1e-9  # in reference coordinates
VALUES_AT_ONCE = 2**21


class Location(NamedTuple):
    element: np.ndarray  # (point,), the lowest that holds the point, or -1
    reference: np.ndarray  # (point, dimension), in [-1, 1]


def locate(positions: np.ndarray, basis: Basis, chart: Chart, points: np.ndarray) -> Location:
    """Where `points` (point, axis) lie among elements with node `positions` (element, node, component)."""
    found = Location(np.full(len(points), -1), np.zeros(points.shape))
    places = np.flatnonzero(chart.holds(points))
    if not len(positions) or not len(places):
        return found
    element, point = _candidates(positions, chart.to_space(points[places]), cubes=chart.radius > 0)
    point = places[point]
    for part in reversed(parts(len(point), positions[0].size)):
        # Offsets along the chart's axes: on a sphere, the point lies straight above or below its place in the element.
        sought = points[point[part]]
        offsets = (positions[element[part]] - chart.to_space(sought)[:, None]) @ chart.frame(sought).swapaxes(1, 2)
        reference, inside = _invert(offsets, basis)
        held, first = np.unique(point[part][inside], return_index=True)
        found.element[held], found.reference[held] = element[part][inside][first], reference[inside][first]
    return found


def parts(count: int, size: int) -> list[slice]:
    """Of `count` points that each need `size` values, few enough at once to spare memory."""
    step = VALUES_AT_ONCE // size + 1
    return [slice(start, start + step) for start in range(0, count, step)]


def _candidates(positions: np.ndarray, points: np.ndarray, cubes: bool) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of an element, ascending, and a point within its padded bounding box, which `cubes` makes a cube."""
    from scipy.spatial import KDTree

    low, high = positions.min(axis=1), positions.max(axis=1)
    centre, reach = (low + high) / 2, 0.6 * (high - low)
    if cubes:
        reach[:] = reach.max(axis=1, keepdims=True)
    unit = np.median(reach, axis=0)
    near = KDTree(points / unit).query_ball_point(centre / unit, (reach / unit).max(axis=1), p=np.inf)
    element = np.repeat(np.arange(len(near)), [len(some) for some in near])
    point = np.fromiter(chain.from_iterable(near), int)
    boxed = (np.abs(points[point] - centre[element]) <= reach[element]).all(axis=1)
    return element[boxed], point[boxed]


def _invert(offsets: np.ndarray, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method for where the `offsets` (point, node, axis) vanish, and whether that is inside the element."""
    reference, inside = np.zeros(offsets.shape[::2]), np.zeros(len(offsets), bool)
    active = np.arange(len(offsets))
    for _ in range(30):
        rows = [basis.interpolation(along) for along in reference[active].T]
        slopes = [[*rows[:d], (row[:, None] @ basis.derivative)[:, 0], *rows[d + 1 :]] for d, row in enumerate(rows)]
        nodes = offsets[active]
        jacobian = np.stack([_contract(nodes, slope) for slope in slopes], axis=-1)
        jacobian[np.linalg.det(jacobian) == 0] = np.eye(len(rows))
        aim = reference[active] - np.linalg.solve(jacobian, _contract(nodes, rows)[..., None])[..., 0]
        held = aim.clip(-1, 1)  # beyond its element the map may fold
        stopped = np.abs(held - reference[active]).max(axis=1) < TOLERANCE
        reference[active], inside[active] = held, stopped & (np.abs(aim).max(axis=1) < 1 + TOLERANCE)
        if not len(active := active[~stopped]):
            break
    return reference, inside


def _contract(values: np.ndarray, rows: list[np.ndarray]) -> np.ndarray:
    """Weight `values` (point, node, component) by each direction's `rows` (point, 1D node) and sum over the nodes."""
    for row in reversed(rows):
        values = row[:, None] @ values.reshape(*row.shape, -1)
    return values[:, 0]
