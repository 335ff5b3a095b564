"""Plots of the time series at gauges, with observations laid over them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from numa.core.errors import InputError
from numa.output.folder import OutputFolder
from numa.output.reader import Output
from numa.readers.time_series import read_record
from numa.tools.plot import labels
from numa.tools.plot.colours import INK, LAND, Limits
from numa.tools.plot.fields import remove_round_off
from numa.tools.plot.panels import create_panels, draw_series
from numa.tools.plot.scene import ACCUMULATED_FIELDS, Scene


class ObservedSeries(NamedTuple):
    """One column of a file of observations. `source` names it in the plot."""

    times: np.ndarray  # s
    values: np.ndarray
    source: str


def gauge_points(output: Output) -> np.ndarray:
    """Return the coordinates (gauge, axis) of the gauges, or none if the run has not yet written its series."""
    chart = output._chart
    if not OutputFolder(output.path).series.exists():
        return np.empty((0, len(chart.axes)))
    points = np.column_stack([output.gauges[axis] for axis in chart.axes])
    return chart.wrap_longitudes(points, np.full(len(chart.axes), chart.meridian))


def gauge_markers(scene: Scene) -> dict[str, np.ndarray]:
    """Return the positions of the gauges in the picture, by label.

    Gauges at one position, as on a mooring, share a label such as "1, 2". A level of a 3D run shows the gauges from
    above, and a vertical cut does not show them.
    """
    numbers: dict[tuple[float, ...], list[str]] = {}
    if scene.chart.axes == scene.output._chart.axes[:2]:
        shown_axes = 1 if scene.is_strip else 2
        for number, point in enumerate(gauge_points(scene.output)[:, :shown_axes], 1):
            numbers.setdefault(tuple(point), []).append(str(number))
    return {", ".join(group): np.array(position) for position, group in numbers.items()}


@labels.plain_text
def draw_gauges(
    output: Output, name: str, limits: Limits | None = None, files: Sequence[Path] = (), scale: float = 1
) -> Figure:
    """Draw a panel of the field `name` against time for each gauge.

    The value columns of the observation `files`, multiplied by `scale`, are assigned to the gauges in order.
    """
    output._field_attributes(name)  # refuses an unknown field
    points = gauge_points(output)
    if not len(points):
        raise InputError(f"{output.path}: holds no gauge series; set output.gauges, and run it to a checkpoint")
    series = output.gauges
    if name not in series:
        raise InputError(f"{output.path}: has no {name} at its gauges; choose another field, or leave out --gauges")
    times = series["time"].values
    values = np.column_stack([remove_round_off(output, name, column) for column in series[name].values.T])
    observations = _read_observations(files, scale, times, len(points))
    time_unit = labels.time_unit(times[-1])
    unit = labels.field_unit(output, name, values)
    if "dry" in series and name not in (*ACCUMULATED_FIELDS, "bed"):
        dry = series["dry"].values > 0
    else:
        dry = np.zeros_like(values, bool)

    figure = create_panels(len(points), time_unit)
    for gauge, (axes, point) in enumerate(zip(figure.axes, points, strict=True)):
        axes.set_title(f"gauge {gauge + 1}:  {labels.format_point(output._chart, point)}", loc="left", size="medium")
        _draw_gauge(axes, times / time_unit.size, values[:, gauge] / unit.size, dry[:, gauge])
        if gauge < len(observations):
            observed = observations[gauge]
            style = "." if len(observed.times) < 60 else "-"
            axes.plot(
                observed.times / time_unit.size,
                observed.values / unit.size,
                style,
                color=INK,
                linewidth=0.8,
                label="observed",
            )
            difference = np.interp(observed.times, times, values[:, gauge]) - observed.values
            rms = np.sqrt(np.mean(difference**2)) / unit.size
            axes.set_title(
                f"RMS difference from {observed.source}: {rms:.3g} {unit.symbol}", loc="right", size="medium"
            )
        axes.set_ylim(limits)
        axes.ticklabel_format(axis="y", useOffset=not unit.without_offset)
    figure.supylabel(labels.quantity_label(output, name, unit), size="medium")
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, texts = axes.get_legend_handles_labels()
        entries.update(zip(texts, handles, strict=True))
    if len(entries) > 1:
        figure.legend(entries.values(), entries.keys(), loc="outside upper right", ncols=3, frameon=False)
    return figure


def _draw_gauge(axes: Axes, times: np.ndarray, values: np.ndarray, dry: np.ndarray) -> None:
    """Draw one gauge's series, and shade the intervals in which it is `dry`."""
    draw_series(axes, times, np.where(dry, np.nan, values))
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    transitions = np.flatnonzero(np.diff(dry, prepend=False, append=False))
    for start, end in edges[transitions].reshape(-1, 2):
        axes.axvspan(start, end, color=LAND, linewidth=0, label="dry")


def _read_observations(
    files: Sequence[Path], scale: float, times: np.ndarray, gauge_count: int
) -> list[ObservedSeries]:
    """Return each value column of the `files`, restricted to the span of the run's `times`."""
    observations = []
    for path in files:
        record = read_record(path)
        in_run = (times[0] <= record.times) & (record.times <= times[-1])
        if not in_run.any():
            raise InputError(
                f"{path}: runs from {record.times[0]:g} to {record.times[-1]:g} s, with no time in the run's "
                f"{times[0]:g} to {times[-1]:g} s; count its times from the start of the run"
            )
        for column in range(record.values.shape[1]):
            source = labels.replace_unprintable(record.names[column] if record.names else path.name)
            observations.append(
                ObservedSeries(record.times[in_run], scale * record.column_in_metres(column)[in_run], source)
            )
        if len(observations) > gauge_count:
            noun = "gauges" if gauge_count > 1 else "gauge"
            raise InputError(
                f"{path}: brings the observed columns to {len(observations)}, but the run has {gauge_count} "
                f"{noun}; give at most one column for each gauge"
            )
    return observations
