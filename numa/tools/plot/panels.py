"""Figures with one panel for each time series."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from numa.tools.plot.colours import LINE
from numa.tools.plot.labels import DisplayUnit


def create_panels(count: int, time_unit: DisplayUnit) -> Figure:
    """Return a figure with `count` empty panels, the lowest of which have their time axes labelled."""
    columns = math.ceil((count / 5) ** 0.5)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(3 + 6 * columns, 1.8 + 1.8 * rows), layout="constrained")
    for panel in range(count):
        axes = figure.add_subplot(rows, columns, panel + 1, xmargin=0)
        axes.grid(color="0.9", linewidth=0.6)
        axes.spines[["top", "right"]].set_visible(False)
        if panel + columns >= count:
            axes.set_xlabel(f"time ({time_unit.symbol})")
    return figure


def draw_series(axes: Axes, times: np.ndarray, values: np.ndarray) -> None:
    """Draw a time series as a line, or as a dot if it has only one time."""
    has_duration = times[-1] > times[0]
    axes.plot(times, values, "-" if has_duration else "o", color=LINE, linewidth=1.6, label="numa", zorder=3)
    if has_duration:
        axes.set_xlim(times[0], times[-1])
