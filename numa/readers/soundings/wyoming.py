"""Turn a radiosonde ascent from the University of Wyoming into a sounding, filling gaps and dropping repeats."""

import numpy as np
from numpy.typing import NDArray

from numa.core.errors import InputError
from numa.physics.thermodynamics.constants import GAS_CONSTANT, GRAVITY, HEAT_CAPACITY, STANDARD_PRESSURE
from numa.readers.soundings.profiles import Sounding
from numa.readers.soundings.wyoming_table import RadiosondeAscent

FREEZING_POINT = 273.15  # K
MOLAR_MASS_RATIO = 0.622  # of water to dry air
LONG_GAP = 3000.0  # m; the user is told of interpolation across a longer gap

_Values = NDArray[np.float64]
_RowIndices = NDArray[np.intp]


def sounding_from_ascent(ascent: RadiosondeAscent) -> Sounding:
    """Return the profiles from the surface up to the last temperature.

    Each quantity is interpolated in height between the rows that give it. The potential temperature is
    theta = T (p0 / p)^(R / cp). The mixing ratio is that of saturation at the dew point, and never exceeds saturation.
    """
    surface_row = _complete_rows(ascent)[0]
    surface_height = ascent.height[surface_row]
    z = ascent.height - surface_height
    pressure = 100 * ascent.pressure
    theta = (ascent.temperature + FREEZING_POINT) * (STANDARD_PRESSURE / pressure) ** (GAS_CONSTANT / HEAT_CAPACITY)
    vapour = _saturation_mixing_ratio(pressure, np.minimum(ascent.dew_point, ascent.temperature))
    wind = np.where(ascent.speed == 0, 0, -ascent.speed * np.exp(1j * np.radians(ascent.direction)))  # v + i u

    theta_rows = _rising_rows(z, np.isfinite(theta), surface_row)
    vapour_rows = _rising_rows(z, np.isfinite(vapour), surface_row)
    wind_rows = _rising_rows(z, np.isfinite(wind), surface_row)
    if len(theta_rows) < 3:
        raise InputError(f"{ascent.where[-1]}: the ascent has too few levels; give at least three, from the ground up")
    height = np.unique(z[np.concatenate([theta_rows, vapour_rows, wind_rows])])
    height = height[height <= z[theta_rows[-1]]]

    def interpolate_rows(rows: _RowIndices, values: _Values, above: float | None = None) -> _Values:
        return np.interp(height, z[rows], values[rows], right=above) if rows.size else np.zeros_like(height)

    if vapour_rows.size:
        # Vapour falls off about exponentially, so linear interpolation across a gap would be too moist.
        vapour_profile = np.exp(interpolate_rows(vapour_rows, np.log(vapour), above=-np.inf))
    else:
        vapour_profile = np.zeros_like(height)
    pressure_profile = np.exp(interpolate_rows(theta_rows, np.log(pressure)))
    saturation = _saturation_mixing_ratio(pressure_profile, interpolate_rows(theta_rows, ascent.temperature))
    notes = [f"the sounding's heights count from its surface, {surface_height:g} m above sea level"]
    if abs(surface_height - ascent.station_elevation) > 10:
        notes[0] += f", though the station is at {ascent.station_elevation:g} m"
    dropped_count = np.count_nonzero(np.isfinite(theta[surface_row:])) - len(theta_rows)
    if dropped_count:
        notes.append(f"the sounding loses {dropped_count} of its levels, whose height is missing or does not rise")
    notes += _gap_notes("humidity", z[vapour_rows], height[-1], above="the air is dry", absent="the air is dry")
    notes += _gap_notes("wind", z[wind_rows], height[-1], above="the last one is held", absent="the air is calm")
    return Sounding(
        float(pressure[surface_row]),
        height,
        interpolate_rows(theta_rows, theta),
        np.minimum(vapour_profile, saturation),
        interpolate_rows(wind_rows, wind.imag),
        interpolate_rows(wind_rows, wind.real),
        tuple(notes),
    )


def _saturation_mixing_ratio(pressure: _Values, celsius: _Values) -> _Values:
    """Return the saturation mixing ratio over liquid water, 0.622 e / (p - e), in kg/kg, for a `pressure` p in Pa.

    The saturation vapour pressure is e = 611.2 Pa exp(17.67 t / (t + 243.5)), with t in Celsius (Bolton 1980).
    """
    # High in the stratosphere e can exceed p.
    vapour_pressure = np.minimum(611.2 * np.exp(17.67 * celsius / (celsius + 243.5)), pressure / 2)
    return MOLAR_MASS_RATIO * vapour_pressure / (pressure - vapour_pressure)


