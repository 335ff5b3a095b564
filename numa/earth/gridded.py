"""Bilinear interpolation on a grid whose lines need not be evenly spaced."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from numa.earth.extent import Extent, east_of, unwrapped
from numa.errors import InputError
from numa.io.heights import Heights

SLACK = 0.01  # of a cell; files round their coordinates, so a grid may end this far short of where it is meant to
GAP_STEPS = 6  # a step this many times the three steps on either side is a gap, not a coarse part

_NEGLIGIBLE = 1e-9  # a weight that is rounding error


class _Axis(NamedTuple):
    nodes: np.ndarray  # increasing
    indices: np.ndarray  # of the nodes in the file

    @property
    def end_steps(self) -> np.ndarray:
        return np.diff(self.nodes)[[0, -1]]

    def is_at_half_steps(self) -> bool:
        """Whether the nodes are at odd multiples of half their spacing, as the centres of cells usually are."""
        step = (self.nodes[-1] - self.nodes[0]) / (len(self.nodes) - 1)
        return bool((np.abs(self.nodes / step % 1 - 0.5) < 0.05).all())

    def locate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The file's indices (2, point) of the nodes around each position, and their weights, NaN within a gap."""
        steps = np.diff(self.nodes)
        around = np.delete(sliding_window_view(np.pad(steps, 3, constant_values=np.inf), 7), 3, axis=1)
        is_gap = steps > GAP_STEPS * around.max(axis=1)
        cell = np.clip(np.searchsorted(self.nodes, positions, side="right") - 1, 0, len(steps) - 1)
        weight = np.clip((positions - self.nodes[cell]) / steps[cell], 0, 1)
        weight[is_gap[cell] & (np.abs(weight - 0.5) < 0.5 - _NEGLIGIBLE)] = np.nan
        return self.indices[[cell, cell + 1]], np.array([1 - weight, weight])


class GriddedSurface:
    """The outer half of a cell-centred grid's last cell takes the value at its centre line.

    A grid that circles the globe is periodic. If it ends within a cell of a pole, the pole has the last row's mean.
    """

    def __init__(self, heights: Heights, geographic: bool) -> None:
        self._values = heights.values
        self._geographic = geographic
        x = _axis(heights.x, heights, geographic)
        y = _axis(heights.y, heights, False)
        centred = heights.cell_centred
        if centred is None:
            centred = x.is_at_half_steps() and y.is_at_half_steps()
        self.spacing = float(np.sqrt(np.median(np.diff(x.nodes)) * np.median(np.diff(y.nodes))))
        steps = np.array([x.end_steps, y.end_steps]).T
        lower, upper = np.array([x.nodes[[0, -1]], y.nodes[[0, -1]]]).T + centred * steps * [[-0.5], [0.5]]
        self._poles: list[tuple[float, float, np.ndarray]] = []  # latitude, and the last row's latitude and index
        if geographic and x.nodes[0] + 360 - x.nodes[-1] < 1.25 * x.end_steps.max():
            x = _periodic(x)
            lower[0], upper[0] = x.nodes[[0, -1]]
            for end, pole, corner in (0, -90.0, lower), (-1, 90.0, upper):
                if 0 < 90 - y.nodes[end] * np.sign(pole) <= (1 + SLACK) * y.end_steps[end]:
                    self._poles.append((pole, y.nodes[end], y.indices[[end]]))
                    corner[1] = pole
        if geographic:
            lower[1] = max(lower[1], -90)
            upper[1] = min(upper[1], 90)
        self._x = x
        self._y = y
        self._slack = SLACK * steps.min(axis=0)
        self.extent = Extent(lower, upper, geographic)

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Whether each of the points (n, 2) is within the grid's outline."""
        points = self._in_range(points)
        return ((points >= self.extent.lower - self._slack) & (points <= self.extent.upper + self._slack)).all(axis=1)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Values (n,) at points (n, 2); NaN outside the grid and in any cell with a missing corner."""
        inside = self.covers(points)
        x, y = self._in_range(points[inside]).T
        (columns, along) = self._x.locate(x)
        (rows, across) = self._y.locate(y)
        weights = across[:, None] * along
        terms = weights * self._values[rows[:, None], columns]
        terms[np.isnan(terms) & (weights < _NEGLIGIBLE)] = 0
        values = (terms[0, 0] + terms[0, 1]) + (terms[1, 0] + terms[1, 1])
        for pole, latitude, row in self._poles:
            share = np.minimum((y - latitude) / (pole - latitude), 1)
            if (cap := share > _NEGLIGIBLE).any():
                values[cap] += share[cap] * (self._values[row, self._x.indices[:-1]].mean() - values[cap])
        result = np.full(len(points), np.nan)
        result[inside] = values
        return result

    def nodes(self, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Increasing x and y, thinned to at most `most` each but with both ends, and the values (y, x) there."""
        x = self._x
        y = self._y
        i, j = (np.linspace(0, len(a.nodes) - 1, min(most, len(a.nodes))).round().astype(int) for a in (x, y))
        return x.nodes[i], y.nodes[j], self._values[y.indices[j, None], x.indices[i]]

    def _in_range(self, points: np.ndarray) -> np.ndarray:
        if not self._geographic:
            return points
        west = self.extent.lower[0] - (0 if self.extent.circles_the_globe else self._slack[0])
        return np.column_stack([east_of(points[:, 0], west), points[:, 1]])


def _axis(positions: np.ndarray, heights: Heights, is_longitude: bool) -> _Axis:
    if len(np.unique(positions)) < len(positions):
        raise InputError(f"{heights.path}: the coordinates of the grid repeat; correct its axes")
    # A region across the date line may hold both -180 and 180.
    nodes, indices = np.unique(unwrapped(positions) if is_longitude else positions, return_index=True)
    if len(nodes) < 2:
        raise InputError(f"{heights.path}: its points lie on one line; give at least two rows and two columns")
    return _Axis(nodes, indices)


def _periodic(axis: _Axis) -> _Axis:
    """Each meridian once, and then the first again."""
    once = axis.nodes < axis.nodes[0] + 360 - axis.end_steps.min() / 4
    return _Axis(np.append(axis.nodes[once], axis.nodes[0] + 360), np.append(axis.indices[once], axis.indices[0]))
