"""A field over a vertical slice, a plane or a sphere."""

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

SEA_FLOOR = 0.04  # the share of the depth that is shown of the ground under the ocean
_HALO = [withStroke(linewidth=2, foreground="white")]


def draw_map(scene: Scene, limits: Limits | None, span: np.ndarray) -> Figure:
    """The unit and the colours suit the values in `span`."""
    raster = scene.raster
    width = min(9, 5.5 / raster.aspect)
    figure = Figure(figsize=(max(width, 3) + 1.8, max(width * raster.aspect, 1.5) + 1), layout="compressed")
    axes = figure.add_subplot(title=labels.title(scene))
    size = np.array([labels.label_axis(axis, scene, d) for d, axis in enumerate((axes.xaxis, axes.yaxis))])
    (left, bottom) = raster.lower / size
    (right, top) = raster.upper / size
    frame: dict[str, Any] = {"extent": (left, right, bottom, top), "origin": "lower"}
    unit = labels.field_unit(scene.output, scene.name, span)
    values = scene.values / unit.size
    cmap, norm, extend = colours(scene, span / unit.size, limits)
    if scene.is_water:
        axes.imshow(_ground(scene), **frame)
    terrain = scene.terrain
    if terrain is not None and not scene.output._is_ocean and np.ptp(terrain) <= 1e-6:
        terrain = None  # the frame is the ground of air over a plain
    image = axes.imshow(
        values if terrain is None else _rooted(values), cmap=cmap, norm=norm, interpolation=scene.interpolation, **frame
    )
    bar = figure.colorbar(image, extend=extend, aspect=np.clip(25 * raster.aspect, 12, 25))
    bar.ax.set_yscale("linear")
    bar.ax.ticklabel_format(axis="y", useOffset=not unit.in_full)
    bar.ax.set_ylabel(unit.symbol, rotation=0, ha="left", va="center", labelpad=8)
    if scene.name == "arrival_time" and np.isfinite(values).any():
        _draw_isochrones(axes, values, unit, frame)
    if scene.is_water:
        _draw_shores(axes, scene, frame)
    if scene.output._in_columns:
        axes.set_facecolor(LAND)
    if terrain is not None:
        bottom -= SEA_FLOOR * (top - bottom) * scene.output._is_ocean
        x = raster.x / size[0]
        ground = terrain / size[1]
        axes.fill_between([left, *x, right], bottom, np.pad(ground, 1, "edge"), color=LAND, linewidth=0)
        axes.plot(x, ground, color=INK, linewidth=0.7)
    for label, place in shown_gauges(scene).items():
        point = place / size
        axes.plot(*point, "o", color="white", markeredgecolor=INK, markersize=5, clip_on=False, zorder=4)
        axes.annotate(label, point, (4, 4), textcoords="offset points", color=INK, path_effects=_HALO)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="auto", box_aspect=raster.aspect)
    return figure


def _rooted(image: np.ndarray) -> np.ndarray:
    """With each column's lowest value continued downward, so that no steps of pixels show above the ground."""
    lowest = np.isfinite(image).argmax(axis=0)
    return np.take_along_axis(image, np.maximum(np.arange(len(image))[:, None], lowest), axis=0)


def _ground(scene: Scene) -> np.ndarray:
    """Land lit from the north-west, and plain water for where the field has no value, as (row, column, RGBA)."""
    inside = np.isfinite(scene.bed)
    land = inside & ~scene.wet
    light = np.ones(inside.shape)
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
            label = axes.text(x, y, f"{level:g} {unit.symbol}", size=9, ha="center", va="center", path_effects=_HALO)
            label.set_in_layout(False)  # or the frames of an animation would shift


def _blurred(image: np.ndarray, pixels: float) -> np.ndarray:
    known = np.isfinite(image)
    share = np.where(known, gaussian_filter(known.astype(float), pixels), np.nan)
    return gaussian_filter(np.where(known, image, 0), pixels) / share
