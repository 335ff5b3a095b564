"""The set-up of a shallow-water case, which is independent of the discretisation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from numa.data.time_dependent import NamedValues, TimeDependentField

Values = np.ndarray | float


class ShallowWaterState(NamedTuple):
    """The surface elevation (m) and velocity (m/s) at a set of points.

    A point is dry if its surface is below the bed.
    """

    surface: Values
    velocity: tuple[Values, Values] = (0, 0)  # along x and y, or east and north
    buoyancy: Values = 0  # in thermal shallow water, the buoyancy minus gravity (m/s2)


class Inlet(NamedTuple):
    """The boundaries at which the surface elevation is prescribed."""

    boundaries: np.ndarray  # a mask over the mesh's boundary names
    surface: TimeDependentField[Values]  # the elevation (m); NaN makes the inlet an open boundary


class ShallowWaterSetup(NamedTuple):
    """The data that define a shallow-water case. The functions take points in the chart's coordinates."""

    bed: Callable[[np.ndarray], Values]  # the bathymetry, as an elevation (m)
    initial: Callable[[np.ndarray], ShallowWaterState]
    exact: Callable[[np.ndarray, float], ShallowWaterState] | None = None
    compared_fields: tuple[str, ...] = ("depth",)  # the fields that `exact` gives
    uplift: Callable[[np.ndarray], Values] = lambda points: 0  # the initial displacement of the bed and the surface
    at_sea_level: bool = False  # whether waves are measured from sea level, or else from the initial surface
    rotation_axis: tuple[float, float, float] = (0, 0, 1)  # on a sphere
    wind_stress: TimeDependentField[tuple[Values, Values]] | None = None  # Pa, added to the setting's
    # On a plane, a uniform current that an implied large-scale surface slope keeps in geostrophic balance.
    current: tuple[float, float] = (0, 0)
    inlet: Inlet | None = None
    all_open: bool = False  # whether every boundary but an inlet is open
    notes: tuple[str, ...] = ()
    slow_flow: bool = False  # whether the surface gravity waves are of no interest
    interface_displacement: Callable[[np.ndarray], Values] = lambda points: 0  # between layers, at the start
    air_pressure: TimeDependentField[np.ndarray] | None = None  # Pa
    manning: TimeDependentField[np.ndarray] | None = None  # in place of the setting
    forcing: TimeDependentField[NamedValues] | None = None  # rates of change of the velocity and of tracers

    def exact_fields(self, points: np.ndarray, time: float) -> dict[str, np.ndarray]:
        """Return the exact values of the `compared_fields`, or nothing if there is no exact solution."""
        if self.exact is None:
            return {}
        water = self.exact(points, time)
        depth = np.maximum(water.surface - np.broadcast_to(self.bed(points), points.shape[:-1]), 0)
        fields: dict[str, Any] = dict(zip("uv", water.velocity, strict=True), depth=depth)
        return {name: fields[name] for name in self.compared_fields}
