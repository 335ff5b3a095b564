"""What a case of shallow water gives to any discretisation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Values = np.ndarray | float


class Water(NamedTuple):
    """At some points. Where the surface lies below the bed, the land is dry."""

    surface: Values
    velocity: tuple[Values, Values] = (0, 0)  # along x and y, or east and north
    buoyancy: Values = 0  # beyond gravity (m/s2), where the equations are thermal


class Inlet(NamedTuple):
    boundaries: np.ndarray  # whether each of the mesh's is one
    surface: Callable[[float], float]  # at a time; NaN leaves the inlet open


class Sea(NamedTuple):
    """Functions of points in the chart's coordinates. `stress` (Pa) is added to the settings'."""

    bed: Callable[[np.ndarray], Values]
    initial: Callable[[np.ndarray], Water]
    exact: Callable[[np.ndarray, float], Water] | None = None
    compared: tuple[str, ...] = ("depth",)  # the fields that `exact` gives
    uplift: Callable[[np.ndarray], Values] = lambda points: 0  # of the bed and the water on it, at the start
    at_sea_level: bool = False  # whether waves are measured from there, or from the initial surface
    axis: tuple[float, float, float] = (0, 0, 1)  # about which a sphere turns
    stress: Callable[[np.ndarray], tuple[Values, Values]] = lambda points: (0, 0)
    current: tuple[float, float] = (0, 0)  # on a plane: one that a large-scale slope holds against the Coriolis force
    inlet: Inlet | None = None
    all_open: bool = False
    notes: tuple[str, ...] = ()
    slow: bool = False  # whether its gravity waves are of no interest
    lift: Callable[[np.ndarray], Values] = lambda points: 0  # of the interfaces between layers, at the start

    def known(self, points: np.ndarray, time: float) -> dict[str, np.ndarray]:
        """The fields whose exact values are."""
        if self.exact is None:
            return {}
        water = self.exact(points, time)
        depth = np.maximum(water.surface - np.broadcast_to(self.bed(points), points.shape[:-1]), 0)
        fields: dict[str, Any] = dict(zip("uv", water.velocity, strict=True), depth=depth)
        return {name: fields[name] for name in self.compared}
