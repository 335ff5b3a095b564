"""Level atmospheres with their wind, from a formula or a sounding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numa.io.profiles import Sounding
from numa.physics import hydrostatic, moisture
from numa.physics.constants import HEAT_CAPACITY, STANDARD_PRESSURE
from numa.physics.hydrostatic import Atmosphere

Wind = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Background(NamedTuple):
    """Functions of height."""

    air: Callable[[np.ndarray], Atmosphere]
    wind: Wind  # u and v
    notes: tuple[str, ...] = ()
    smooth: bool = True


def sounded(table: Sounding, gravity: float, moist: bool) -> Background:
    """Vapour, and the potential temperature of dry air that is as dense, are linear between the levels."""
    dense = table.theta * (moisture.virtual(table.vapour) if moist else 1)

    def air(height: np.ndarray) -> Atmosphere:
        dry = hydrostatic.tabulated(height, gravity, table.height, dense, table.surface_pressure)
        return dry.moistened(np.interp(height, table.height, table.vapour)) if moist else dry

    def wind(height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.interp(height, table.height, table.u), np.interp(height, table.height, table.v)

    return Background(air, wind, table.notes, smooth=False)


def continued(table: Sounding, gravity: float, top: float) -> Sounding:
    """Up to `top`, at the temperature, mixing ratio and wind of its last level."""
    last = sounded(table, gravity, moist=True).air(table.height[-1:])
    more = 1000
    rise = np.linspace(0, top - table.height[-1], more + 1)[1:]
    growth = np.exp(gravity * rise / (HEAT_CAPACITY * last.theta * last.exner * moisture.virtual(table.vapour[-1])))
    height = np.append(table.height, table.height[-1] + rise)
    theta = np.append(table.theta, table.theta[-1] * growth)
    vapour, u, v = (np.pad(held, (0, more), "edge") for held in (table.vapour, table.u, table.v))
    note = f"the air is isothermal above the sounding's end at {table.height[-1]:g} m"
    return Sounding(table.surface_pressure, height, theta, vapour, u, v, (*table.notes, note))


def weisman_klemp(gravity: float, top: float, most_vapour: float, wind: Wind) -> Sounding:
    """The sounding of Weisman and Klemp (1982), every 20 m."""
    height = np.arange(0, min(top, 1e5) + 40, 20)
    tropopause = 12e3
    low = np.minimum(height / tropopause, 1) ** 1.25
    vapour = np.zeros(len(height))
    theta = (300 + 43 * low) * np.exp(gravity * np.maximum(height - tropopause, 0) / (213 * HEAT_CAPACITY))
    for _ in range(10):
        air = hydrostatic.tabulated(height, gravity, height, theta * moisture.virtual(vapour), STANDARD_PRESSURE)
        if (theta * air.exner).min() < 40:  # past the top of the atmosphere, which the case will refuse
            break
        saturated = moisture.saturation(theta * air.exner, air.pressure)
        vapour = ((1 - 0.75 * low) * saturated).clip(0, most_vapour)
    return Sounding(STANDARD_PRESSURE, height, theta, vapour, *wind(height))
