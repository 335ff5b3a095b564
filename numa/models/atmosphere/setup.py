"""What a case of the atmosphere gives to any discretisation: its base state and its initial state."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Self

import numpy as np

from numa.data.time_dependent import NamedValues, TimeDependentField
from numa.physics.thermodynamics import constants
from numa.physics.thermodynamics.hydrostatic import Atmosphere


class AtmosphereState(NamedTuple):
    """The density (kg/m3), pressure (Pa) and velocity (m/s) of the atmosphere at a set of points.

    The velocity is (u, v, w); a 2D run without rotation drops v. In moist air, `water` holds the mixing ratios of
    vapour and cloud (kg/kg), and the density is that of the dry air.
    """

    density: np.ndarray
    pressure: np.ndarray
    velocity: tuple[np.ndarray | float, ...] = (0, 0, 0)
    water: tuple[np.ndarray, ...] = ()
    tracers: Mapping[str, np.ndarray] = {}  # any that differ from their initial values

    @classmethod
    def from_atmosphere(cls, atmosphere: Atmosphere, velocity: tuple[np.ndarray | float, ...] = (0, 0, 0)) -> Self:
        return cls(atmosphere.density, atmosphere.pressure, velocity, atmosphere.water)

    def fields(self) -> dict[str, np.ndarray]:
        """Return the state as named fields, with the potential temperature that dry air would have."""
        exner = (self.pressure / constants.STANDARD_PRESSURE) ** (constants.GAS_CONSTANT / constants.HEAT_CAPACITY)
        theta = self.pressure / (constants.GAS_CONSTANT * self.density * exner)
        wind = {name: np.broadcast_to(values, theta.shape) for name, values in zip("uvw", self.velocity, strict=True)}
        return {"density": self.density, "pressure": self.pressure, "theta": theta, **wind}


class AtmosphereSetup(NamedTuple):
    """The states that define an atmospheric case, as functions of points in the chart's coordinates."""

    reference: Callable[[np.ndarray], AtmosphereState]  # at rest, and so a function of `Domain.height` alone
    initial: Callable[[np.ndarray], AtmosphereState]
    exact: Callable[[np.ndarray, float], AtmosphereState] | None = None
    compared_fields: tuple[str, ...] = ("density",)  # the fields whose error is reported
    environment: TimeDependentField[AtmosphereState] | None = None  # for sponges and open sides, or else `initial`
    notes: tuple[str, ...] = ()
    smooth: bool = True  # whether the reference state is smooth
    forcing: TimeDependentField[NamedValues] | None = None  # rates of change, by the names of fields

    def exact_fields(self, points: np.ndarray, time: float) -> dict[str, np.ndarray]:
        """Return the exact values of the `compared_fields`, or nothing if there is no exact solution."""
        if self.exact is None:
            return {}
        fields = self.exact(points, time).fields()
        return {name: fields[name] for name in self.compared_fields}
