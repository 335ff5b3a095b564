"""Profiles from a radiosonde ascent of the University of Wyoming, with its gaps filled and its repeats left out."""

import numpy as np
from numpy.typing import NDArray

from numa.errors import InputError
from numa.io.profiles import Sounding
from numa.io.wyoming_table import Ascent
from numa.physics.constants import GAS_CONSTANT, GRAVITY, HEAT_CAPACITY, STANDARD_PRESSURE

FREEZING_POINT = 273.15  # K
MOLAR_MASS_RATIO = 0.622  # of water to dry air
LONG_GAP = 3000.0  # m; interpolation over more is worth a note

_Values = NDArray[np.float64]
_Rows = NDArray[np.intp]


def sounding_of(ascent: Ascent) -> Sounding:
    """The profiles from the surface to the last temperature. Each is interpolated between the rows that give it."""
    measured = _measured_rows(ascent)
    ground = ascent.height[measured[0]]
    z = ascent.height - ground
    pressure = 100 * ascent.pressure
    theta = (ascent.temperature + FREEZING_POINT) * (STANDARD_PRESSURE / pressure) ** (GAS_CONSTANT / HEAT_CAPACITY)
    vapour = _saturation_mixing_ratio(pressure, np.minimum(ascent.dew_point, ascent.temperature))
    wind = np.where(ascent.speed == 0, 0, -ascent.speed * np.exp(1j * np.radians(ascent.direction)))  # v + i u

    warm, humid, windy = (_rising_rows(z, np.isfinite(values), measured[0]) for values in (theta, vapour, wind))
    if len(warm) < 3:
        raise InputError(f"{ascent.where[-1]}: the ascent has too few levels; give at least three, from the ground up")
    height = np.unique(z[np.concatenate([warm, humid, windy])])
    height = height[height <= z[warm[-1]]]

    def profile(rows: _Rows, values: _Values, above: float | None = None) -> _Values:
        return np.interp(height, z[rows], values[rows], right=above) if rows.size else np.zeros_like(height)

    # Vapour falls off about exponentially, so a straight line across a gap would be too wet.
    filled = np.exp(profile(humid, np.log(vapour), above=-np.inf)) * bool(humid.size)
    saturated = _saturation_mixing_ratio(np.exp(profile(warm, np.log(pressure))), profile(warm, ascent.temperature))
    notes = [f"the sounding's heights count from its surface, {ground:g} m above sea level"]
    if abs(ground - ascent.station_elevation) > 10:
        notes[0] += f", though the station is at {ascent.station_elevation:g} m"
    if left_out := np.isfinite(theta[measured[0] :]).sum() - len(warm):
        notes.append(f"the sounding loses {left_out} of its levels, whose height is missing or does not rise")
    notes += _gap_notes("humidity", z[humid], height[-1], above="the air is dry", absent="the air is dry")
    notes += _gap_notes("wind", z[windy], height[-1], above="the last one is held", absent="the air is calm")
    return Sounding(
        float(pressure[measured[0]]),
        height,
        profile(warm, theta),
        np.minimum(filled, saturated),
        profile(windy, wind.imag),
        profile(windy, wind.real),
        tuple(notes),
    )


def _saturation_mixing_ratio(pressure: _Values, celsius: _Values) -> _Values:
    """Over liquid water, in kg/kg: 0.622 e / (p - e), with Bolton's e = 611.2 Pa exp(17.67 t / (t + 243.5))."""
    # High in the stratosphere e can exceed p.
    vapour_pressure = np.minimum(611.2 * np.exp(17.67 * celsius / (celsius + 243.5)), pressure / 2)
    return MOLAR_MASS_RATIO * vapour_pressure / (pressure - vapour_pressure)


def _measured_rows(ascent: Ascent) -> _Rows:
    """The rows with pressure, height and temperature, checked. The first is the surface."""
    rows = np.flatnonzero(np.isfinite(ascent.pressure + ascent.height + ascent.temperature))
    if not rows.size:
        raise InputError(f"{ascent.where[0]}: no row has pressure, height and temperature; choose another ascent")
    _check_order(ascent, rows)
    # Rows below ground mostly lack a temperature, but may hold an extrapolated one.
    rows = rows[np.argmax(np.abs(ascent.height[rows] - ascent.station_elevation) <= 1) :]
    if (pressure := ascent.pressure[rows[0]]) < 450:
        raise InputError(
            f"{ascent.where[rows[0]]}: the lowest level is at {pressure:g} hPa; give the ascent from the ground up"
        )
    _check_thickness(ascent, rows)
    for row in rows[ascent.dew_point[rows] > ascent.temperature[rows] + 1][:1]:
        raise InputError(
            f"{ascent.where[row]}: the dew point, {ascent.dew_point[row]:g} C, is above the temperature, "
            f"{ascent.temperature[row]:g} C; correct it, or leave it blank"
        )
    return rows


def _check_order(ascent: Ascent, rows: _Rows) -> None:
    """A balloon may sink a little, but not by 50 hPa."""
    pressure = ascent.pressure[rows]
    lowest = np.minimum.accumulate(pressure)
    for index in np.flatnonzero(pressure > lowest + 50)[:1]:
        raise InputError(
            f"{ascent.where[rows[index]]}: the pressure goes back from {lowest[index]:g} to {pressure[index]:g} hPa; "
            "give one ascent, from the ground up"
        )


def _check_thickness(ascent: Ascent, rows: _Rows) -> None:
    """Catch slips and wrong units by dz = -(R T / g) d ln p, over each layer and then from the surface."""
    pressure = ascent.pressure[rows]
    height = ascent.height[rows]
    kelvin = ascent.temperature[rows] + FREEZING_POINT
    scale = GAS_CONSTANT / GRAVITY * (kelvin[1:] + kelvin[:-1]) / 2
    layers = -scale * np.diff(np.log(pressure))
    rounding = scale * 0.1 / pressure[1:]
    for start, rise in (height[:-1], layers), (height[0], np.cumsum(layers)):
        expected = start + rise
        for index in np.flatnonzero(np.abs(height[1:] - expected) > 100 + 0.1 * np.abs(rise) + rounding)[:1]:
            raise InputError(
                f"{ascent.where[rows[index + 1]]}: the height is {height[index + 1]:g} m, but the levels below put "
                f"{pressure[index + 1]:g} hPa near {expected[index]:.0f} m; correct or remove the faulty row"
            )


def _rising_rows(z: _Values, known: NDArray[np.bool_], surface: np.intp) -> _Rows:
    """The known rows from the surface on that lie above all such rows before them."""
    rows = np.flatnonzero(known & (z >= 0))
    rows = rows[rows >= surface]
    return rows[np.diff(np.maximum.accumulate(z[rows]), prepend=-np.inf) > 0]


def _gap_notes(quantity: str, known: _Values, top: float, above: str, absent: str) -> list[str]:
    start = f"the sounding has no {quantity}"
    if not known.size:
        return [f"{start}: {absent}"]
    notes = [f"{start} below {known[0]:g} m: the first one is held there"] if known[0] > 0 else []
    if known.size > 1 and (gaps := np.diff(known)).max() > LONG_GAP:
        low, high = known[gaps.argmax() :][:2]
        notes.append(f"{start} from {low:g} to {high:g} m: it is interpolated there")
    if known[-1] < top:
        notes.append(f"{start} above {known[-1]:g} m: {above} there")
    return notes
