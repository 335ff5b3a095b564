"""The equations of state of seawater, and the active tracers that each needs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from numa.cython_kernels.core.storage import Array
from numa.physics.equations.boussinesq import linear_equation_of_state
from numa.settings.groups import PhysicsSettings

Values = np.ndarray | float
# Water of this temperature (degrees Celsius) and salinity has the reference density.
REFERENCE_TEMPERATURE_SALINITY = 10.0, 35.0
DENSITY_PER_SALINITY = 0.78  # in kg/m3, roughly
MAX_RELATIVE_DENSITY_ANOMALY = 0.5  # A density further from the reference is taken for a mistake.


class OceanState(NamedTuple):
    """Holds the ocean's state at some points.

    It gives either `density_anomaly`, the density minus the reference density (kg/m3), or the potential temperature and
    the practical salinity.
    """

    velocity: tuple[Values, Values, Values] = (0, 0, 0)  # u, v, w (m/s)
    surface: Values = 0  # the elevation above the level of rest (m)
    density_anomaly: Values = 0
    temperature: Values | None = None
    salinity: Values = REFERENCE_TEMPERATURE_SALINITY[1]
    passive: Mapping[str, Values] = {}  # by name; a passive tracer that is left out has its initial values


class SeawaterEquationOfState(ABC):
    """Relates the density to the active tracers, whose `names` it gives.

    Depths are in metres, and tracers lie along the last axis.
    """

    names: tuple[str, ...] = "temperature", "salinity"

    def __init__(self, physics: PhysicsSettings) -> None:
        self._physics = physics
        self._reference_density = physics.reference_density

    @abstractmethod
    def tracers(self, state: OceanState) -> tuple[Values, ...]:
        """Return the active tracers that represent a `state`."""

    @abstractmethod
    def density(self, tracers: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """Return the in-situ density (kg/m3)."""

    @abstractmethod
    def compute_buoyancy(self, tracers: Array, depth: Array, out: Array) -> None:
        """Compute the downward buoyancy g (rho - rho_0) / rho_0 in m/s2, up to a function of depth alone."""


class _LinearEquationOfState(SeawaterEquationOfState):
    """Takes rho = rho_0 (1 - alpha (T - T_0) + beta (S - S_0))."""

    @property
    def _coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the relative change of density per unit of each tracer, and the tracers at the reference density."""
        return np.array([-self._physics.thermal_expansion, self._physics.haline_contraction]), np.array(
            REFERENCE_TEMPERATURE_SALINITY
        )

    def tracers(self, state: OceanState) -> tuple[Values, ...]:
        if state.temperature is None:
            cooling = state.density_anomaly / self._reference_density / self._physics.thermal_expansion
            return REFERENCE_TEMPERATURE_SALINITY[0] - cooling, REFERENCE_TEMPERATURE_SALINITY[1]
        return state.temperature, state.salinity

    def density(self, tracers: np.ndarray, depth: np.ndarray) -> np.ndarray:
        coefficients, reference = self._coefficients
        departures = tracers[..., : len(reference)] - reference
        return self._reference_density + departures @ (self._reference_density * coefficients)

    def compute_buoyancy(self, tracers: Array, depth: Array, out: Array) -> None:
        coefficients, reference = self._coefficients
        linear_equation_of_state(self._physics.gravity * coefficients, reference, tracers, out)


class _DensityAsTracer(_LinearEquationOfState):
    """Carries the density itself as the only active tracer."""

    names = ("density",)

    @property
    def _coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([1 / self._reference_density]), np.array([self._reference_density], float)

    def tracers(self, state: OceanState) -> tuple[Values, ...]:
        if state.temperature is None:
            return (self._reference_density + state.density_anomaly,)
        return (_teos10_density(state.temperature, state.salinity, 0),)


class _Teos10EquationOfState(SeawaterEquationOfState):
    """Takes the density from TEOS-10, at the hydrostatic pressure of the reference density."""

    def __init__(self, physics: PhysicsSettings) -> None:
        super().__init__(physics)
        self._reference_profile: np.ndarray | None = None

    def tracers(self, state: OceanState) -> tuple[Values, ...]:
        """Return temperature and salinity. A density anomaly is made of salt, in which the density is monotonic."""
        if state.temperature is not None:
            return state.temperature, state.salinity
        target_density = _teos10_density(*REFERENCE_TEMPERATURE_SALINITY, 0) + state.density_anomaly
        salinity = REFERENCE_TEMPERATURE_SALINITY[1]
        for _ in range(12):
            salinity = (
                salinity
                + (target_density - _teos10_density(REFERENCE_TEMPERATURE_SALINITY[0], salinity, 0))
                / DENSITY_PER_SALINITY
            )
        return REFERENCE_TEMPERATURE_SALINITY[0], salinity

    def density(self, tracers: np.ndarray, depth: np.ndarray) -> np.ndarray:
        return _teos10_density(tracers[..., 0], tracers[..., 1], self._pressure_in_decibars(depth))

    def compute_buoyancy(self, tracers: Array, depth: Array, out: Array) -> None:
        pressure = self._pressure_in_decibars(depth.values[:, :, 0])
        if self._reference_profile is None:
            self._reference_profile = _teos10_density(*REFERENCE_TEMPERATURE_SALINITY, pressure)
        density = _teos10_density(tracers.values[:, :, 0], tracers.values[:, :, 1], pressure)
        out.values[:, :, 0] = (density - self._reference_profile) * (self._physics.gravity / self._reference_density)

    def _pressure_in_decibars(self, depth: np.ndarray) -> np.ndarray:
        return depth * (1e-4 * self._reference_density * self._physics.gravity)


def _teos10_density(temperature: Values, salinity: Values, pressure: Values) -> np.ndarray:
    """Return the in-situ density (kg/m3) of seawater of the reference composition, at a `pressure` in decibars.

    A salinity that has undershot zero counts as zero.
    """
    import gsw

    absolute_salinity = gsw.SR_from_SP(np.maximum(salinity, 0))
    conservative_temperature = gsw.CT_from_pt(absolute_salinity, temperature)
    return gsw.rho(absolute_salinity, conservative_temperature, pressure)


def create_equation_of_state(physics: PhysicsSettings) -> SeawaterEquationOfState:
    classes: dict[str, type[SeawaterEquationOfState]] = {
        "density": _DensityAsTracer,
        "linear": _LinearEquationOfState,
        "teos10": _Teos10EquationOfState,
    }
    return classes[physics.equation_of_state](physics)
