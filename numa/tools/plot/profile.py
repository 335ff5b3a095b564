"""Line plots of a field along a strip of shallow water, the ground or the ocean's surface."""

import numpy as np
from matplotlib.figure import Figure

from numa.tools.plot import labels
from numa.tools.plot.colours import INK, LAND, LINE, WATER, Limits
from numa.tools.plot.gauges import gauge_markers
from numa.tools.plot.scene import ACCUMULATED_FIELDS, Scene


def draw_profile(scene: Scene, limits: Limits | None, scale_values: np.ndarray) -> Figure:
    """Draw a scene as a line against x. The unit and the vertical axis are chosen to suit `scale_values`."""
    output = scene.output
    name = scene.name
    raster = scene.raster
    unit = labels.field_unit(output, name, scale_values)
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.add_subplot(title=labels.title(scene), ylabel=unit.symbol)
    axes.ticklabel_format(axis="y", useOffset=not unit.without_offset)
    length_unit = labels.label_axis(axes.xaxis, scene, 0)
    x = raster.x / length_unit
    values = scene.values[0] / unit.size
    axes.plot(x, values, color=LINE, label=labels.time_label(scene), zorder=3)
    axes.update_datalim(
        [(x[0], extremum(scale_values, axis=None) / unit.size) for extremum in (np.fmin.reduce, np.fmax.reduce)]
    )
    if name not in (*ACCUMULATED_FIELDS, "bed") and output.times[scene.index] > output.times[0]:
        axes.plot(x, scene.at(0).values[0] / unit.size, "--", color="grey", linewidth=1, label="at the start")
    if name in ("surface", "max_surface", "bed"):
        if name == "bed" and output._is_ocean:
            values = np.full_like(values, raster.upper[1])  # the surface at rest is drawn over the bed
            scale_values = values
            axes.plot(x, values, color=LINE, linewidth=0.7)
        bed = scene.bed[0]
        (low, high) = axes.get_ylim()
        # A low wave on deep water would vanish if all of the bed were shown.
        value_range = np.nanmax(scale_values, initial=-np.inf) - np.nanmin(scale_values, initial=np.inf)
        max_extension = high - low if value_range > 1e-9 else np.inf
        low = max(min(bed.min(), low), low - max_extension)
        high = min(max(bed.max(), high), high + max_extension / 2)
        limits = limits or (low - 0.06 * (high - low), high + 0.04 * (high - low))
        axes.fill_between(x, bed, values, color=WATER, linewidth=0)
        if bed.max() > limits[0]:
            axes.fill_between(
                x, min(limits[0], bed.min()), bed, facecolor=LAND, edgecolor=INK, linewidth=0.7, label="bed"
            )
    elif scene.is_shallow_water and not scene.wet.all():
        axes.fill_between(x, 0, 1, ~scene.wet[0], color=LAND, transform=axes.get_xaxis_transform(), label="dry")
    for label, (position,) in gauge_markers(scene).items():
        axes.axvline(position / length_unit, color=INK, linewidth=0.6, linestyle=":")
        axes.annotate(label, (position / length_unit, 1), (3, -12), axes.get_xaxis_transform(), "offset points")
    axes.set(xlim=(raster.lower[0] / length_unit, raster.upper[0] / length_unit), ylim=limits)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
