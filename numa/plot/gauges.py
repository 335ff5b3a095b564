"""The series at gauges, with observations laid over them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from numa.errors import InputError
from numa.io.folder import Folder
from numa.io.record import read_record
from numa.output import Output
from numa.plot import labels
from numa.plot.colours import INK, LAND, Limits
from numa.plot.fields import denoised
from numa.plot.panels import draw_series, panels
from numa.plot.scene import RECORDS, Scene


class Observed(NamedTuple):
    times: np.ndarray  # s
    values: np.ndarray
    source: str


def gauge_points(output: Output) -> np.ndarray:
    """(gauge, axis). A run that is under way may have no series yet."""
    chart = output._chart
    if not Folder(output.path).series.exists():
        return np.empty((0, len(chart.axes)))
    points = np.column_stack([output.gauges[axis] for axis in chart.axes])
    return chart.near(points, np.full(len(chart.axes), chart.meridian))


def shown_gauges(scene: Scene) -> dict[str, np.ndarray]:
    """Their places in the picture, by label. Those at one place, as on a mooring, share a label such as "1, 2".

    A level of a 3D run shows them from above, and a vertical cut not at all.
    """
    numbers: dict[tuple[float, ...], list[str]] = {}
    if scene.chart.axes == scene.output._chart.axes[:2]:
        for number, point in enumerate(gauge_points(scene.output)[:, : 2 - scene.is_strip], 1):
            numbers.setdefault(tuple(point), []).append(str(number))
    return {", ".join(some): np.array(place) for place, some in numbers.items()}


@labels.plain_text
def draw_gauges(
    output: Output, name: str, limits: Limits | None = None, files: Sequence[Path] = (), scale: float = 1
) -> Figure:
    """The value columns of `files`, times `scale`, go to the gauges in order."""
    output._meaning(name)  # refuses an unknown field
    if not len(points := gauge_points(output)):
        raise InputError(f"{output.path}: holds no gauge series; set output.gauges, and run it to a checkpoint")
    series = output.gauges
    if name not in series:
        raise InputError(f"{output.path}: has no {name} at its gauges; choose another field, or leave out --gauges")
    times = series["time"].values
    values = np.column_stack([denoised(output, name, one) for one in series[name].values.T])
    observations = _observations(files, scale, times, len(points))
    clock = labels.time_unit(times[-1])
    unit = labels.field_unit(output, name, values)
    dry = series["dry"].values > 0 if "dry" in series and name not in (*RECORDS, "bed") else np.zeros_like(values, bool)

    figure = panels(len(points), clock)
    for gauge, (axes, point) in enumerate(zip(figure.axes, points, strict=True)):
        axes.set_title(f"gauge {gauge + 1}:  {labels.place(output._chart, point)}", loc="left", size="medium")
        _draw_gauge(axes, times / clock.size, values[:, gauge] / unit.size, dry[:, gauge])
        if gauge < len(observations):
            seen = observations[gauge]
            style = "." if len(seen.times) < 60 else "-"
            axes.plot(
                seen.times / clock.size, seen.values / unit.size, style, color=INK, linewidth=0.8, label="observed"
            )
            rms = np.sqrt(np.mean((np.interp(seen.times, times, values[:, gauge]) - seen.values) ** 2)) / unit.size
            axes.set_title(f"RMS difference from {seen.source}: {rms:.3g} {unit.symbol}", loc="right", size="medium")
        axes.set_ylim(limits)
        axes.ticklabel_format(axis="y", useOffset=not unit.in_full)
    figure.supylabel(labels.quantity(output, name, unit), size="medium")
    entries = {label: art for axes in figure.axes for art, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    if len(entries) > 1:
        figure.legend(entries.values(), entries.keys(), loc="outside upper right", ncols=3, frameon=False)
    return figure


def _draw_gauge(axes: Axes, times: np.ndarray, values: np.ndarray, dry: np.ndarray) -> None:
    draw_series(axes, times, np.where(dry, np.nan, values))
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    for start, end in edges[np.flatnonzero(np.diff(dry, prepend=False, append=False))].reshape(-1, 2):
        axes.axvspan(start, end, color=LAND, linewidth=0, label="dry")


def _observations(files: Sequence[Path], scale: float, times: np.ndarray, gauges: int) -> list[Observed]:
    """Each column, within the run's `times`."""
    found = []
    for path in files:
        record = read_record(path)
        common = (times[0] <= record.times) & (record.times <= times[-1])
        if not common.any():
            raise InputError(
                f"{path}: runs from {record.times[0]:g} to {record.times[-1]:g} s, with no time in the run's "
                f"{times[0]:g} to {times[-1]:g} s; count its times from the start of the run"
            )
        for column in range(record.values.shape[1]):
            source = labels.printable(record.names[column] if record.names else path.name)
            found.append(Observed(record.times[common], scale * record.metres(column)[common], source))
        if len(found) > gauges:
            raise InputError(
                f"{path}: brings the observed columns to {len(found)}, but the run has {gauges} "
                f"gauge{'s' * (gauges > 1)}; give at most one column for each gauge"
            )
    return found