def _complete_rows(ascent: RadiosondeAscent) -> _RowIndices:
    """Check and return the rows that have pressure, height and temperature. The first is the surface."""
    rows = np.flatnonzero(np.isfinite(ascent.pressure + ascent.height + ascent.temperature))
    if not rows.size:
        raise InputError(f"{ascent.where[0]}: no row has pressure, height and temperature; choose another ascent")
    _check_pressure_order(ascent, rows)
    # Rows below ground mostly lack a temperature, but may hold an extrapolated one.
    is_at_station = np.abs(ascent.height[rows] - ascent.station_elevation) <= 1
    rows = rows[np.argmax(is_at_station) :]  # all rows, if none is at the station
    pressure = ascent.pressure[rows[0]]
    if pressure < 450:
        raise InputError(
            f"{ascent.where[rows[0]]}: the lowest level is at {pressure:g} hPa; give the ascent from the ground up"
        )
    _check_hypsometric_heights(ascent, rows)
    supersaturated = rows[ascent.dew_point[rows] > ascent.temperature[rows] + 1]
    if supersaturated.size:
        row = supersaturated[0]
        raise InputError(
            f"{ascent.where[row]}: the dew point, {ascent.dew_point[row]:g} C, is above the temperature, "
            f"{ascent.temperature[row]:g} C; correct it, or leave it blank"
        )
    return rows


def _check_pressure_order(ascent: RadiosondeAscent, rows: _RowIndices) -> None:
    """Check that the pressure falls from row to row. A balloon may sink a little, but not by more than 50 hPa."""
    pressure = ascent.pressure[rows]
    lowest = np.minimum.accumulate(pressure)
    reversals = np.flatnonzero(pressure > lowest + 50)
    if reversals.size:
        index = reversals[0]
        raise InputError(
            f"{ascent.where[rows[index]]}: the pressure goes back from {lowest[index]:g} to {pressure[index]:g} hPa; "
            "give one ascent, from the ground up"
        )


def _check_hypsometric_heights(ascent: RadiosondeAscent, rows: _RowIndices) -> None:
    """Catch typing errors and wrong units with the hypsometric equation, dz = -(R T / g) d ln p.

    The heights are checked over each layer, and then cumulatively from the surface.
    """
    pressure = ascent.pressure[rows]
    height = ascent.height[rows]
    kelvin = ascent.temperature[rows] + FREEZING_POINT
    scale_height = GAS_CONSTANT / GRAVITY * (kelvin[1:] + kelvin[:-1]) / 2
    thickness = -scale_height * np.diff(np.log(pressure))
    rounding_error = scale_height * 0.1 / pressure[1:]  # pressures are given to 0.1 hPa
    for start, rise in (height[:-1], thickness), (height[0], np.cumsum(thickness)):
        expected = start + rise
        tolerance = 100 + 0.1 * np.abs(rise) + rounding_error
        inconsistent = np.flatnonzero(np.abs(height[1:] - expected) > tolerance)
        if inconsistent.size:
            index = inconsistent[0]
            raise InputError(
                f"{ascent.where[rows[index + 1]]}: the height is {height[index + 1]:g} m, but the levels below put "
                f"{pressure[index + 1]:g} hPa near {expected[index]:.0f} m; correct or remove the faulty row"
            )


def _rising_rows(z: _Values, is_known: NDArray[np.bool_], surface_row: np.intp) -> _RowIndices:
    """Return the rows with a known value, from the surface on, that lie above all such rows before them."""
    rows = np.flatnonzero(is_known & (z >= 0))
    rows = rows[rows >= surface_row]
    highest_so_far = np.maximum.accumulate(z[rows])
    return rows[np.diff(highest_so_far, prepend=-np.inf) > 0]


def _gap_notes(quantity: str, known_heights: _Values, top: float, above: str, absent: str) -> list[str]:
    """Tell the user where a quantity was not measured, and what is used there.

    `above` says what is used above the last measurement, and `absent` what is used if there is no measurement at all.
    """
    prefix = f"the sounding has no {quantity}"
    if not known_heights.size:
        return [f"{prefix}: {absent}"]
    notes = []
    if known_heights[0] > 0:
        notes.append(f"{prefix} below {known_heights[0]:g} m: the first one is held there")
    gaps = np.diff(known_heights)
    if gaps.size and gaps.max() > LONG_GAP:
        longest = gaps.argmax()
        low, high = known_heights[longest : longest + 2]
        notes.append(f"{prefix} from {low:g} to {high:g} m: it is interpolated there")
    if known_heights[-1] < top:
        notes.append(f"{prefix} above {known_heights[-1]:g} m: {above} there")
    return notes
