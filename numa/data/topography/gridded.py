"""Bilinear interpolation on a grid whose lines need not be evenly spaced."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from numa.core.errors import InputError
from numa.data.extent import Extent, unwrap_longitudes, wrap_longitudes
from numa.readers.grids.height_data import HeightData

# Files round their coordinates, so a grid may end this fraction of a cell short of where it is meant to.
EDGE_TOLERANCE = 0.01
# A step that is this many times the three steps on either side is a gap in the data, not a coarse part of the grid.
GAP_STEP_RATIO = 6

_NEGLIGIBLE_WEIGHT = 1e-9  # an interpolation weight below this is rounding error


class _GridAxis(NamedTuple):
    """The coordinates along one axis of a file's grid, sorted."""

    nodes: np.ndarray  # the coordinates, in increasing order
    indices: np.ndarray  # the index of each node in the file

    @property
    def end_steps(self) -> np.ndarray:
        return np.diff(self.nodes)[[0, -1]]

    def is_at_half_steps(self) -> bool:
        """Return whether the nodes are at odd multiples of half their spacing, as cell centres usually are."""
        step = (self.nodes[-1] - self.nodes[0]) / (len(self.nodes) - 1)
        return bool((np.abs(self.nodes / step % 1 - 0.5) < 0.05).all())

    def locate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the file's indices of the two nodes around each position, and their linear weights.

        Both are (2, point). The weights are NaN within a gap.
        """
        steps = np.diff(self.nodes)
        padded_steps = np.pad(steps, 3, constant_values=np.inf)
        neighbouring_steps = np.delete(sliding_window_view(padded_steps, 7), 3, axis=1)
        is_gap = steps > GAP_STEP_RATIO * neighbouring_steps.max(axis=1)
        cell = np.clip(np.searchsorted(self.nodes, positions, side="right") - 1, 0, len(steps) - 1)
        weight = np.clip((positions - self.nodes[cell]) / steps[cell], 0, 1)
        weight[is_gap[cell] & (np.abs(weight - 0.5) < 0.5 - _NEGLIGIBLE_WEIGHT)] = np.nan
        return self.indices[[cell, cell + 1]], np.array([1 - weight, weight])


class BilinearInterpolant:
    """Interpolates the values of a gridded file bilinearly.

    In a cell-centred grid, the outer half of the last cell takes the value at that cell's centre line. A grid that
    circles the globe is periodic. If it also ends within one cell of a pole, the pole takes the mean of the last row.
    """

    def __init__(self, heights: HeightData, geographic: bool) -> None:
        self._values = heights.values
        self._geographic = geographic
        x = _sorted_axis(heights.x, heights, geographic)
        y = _sorted_axis(heights.y, heights, False)
        centred = heights.cell_centred
        if centred is None:
            centred = x.is_at_half_steps() and y.is_at_half_steps()
        self.spacing = float(np.sqrt(np.median(np.diff(x.nodes)) * np.median(np.diff(y.nodes))))
        steps = np.array([x.end_steps, y.end_steps]).T
        end_nodes = np.array([x.nodes[[0, -1]], y.nodes[[0, -1]]]).T
        overhang = 0.5 if centred else 0.0
        lower, upper = end_nodes + steps * [[-overhang], [overhang]]
        # For each pole that the grid reaches: its latitude, and the latitude and the index of the nearest row.
        self._poles: list[tuple[float, float, np.ndarray]] = []
        if geographic and x.nodes[0] + 360 - x.nodes[-1] < 1.25 * x.end_steps.max():
            x = _periodic_axis(x)
            lower[0], upper[0] = x.nodes[[0, -1]]
            for end, pole, corner in (0, -90.0, lower), (-1, 90.0, upper):
                distance_to_pole = 90 - y.nodes[end] * np.sign(pole)
                if 0 < distance_to_pole <= (1 + EDGE_TOLERANCE) * y.end_steps[end]:
                    self._poles.append((pole, y.nodes[end], y.indices[[end]]))
                    corner[1] = pole
        if geographic:
            lower[1] = max(lower[1], -90)
            upper[1] = min(upper[1], 90)
        self._x = x
        self._y = y
        self._edge_tolerance = EDGE_TOLERANCE * steps.min(axis=0)
        self.extent = Extent(lower, upper, geographic)

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Return whether each of the points (n, 2) is within the grid's outline."""
        points = self._wrap_into_extent(points)
        lower = self.extent.lower - self._edge_tolerance
        upper = self.extent.upper + self._edge_tolerance
        return ((points >= lower) & (points <= upper)).all(axis=1)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return the values (n,) at points (n, 2), with NaN outside the grid and in any cell with a missing corner."""
        inside = self.covers(points)
        x, y = self._wrap_into_extent(points[inside]).T
        columns, x_weights = self._x.locate(x)
        rows, y_weights = self._y.locate(y)
        weights = y_weights[:, None] * x_weights
        terms = weights * self._values[rows[:, None], columns]
        terms[np.isnan(terms) & (weights < _NEGLIGIBLE_WEIGHT)] = 0
        values = (terms[0, 0] + terms[0, 1]) + (terms[1, 0] + terms[1, 1])
        for pole, latitude, row in self._poles:
            pole_weight = np.minimum((y - latitude) / (pole - latitude), 1)
            in_cap = pole_weight > _NEGLIGIBLE_WEIGHT
            if in_cap.any():
                pole_value = self._values[row, self._x.indices[:-1]].mean()
                values[in_cap] += pole_weight[in_cap] * (pole_value - values[in_cap])
        result = np.full(len(points), np.nan)
        result[inside] = values
        return result

    def subsample(self, max_nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return increasing x and y, thinned to at most `max_nodes` each, and the values (y, x) there.

        Both ends of each axis are kept.
        """
        x = self._x
        y = self._y
        i = np.linspace(0, len(x.nodes) - 1, min(max_nodes, len(x.nodes))).round().astype(int)
        j = np.linspace(0, len(y.nodes) - 1, min(max_nodes, len(y.nodes))).round().astype(int)
        return x.nodes[i], y.nodes[j], self._values[y.indices[j, None], x.indices[i]]

    def _wrap_into_extent(self, points: np.ndarray) -> np.ndarray:
        """Return the points with their longitudes in the grid's own range."""
        if not self._geographic:
            return points
        west = self.extent.lower[0] - (0 if self.extent.circles_the_globe else self._edge_tolerance[0])
        return np.column_stack([wrap_longitudes(points[:, 0], west), points[:, 1]])


def _sorted_axis(positions: np.ndarray, heights: HeightData, is_longitude: bool) -> _GridAxis:
    if len(np.unique(positions)) < len(positions):
        raise InputError(f"{heights.path}: the coordinates of the grid repeat; correct its axes")
    # A region across the date line may hold both -180 and 180.
    nodes, indices = np.unique(unwrap_longitudes(positions) if is_longitude else positions, return_index=True)
    if len(nodes) < 2:
        raise InputError(f"{heights.path}: its points lie on one line; give at least two rows and two columns")
    return _GridAxis(nodes, indices)


def _periodic_axis(axis: _GridAxis) -> _GridAxis:
    """Return a longitude axis that holds each meridian once, and then the first again, 360 degrees further east."""
    is_distinct = axis.nodes < axis.nodes[0] + 360 - axis.end_steps.min() / 4
    return _GridAxis(
        np.append(axis.nodes[is_distinct], axis.nodes[0] + 360), np.append(axis.indices[is_distinct], axis.indices[0])
    )
