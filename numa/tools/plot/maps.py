"""Colour maps of a field over a vertical slice, a plane or a sphere."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter

from numa.tools.plot import labels
from numa.tools.plot.colours import INK, LAND, WATER, Limits, choose_colour_scale
from numa.tools.plot.gauges import gauge_markers
from numa.tools.plot.scene import ACCUMULATED_FIELDS, Scene

SEA_FLOOR_MARGIN = 0.04  # the thickness of the ground drawn under the ocean, as a fraction of the depth
_HALO = [withStroke(linewidth=2, foreground="white")]


def draw_map(scene: Scene, limits: Limits | None, scale_values: np.ndarray) -> Figure:
    """Draw a scene as a coloured image. The unit and the colour scale are chosen to suit `scale_values`."""
    raster = scene.raster
    width = min(9, 5.5 / raster.aspect)
    figure = Figure(figsize=(max(width, 3) + 1.8, max(width * raster.aspect, 1.5) + 1), layout="compressed")
    axes = figure.add_subplot(title=labels.title(scene))
    unit_sizes = np.array([labels.label_axis(axis, scene, d) for d, axis in enumerate((axes.xaxis, axes.yaxis))])
    (left, bottom) = raster.lower / unit_sizes
    (right, top) = raster.upper / unit_sizes
    placement: dict[str, Any] = {"extent": (left, right, bottom, top), "origin": "lower"}
    unit = labels.field_unit(scene.output, scene.name, scale_values)
    values = scene.values / unit.size
    cmap, norm, extend = choose_colour_scale(scene, scale_values / unit.size, limits)
    if scene.is_shallow_water:
        axes.imshow(_shaded_relief(scene), **placement)
    terrain = scene.terrain
    if terrain is not None and not scene.output._is_ocean and np.ptp(terrain) <= 1e-6:
        terrain = None  # without topography, the bottom of the axes is the ground
    image = axes.imshow(
        values if terrain is None else _extend_downward(values),
        cmap=cmap,
        norm=norm,
        interpolation=scene.interpolation,
        **placement,
    )
    colour_bar = figure.colorbar(image, extend=extend, aspect=np.clip(25 * raster.aspect, 12, 25))
    colour_bar.ax.set_yscale("linear")
    colour_bar.ax.ticklabel_format(axis="y", useOffset=not unit.without_offset)
    colour_bar.ax.set_ylabel(unit.symbol, rotation=0, ha="left", va="center", labelpad=8)
    if scene.name == "arrival_time" and np.isfinite(values).any():
        _draw_isochrones(axes, values, unit, placement)
    if scene.is_shallow_water:
        _draw_shorelines(axes, scene, placement)
    if scene.output._has_columns:
        axes.set_facecolor(LAND)
    if terrain is not None:
        if scene.output._is_ocean:
            bottom -= SEA_FLOOR_MARGIN * (top - bottom)
        x = raster.x / unit_sizes[0]
        ground = terrain / unit_sizes[1]
        axes.fill_between([left, *x, right], bottom, np.pad(ground, 1, "edge"), color=LAND, linewidth=0)
        axes.plot(x, ground, color=INK, linewidth=0.7)
    for label, position in gauge_markers(scene).items():
        point = position / unit_sizes
        axes.plot(*point, "o", color="white", markeredgecolor=INK, markersize=5, clip_on=False, zorder=4)
        axes.annotate(label, point, (4, 4), textcoords="offset points", color=INK, path_effects=_HALO)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="auto", box_aspect=raster.aspect)
    return figure


def _extend_downward(image: np.ndarray) -> np.ndarray:
    """Continue each column's lowest value downward, so that no staircase of pixels shows above the ground."""
    lowest = np.isfinite(image).argmax(axis=0)
    return np.take_along_axis(image, np.maximum(np.arange(len(image))[:, None], lowest), axis=0)


def _shaded_relief(scene: Scene) -> np.ndarray:
    """Return the background (row, column, RGBA) of a shallow-water map.

    Land is lit from the north-west. Water has a plain colour, which shows where the field has no value.
    """
    inside = np.isfinite(scene.bed)
    land = inside & ~scene.wet
    light = np.ones(inside.shape)
    if land.any():
        slope_north, slope_east = np.gradient(_gaussian_blur(scene.bed, 1.5))
        slope_to_light = np.nan_to_num(slope_east - slope_north)
        steep_slope = np.quantile(np.nan_to_num(np.hypot(slope_east, slope_north))[land], 0.95)
        light = 0.95 + 0.17 * np.tanh(slope_to_light / max(steep_slope, 1e-9 * np.abs(scene.bed[land]).max(), 1e-30))
    return np.dstack([np.where(land[..., None], light[..., None] * to_rgb(LAND), to_rgb(WATER)), inside])


def _draw_shorelines(axes: Axes, scene: Scene, placement: dict[str, Any]) -> None:
    """Draw the shoreline, or for an accumulated field the initial one and, more faintly, the limit of inundation."""
    shorelines = (
        [(scene.initially_wet, 0.9), (scene.wet, 0.3)] if scene.name in ACCUMULATED_FIELDS else [(scene.wet, 0.7)]
    )
    for wet, width in shorelines:
        wet_fraction = _gaussian_blur(np.where(np.isfinite(scene.bed), wet, np.nan), 0.8)
        if np.nanmin(wet_fraction) < 0.5 < np.nanmax(wet_fraction):
            axes.contour(wet_fraction, [0.5], colors=INK, linewidths=width, **placement)


def _draw_isochrones(axes: Axes, times: np.ndarray, unit: labels.DisplayUnit, placement: dict[str, Any]) -> None:
    """Draw contours of the arrival time. Each level is labelled once, on its longest line."""
    levels = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(np.nanmin(times), np.nanmax(times))[1:-1]
    lines = axes.contour(times, levels, colors=INK, linewidths=0.5, **placement)
    for level, pieces in zip(levels, lines.allsegs, strict=True):
        longest = max(pieces, key=len, default=())
        if len(longest) > max(times.shape) / 5:
            x, y = longest[len(longest) // 2]
            label = axes.text(x, y, f"{level:g} {unit.symbol}", size=9, ha="center", va="center", path_effects=_HALO)
            label.set_in_layout(False)  # or the frames of an animation would shift


def _gaussian_blur(image: np.ndarray, pixels: float) -> np.ndarray:
    """Smooth an image with a Gaussian of standard deviation `pixels`, leaving out its NaN pixels, which stay NaN."""
    finite = np.isfinite(image)
    weight = np.where(finite, gaussian_filter(finite.astype(float), pixels), np.nan)
    return gaussian_filter(np.where(finite, image, 0), pixels) / weight
