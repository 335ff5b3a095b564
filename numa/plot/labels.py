"""Units, titles and places, as a reader wants them written."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, MultipleLocator

from numa.amr.chart import Chart
from numa.output import Output
from numa.plot.scene import RECORDS, Scene

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_POWER = re.compile(r"(?<![\w^])(k?m|k?g|s|K|h?Pa|J|W|N|mol|rad)\^?(-?[0-9])(?![\w.])")  # not the 2 of CO2
_ANGLES = {"longitude": ("EW", 60), "latitude": ("NS", 30)}  # the sides, and the step of ticks around the globe

# For functions that draw: a user's $ or \ is not mathematics, and never reaches TeX.
plain_text = rc_context({"text.parse_math": False, "text.usetex": False, "axes.formatter.use_mathtext": False})


class Unit(NamedTuple):
    symbol: str
    size: float = 1  # in SI
    in_full: bool = False  # whether ticks do without an offset, as in 1025.01


def time_unit(seconds: float) -> Unit:
    """The one that suits a span of `seconds`."""
    longer = ((3 * 86400, Unit("days", 86400)), (3 * 3600, Unit("h", 3600)), (1800, Unit("min", 60)))
    return next((unit for least, unit in longer if seconds >= least), Unit("s"))


def length_unit(metres: float) -> Unit:
    return Unit("km", 1000) if metres >= 5000 else Unit("m")


def field_unit(output: Output, name: str, values: np.ndarray) -> Unit:
    symbol = _meaning(output, name)["units"]
    if name == "surface_pressure":
        return Unit("hPa", 100, in_full=True)
    if symbol == "kg kg-1":
        return Unit("g/kg", 1e-3)
    if name == "rain":
        return Unit("mm")
    if symbol == "s":
        return time_unit(np.nanmax(values, initial=0))
    return Unit(written(symbol), in_full=output._is_ocean)


def written(units: str) -> str:
    """CF's "m s-1" as "m s⁻¹". What it does not know stays as it is."""
    raised = _POWER.sub(lambda power: power[1] + power[2].translate(_RAISED), printable(units))
    return "" if units == "1" else raised.replace("degC", "°C")


def printable(text: str) -> str:
    """With a mark for each control character, and for each byte of a file's name that is not text."""
    return "".join(letter if letter.isprintable() else " " if letter.isspace() else "\ufffd" for letter in text)


def quantity(output: Output, name: str, unit: Unit) -> str:
    return output._meaning(name)["long_name"] + (f" ({unit.symbol})" if unit.symbol else "")


def title(scene: Scene) -> str:
    return " ".join(filter(None, (_meaning(scene.output, scene.name)["long_name"], scene.where, moment(scene))))


def moment(scene: Scene) -> str:
    time = scene.output.times[scene.index]
    unit = time_unit(time)
    word = "up to" if scene.name in RECORDS else "at"
    return f"{word} {time / unit.size:.5g} {unit.symbol}"


def degrees(angle: float, sides: str) -> str:
    """As in 75°W, for the `sides` "EW" or "NS"."""
    angle = round((angle + 180) % 360 - 180, 8)
    return f"{abs(angle):.8g}°{sides[int(angle < 0)] if angle % 180 else ''}"


def place(chart: Chart, point: np.ndarray) -> str:
    if chart.radius:
        return f"{degrees(point[0], 'EW')}, {degrees(point[1], 'NS')}" + f", z = {point[-1]:.8g} m" * chart.shell
    return ", ".join(f"{axis} = {value:.8g} m" for axis, value in zip(chart.axes, point, strict=True))


def axis_unit(scene: Scene, direction: int) -> Unit:
    """A picture's lengths share one, but depths in the ocean are in metres. Angles have the size 1."""
    if scene.chart.units[direction] != "m" or (scene.output._is_ocean and scene.chart.axes[direction] == "z"):
        return Unit(scene.chart.units[direction])
    shown = zip(scene.chart.units[: 2 - scene.is_strip], scene.raster.upper - scene.raster.lower, strict=False)
    return length_unit(max((span for unit, span in shown if unit == "m"), default=0))


def label_axis(axis: Axis, scene: Scene, direction: int) -> float:
    """Returns the size of the axis's unit."""
    name = scene.chart.axes[direction]
    unit = axis_unit(scene, direction)
    if name not in _ANGLES:
        axis.set_label_text(f"{name} ({unit.symbol})")
        return unit.size
    sides, step = _ANGLES[name]
    wide = scene.raster.upper[0] - scene.raster.lower[0] > 4 * _ANGLES[scene.chart.axes[0]][1]
    axis.set_major_formatter(partial(_tick, sides))
    axis.set_major_locator(MultipleLocator(step) if wide else MaxNLocator(7, steps=[1, 2, 5, 10]))
    return 1


def _tick(sides: str, angle: float, _position: int) -> str:
    return degrees(angle, sides)


def _meaning(output: Output, name: str) -> dict[str, str]:
    return {"units": "m", "long_name": "height"} if name == "z" else output._meaning(name)
