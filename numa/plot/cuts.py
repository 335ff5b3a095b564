"""Levels, vertical sections and zonal means of air or the ocean, sampled on even grids."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numa.amr.chart import Chart
from numa.errors import InputError
from numa.output import Output
from numa.plot import labels
from numa.plot.edges import cut_edges
from numa.plot.fields import denoised
from numa.plot.raster import Pixels
from numa.plot.scene import Scene

SAMPLES = np.array([480, 320])  # the most across and up
MEAN_SAMPLES = np.array([90, 45])
MERIDIANS = 72


class Cut(NamedTuple):
    """At a height (m) or pressure (Pa); a section at a y (m) or longitude; a cross-section at an x or latitude."""

    kind: str  # height, pressure, section, cross_section or zonal_mean
    value: float = 0


class CutScene(Scene):
    """By default half way up the air, or at the ocean's surface.

    A field that is the same all the way up is a map, or in a vertical cut or a slice a profile.
    """

    is_water = False
    interpolation = "bilinear"

    def __init__(self, output: Output, name: str, index: int, cut: Cut | None) -> None:
        self.output = output
        self.name = name
        self.index = index
        chart = output._chart
        nodes = output.coordinates(index)
        lower = nodes.min(axis=(0, 1))
        upper = nodes.max(axis=(0, 1))
        if chart.shell and upper[0] - lower[0] > 180 + 1e-6:  # the globe, whose nodes may miss its seam and its poles
            lower[:2] = (chart.meridian - 180, -90)
            upper[:2] = (chart.meridian + 180, 90)
        self._lower = lower
        self._upper = upper
        self._at_ground = output._at_ground(name)
        self._cut = cut or Cut("height", upper[-1] if output._is_ocean else round((lower[-1] + upper[-1]) / 2, 6))
        self._level = self._cut.kind in ("height", "pressure")
        mean = self._cut.kind == "zonal_mean"
        section = 0 if chart.shell else 1
        # The axis that is not shown.
        self._across = {"section": section, "cross_section": 1 - section, "zonal_mean": 0}.get(self._cut.kind, 2)
        shown = [axis for axis in range(len(chart.axes)) if axis != self._across]
        axes = tuple(chart.axes[axis] for axis in shown)
        self.chart = replace(chart, axes=axes) if self._level else Chart(axes)
        self.is_strip, self.where = self._at_ground and "z" in axes, self._described()
        self.raster = Pixels(self.chart, lower[shown], upper[shown], MEAN_SAMPLES if mean else SAMPLES, self.is_strip)

    def at(self, index: int) -> Scene:
        return CutScene(self.output, self.name, index, self._cut)

    def edges(self) -> np.ndarray:
        if len(self._lower) == 2:
            return super().edges()
        (kind, value) = self._cut
        chart = self.output._chart
        positions = self.output._positions(self.index)
        meridional = chart.shell and kind == "section"
        if kind == "pressure":
            beyond = value - self.output.field("pressure", self.index)
        elif meridional:  # the distance from its plane, which unlike longitude is smooth
            beyond = positions @ chart.frame(np.array([value, 0, 0]))[0]
        else:
            beyond = chart.from_space(positions)[..., self._across] - value
        edges = cut_edges(chart, positions, beyond)
        if meridional:
            behind = np.cos(np.radians(edges[..., 0] - value)) < 0
            edges[behind, 1] = np.copysign(90, edges[behind, 1])  # what passes a pole ends there
            edges = edges[~behind.all(axis=1)]
        edges = np.delete(edges, self._across, axis=-1)
        if self.is_strip:  # only the walls between columns count
            edges = edges[np.ptp(edges[..., 0], axis=1) < 1e-6 * (self.raster.upper - self.raster.lower)[0]]
        return edges

    @cached_property
    def values(self) -> np.ndarray:
        return denoised(self.output, self.name, self._sampled(self.name))

    @cached_property
    def bed(self) -> np.ndarray:
        return self._sampled("bed")

    @cached_property
    def terrain(self) -> np.ndarray | None:
        """Under a mean, the lowest."""
        if "z" not in self.chart.axes or not self.output._in_columns:
            return None
        places = self._points(self.raster.points[0])[..., :-1]
        return self.output._sample("z", places, self.index, "height")[0].min(axis=0)

    def _sampled(self, name: str) -> np.ndarray:
        """A mean leaves out what is under the ground."""
        output = self.output
        vertical = "pressure" if self._cut.kind == "pressure" else "height"
        points = output._checked(name, self._points(self.raster.points), vertical)
        values, inside = output._sample(name, points, self.index, vertical)
        if output._is_ocean and self._level and not self._at_ground:
            # The margin that sampling allows under the bed differs by element, and would make a seamount ragged.
            inside &= output._sample("z", points[..., :-1], self.index, vertical)[0] < self._cut.value + self._hair
        if not inside.any():
            raise InputError(
                f"{output.path}: has no {'water' if output._is_ocean else 'air'} {self.where}; {self._advice()}"
            )
        return np.nansum(values, axis=0, where=inside) / np.where(inside.any(axis=0), inside.sum(axis=0), np.nan)

    @property
    def _hair(self) -> float:
        return 1e-9 * (self._upper[-1] - self._lower[-1] + 1e-4 * self.output._chart.radius)

    def _points(self, pixels: np.ndarray) -> np.ndarray:
        """Those (sample, ..., axis) whose mean is the value of each of `pixels` (..., 2)."""
        if len(self._lower) == 2:
            return pixels[None]
        across = np.array([self._cut.value])
        if self._cut.kind == "zonal_mean":
            across = np.linspace(self._lower[0], self._upper[0], 2 * MERIDIANS + 1)[1::2]
        return np.array([np.insert(pixels, self._across, value, axis=-1) for value in across])

    def _described(self) -> str:
        (kind, value) = self._cut
        shell = self.output._chart.shell
        if kind == "zonal_mean":
            return "in the zonal mean" if shell else "in the mean along x"
        if not self._level:
            sides = ("EW", "NS")[self._across]
            axis = "xy"[self._across]
            return f"along {labels.degrees(value, sides)}" if shell else f"on {axis} = {value:g} m"
        if self._at_ground:
            return ""
        if self.output._is_ocean and kind == "height" and abs(value - self._upper[-1]) < self._hair:
            return "on the surface"
        return f"on {value / 100:g} hPa" if kind == "pressure" else f"on z = {value:g} m"

    def _advice(self) -> str:
        low, high = (round(ends[self._across], 6) + 0 for ends in (self._lower, self._upper))
        unit = self.output._chart.units[self._across].replace("_", " ")
        if self._cut.kind == "pressure":
            pressure = self.output.field("pressure", self.index)
            low = pressure.min()
            high = pressure.max()
            unit = "Pa"
        return f"give --{self._cut.kind.replace('_', '-')} a value between {low:g} and {high:g} {unit}"
