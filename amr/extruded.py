"""Columns of elements that stand on a horizontal mesh: over a line, a plane or a sphere, with or without terrain."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numa.amr.box import SIDE_NAMES, stretched
from numa.amr.coarse import INTERIOR, CoarseMesh, FaceTable
from numa.amr.geometry import Geometry, ShellGeometry
from numa.cython_kernels.basis import Basis


class Hills(NamedTuple):
    """A `height` (m) at horizontal points, whose imprint on the levels fades over the scale `decay` (m).

    It fades as a hyperbolic sine (SLEVE; Schär et al. 2002), or in the limit linearly (Gal-Chen and Somerville 1975).
    """

    height: Callable[[np.ndarray], np.ndarray]
    decay: float = math.inf

    def imprint(self, share: np.ndarray, depth: float) -> np.ndarray:
        """At a `share` of the way up a column that is `depth` deep over flat ground."""
        if not (rate := depth / self.decay):
            return 1 - share
        return np.exp(-rate * share) * np.expm1(-2 * rate * (1 - share)) / np.expm1(-2 * rate)


class Extruded(CoarseMesh):
    """`layers` of trees between two `heights`, numbered column by column. Refinement halves them horizontally.

    `stretch` is as for a `Box`. Over a sphere, columns widen with height only if the atmosphere is `deep`.
    They run along the chart's new `axis`.
    """

    def __init__(
        self,
        base: CoarseMesh,
        layers: int,
        heights: tuple[float, float],
        stretch: float = 1,
        periodic: bool = False,
        terrain: Sequence[Hills] = (),
        deep: bool = False,
        axis: str = "z",
    ) -> None:
        self.base = base
        self.layers = layers
        self.stretch = stretch
        self._terrain = terrain
        self.deep = deep
        self.dimension = base.dimension + 1
        self.level = base.level
        self.notes = base.notes
        self.chart = replace(base.chart, axes=(*base.chart.axes, axis))
        self.periodic = (*base.periodic, periodic)
        self.lower = np.append(base.lower, heights[0])
        self.upper = np.append(base.upper, heights[1])
        self.boundary_names = SIDE_NAMES.get(self.chart.axes, (*base.boundary_names, "bottom", "top"))

    @property
    def halved(self) -> int:
        return self.base.dimension

    @property
    def elements(self) -> int:
        return self.base.elements * self.layers

    @cached_property
    def faces(self) -> FaceTable:  # type: ignore[override]
        return self.stacked_faces(self.base.faces)

    def stacked(self, columns: np.ndarray) -> np.ndarray:
        """The numbers (column * layer, ...) of the cells over the cells numbered `columns` (column, ...)."""
        layer = np.arange(self.layers).reshape(-1, *[1] * (columns.ndim - 1))
        return (columns[:, None] * self.layers + layer).reshape(-1, *columns.shape[1:])

    def stacked_faces(self, faces: FaceTable) -> FaceTable:
        """Of the cells over those with these `faces`."""
        own = np.arange(len(faces.neighbour) * self.layers)[:, None]
        up = np.arange(2)
        layer = own % self.layers
        face = 2 * self.base.dimension + up
        beyond = layer + 2 * up - 1
        wall = (beyond % self.layers != beyond) & (not self.periodic[-1])
        ends = (
            np.where(wall, face, face ^ 1),
            0 * wall,
            np.where(wall, len(self.boundary_names) - 2 + up, INTERIOR),
        )
        sides = (faces.face, faces.orientation, faces.boundary)
        return FaceTable(
            np.hstack([self.stacked(faces.neighbour), np.where(wall, own, own - layer + beyond % self.layers)]),
            *(np.hstack([side.repeat(self.layers, axis=0), end]) for side, end in zip(sides, ends, strict=True)),
        )

    def positions(self, tree: np.ndarray, origin: np.ndarray, size: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        column, layer = np.divmod(tree, self.layers)
        ground = self.base.positions(column, origin, size, nodes)
        depth = self.upper[-1] - self.lower[-1]
        share = stretched(layer[:, None], np.ones(1), nodes, self.layers, self.stretch)[..., None]
        height = self.lower[-1] + depth * share + np.zeros((1, 1, ground.shape[1]))
        for hills in self._terrain:
            height += hills.imprint(share, depth) * hills.height(self.base.chart.from_space(ground))[:, None]
        ground = np.tile(ground, (1, len(nodes), 1))
        height = height.reshape(*ground.shape[:2], 1)
        return ground * (1 + height / self.chart.radius) if self.chart.radius else np.dstack([ground, height])

    def geometry(self, positions: np.ndarray, basis: Basis) -> Geometry:
        if self.chart.radius:
            return ShellGeometry(positions, basis, self.chart.radius, self.deep)
        return super().geometry(positions, basis)
