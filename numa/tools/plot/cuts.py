"""Levels, vertical sections and zonal means of the atmosphere or the ocean, sampled on regular grids."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numa.amr.geometry.chart import Chart
from numa.core.errors import InputError
from numa.output.reader import Output
from numa.tools.plot import labels
from numa.tools.plot.edges import cut_edges
from numa.tools.plot.fields import remove_round_off
from numa.tools.plot.raster import PixelGrid
from numa.tools.plot.scene import Scene

MAX_SAMPLES = np.array([480, 320])  # horizontally and vertically in the picture
MAX_ZONAL_MEAN_SAMPLES = np.array([90, 45])
MERIDIANS = 72  # the number of sections that a zonal mean averages


class Cut(NamedTuple):
    """A two-dimensional cut through a 3D run.

    The `value` is a height (m) or a pressure (Pa) for a level, y (m) or a longitude for a section, and x (m) or a
    latitude for a cross-section. A zonal mean ignores it.
    """

    kind: str  # height, pressure, section, cross_section or zonal_mean
    value: float = 0


class CutScene(Scene):
    """One field on a cut through a snapshot: by default half way up the atmosphere, or at the ocean's surface.

    A surface field is drawn as a map, or, in a vertical cut or a 2D slice, as a profile.
    """

    is_shallow_water = False
    interpolation = "bilinear"

    def __init__(self, output: Output, name: str, index: int, cut: Cut | None) -> None:
        self.output = output
        self.name = name
        self.index = index
        chart = output._chart
        nodes = output.coordinates(index)
        lower = nodes.min(axis=(0, 1))
        upper = nodes.max(axis=(0, 1))
        if (
            chart.is_shell and upper[0] - lower[0] > 180 + 1e-6
        ):  # the globe, whose nodes may miss its seam and its poles
            lower[:2] = (chart.meridian - 180, -90)
            upper[:2] = (chart.meridian + 180, 90)
        self._lower = lower
        self._upper = upper
        self._is_surface_field = output._is_surface_field(name)
        default_height = upper[-1] if output._is_ocean else round((lower[-1] + upper[-1]) / 2, 6)
        self._cut = cut or Cut("height", default_height)
        self._is_level = self._cut.kind in ("height", "pressure")
        max_samples = MAX_ZONAL_MEAN_SAMPLES if self._cut.kind == "zonal_mean" else MAX_SAMPLES
        section_axis = 0 if chart.is_shell else 1
        normal_axes = {"section": section_axis, "cross_section": 1 - section_axis, "zonal_mean": 0}
        self._normal_axis = normal_axes.get(self._cut.kind, 2)  # the axis that is not shown
        shown_axes = [axis for axis in range(len(chart.axes)) if axis != self._normal_axis]
        axes = tuple(chart.axes[axis] for axis in shown_axes)
        self.chart = replace(chart, axes=axes) if self._is_level else Chart(axes)
        self.is_strip = self._is_surface_field and "z" in axes
        self.cut_description = self._describe_cut()
        self.raster = PixelGrid(self.chart, lower[shown_axes], upper[shown_axes], max_samples, self.is_strip)

    def at(self, index: int) -> Scene:
        return CutScene(self.output, self.name, index, self._cut)

    def edges(self) -> np.ndarray:
        if len(self._lower) == 2:
            return super().edges()
        (kind, value) = self._cut
        chart = self.output._chart
        positions = self.output._positions(self.index)
        meridional = chart.is_shell and kind == "section"
        if kind == "pressure":
            level_set = value - self.output.field("pressure", self.index)
        elif meridional:  # the distance from its plane, which unlike longitude is smooth
            level_set = positions @ chart.frame(np.array([value, 0, 0]))[0]
        else:
            level_set = chart.from_cartesian(positions)[..., self._normal_axis] - value
        edges = cut_edges(chart, positions, level_set)
        if meridional:
            behind = np.cos(np.radians(edges[..., 0] - value)) < 0
            edges[behind, 1] = np.copysign(90, edges[behind, 1])  # what passes a pole ends there
            edges = edges[~behind.all(axis=1)]
        edges = np.delete(edges, self._normal_axis, axis=-1)
        if self.is_strip:  # only the walls between columns count
            edges = edges[np.ptp(edges[..., 0], axis=1) < 1e-6 * (self.raster.upper - self.raster.lower)[0]]
        return edges

    @cached_property
    def values(self) -> np.ndarray:
        return remove_round_off(self.output, self.name, self._sample_image(self.name))

    @cached_property
    def bed(self) -> np.ndarray:
        return self._sample_image("bed")

    @cached_property
    def terrain(self) -> np.ndarray | None:
        """The height of the ground under each column of pixels of a vertical cut, or its minimum for a zonal mean."""
        if "z" not in self.chart.axes or not self.output._has_columns:
            return None
        ground_points = self._sample_points(self.raster.points[0])[..., :-1]
        return self.output._sample("z", ground_points, self.index, "height")[0].min(axis=0)

    def _sample_image(self, name: str) -> np.ndarray:
        """Return the image (row, column) of a field on the cut. A zonal mean leaves out points under the ground."""
        output = self.output
        vertical = "pressure" if self._cut.kind == "pressure" else "height"
        points = output._validate_points(name, self._sample_points(self.raster.points), vertical)
        values, inside = output._sample(name, points, self.index, vertical)
        if output._is_ocean and self._is_level and not self._is_surface_field:
            # The margin that sampling allows under the bed differs by element, and would make a seamount ragged.
            bed_height = output._sample("z", points[..., :-1], self.index, vertical)[0]
            inside &= bed_height < self._cut.value + self._height_tolerance
        if not inside.any():
            fluid = "water" if output._is_ocean else "air"
            raise InputError(f"{output.path}: has no {fluid} {self.cut_description}; {self._range_advice()}")
        return np.nansum(values, axis=0, where=inside) / np.where(inside.any(axis=0), inside.sum(axis=0), np.nan)

    @property
    def _height_tolerance(self) -> float:
        """A height (m) just above the round-off of the mesh's coordinates."""
        return 1e-9 * (self._upper[-1] - self._lower[-1] + 1e-4 * self.output._chart.radius)

    def _sample_points(self, pixels: np.ndarray) -> np.ndarray:
        """Return the points (sample, ..., axis) over which the value of each of the `pixels` (..., 2) is averaged."""
        if len(self._lower) == 2:
            return pixels[None]
        normal_coordinates = np.array([self._cut.value])
        if self._cut.kind == "zonal_mean":
            normal_coordinates = np.linspace(self._lower[0], self._upper[0], 2 * MERIDIANS + 1)[1::2]
        return np.array([np.insert(pixels, self._normal_axis, value, axis=-1) for value in normal_coordinates])

    def _describe_cut(self) -> str:
        """Return the words that place the cut in a title, such as "on 500 hPa"."""
        (kind, value) = self._cut
        shell = self.output._chart.is_shell
        if kind == "zonal_mean":
            return "in the zonal mean" if shell else "in the mean along x"
        if not self._is_level:
            sides = ("EW", "NS")[self._normal_axis]
            axis = "xy"[self._normal_axis]
            return f"along {labels.format_degrees(value, sides)}" if shell else f"on {axis} = {value:g} m"
        if self._is_surface_field:
            return ""
        if self.output._is_ocean and kind == "height" and abs(value - self._upper[-1]) < self._height_tolerance:
            return "on the surface"
        return f"on {value / 100:g} hPa" if kind == "pressure" else f"on z = {value:g} m"

    def _range_advice(self) -> str:
        """Return the remedy for a cut that misses the mesh."""
        low = round(self._lower[self._normal_axis], 6) + 0  # adding 0 turns -0 into 0
        high = round(self._upper[self._normal_axis], 6) + 0
        unit = self.output._chart.units[self._normal_axis].replace("_", " ")
        if self._cut.kind == "pressure":
            pressure = self.output.field("pressure", self.index)
            low = pressure.min()
            high = pressure.max()
            unit = "Pa"
        return f"give --{self._cut.kind.replace('_', '-')} a value between {low:g} and {high:g} {unit}"
