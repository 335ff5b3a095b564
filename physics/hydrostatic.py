"""Atmospheres at rest, from dPi/dz = -g / (cp theta) for the Exner pressure Pi = (p / p0)^(R / cp)."""

from dataclasses import dataclass

import numpy as np

from numa.physics.constants import GAS_CONSTANT, HEAT_CAPACITY, STANDARD_PRESSURE
from numa.physics.moisture import LIGHTNESS, virtual


@dataclass(frozen=True)
class Atmosphere:
    """Potential temperature (K) and Exner pressure at some points, and any mixing ratios of vapour and cloud."""

    theta: np.ndarray
    exner: np.ndarray
    water: tuple[np.ndarray, ...] = ()

    @property
    def pressure(self) -> np.ndarray:
        return STANDARD_PRESSURE * self.exner ** (HEAT_CAPACITY / GAS_CONSTANT)

    @property
    def density(self) -> np.ndarray:
        """Of the dry air."""
        vapour = self.water[0] if self.water else 0
        return self.pressure / (GAS_CONSTANT * self.exner * self.theta * (1 + LIGHTNESS * vapour))

    def warmed(self, theta: np.ndarray) -> "Atmosphere":
        """The same pressure and water, with `theta` added."""
        return Atmosphere(self.theta + theta, self.exner, self.water)

    def moistened(self, vapour: np.ndarray) -> "Atmosphere":
        """Dry air's pressure and whole density, with a mixing ratio of `vapour`."""
        return Atmosphere(self.theta / virtual(vapour), self.exner, (vapour, 0 * vapour))


def stratified(height: np.ndarray, gravity: float, theta: float, frequency: float) -> Atmosphere:
    """Constant buoyancy `frequency` (1/s), which may be 0, above ground at `theta` and the standard pressure."""
    growth = frequency**2 / gravity if gravity else 0
    thickness = -np.expm1(-growth * height) / growth if growth else height
    return Atmosphere(theta * np.exp(growth * height), 1 - gravity * thickness / (HEAT_CAPACITY * theta))


def of_temperature(temperature: np.ndarray | float, log_pressure: np.ndarray) -> Atmosphere:
    """Air at a `temperature` (K), where ln(p / p0) is given."""
    exner = np.exp(GAS_CONSTANT / HEAT_CAPACITY * log_pressure)
    return Atmosphere(temperature / exner, exner)


def isothermal(height: np.ndarray, gravity: float, temperature: float) -> Atmosphere:
    """Above ground at the standard pressure."""
    return of_temperature(temperature, -gravity * height / (GAS_CONSTANT * temperature))


def levelling(height: np.ndarray, gravity: float, ground: float, aloft: float, lapse: float) -> Atmosphere:
    """Temperature falls as a tanh from `ground` to `aloft` (K), at first at a share `lapse` of the adiabatic rate."""
    drop = (ground - aloft) / ground
    scale = HEAT_CAPACITY * (ground - aloft) / lapse  # of the geopotential
    x = gravity * height / scale
    integral = (x + drop * (np.logaddexp(x + np.log1p(-drop), np.log1p(drop) - x) - np.log(2))) / (1 - drop**2)
    return of_temperature(ground * (1 - drop * np.tanh(x)), -scale * integral / (GAS_CONSTANT * ground))


def tabulated(height: np.ndarray, gravity: float, levels: np.ndarray, theta: np.ndarray, pressure: float) -> Atmosphere:
    """`theta` linear between `levels`, which start at the ground, where the pressure is given. Integrated exactly."""
    at_levels = np.concatenate([[0], np.cumsum(np.diff(levels) * _mean_inverse(theta[:-1], theta[1:]))])
    below = np.clip(np.searchsorted(levels, height) - 1, 0, len(levels) - 1)
    here = np.interp(height, levels, theta)
    integral = at_levels[below] + (height - levels[below]) * _mean_inverse(theta[below], here)
    ground = (pressure / STANDARD_PRESSURE) ** (GAS_CONSTANT / HEAT_CAPACITY)
    return Atmosphere(here, ground - gravity * integral / HEAT_CAPACITY)


def _mean_inverse(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The mean of 1 / theta where theta goes linearly from `start` to `end`."""
    rise = (end - start) / start
    return np.divide(np.log1p(rise), rise, out=np.ones_like(rise), where=rise != 0) / start
