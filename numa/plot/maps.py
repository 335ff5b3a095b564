"""A field over a slice of air, a plane or a sphere."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter

from numa.plot import labels
from numa.plot.colours import INK, LAND, WATER, Limits, colours
from numa.plot.gauges import shown_gauges
from numa.plot.scene import RECORDS, Scene

_HALO = [withStroke(linewidth=2, foreground="white")]


def draw_map(scene: Scene, limits: Limits | None = None) -> Figure:
    raster = scene.raster
    width = min(9, 5.5 / raster.aspect)
    figure = Figure(figsize=(max(width, 3) + 1.8, max(width * raster.aspect, 1.5) + 1), layout="compressed")
    axes = figure.add_subplot(title=labels.title(scene))
    size = np.array([labels.label_axis(axis, scene, d) for d, axis in enumerate((axes.xaxis, axes.yaxis))])
    (left, bottom), (right, top) = raster.lower / size, raster.upper / size
    frame: dict[str, Any] = {"extent": (left, right, bottom, top), "origin": "lower"}
    unit = labels.field_unit(scene.output, scene.name, scene.values)
    values = scene.values / unit.size
    cmap, norm, extend = colours(scene, values, limits)
    if scene.is_water:
        axes.imshow(_ground(scene), **frame)
    image = axes.imshow(values, cmap=cmap, norm=norm, interpolation=scene.interpolation, **frame)
    bar = figure.colorbar(image, extend=extend, aspect=np.clip(25 * raster.aspect, 12, 25))
    bar.ax.set_yscale("linear")
    if unit.symbol == "hPa":
        bar.ax.ticklabel_format(axis="y", useOffset=False)
    bar.ax.set_ylabel(unit.symbol, rotation=0, ha="left", va="center", labelpad=8)
    if scene.name == "arrival_time" and np.isfinite(values).any():
        _draw_isochrones(axes, values, unit, frame)
    if scene.is_water:
        _draw_shores(axes, scene, frame)
    if scene.output._in_columns:
        axes.set_facecolor(LAND)
    if scene.terrain is not None and np.ptp(scene.terrain) > 1e-6:
        x, ground = raster.x / size[0], scene.terrain / size[1]
        axes.fill_between(x, bottom, ground, color=LAND, linewidth=0)
        axes.plot(x, ground, color=INK, linewidth=0.7)
    for number, point in enumerate(shown_gauges(scene) / size, 1):
        axes.plot(*point, "o", color="white", markeredgecolor=INK, markersize=5, clip_on=False, zorder=4)
        axes.annotate(str(number), point, (4, 4), textcoords="offset points", color=INK, path_effects=_HALO)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="auto", box_aspect=raster.aspect)
    return figure


def _ground(scene: Scene) -> np.ndarray:
    """Land lit from the north-west, and plain water for where the field has no value, as (row, column, RGBA)."""
    inside = np.isfinite(scene.bed)
    land, light = inside & ~scene.wet, np.ones(inside.shape)
    if land.any():
        north, east = np.gradient(_blurred(scene.bed, 1.5))
        facing = np.nan_to_num(east - north)
        steep = np.quantile(np.nan_to_num(np.hypot(east, north))[land], 0.95)
        light = 0.95 + 0.17 * np.tanh(facing / max(steep, 1e-9 * np.abs(scene.bed[land]).max(), 1e-30))
    return np.dstack([np.where(land[..., None], light[..., None] * to_rgb(LAND), to_rgb(WATER)), inside])


def _draw_shores(axes: Axes, scene: Scene, frame: dict[str, Any]) -> None:
    """The shoreline; or for a record the first shoreline, and more faintly the furthest."""
    shores = [(scene.wet_at_first, 0.9), (scene.wet, 0.3)] if scene.name in RECORDS else [(scene.wet, 0.7)]
    for wet, width in shores:
        share = _blurred(np.where(np.isfinite(scene.bed), wet, np.nan), 0.8)
        if np.nanmin(share) < 0.5 < np.nanmax(share):
            axes.contour(share, [0.5], colors=INK, linewidths=width, **frame)


def _draw_isochrones(axes: Axes, times: np.ndarray, unit: labels.Unit, frame: dict[str, Any]) -> None:
    """Each level is labelled once, on its longest line."""
    levels = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(np.nanmin(times), np.nanmax(times))[1:-1]
    lines = axes.contour(times, levels, colors=INK, linewidths=0.5, **frame)
    for level, pieces in zip(levels, lines.allsegs, strict=True):
        if len(longest := max(pieces, key=len, default=())) > max(times.shape) / 5:
            x, y = longest[len(longest) // 2]
            axes.text(x, y, f"{level:g} {unit.symbol}", size=9, ha="center", va="center", path_effects=_HALO)


def _blurred(image: np.ndarray, pixels: float) -> np.ndarray:
    known = np.isfinite(image)
    share = np.where(known, gaussian_filter(known.astype(float), pixels), np.nan)
    return gaussian_filter(np.where(known, image, 0), pixels) / share
