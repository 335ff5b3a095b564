"""Finding points in curved elements."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from numa.cython_kernels.basis import Basis

TOLERANCE = 1e-9  # in reference coordinates
VALUES_AT_ONCE = 2**21


class Location(NamedTuple):
    element: np.ndarray  # (point,), the lowest that holds the point, or -1
    reference: np.ndarray  # (point, dimension), in [-1, 1]


def locate(positions: np.ndarray, basis: Basis, points: np.ndarray) -> Location:
    """Where `points` (point, dimension) lie among elements with node `positions` (element, node, dimension)."""
    found = Location(np.full(len(points), -1), np.zeros(points.shape))
    if not len(positions) or not len(points):
        return found
    element, point = _candidates(positions, points)
    for part in reversed(_parts(len(point), positions[0].size)):
        reference, inside = _invert(positions[element[part]], basis, points[point[part]])
        held, first = np.unique(point[part][inside], return_index=True)
        found.element[held], found.reference[held] = element[part][inside][first], reference[inside][first]
    return found


def evaluate(values: np.ndarray, basis: Basis, location: Location) -> np.ndarray:
    """The polynomials through `values` (element, node, component) at located points, as (point, component)."""
    result = np.empty((len(location.element), values.shape[-1]))
    for part in _parts(len(result), values.shape[1] * values.shape[2]):
        rows = [basis.interpolation(along) for along in location.reference[part].T]
        result[part] = _contract(values[location.element[part]], rows)
    return result


def _parts(count: int, size: int) -> list[slice]:
    step = VALUES_AT_ONCE // size + 1
    return [slice(start, start + step) for start in range(0, count, step)]


def _candidates(positions: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of an element, ascending, and a point within its padded bounding box."""
    from scipy.spatial import KDTree

    low, high = positions.min(axis=1), positions.max(axis=1)
    centre, reach = (low + high) / 2, 0.6 * (high - low)
    unit = np.median(reach, axis=0)
    near = KDTree(points / unit).query_ball_point(centre / unit, (reach / unit).max(axis=1), p=np.inf)
    element = np.repeat(np.arange(len(near)), [len(some) for some in near])
    point = np.fromiter(chain.from_iterable(near), int)
    boxed = (np.abs(points[point] - centre[element]) <= reach[element]).all(axis=1)
    return element[boxed], point[boxed]


def _invert(positions: np.ndarray, basis: Basis, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method for each point's reference coordinates in its element, and whether it is inside."""
    positions = positions - points[:, None]
    reference, inside = np.zeros(points.shape), np.zeros(len(points), bool)
    active = np.arange(len(points))
    for _ in range(30):
        rows = [basis.interpolation(along) for along in reference[active].T]
        slopes = [[*rows[:d], row @ basis.derivative, *rows[d + 1 :]] for d, row in enumerate(rows)]
        nodes = positions[active]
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
