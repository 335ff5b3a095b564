"""The thermodynamics of moist air, for setting up a run. Mixing ratios are per mass of dry air."""

from typing import Any

import numpy as np

from numa.physics.constants import (
    BOLTON,
    FREEZING,
    GAS_CONSTANT,
    HEAT_CAPACITY,
    LATENT_HEAT,
    LIQUID_HEAT_CAPACITY,
    VAPOUR_GAS_CONSTANT,
    VAPOUR_HEAT_CAPACITY,
)

LIGHTNESS = VAPOUR_GAS_CONSTANT / GAS_CONSTANT


def saturation_pressure(temperature: Any) -> Any:
    scale, rate, pole = BOLTON
    return scale * np.exp(rate * (temperature - FREEZING) / (temperature - pole))


def mixing_ratio(vapour_pressure: Any, pressure: Any) -> Any:
    return vapour_pressure / (LIGHTNESS * (pressure - vapour_pressure))


def saturation(temperature: Any, pressure: Any) -> Any:
    return mixing_ratio(saturation_pressure(temperature), pressure)


def latent_heat(temperature: Any) -> Any:
    return LATENT_HEAT - (LIQUID_HEAT_CAPACITY - VAPOUR_HEAT_CAPACITY) * (temperature - FREEZING)


def heat_capacity(vapour: Any, liquid: Any) -> Any:
    """At constant pressure."""
    return HEAT_CAPACITY + VAPOUR_HEAT_CAPACITY * vapour + LIQUID_HEAT_CAPACITY * liquid


def gamma(vapour: Any, liquid: Any) -> Any:
    capacity = heat_capacity(vapour, liquid)
    return capacity / (capacity - GAS_CONSTANT - VAPOUR_GAS_CONSTANT * vapour)


def virtual(vapour: Any, liquid: Any = 0) -> Any:
    """The temperature of dry air with the same density and pressure, over the true one."""
    return (1 + LIGHTNESS * vapour) / (1 + vapour + liquid)


def saturated_cooling(temperature: Any, pressure: Any, water: float) -> Any:
    """dT / d(ln p) of a saturated parcel that keeps its `water`, from c dT = R T d(ln p) - L dq."""
    _, rate, pole = BOLTON
    vapour = saturation(temperature, pressure)
    released = latent_heat(temperature) * vapour * (1 + LIGHTNESS * vapour)
    steepness = rate * (FREEZING - pole) / (temperature - pole) ** 2
    work = (GAS_CONSTANT + VAPOUR_GAS_CONSTANT * vapour) * temperature
    return (work + released) / (heat_capacity(vapour, water - vapour) + released * steepness)
