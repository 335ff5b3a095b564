"""This module provides the thermodynamics of moist air in NumPy, for setting up a run.

Temperatures are in K and pressures in Pa. `vapour`, `liquid` and `total_water` are mixing ratios, in kg per kg of dry
air.
"""

from typing import Any

import numpy as np

from numa.physics.thermodynamics.constants import (
    BOLTON_COEFFICIENTS,
    FREEZING_POINT,
    GAS_CONSTANT,
    HEAT_CAPACITY,
    LATENT_HEAT,
    LIQUID_HEAT_CAPACITY,
    VAPOUR_GAS_CONSTANT,
    VAPOUR_HEAT_CAPACITY,
)

RV_OVER_RD = VAPOUR_GAS_CONSTANT / GAS_CONSTANT


def saturation_pressure(temperature: Any) -> Any:
    """Return the saturation vapour pressure over liquid water, by Bolton's formula."""
    scale, rate, offset = BOLTON_COEFFICIENTS
    return scale * np.exp(rate * (temperature - FREEZING_POINT) / (temperature - offset))


def mixing_ratio(vapour_pressure: Any, pressure: Any) -> Any:
    """Return the mixing ratio of vapour, given its partial pressure and the total pressure."""
    return vapour_pressure / (RV_OVER_RD * (pressure - vapour_pressure))


def saturation_mixing_ratio(temperature: Any, pressure: Any) -> Any:
    """Return the saturation mixing ratio."""
    return mixing_ratio(saturation_pressure(temperature), pressure)


def latent_heat(temperature: Any) -> Any:
    """Return the latent heat of vaporisation (J/kg), which is linear in temperature by Kirchhoff's relation."""
    return LATENT_HEAT - (LIQUID_HEAT_CAPACITY - VAPOUR_HEAT_CAPACITY) * (temperature - FREEZING_POINT)


def heat_capacity(vapour: Any, liquid: Any) -> Any:
    """Return the heat capacity of moist air at constant pressure, in J/K per kg of dry air."""
    return HEAT_CAPACITY + VAPOUR_HEAT_CAPACITY * vapour + LIQUID_HEAT_CAPACITY * liquid


def heat_capacity_ratio(vapour: Any, liquid: Any) -> Any:
    """Return the ratio cp / cv of moist air."""
    capacity = heat_capacity(vapour, liquid)
    return capacity / (capacity - GAS_CONSTANT - VAPOUR_GAS_CONSTANT * vapour)


def density_temperature_factor(vapour: Any, liquid: Any = 0) -> Any:
    """Return the density temperature over the true temperature.

    The density temperature is that of dry air with the same density and pressure. Without liquid it is the virtual
    temperature.
    """
    return (1 + RV_OVER_RD * vapour) / (1 + vapour + liquid)


def moist_adiabat_slope(temperature: Any, pressure: Any, total_water: float) -> Any:
    """Return dT / d(ln p) along the reversible moist adiabat, on which a parcel keeps its `total_water`.

    It follows from cp dT = R T d(ln p) - L dq.
    """
    _, rate, offset = BOLTON_COEFFICIENTS
    vapour = saturation_mixing_ratio(temperature, pressure)
    latent_heating = latent_heat(temperature) * vapour * (1 + RV_OVER_RD * vapour)
    log_pressure_derivative = rate * (FREEZING_POINT - offset) / (temperature - offset) ** 2
    expansion_work = (GAS_CONSTANT + VAPOUR_GAS_CONSTANT * vapour) * temperature
    return (expansion_work + latent_heating) / (
        heat_capacity(vapour, total_water - vapour) + latent_heating * log_pressure_derivative
    )
