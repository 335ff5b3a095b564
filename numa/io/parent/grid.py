"""A parent's horizontal grid: where a longitude and a latitude lie among its rows and columns."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from numa.earth.extent import east_of
from numa.physics.constants import EARTH_RADIUS

TOLERANCE = 5e-5  # degrees; single precision rounds a longitude by up to 1.5e-5
NEWTON_STEPS = 8  # the same for every point, so that none depends on the others

Box = tuple[tuple[float, float], tuple[float, float]]


class Grid(ABC):
    """Nodes at `longitude` and `latitude`, both (rows, columns). If `periodic`, column 0 follows the last."""

    longitude: np.ndarray
    latitude: np.ndarray
    hull: Box
    periodic = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.latitude.shape[0], self.latitude.shape[1]

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The fractional row and column of points (..., 2), flattened, and whether each is inside.

        A point outside gets a place on the edge.
        """
        longitude, latitude = np.asarray(points, dtype=float).reshape(-1, 2).T
        valid = np.isfinite(longitude) & (abs(latitude) <= 90 + TOLERANCE)
        row, column, inside = self._locate(np.where(valid, longitude, 0), np.where(valid, latitude, 0))
        return row, column, inside & valid

    def nearest(self, row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.rint(row).astype(int), np.rint(column).astype(int) % self.shape[1]

    def corners(self, row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows, columns and bilinear weights, each (4, n), of the nodes around places."""
        rows, columns = self.shape
        j = np.clip(row.astype(int), 0, rows - 2)
        i = np.clip(column.astype(int), 0, columns - 2 + self.periodic)
        y = row - j
        x = column - i
        weights = np.array([(1 - y) * (1 - x), (1 - y) * x, y * (1 - x), y * x])
        return np.array([j, j, j + 1, j + 1]), np.array([i, i + 1, i, i + 1]) % columns, weights

    def spacing(self) -> float:
        """The median over the grid of the square root of a cell's area, m."""
        j, i = np.ix_(*(np.arange(0, size - 1, size // 64 + 1) for size in self.shape))
        here, right, above = (
            on_sphere(self.longitude[node], self.latitude[node]) for node in ((j, i), (j, i + 1), (j + 1, i))
        )
        return EARTH_RADIUS * float(np.median(np.linalg.norm(np.cross(right - here, above - here), axis=-1))) ** 0.5

    def bearing(self, axis: int) -> np.ndarray:
        """The direction in which the index `axis` grows at each node, as east + i north of length 1."""
        nodes = on_sphere(self.longitude, self.latitude)
        x, y, z = np.moveaxis(np.gradient(nodes, axis=axis, edge_order=2 if self.shape[axis] > 2 else 1), -1, 0)
        longitude = np.radians(self.longitude)
        latitude = np.radians(self.latitude)
        outward = x * np.cos(longitude) + y * np.sin(longitude)
        east = y * np.cos(longitude) - x * np.sin(longitude)
        north = z * np.cos(latitude) - outward * np.sin(latitude)
        return np.exp(1j * np.arctan2(north, east))

    @abstractmethod
    def _locate(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...


class Rectilinear(Grid):
    """Columns along meridians and rows along parallels, each in either order and without a jump of 360 degrees."""

    def __init__(self, meridians: np.ndarray, parallels: np.ndarray, may_wrap: bool) -> None:
        self.longitude, self.latitude = np.broadcast_arrays(meridians, parallels[:, None])
        step = meridians[1] - meridians[0]
        self.periodic = may_wrap and bool(TOLERANCE < 360 - np.ptp(meridians) < 1.5 * abs(step))
        self._meridians = np.append(meridians, meridians[0] + 360 * np.sign(step)) if self.periodic else meridians
        self._parallels = parallels
        self.hull = _hull(self._meridians, parallels)

    def _locate(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        longitude = east_of(longitude, (self._meridians[0] + self._meridians[-1]) / 2 - 180)
        (row, in_rows) = _along(self._parallels, latitude)
        (column, in_columns) = _along(self._meridians, longitude)
        return row, column, in_rows & in_columns


class Curvilinear(Grid):
    """Cells that are bilinear in longitude and latitude or, if the grid nears a pole, on a map centred there."""

    def __init__(self, longitude: np.ndarray, latitude: np.ndarray) -> None:
        self.longitude = longitude
        self.latitude = latitude
        extreme = latitude.flat[abs(latitude).argmax()]
        self._pole = np.sign(extreme) if abs(extreme) > 85 else 0
        self._nodes = self._mapped(longitude, latitude)
        self.hull = _hull(east_of(longitude, longitude[self.shape[0] // 2, self.shape[1] // 2] - 180), latitude)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(on_sphere(self.longitude, self.latitude).reshape(-1, 3), balanced_tree=False)

    def _mapped(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        if self._pole:
            return (90 - self._pole * latitude) * np.exp(1j * np.radians(longitude))
        return longitude + 1j * latitude

    def _difference(self, to: np.ndarray, start: np.ndarray) -> np.ndarray:
        step = to - start
        return step if self._pole else step - 360 * np.rint(step.real / 360)

    def _locate(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, columns = self.shape
        target = self._mapped(longitude, latitude)
        row, column = np.array(np.divmod(self._tree.query(on_sphere(longitude, latitude))[1], columns), dtype=float)
        for _ in range(NEWTON_STEPS):
            miss, per_row, per_column = self._linearised(row, column, target)
            area = _cross(per_column, per_row)
            area[area == 0] = np.inf
            row = row + _cross(per_column, miss) / area
            column = column + _cross(miss, per_row) / area
            row = np.clip(row, 0, rows - 1)
            column = np.clip(column, 0, columns - 1)
        return row, column, abs(self._linearised(row, column, target)[0]) <= 2 * TOLERANCE

    def _linearised(self, row: np.ndarray, column: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, ...]:
        """The way from places to their targets, and the map's derivatives by row and by column."""
        j, i, _ = self.corners(row, column)
        y = row - j[0]
        x = column - i[0]
        nodes = self._nodes[j, i]
        right, above, across = self._difference(nodes[1:], nodes[0])
        twist = across - right - above
        miss = self._difference(target, nodes[0]) - (x * right + y * above + x * y * twist)
        return miss, above + x * twist, right + y * twist


def on_sphere(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Unit vectors (..., 3)."""
    longitude = np.radians(longitude)
    latitude = np.radians(latitude)
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first.real * second.imag - first.imag * second.real


def _along(nodes: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(nodes)
    inside = (nodes.min() - TOLERANCE <= positions) & (positions <= nodes.max() + TOLERANCE)
    return np.interp(positions, nodes[order], order), inside


def _hull(longitude: np.ndarray, latitude: np.ndarray) -> Box:
    turn = 360 if longitude.min() < -180 - TOLERANCE else 0
    west = float(longitude.min()) + turn
    east = float(longitude.max()) + turn
    return (west, east), (float(latitude.min()), float(latitude.max()))
