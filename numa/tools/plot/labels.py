"""The formatting of units, titles and coordinates in plots."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, MultipleLocator

from numa.amr.geometry.chart import Chart
from numa.output.reader import Output
from numa.tools.plot.scene import ACCUMULATED_FIELDS, Scene

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_POWER = re.compile(r"(?<![\w^])(k?m|k?g|s|K|h?Pa|J|W|N|mol|rad)\^?(-?[0-9])(?![\w.])")  # not the 2 of CO2
_ANGLES = {"longitude": ("EW", 60), "latitude": ("NS", 30)}  # the hemispheres, and the tick interval on a global map

# A decorator for functions that draw, so that a user's $ or \ is not mathematics, and never reaches TeX.
plain_text = rc_context({"text.parse_math": False, "text.usetex": False, "axes.formatter.use_mathtext": False})


class DisplayUnit(NamedTuple):
    """The unit in which a plot shows a quantity."""

    symbol: str
    size: float = 1  # in SI units
    without_offset: bool = False  # whether tick labels are written in full, as in 1025.01


def time_unit(seconds: float) -> DisplayUnit:
    """Return the unit that suits a time span of `seconds`."""
    if seconds >= 3 * 86400:
        return DisplayUnit("days", 86400)
    if seconds >= 3 * 3600:
        return DisplayUnit("h", 3600)
    if seconds >= 1800:
        return DisplayUnit("min", 60)
    return DisplayUnit("s")


def length_unit(metres: float) -> DisplayUnit:
    return DisplayUnit("km", 1000) if metres >= 5000 else DisplayUnit("m")


def field_unit(output: Output, name: str, values: np.ndarray) -> DisplayUnit:
    """Return the unit in which to show a field. That of a time depends on its `values`."""
    symbol = _field_attributes(output, name)["units"]
    if name == "surface_pressure":
        return DisplayUnit("hPa", 100, without_offset=True)
    if symbol == "kg kg-1":
        return DisplayUnit("g/kg", 1e-3)
    if name == "rain":
        return DisplayUnit("mm")
    if symbol == "s":
        return time_unit(np.nanmax(values, initial=0))
    return DisplayUnit(format_units(symbol), without_offset=output._is_ocean)


def format_units(units: str) -> str:
    """Format CF units for display, so that "m s-1" becomes "m s⁻¹". Unknown units are left as they are."""
    with_superscripts = _POWER.sub(
        lambda power: power[1] + power[2].translate(_SUPERSCRIPTS), replace_unprintable(units)
    )
    return "" if units == "1" else with_superscripts.replace("degC", "°C")


def replace_unprintable(text: str) -> str:
    """Replace control characters, and the bytes of a file name that are not text, by a space or by U+FFFD."""
    characters = []
    for character in text:
        if character.isprintable():
            characters.append(character)
        elif character.isspace():
            characters.append(" ")
        else:
            characters.append("\ufffd")
    return "".join(characters)


def quantity_label(output: Output, name: str, unit: DisplayUnit) -> str:
    return output._field_attributes(name)["long_name"] + (f" ({unit.symbol})" if unit.symbol else "")


def title(scene: Scene) -> str:
    long_name = _field_attributes(scene.output, scene.name)["long_name"]
    return " ".join(filter(None, (long_name, scene.cut_description, time_label(scene))))


def time_label(scene: Scene) -> str:
    """Return the scene's time in words, such as "at 3 h", or "up to 3 h" for an accumulated field."""
    time = scene.output.times[scene.index]
    unit = time_unit(time)
    word = "up to" if scene.name in ACCUMULATED_FIELDS else "at"
    return f"{word} {time / unit.size:.5g} {unit.symbol}"


def format_degrees(angle: float, hemispheres: str) -> str:
    """Format an angle as in 75°W. `hemispheres` is "EW" or "NS"."""
    angle = round((angle + 180) % 360 - 180, 8)
    if angle % 180 == 0:
        return f"{abs(angle):.8g}°"
    hemisphere = hemispheres[1] if angle < 0 else hemispheres[0]
    return f"{abs(angle):.8g}°{hemisphere}"


def format_point(chart: Chart, point: np.ndarray) -> str:
    if chart.radius:
        horizontal = f"{format_degrees(point[0], 'EW')}, {format_degrees(point[1], 'NS')}"
        return f"{horizontal}, z = {point[-1]:.8g} m" if chart.is_shell else horizontal
    return ", ".join(f"{axis} = {value:.8g} m" for axis, value in zip(chart.axes, point, strict=True))


def axis_unit(scene: Scene, direction: int) -> DisplayUnit:
    """Return the unit of the picture's horizontal (`direction` 0) or vertical (1) axis.

    Lengths in a picture share one unit, except that depths in the ocean are always in metres. Angles are not scaled.
    """
    if scene.chart.units[direction] != "m" or (scene.output._is_ocean and scene.chart.axes[direction] == "z"):
        return DisplayUnit(scene.chart.units[direction])
    shown_axes = 1 if scene.is_strip else 2
    shown = zip(scene.chart.units[:shown_axes], scene.raster.upper - scene.raster.lower, strict=False)
    return length_unit(max((span for unit, span in shown if unit == "m"), default=0))


def label_axis(axis: Axis, scene: Scene, direction: int) -> float:
    """Give an axis its label, or ticks in degrees, and return the size of its unit."""
    name = scene.chart.axes[direction]
    unit = axis_unit(scene, direction)
    if name not in _ANGLES:
        axis.set_label_text(f"{name} ({unit.symbol})")
        return unit.size
    hemispheres, step = _ANGLES[name]
    wide = scene.raster.upper[0] - scene.raster.lower[0] > 4 * _ANGLES[scene.chart.axes[0]][1]
    axis.set_major_formatter(partial(_format_angle_tick, hemispheres))
    axis.set_major_locator(MultipleLocator(step) if wide else MaxNLocator(7, steps=[1, 2, 5, 10]))
    return 1


def _format_angle_tick(hemispheres: str, angle: float, _position: int) -> str:
    return format_degrees(angle, hemispheres)


def _field_attributes(output: Output, name: str) -> dict[str, str]:
    """Return the CF attributes of a field, or of the height "z", which no snapshot stores as a field."""
    return {"units": "m", "long_name": "height"} if name == "z" else output._field_attributes(name)
