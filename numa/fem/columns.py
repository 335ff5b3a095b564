"""The view of nodal fields as whole vertical columns, in which column physics is written."""

import numpy as np

from numa.cython_kernels.core.basis import Basis


class ColumnView:
    """Rearranges fields (element, node) of whole columns of elements as (column, level), from the bottom up.

    A column is a vertical line of nodes. Two elements have a node each where they meet, and these become one level.
    `thickness` (column, level) is the height (m) that each level stands for in the quadrature, w dz/dxi. A level takes
    the mean of its nodes, weighted by their mass, so that a column's integral is the same in both arrangements.
    """

    def __init__(self, basis: Basis, layers: int, heights: np.ndarray, density: np.ndarray | None = None) -> None:
        self._points = basis.points
        self._layers = layers
        self._shape = heights.shape
        self._lines = heights.shape[1] // basis.points  # in one column of elements
        self._node_thickness = basis.weights * (self._by_line(heights) @ basis.derivative.T)
        self._node_mass = self._node_thickness if density is None else self._node_thickness * self._by_line(density)
        self.thickness = self._sum_over_nodes(self._node_thickness)
        self._mass = self._sum_over_nodes(self._node_mass)

    def to_levels(self, values: np.ndarray) -> np.ndarray:
        """Return a quantity per unit mass, or any continuous one, as (column, level)."""
        return self._mean(values, self._node_mass, self._mass)

    def density_to_levels(self, density: np.ndarray) -> np.ndarray:
        """Return a quantity per unit volume as (column, level)."""
        return self._mean(density, self._node_thickness, self.thickness)

    def to_nodes(self, values: np.ndarray) -> np.ndarray:
        """Return (column, level) `values` as (element, node)."""
        levels = (self._points - 1) * np.arange(self._layers)[:, None] + np.arange(self._points)
        by_line = values[:, levels].reshape(-1, self._lines, self._layers, self._points)
        return by_line.transpose(0, 2, 3, 1).reshape(self._shape)

    def _by_line(self, values: np.ndarray) -> np.ndarray:
        """Return (element, node) values as (column, layer, node up the element)."""
        split = values.reshape(-1, self._layers, self._points, self._lines)
        return split.transpose(0, 3, 1, 2).reshape(-1, self._layers, self._points)

    def _sum_over_nodes(self, by_line: np.ndarray) -> np.ndarray:
        degree = self._points - 1
        sums = np.zeros((len(by_line), self._layers * degree + 1))
        sums[:, :-1] = by_line[..., :-1].reshape(len(by_line), -1)
        sums[:, degree::degree] += by_line[..., -1]
        return sums

    def _mean(self, values: np.ndarray, node_weights: np.ndarray, level_weights: np.ndarray) -> np.ndarray:
        """The mean is formed as a correction to one node's value, so that equal values keep every bit."""
        degree = self._points - 1
        by_line = self._by_line(values)
        levels = np.concatenate([by_line[..., :-1].reshape(len(by_line), -1), by_line[:, -1:, -1]], axis=1)
        jumps = by_line[:, :-1, -1] - by_line[:, 1:, 0]
        levels[:, degree:-1:degree] += jumps * node_weights[:, :-1, -1] / level_weights[:, degree:-1:degree]
        return levels
