"""Horizontally uniform base states of the atmosphere and their winds, from a formula or a sounding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numa.physics.thermodynamics import hydrostatic, moisture
from numa.physics.thermodynamics.constants import HEAT_CAPACITY, STANDARD_PRESSURE
from numa.physics.thermodynamics.hydrostatic import Atmosphere
from numa.readers.soundings.profiles import Sounding

WindProfile = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Background(NamedTuple):
    """A hydrostatic base state and its wind, as functions of height (m)."""

    air: Callable[[np.ndarray], Atmosphere]
    wind: WindProfile  # gives u and v (m/s)
    notes: tuple[str, ...] = ()
    smooth: bool = True  # whether the base state is smooth


def background_from_sounding(sounding: Sounding, gravity: float, moist: bool) -> Background:
    """Return the hydrostatic base state of a sounding, without its vapour unless it is `moist`.

    The virtual potential temperature, the vapour mixing ratio and the wind are linear between the levels.
    """
    virtual_theta = sounding.theta * (moisture.density_temperature_factor(sounding.vapour) if moist else 1)

    def air(height: np.ndarray) -> Atmosphere:
        dry = hydrostatic.from_theta_profile(height, gravity, sounding.height, virtual_theta, sounding.surface_pressure)
        return dry.with_vapour(np.interp(height, sounding.height, sounding.vapour)) if moist else dry

    def wind(height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.interp(height, sounding.height, sounding.u), np.interp(height, sounding.height, sounding.v)

    return Background(air, wind, sounding.notes, smooth=False)


def extend_isothermally(sounding: Sounding, gravity: float, top: float) -> Sounding:
    """Extend a sounding up to `top` (m), with the temperature, mixing ratio and wind of its last level."""
    last = background_from_sounding(sounding, gravity, moist=True).air(sounding.height[-1:])
    new_levels = 1000
    rise = np.linspace(0, top - sounding.height[-1], new_levels + 1)[1:]
    virtual_factor = moisture.density_temperature_factor(sounding.vapour[-1])
    theta_ratio = np.exp(gravity * rise / (HEAT_CAPACITY * last.theta * last.exner * virtual_factor))
    height = np.append(sounding.height, sounding.height[-1] + rise)
    theta = np.append(sounding.theta, sounding.theta[-1] * theta_ratio)
    vapour = np.pad(sounding.vapour, (0, new_levels), "edge")
    u = np.pad(sounding.u, (0, new_levels), "edge")
    v = np.pad(sounding.v, (0, new_levels), "edge")
    note = f"the air is isothermal above the sounding's end at {sounding.height[-1]:g} m"
    return Sounding(sounding.surface_pressure, height, theta, vapour, u, v, (*sounding.notes, note))


def weisman_klemp_sounding(gravity: float, top: float, max_vapour: float, wind: WindProfile) -> Sounding:
    """Return the sounding of Weisman and Klemp (1982), with a level every 20 m.

    With s = (z / 12 km)^1.25, theta is 300 + 43 s K and the relative humidity is 1 - 0.75 s in the troposphere. Above
    it the air is isothermal at 213 K, with a relative humidity of 0.25. The mixing ratio is capped at `max_vapour`, and
    is iterated together with the hydrostatic pressure.
    """
    height = np.arange(0, min(top, 1e5) + 40, 20)
    tropopause = 12e3
    shape = np.minimum(height / tropopause, 1) ** 1.25
    vapour = np.zeros(len(height))
    theta = (300 + 43 * shape) * np.exp(gravity * np.maximum(height - tropopause, 0) / (213 * HEAT_CAPACITY))
    for _ in range(10):
        air = hydrostatic.from_theta_profile(
            height, gravity, height, theta * moisture.density_temperature_factor(vapour), STANDARD_PRESSURE
        )
        if (theta * air.exner).min() < 40:  # past the top of the atmosphere, which the case will refuse
            break
        saturation_vapour = moisture.saturation_mixing_ratio(theta * air.exner, air.pressure)
        vapour = ((1 - 0.75 * shape) * saturation_vapour).clip(0, max_vapour)
    return Sounding(STANDARD_PRESSURE, height, theta, vapour, *wind(height))
