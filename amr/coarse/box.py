"""A box is a domain that is rectangular in its chart: Cartesian, or a patch of longitude and latitude."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from numa.amr.coarse.trees import INTERIOR, CoarseMesh, FaceTable
from numa.amr.geometry.chart import Chart
from numa.cython_kernels.core.morton import morton_decode

SIDE_NAMES = {
    ("x",): ("left", "right"),
    ("x", "z"): ("left", "right", "bottom", "top"),
    ("x", "y", "z"): ("left", "right", "front", "back", "bottom", "top"),
}
COMPASS_SIDE_NAMES = ("west", "east", "south", "north")


class Box(CoarseMesh):
    """A structured mesh has `elements` per direction between `lower` and `upper`, numbered in Morton order.

    `stretch` is the ratio of the last element's width to the first's, per direction; widths grow geometrically. `warp`
    bends the interior by that fraction of the box's size, and leaves the sides plane. `allow_multi_element_trees` joins
    elements into the largest trees that tile the box, which changes neither their order nor their positions.
    """

    def __init__(
        self,
        chart: Chart,
        elements: Sequence[int],
        lower: Sequence[float],
        upper: Sequence[float],
        periodic: Sequence[bool],
        stretch: Sequence[float] | None = None,
        warp: float = 0,
        allow_multi_element_trees: bool = False,
    ) -> None:
        self.chart = chart
        self.dimension = len(elements)
        self.boundary_names = SIDE_NAMES.get(chart.axes, COMPASS_SIDE_NAMES)
        self.lower = np.array(lower, float)
        self.upper = np.array(upper, float)
        self.periodic = tuple(periodic)
        self._stretch = stretch or [1] * self.dimension
        self._warp = warp
        common_divisor = math.gcd(*elements)
        largest_power_of_two = common_divisor & -common_divisor
        self.level = largest_power_of_two.bit_length() - 1 if allow_multi_element_trees else 0
        self.counts = tuple(elements)
        self._tree_counts = np.array(elements) >> self.level

    @property
    def elements(self) -> int:
        return math.prod(self.counts)

    @property
    def aspect_ratio(self) -> float:
        """The smallest element width over the smallest element height, or 0 if the elements do not stand in columns."""
        if self._warp or self.chart.axes[-1] != "z":
            return 0
        end_elements = (
            stretched_fraction(np.array([0, n - 1]), np.ones(1), np.array([[0], [1]]), n, ratio)
            for n, ratio in zip(self.counts, self._stretch, strict=True)
        )
        min_sizes = (self.upper - self.lower) * [np.diff(fractions, axis=0).min() for fractions in end_elements]
        return min_sizes[:-1].min() / min_sizes[-1]

    def tree_indices(self, tree: np.ndarray | None = None) -> np.ndarray:
        """Return the integer coordinates (tree, direction) of the given trees in the box, or of all trees."""
        return morton_decode(self._tree_counts.tolist(), np.arange(self._tree_counts.prod()) if tree is None else tree)

    def boundary_indices(self, tree: np.ndarray) -> np.ndarray:
        return np.arange(2 * self.dimension)

    @cached_property
    def faces(self) -> FaceTable:  # type: ignore[override]
        return _box_face_table(self.tree_indices(), self._tree_counts, self.periodic)

    def ground_height(self, points: np.ndarray) -> np.ndarray:
        return np.full(points.shape[:-1], self.lower[-1])

    def positions(self, tree: np.ndarray, origin: np.ndarray, size: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        scale = 2**self.level
        start = (self.tree_indices(tree) + origin) * scale
        width = size * scale
        fractions = []
        displacement = self._warp
        for axis, count in enumerate(self.counts):
            fraction = stretched_fraction(start[:, axis, None], width[:, None], nodes, count, self._stretch[axis])
            fractions.append(fraction.reshape(len(tree), *[1] * (self.dimension - 1 - axis), len(nodes), *[1] * axis))
            if self._warp:
                displacement = displacement * np.sin(2 * np.pi * fractions[-1])
        grid = np.empty((len(tree), *[len(nodes)] * self.dimension, self.dimension))
        for axis, fraction in enumerate(fractions):
            grid[..., axis] = self.lower[axis] + (self.upper - self.lower)[axis] * (fraction + displacement)
        return self.chart.to_cartesian(grid.reshape(len(tree), len(nodes) ** self.dimension, self.dimension))


def stretched_fraction(start: np.ndarray, width: np.ndarray, nodes: np.ndarray, count: int, ratio: float) -> np.ndarray:
    """Map the points `start + width * nodes`, in units of elements, to fractions of the length of a stretched line.

    The line has `count` elements, whose widths grow geometrically so that the last is `ratio` times the first. Each
    element stays affine.
    """
    if ratio == 1 or count == 1:
        return (start + width * nodes) / count
    growth = math.log(ratio) / (count - 1)
    element = np.floor(start)
    in_element = start - element + width * nodes
    lower_end = np.expm1(growth * element)
    upper_end = np.expm1(growth * (element + 1))
    return ((1 - in_element) * lower_end + in_element * upper_end) / np.expm1(growth * count)


def _box_face_table(cells: np.ndarray, counts: np.ndarray, periodic: Sequence[bool]) -> FaceTable:
    """Build the face table of the `cells` (cell, direction), given by their integer coordinates in a box."""
    cell_numbers = np.arange(len(cells), dtype=np.int32)
    number_at = np.empty(counts, np.int32)
    number_at[tuple(cells.T)] = cell_numbers
    shape = (len(cells), 2 * len(counts))
    table = FaceTable(
        np.empty(shape, np.int32), np.empty(shape, np.int8), np.zeros(shape, np.int8), np.empty(shape, np.int16)
    )
    for face in range(shape[1]):
        axis = face // 2
        neighbours = cells.copy()
        neighbours[:, axis] += 1 if face & 1 else -1
        outside = (neighbours[:, axis] < 0) | (neighbours[:, axis] == counts[axis])
        on_boundary = outside & (not periodic[axis])
        table.neighbour[:, face] = np.where(on_boundary, cell_numbers, number_at[tuple((neighbours % counts).T)])
        table.face[:, face] = np.where(on_boundary, face, face ^ 1)
        table.boundary[:, face] = np.where(on_boundary, face, INTERIOR)
    return table
