"""Plots of a run's diagnostics against time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from numa.core.errors import InputError, suggestion
from numa.output.folder import OutputFolder
from numa.output.reader import Output
from numa.tools.plot import labels
from numa.tools.plot.colours import Limits
from numa.tools.plot.panels import create_panels, draw_series

if TYPE_CHECKING:
    import xarray

STEADY_TOLERANCE = 1e-4  # a series that varies by less than this fraction of itself is drawn as its change


@labels.plain_text
def draw_diagnostics(output: Output, names: Sequence[str] = (), limits: Limits | None = None) -> Figure:
    """Draw a panel for each of the diagnostics `names`, or for a default selection."""
    if not OutputFolder(output.path).series.exists():
        raise InputError(f"{output.path}: holds no diagnostics yet; run it to a snapshot or a checkpoint")
    series = output.diagnostics
    known = [str(name) for name in series.data_vars]
    times = series["time"].values
    for name in names:
        if name not in known:
            raise InputError(f"{output.path}: has no diagnostic {name!r}; {suggestion(name, known)}")
    names = names or _default_diagnostics(output, known)
    time_unit = labels.time_unit(times[-1])
    figure = create_panels(len(names), time_unit)
    for axes, name in zip(figure.axes, names, strict=True):
        values = series[name].values
        unit = labels.format_units(str(series[name].attrs.get("units", "")))
        axes.set_title(_title(series[name]), loc="left", size="medium")
        if not limits and len(values) > 1 and np.ptp(values) < STEADY_TOLERANCE * abs(values[0]):
            axes.set_title(f"change from {values[0]:.6g} {unit}".strip(), loc="right", size="medium")
            values = values - values[0]
        draw_series(axes, times / time_unit.size, values)
        axes.set(ylabel=unit, ylim=limits)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.yaxis.get_offset_text().set_horizontalalignment("right")  # clear of the title
    return figure


def _default_diagnostics(output: Output, names: list[str]) -> list[str]:
    """Return `names` without the fields' extrema, and without the adaptation series if those are constant."""
    omitted = {f"{end}_{field}" for field in output.fields for end in ("min", "max")}
    series = output.diagnostics
    omitted |= {
        name for name in ("elements", "mass_from_adaptation") if name in names and not np.ptp(series[name].values)
    }
    return [name for name in names if name not in omitted] or names


def _title(series: "xarray.DataArray") -> str:
    name = str(series.name)
    long_name = str(series.attrs.get("long_name", name))
    return labels.replace_unprintable(
        long_name if long_name in (name, name.replace("_", " ")) else f"{name}: {long_name}"
    )
