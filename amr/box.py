"""A domain that is rectangular in its chart: a box, or a patch of longitude and latitude."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from numa.amr.chart import Chart
from numa.amr.coarse import INTERIOR, CoarseMesh, FaceTable
from numa.cython_kernels.morton import places_of

SIDE_NAMES = {
    ("x",): ("left", "right"),
    ("x", "z"): ("left", "right", "bottom", "top"),
    ("x", "y", "z"): ("left", "right", "front", "back", "bottom", "top"),
}
COMPASS = ("west", "east", "south", "north")


class Box(CoarseMesh):
    """`elements` per direction between `lower` and `upper`, in Morton order.

    `stretch` is the ratio of the last element's width to the first's, per direction; widths grow geometrically.
    `warp` bends the interior by that share of the box's size, and leaves the sides plane.
    `grouped` joins elements into the largest trees that tile the box, which changes neither order nor position.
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
        grouped: bool = False,
    ) -> None:
        self.chart = chart
        self.dimension = len(elements)
        self.boundary_names = SIDE_NAMES.get(chart.axes, COMPASS)
        self.lower = np.array(lower, float)
        self.upper = np.array(upper, float)
        self.periodic = tuple(periodic)
        self._stretch = stretch or [1] * self.dimension
        self._warp = warp
        common = math.gcd(*elements)
        self.level = (common & -common).bit_length() - 1 if grouped else 0
        self.counts = tuple(elements)
        self._trees = np.array(elements) >> self.level

    @property
    def elements(self) -> int:
        return math.prod(self.counts)

    @property
    def flatness(self) -> float:
        """The least width of an element over its least height, or 0 if elements do not stand in columns."""
        if self._warp or self.chart.axes[-1] != "z":
            return 0
        ends = (
            stretched(np.array([0, n - 1]), np.ones(1), np.array([[0], [1]]), n, ratio)
            for n, ratio in zip(self.counts, self._stretch, strict=True)
        )
        least = (self.upper - self.lower) * [np.diff(shares, axis=0).min() for shares in ends]
        return least[:-1].min() / least[-1]

    def places(self, tree: np.ndarray | None = None) -> np.ndarray:
        """The place (tree, direction) of these trees, or of all."""
        return places_of(self._trees.tolist(), np.arange(self._trees.prod()) if tree is None else tree)

    def sides(self, tree: np.ndarray) -> np.ndarray:
        return np.arange(2 * self.dimension)

    @cached_property
    def faces(self) -> FaceTable:  # type: ignore[override]
        return _connect(self.places(), self._trees, self.periodic)

    def positions(self, tree: np.ndarray, origin: np.ndarray, size: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        scale = 2**self.level
        start = (self.places(tree) + origin) * scale
        width = size * scale
        shares = []
        bend = self._warp
        for axis, count in enumerate(self.counts):
            share = stretched(start[:, axis, None], width[:, None], nodes, count, self._stretch[axis])
            shares.append(share.reshape(len(tree), *[1] * (self.dimension - 1 - axis), len(nodes), *[1] * axis))
            if self._warp:
                bend = bend * np.sin(2 * np.pi * shares[-1])
        grid = np.empty((len(tree), *[len(nodes)] * self.dimension, self.dimension))
        for axis, share in enumerate(shares):
            grid[..., axis] = self.lower[axis] + (self.upper - self.lower)[axis] * (share + bend)
        return self.chart.to_space(grid.reshape(len(tree), len(nodes) ** self.dimension, self.dimension))


def stretched(start: np.ndarray, width: np.ndarray, nodes: np.ndarray, count: int, ratio: float) -> np.ndarray:
    """The share of the box's length at points counted in elements. Each element stays affine."""
    if ratio == 1 or count == 1:
        return (start + width * nodes) / count
    growth = math.log(ratio) / (count - 1)
    whole = np.floor(start)
    within = start - whole + width * nodes
    return ((1 - within) * np.expm1(growth * whole) + within * np.expm1(growth * (whole + 1))) / np.expm1(
        growth * count
    )


def _connect(cells: np.ndarray, counts: np.ndarray, periodic: Sequence[bool]) -> FaceTable:
    own = np.arange(len(cells), dtype=np.int32)
    number = np.empty(counts, np.int32)
    number[tuple(cells.T)] = own
    shape = (len(cells), 2 * len(counts))
    table = FaceTable(
        np.empty(shape, np.int32), np.empty(shape, np.int8), np.zeros(shape, np.int8), np.empty(shape, np.int16)
    )
    for face in range(shape[1]):
        axis = face // 2
        across = cells.copy()
        across[:, axis] += 1 if face & 1 else -1
        wall = ((across[:, axis] < 0) | (across[:, axis] == counts[axis])) & (not periodic[axis])
        table.neighbour[:, face] = np.where(wall, own, number[tuple((across % counts).T)])
        table.face[:, face] = np.where(wall, face, face ^ 1)
        table.boundary[:, face] = np.where(wall, face, INTERIOR)
    return table
