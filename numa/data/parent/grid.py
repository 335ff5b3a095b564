"""A parent's horizontal grid, and the location of a longitude and latitude among its rows and columns."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from numa.data.extent import wrap_longitudes
from numa.physics.thermodynamics.constants import EARTH_RADIUS

TOLERANCE = 5e-5  # degrees; single precision rounds a longitude by up to 1.5e-5
NEWTON_STEPS = 8  # the count is fixed, so that no point's result depends on the other points

LonLatBox = tuple[tuple[float, float], tuple[float, float]]  # (west, east), (south, north) in degrees


class ParentGrid(ABC):
    """A structured grid with nodes at `longitude` and `latitude`, both (row, column) in degrees.

    If it is `periodic`, column 0 follows the last column.
    """

    longitude: np.ndarray
    latitude: np.ndarray
    bounding_box: LonLatBox
    periodic = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.latitude.shape[0], self.latitude.shape[1]

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the fractional row and column of points (..., 2), flattened, and whether each is inside the grid.

        A point outside the grid is given a position on its edge.
        """
        longitude, latitude = np.asarray(points, dtype=float).reshape(-1, 2).T
        valid = np.isfinite(longitude) & (abs(latitude) <= 90 + TOLERANCE)
        row, column, inside = self._locate(np.where(valid, longitude, 0), np.where(valid, latitude, 0))
        return row, column, inside & valid

    def nearest(self, row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the indices of the node nearest to each fractional row and column."""
        return np.rint(row).astype(int), np.rint(column).astype(int) % self.shape[1]

    def corners(self, row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the rows, columns and bilinear weights, each (4, n), of the nodes around fractional positions."""
        rows, columns = self.shape
        j = np.clip(row.astype(int), 0, rows - 2)
        last_cell = columns - 1 if self.periodic else columns - 2
        i = np.clip(column.astype(int), 0, last_cell)
        y = row - j
        x = column - i
        weights = np.array([(1 - y) * (1 - x), (1 - y) * x, y * (1 - x), y * x])
        return np.array([j, j, j + 1, j + 1]), np.array([i, i + 1, i, i + 1]) % columns, weights

    def spacing(self) -> float:
        """Return the median over the grid of the square root of a cell's area, in metres."""
        j, i = np.ix_(*(np.arange(0, size - 1, size // 64 + 1) for size in self.shape))
        here = unit_vectors(self.longitude[j, i], self.latitude[j, i])
        right = unit_vectors(self.longitude[j, i + 1], self.latitude[j, i + 1])
        above = unit_vectors(self.longitude[j + 1, i], self.latitude[j + 1, i])
        areas = np.linalg.norm(np.cross(right - here, above - here), axis=-1)
        return EARTH_RADIUS * float(np.median(areas)) ** 0.5

    def direction(self, axis: int) -> np.ndarray:
        """Return the direction in which the index `axis` grows at each node, as east + i north of length 1."""
        nodes = unit_vectors(self.longitude, self.latitude)
        tangents = np.gradient(nodes, axis=axis, edge_order=2 if self.shape[axis] > 2 else 1)
        x, y, z = np.moveaxis(tangents, -1, 0)
        longitude = np.radians(self.longitude)
        latitude = np.radians(self.latitude)
        outward = x * np.cos(longitude) + y * np.sin(longitude)
        east = y * np.cos(longitude) - x * np.sin(longitude)
        north = z * np.cos(latitude) - outward * np.sin(latitude)
        return np.exp(1j * np.arctan2(north, east))

    @abstractmethod
    def _locate(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...


class RectilinearGrid(ParentGrid):
    """A grid whose columns lie along meridians and whose rows lie along parallels.

    Each coordinate may increase or decrease, but the meridians must have no jump of 360 degrees.
    """

    def __init__(self, meridians: np.ndarray, parallels: np.ndarray, may_wrap: bool) -> None:
        self.longitude, self.latitude = np.broadcast_arrays(meridians, parallels[:, None])
        step = meridians[1] - meridians[0]
        self.periodic = may_wrap and bool(TOLERANCE < 360 - np.ptp(meridians) < 1.5 * abs(step))
        self._meridians = np.append(meridians, meridians[0] + 360 * np.sign(step)) if self.periodic else meridians
        self._parallels = parallels
        self.bounding_box = _bounding_box(self._meridians, parallels)

    def _locate(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        longitude = wrap_longitudes(longitude, (self._meridians[0] + self._meridians[-1]) / 2 - 180)
        row, in_rows = _fractional_index(self._parallels, latitude)
        column, in_columns = _fractional_index(self._meridians, longitude)
        return row, column, in_rows & in_columns


class CurvilinearGrid(ParentGrid):
    """A grid whose cells are bilinear in longitude and latitude or, if it nears a pole, in a polar projection.

    A point is located by Newton's method, starting from the nearest node.
    """

    def __init__(self, longitude: np.ndarray, latitude: np.ndarray) -> None:
        self.longitude = longitude
        self.latitude = latitude
        extreme = latitude.flat[abs(latitude).argmax()]
        self._pole = np.sign(extreme) if abs(extreme) > 85 else 0
        self._nodes = self._project(longitude, latitude)
        central_longitude = longitude[self.shape[0] // 2, self.shape[1] // 2]
        self.bounding_box = _bounding_box(wrap_longitudes(longitude, central_longitude - 180), latitude)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(unit_vectors(self.longitude, self.latitude).reshape(-1, 3), balanced_tree=False)

    def _project(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """Return complex coordinates, in degrees, in the plane in which the cells are bilinear."""
        if self._pole:
            return (90 - self._pole * latitude) * np.exp(1j * np.radians(longitude))
        return longitude + 1j * latitude

    def _difference(self, end: np.ndarray, start: np.ndarray) -> np.ndarray:
        """Return end - start in that plane, taking longitude the shorter way round."""
        step = end - start
        return step if self._pole else step - 360 * np.rint(step.real / 360)

    def _locate(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, columns = self.shape
        target = self._project(longitude, latitude)
        _, nearest_node = self._tree.query(unit_vectors(longitude, latitude))
        row, column = np.array(np.divmod(nearest_node, columns), dtype=float)
        for _ in range(NEWTON_STEPS):
            residual, d_by_row, d_by_column = self._residual_and_jacobian(row, column, target)
            determinant = _cross(d_by_column, d_by_row)
            determinant[determinant == 0] = np.inf
            row = row + _cross(d_by_column, residual) / determinant
            column = column + _cross(residual, d_by_row) / determinant
            row = np.clip(row, 0, rows - 1)
            column = np.clip(column, 0, columns - 1)
        residual = self._residual_and_jacobian(row, column, target)[0]
        return row, column, abs(residual) <= 2 * TOLERANCE

    def _residual_and_jacobian(self, row: np.ndarray, column: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the vector from each position to its target, and the bilinear map's derivatives by row and column."""
        j, i, _ = self.corners(row, column)
        y = row - j[0]
        x = column - i[0]
        nodes = self._nodes[j, i]
        right, above, diagonal = self._difference(nodes[1:], nodes[0])
        cross_term = diagonal - right - above
        residual = self._difference(target, nodes[0]) - (x * right + y * above + x * y * cross_term)
        return residual, above + x * cross_term, right + y * cross_term


def unit_vectors(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Return the Cartesian positions (..., 3) on the unit sphere."""
    longitude = np.radians(longitude)
    latitude = np.radians(latitude)
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the cross product of plane vectors that are held as complex numbers."""
    return first.real * second.imag - first.imag * second.real


def _fractional_index(nodes: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the fractional index of each position among the `nodes`, and whether it is within their range."""
    order = np.argsort(nodes)
    inside = (nodes.min() - TOLERANCE <= positions) & (positions <= nodes.max() + TOLERANCE)
    return np.interp(positions, nodes[order], order), inside


def _bounding_box(longitude: np.ndarray, latitude: np.ndarray) -> LonLatBox:
    shift = 360 if longitude.min() < -180 - TOLERANCE else 0
    west = float(longitude.min()) + shift
    east = float(longitude.max()) + shift
    return (west, east), (float(latitude.min()), float(latitude.max()))
