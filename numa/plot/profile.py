"""A field along a strip of water."""

import numpy as np
from matplotlib.figure import Figure

from numa.plot import labels
from numa.plot.colours import INK, LAND, LINE, WATER, Limits
from numa.plot.gauges import gauge_points
from numa.plot.scene import RECORDS, Scene


def draw_profile(scene: Scene, limits: Limits | None = None) -> Figure:
    output, name, raster = scene.output, scene.name, scene.raster
    length, unit = labels.length_unit(np.ptp(raster.x)), labels.field_unit(output, name, scene.values)
    x, values, bed = raster.x / length.size, scene.values[0] / unit.size, scene.bed[0]
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.add_subplot(title=labels.title(scene), xlabel=f"x ({length.symbol})", ylabel=unit.symbol)
    axes.plot(x, values, color=LINE, label=labels.moment(scene), zorder=3)
    if name not in (*RECORDS, "bed") and output.times[scene.index] > output.times[0]:
        axes.plot(x, Scene(output, name, 0).values[0], "--", color="grey", linewidth=1, label="at the start")
    if name in ("surface", "max_surface", "bed"):
        low, high = axes.get_ylim()
        # A low wave on deep water would vanish if all of the bed were shown.
        span = high - low if np.nanmax(values, initial=-np.inf) - np.nanmin(values, initial=np.inf) > 1e-9 else np.inf
        low, high = max(min(bed.min(), low), low - span), min(max(bed.max(), high), high + span / 2)
        limits = limits or (low - 0.06 * (high - low), high + 0.04 * (high - low))
        axes.fill_between(x, bed, values, color=WATER, linewidth=0)
        axes.fill_between(x, min(limits[0], bed.min()), bed, facecolor=LAND, edgecolor=INK, linewidth=0.7, label="bed")
    elif not scene.wet.all():
        axes.fill_between(x, 0, 1, ~scene.wet[0], color=LAND, transform=axes.get_xaxis_transform(), label="dry")
    for number, point in enumerate(gauge_points(output) / length.size, 1):
        axes.axvline(point[0], color=INK, linewidth=0.6, linestyle=":")
        axes.annotate(str(number), (point[0], 1), (3, -12), axes.get_xaxis_transform(), "offset points")
    axes.set(xlim=(raster.lower[0] / length.size, raster.upper[0] / length.size), ylim=limits)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
