"""A field along a strip of water, the ground or the ocean's surface."""

import numpy as np
from matplotlib.figure import Figure

from numa.plot import labels
from numa.plot.colours import INK, LAND, LINE, WATER, Limits
from numa.plot.gauges import shown_gauges
from numa.plot.scene import RECORDS, Scene


def draw_profile(scene: Scene, limits: Limits | None, span: np.ndarray) -> Figure:
    """The unit and the vertical axis suit the values in `span`."""
    output = scene.output
    name = scene.name
    raster = scene.raster
    unit = labels.field_unit(output, name, span)
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.add_subplot(title=labels.title(scene), ylabel=unit.symbol)
    axes.ticklabel_format(axis="y", useOffset=not unit.in_full)
    size = labels.label_axis(axes.xaxis, scene, 0)
    x = raster.x / size
    values = scene.values[0] / unit.size
    axes.plot(x, values, color=LINE, label=labels.moment(scene), zorder=3)
    axes.update_datalim([(x[0], end(span, axis=None) / unit.size) for end in (np.fmin.reduce, np.fmax.reduce)])
    if name not in (*RECORDS, "bed") and output.times[scene.index] > output.times[0]:
        axes.plot(x, scene.at(0).values[0] / unit.size, "--", color="grey", linewidth=1, label="at the start")
    if name in ("surface", "max_surface", "bed"):
        if name == "bed" and output._is_ocean:
            values = span = np.full_like(values, raster.upper[1])  # the sea at rest stands over it
            axes.plot(x, values, color=LINE, linewidth=0.7)
        bed = scene.bed[0]
        (low, high) = axes.get_ylim()
        # A low wave on deep water would vanish if all of the bed were shown.
        room = high - low if np.nanmax(span, initial=-np.inf) - np.nanmin(span, initial=np.inf) > 1e-9 else np.inf
        low = max(min(bed.min(), low), low - room)
        high = min(max(bed.max(), high), high + room / 2)
        limits = limits or (low - 0.06 * (high - low), high + 0.04 * (high - low))
        axes.fill_between(x, bed, values, color=WATER, linewidth=0)
        if bed.max() > limits[0]:
            axes.fill_between(
                x, min(limits[0], bed.min()), bed, facecolor=LAND, edgecolor=INK, linewidth=0.7, label="bed"
            )
    elif scene.is_water and not scene.wet.all():
        axes.fill_between(x, 0, 1, ~scene.wet[0], color=LAND, transform=axes.get_xaxis_transform(), label="dry")
    for label, (place,) in shown_gauges(scene).items():
        axes.axvline(place / size, color=INK, linewidth=0.6, linestyle=":")
        axes.annotate(label, (place / size, 1), (3, -12), axes.get_xaxis_transform(), "offset points")
    axes.set(xlim=(raster.lower[0] / size, raster.upper[0] / size), ylim=limits)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
