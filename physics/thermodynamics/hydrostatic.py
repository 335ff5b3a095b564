"""This module builds hydrostatic atmospheres at rest.

They satisfy dPi/dz = -g / (cp theta), where Pi = (p / p0)^(R / cp) is the Exner pressure. Heights are in m.
"""

from dataclasses import dataclass

import numpy as np

from numa.physics.thermodynamics.constants import GAS_CONSTANT, HEAT_CAPACITY, STANDARD_PRESSURE
from numa.physics.thermodynamics.moisture import RV_OVER_RD, density_temperature_factor


@dataclass(frozen=True)
class Atmosphere:
    """This holds the potential temperature (K) and the Exner pressure at a set of points.

    `water` is empty in dry air, and otherwise holds the mixing ratios of vapour and cloud.
    """

    theta: np.ndarray
    exner: np.ndarray
    water: tuple[np.ndarray, ...] = ()

    @property
    def pressure(self) -> np.ndarray:
        return STANDARD_PRESSURE * self.exner ** (HEAT_CAPACITY / GAS_CONSTANT)

    @property
    def density(self) -> np.ndarray:
        """Return the density of the dry air, in kg/m3."""
        vapour = self.water[0] if self.water else 0
        return self.pressure / (GAS_CONSTANT * self.exner * self.theta * (1 + RV_OVER_RD * vapour))

    def with_theta_perturbation(self, perturbation: np.ndarray) -> "Atmosphere":
        """Return the atmosphere with the same pressure and water, and with `perturbation` (K) added to theta."""
        return Atmosphere(self.theta + perturbation, self.exner, self.water)

    def with_vapour(self, vapour: np.ndarray) -> "Atmosphere":
        """Return moist air with the pressure and total density of this dry air, and a mixing ratio of `vapour`."""
        return Atmosphere(self.theta / density_temperature_factor(vapour), self.exner, (vapour, 0 * vapour))


def constant_stratification(height: np.ndarray, gravity: float, theta: float, frequency: float) -> Atmosphere:
    """Return an atmosphere of constant Brunt-Vaisala `frequency` (1/s), which may be 0.

    The ground has the potential temperature `theta` and the standard pressure.
    """
    growth_rate = frequency**2 / gravity if gravity else 0
    effective_height = -np.expm1(-growth_rate * height) / growth_rate if growth_rate else height
    return Atmosphere(theta * np.exp(growth_rate * height), 1 - gravity * effective_height / (HEAT_CAPACITY * theta))


def from_temperature(temperature: np.ndarray | float, log_pressure: np.ndarray) -> Atmosphere:
    """Return air at this `temperature` (K), where `log_pressure` is ln(p / p0)."""
    exner = np.exp(GAS_CONSTANT / HEAT_CAPACITY * log_pressure)
    return Atmosphere(temperature / exner, exner)


def isothermal(height: np.ndarray, gravity: float, temperature: float) -> Atmosphere:
    """Return an atmosphere of uniform `temperature` (K), with the standard pressure at the ground."""
    return from_temperature(temperature, -gravity * height / (GAS_CONSTANT * temperature))


def tanh_temperature_profile(
    height: np.ndarray, gravity: float, surface_temperature: float, top_temperature: float, lapse_fraction: float
) -> Atmosphere:
    """Return an atmosphere whose temperature falls as a tanh of height from `surface_temperature` to `top_temperature`
    (K).

    The lapse rate at the ground is `lapse_fraction` times the dry adiabatic one.
    """
    relative_drop = (surface_temperature - top_temperature) / surface_temperature
    geopotential_scale = HEAT_CAPACITY * (surface_temperature - top_temperature) / lapse_fraction
    x = gravity * height / geopotential_scale
    # The hydrostatic equation needs the integral of 1 / (1 - relative_drop tanh x).
    logarithm = np.logaddexp(x + np.log1p(-relative_drop), np.log1p(relative_drop) - x) - np.log(2)
    integral = (x + relative_drop * logarithm) / (1 - relative_drop**2)
    return from_temperature(
        surface_temperature * (1 - relative_drop * np.tanh(x)),
        -geopotential_scale * integral / (GAS_CONSTANT * surface_temperature),
    )


def from_theta_profile(
    height: np.ndarray, gravity: float, levels: np.ndarray, theta: np.ndarray, surface_pressure: float
) -> Atmosphere:
    """Return the atmosphere whose `theta` is piecewise linear between the heights `levels`.

    The first level is the ground, which has the `surface_pressure` (Pa). The hydrostatic equation is integrated
    exactly.
    """
    integral_at_levels = np.concatenate([[0], np.cumsum(np.diff(levels) * _mean_inverse(theta[:-1], theta[1:]))])
    level_below = np.clip(np.searchsorted(levels, height) - 1, 0, len(levels) - 1)
    local_theta = np.interp(height, levels, theta)
    above_level = height - levels[level_below]
    integral = integral_at_levels[level_below] + above_level * _mean_inverse(theta[level_below], local_theta)
    surface_exner = (surface_pressure / STANDARD_PRESSURE) ** (GAS_CONSTANT / HEAT_CAPACITY)
    return Atmosphere(local_theta, surface_exner - gravity * integral / HEAT_CAPACITY)


def _mean_inverse(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return the mean of 1 / theta over an interval in which theta goes linearly from `start` to `end`."""
    relative_change = (end - start) / start
    ratio = np.ones_like(relative_change)  # the limit where theta is uniform
    np.divide(np.log1p(relative_change), relative_change, out=ratio, where=relative_change != 0)
    return ratio / start
