"""An extruded mesh stands columns of elements on a line, a plane or a sphere, with or without topography."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numa.amr.coarse.box import SIDE_NAMES, stretched_fraction
from numa.amr.coarse.trees import INTERIOR, CoarseMesh, FaceTable
from numa.amr.geometry.metrics import Geometry, ShellGeometry
from numa.cython_kernels.core.basis import Basis


class TopographyComponent(NamedTuple):
    """One scale of the topography has a `height` (m) at horizontal points, and a vertical `decay` scale (m).

    Its displacement of the terrain-following levels decays as a hyperbolic sine (SLEVE; Schär et al. 2002), or in the
    limit of infinite `decay` linearly (Gal-Chen and Somerville 1975).
    """

    height: Callable[[np.ndarray], np.ndarray]
    decay: float = math.inf

    def decay_profile(self, fraction: np.ndarray, depth: float) -> np.ndarray:
        """Return the factor on `height` at a `fraction` s of the way up a column that is `depth` deep over flat ground.

        It is sinh(r (1 - s)) / sinh(r) with r = depth / decay, in a form that cannot overflow.
        """
        rate = depth / self.decay
        if not rate:
            return 1 - fraction
        return np.exp(-rate * fraction) * np.expm1(-2 * rate * (1 - fraction)) / np.expm1(-2 * rate)


class Extruded(CoarseMesh):
    """Columns of `layers` trees stand on `base` between two `heights`, and are numbered column by column.

    They run along the chart's new `axis`, and refinement halves them only horizontally. `stretch` is as for a `Box`.
    Over a sphere, columns widen with height only if the atmosphere is `deep`.
    """

    def __init__(
        self,
        base: CoarseMesh,
        layers: int,
        heights: tuple[float, float],
        stretch: float = 1,
        periodic: bool = False,
        terrain: Sequence[TopographyComponent] = (),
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
    def refined_directions(self) -> int:
        return self.base.dimension

    @property
    def elements(self) -> int:
        return self.base.elements * self.layers

    @cached_property
    def faces(self) -> FaceTable:  # type: ignore[override]
        return self.extrude_faces(self.base.faces)

    def extrude_numbers(self, columns: np.ndarray) -> np.ndarray:
        """Return the numbers (column * layer, ...) of the cells over the base's cells `columns` (column, ...)."""
        layer = np.arange(self.layers).reshape(-1, *[1] * (columns.ndim - 1))
        return (columns[:, None] * self.layers + layer).reshape(-1, *columns.shape[1:])

    def extrude_faces(self, base_faces: FaceTable) -> FaceTable:
        """Return the face table of the cells over those that have `base_faces`."""
        cell = np.arange(len(base_faces.neighbour) * self.layers)[:, None]
        layer = cell % self.layers
        side = np.arange(2)  # the bottom and the top
        face = 2 * self.base.dimension + side
        next_layer = layer + 2 * side - 1
        on_boundary = (next_layer % self.layers != next_layer) & (not self.periodic[-1])

        def after_lateral(lateral: np.ndarray, bottom_and_top: np.ndarray) -> np.ndarray:
            return np.hstack([lateral.repeat(self.layers, axis=0), bottom_and_top])

        vertical_neighbour = np.where(on_boundary, cell, cell - layer + next_layer % self.layers)
        return FaceTable(
            np.hstack([self.extrude_numbers(base_faces.neighbour), vertical_neighbour]),
            after_lateral(base_faces.face, np.where(on_boundary, face, face ^ 1)),
            after_lateral(base_faces.orientation, np.zeros(on_boundary.shape, int)),
            after_lateral(base_faces.boundary, np.where(on_boundary, len(self.boundary_names) - 2 + side, INTERIOR)),
        )

    def ground_height(self, points: np.ndarray) -> np.ndarray:
        return sum(
            (component.height(points) for component in self._terrain), np.full(points.shape[:-1], self.lower[-1])
        )

    def positions(self, tree: np.ndarray, origin: np.ndarray, size: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        column, layer = np.divmod(tree, self.layers)
        horizontal = self.base.positions(column, origin, size, nodes)
        depth = self.upper[-1] - self.lower[-1]
        fraction = stretched_fraction(layer[:, None], np.ones(1), nodes, self.layers, self.stretch)[..., None]
        height = self.lower[-1] + depth * fraction + np.zeros((1, 1, horizontal.shape[1]))
        for component in self._terrain:
            topography = component.height(self.base.chart.from_cartesian(horizontal))
            height += component.decay_profile(fraction, depth) * topography[:, None]
        horizontal = np.tile(horizontal, (1, len(nodes), 1))
        height = height.reshape(*horizontal.shape[:2], 1)
        if self.chart.radius:
            return horizontal * (1 + height / self.chart.radius)
        return np.dstack([horizontal, height])

    def geometry(self, positions: np.ndarray, basis: Basis) -> Geometry:
        if self.chart.radius:
            return ShellGeometry(positions, basis, self.chart.radius, self.deep)
        return super().geometry(positions, basis)
