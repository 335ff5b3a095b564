"""Levels, vertical sections and zonal means of a run of air, sampled on even grids."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numa.amr.chart import Chart
from numa.errors import InputError
from numa.output import Output
from numa.plot import labels
from numa.plot.raster import Pixels
from numa.plot.scene import Scene

SAMPLES = np.array([480, 320])  # the most across and up
MEAN_SAMPLES, MERIDIANS = np.array([90, 45]), 72


class Cut(NamedTuple):
    """At a height (m), a pressure (Pa), or for a section a y (m) or longitude."""

    kind: str  # height, pressure, section or zonal_mean
    value: float = 0


class CutScene(Scene):
    """By default at mid-height. A field of the ground is a map, or in a vertical cut or a slice a profile."""

    is_water, interpolation = False, "bilinear"

    def __init__(self, output: Output, name: str, index: int, cut: Cut | None) -> None:
        self.output, self.name, self.index, chart = output, name, index, output._chart
        nodes = output.coordinates(index)
        lower, upper = nodes.min(axis=(0, 1)), nodes.max(axis=(0, 1))
        if chart.shell:
            lower[:2], upper[:2] = (chart.meridian - 180, -90), (chart.meridian + 180, 90)
        self._lower, self._upper, self._at_ground = lower, upper, output._at_ground(name)
        self._cut = cut or Cut("height", round((lower[-1] + upper[-1]) / 2, 6))
        self._level, mean = self._cut.kind in ("height", "pressure"), self._cut.kind == "zonal_mean"
        self._across = 2 if self._level else 0 if chart.shell or mean else 1  # the axis that is not shown
        shown = [axis for axis in range(len(chart.axes)) if axis != self._across]
        axes = tuple(chart.axes[axis] for axis in shown)
        self.chart = replace(chart, axes=axes) if self._level else Chart(axes)
        self.is_strip, self.where = self._at_ground and "z" in axes, self._described()
        self.raster = Pixels(self.chart, lower[shown], upper[shown], MEAN_SAMPLES if mean else SAMPLES, self.is_strip)

    def at_start(self) -> Scene:
        return CutScene(self.output, self.name, 0, self._cut)

    @cached_property
    def values(self) -> np.ndarray:
        """A mean is over the air alone."""
        vertical = "pressure" if self._cut.kind == "pressure" else "height"
        points = self.output._checked(self.name, self._points(self.raster.points), vertical)
        values, inside = self.output._sample(self.name, points, self.index, vertical)
        if not inside.any():
            raise InputError(f"{self.output.path}: has no air {self.where}; {self._advice()}")
        return np.nansum(values, axis=0) / np.where(inside.any(axis=0), inside.sum(axis=0), np.nan)

    @cached_property
    def terrain(self) -> np.ndarray | None:
        """Under a mean, the lowest."""
        if "z" not in self.chart.axes or not self.output._in_columns:
            return None
        places = self._points(self.raster.points[0])[..., :-1]
        return self.output._sample("z", places, self.index, "height")[0].min(axis=0)

    def _points(self, pixels: np.ndarray) -> np.ndarray:
        """Those (sample, ..., axis) whose mean is the value of each of `pixels` (..., 2)."""
        if len(self._lower) == 2:
            return pixels[None]
        across = np.array([self._cut.value])
        if self._cut.kind == "zonal_mean":
            across = np.linspace(self._lower[0], self._upper[0], 2 * MERIDIANS + 1)[1::2]
        return np.array([np.insert(pixels, self._across, value, axis=-1) for value in across])

    def _described(self) -> str:
        (kind, value), shell = self._cut, self.output._chart.shell
        if kind == "zonal_mean":
            return "in the zonal mean" if shell else "in the mean along x"
        if kind == "section":
            return f"along {labels.degrees(value, 'EW')}" if shell else f"along y = {value:g} m"
        if self._at_ground:
            return ""
        return f"on {value / 100:g} hPa" if kind == "pressure" else f"on z = {value:g} m"

    def _advice(self) -> str:
        low, high, unit = round(self._lower[self._across], 6) + 0, self._upper[self._across], "m"
        if self._cut.kind == "pressure":
            pressure = self.output.field("pressure", self.index)
            low, high, unit = pressure.min(), pressure.max(), "Pa"
        return f"give --{self._cut.kind} a value between {low:g} and {high:g} {unit}"
