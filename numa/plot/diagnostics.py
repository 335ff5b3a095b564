"""A run's diagnostics over time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from numa.errors import InputError
from numa.io.folder import Folder
from numa.output import Output
from numa.plot import labels
from numa.plot.colours import Limits
from numa.plot.panels import draw_series, panels
from numa.settings.declaration import suggestion

if TYPE_CHECKING:
    import xarray

STEADY = 1e-4  # a series that varies by less than this share of itself is drawn as its change


@labels.plain_text
def draw_diagnostics(output: Output, names: Sequence[str] = (), limits: Limits | None = None) -> Figure:
    """A panel for each of `names`."""
    if not Folder(output.path).series.exists():
        raise InputError(f"{output.path}: holds no diagnostics yet; run it to a snapshot or a checkpoint")
    series = output.diagnostics
    known = [str(name) for name in series.data_vars]
    times = series["time"].values
    for name in names:
        if name not in known:
            raise InputError(f"{output.path}: has no diagnostic {name!r}; {suggestion(name, known)}")
    names = names or _telling(output, known)
    clock = labels.time_unit(times[-1])
    figure = panels(len(names), clock)
    for axes, name in zip(figure.axes, names, strict=True):
        values = series[name].values
        unit = labels.written(str(series[name].attrs.get("units", "")))
        axes.set_title(_title(series[name]), loc="left", size="medium")
        if not limits and len(values) > 1 and np.ptp(values) < STEADY * abs(values[0]):
            axes.set_title(f"change from {values[0]:.6g} {unit}".strip(), loc="right", size="medium")
            values = values - values[0]
        draw_series(axes, times / clock.size, values)
        axes.set(ylabel=unit, ylim=limits)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.yaxis.get_offset_text().set_horizontalalignment("right")  # clear of the title
    return figure


def _telling(output: Output, names: list[str]) -> list[str]:
    """All but the fields' extrema, and the account of a mesh that never changed."""
    dull = {f"{end}_{field}" for field in output.fields for end in ("min", "max")}
    series = output.diagnostics
    dull |= {name for name in ("elements", "mass_from_adaptation") if name in names and not np.ptp(series[name].values)}
    return [name for name in names if name not in dull] or names


def _title(series: "xarray.DataArray") -> str:
    name = str(series.name)
    meaning = str(series.attrs.get("long_name", name))
    return labels.printable(meaning if meaning in (name, name.replace("_", " ")) else f"{name}: {meaning}")
