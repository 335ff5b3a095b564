"""Units, titles and places, as a reader wants them written."""

import re
from typing import NamedTuple

import numpy as np

from numa.amr.chart import Chart
from numa.output import Output
from numa.plot.scene import RECORDS, Scene

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Unit(NamedTuple):
    symbol: str
    size: float = 1  # in SI


def time_unit(seconds: float) -> Unit:
    """The one that suits a span of `seconds`."""
    longer = ((3 * 86400, Unit("days", 86400)), (3 * 3600, Unit("h", 3600)), (1800, Unit("min", 60)))
    return next((unit for least, unit in longer if seconds >= least), Unit("s"))


def length_unit(metres: float) -> Unit:
    return Unit("km", 1000) if metres >= 5000 else Unit("m")


def field_unit(output: Output, name: str, values: np.ndarray) -> Unit:
    symbol = output._meaning(name)["units"]
    if symbol == "s":
        return time_unit(np.nanmax(values, initial=0))
    return Unit("" if symbol == "1" else re.sub(r"-?\d", lambda power: power[0].translate(_RAISED), symbol))


def quantity(output: Output, name: str, unit: Unit) -> str:
    return output._meaning(name)["long_name"] + (f" ({unit.symbol})" if unit.symbol else "")


def title(scene: Scene) -> str:
    return f"{scene.output._meaning(scene.name)['long_name']} {moment(scene)}"


def moment(scene: Scene) -> str:
    time = scene.output.times[scene.index]
    unit, word = time_unit(time), "up to" if scene.name in RECORDS else "at"
    return f"{word} {time / unit.size:.5g} {unit.symbol}"


def degrees(angle: float, sides: str) -> str:
    """As in 75°W, for the `sides` "EW" or "NS"."""
    angle = round((angle + 180) % 360 - 180, 8)
    return f"{abs(angle):.8g}°{sides[int(angle < 0)] if angle % 180 else ''}"


def place(chart: Chart, point: np.ndarray) -> str:
    if chart.radius:
        return f"{degrees(point[0], 'EW')}, {degrees(point[1], 'NS')}"
    return ", ".join(f"{axis} = {value:.8g} m" for axis, value in zip(chart.axes, point, strict=True))
