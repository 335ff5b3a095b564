"""Plots of the frequency, phase error and dissipation of several methods against the wavenumber."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from numa.tools.dispersion.curve import PHASE_TOLERANCE, ROUND_OFF, WAVENUMBERS, DispersionCurve
from numa.tools.plot.colours import INK, LINE

# The three bases of Q-minus have one curve, so each is drawn narrower than the one beneath it.
STYLES: dict[str, dict[str, Any]] = {
    "CG": {"color": "#009e73", "zorder": 3},
    "DG": {"color": "#d55e00", "zorder": 3},
    "lagrange": {"color": "#b5d9f0", "linewidth": 6, "solid_capstyle": "butt"},
    "bernstein": {"color": LINE, "linewidth": 2.6, "solid_capstyle": "butt"},
    "spectral": {"color": "#f0e442", "linewidth": 1, "dashes": (3, 2)},
    "differences": {"color": "#b0359a", "zorder": 3},
}
GUIDE_STYLE: dict[str, Any] = {"color": INK, "linewidth": 0.7, "linestyle": ":", "zorder": 4}
WAVENUMBER_LABEL = r"wavenumber $k\,\Delta x$"


def draw_dispersion(curves: Mapping[str, DispersionCurve], title: str) -> Figure:
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    figure.suptitle(title)
    frequency, error, damping = figure.subplots(1, 3)
    for name, curve in curves.items():
        for axes, values in ((frequency, curve.frequency), (error, curve.phase_error), (damping, curve.damping)):
            _draw_curve(axes, name, curve, values)
    frequency.plot([0, np.pi], [0, np.pi], label="exact", **GUIDE_STYLE)
    frequency.set(title="frequency", ylabel=r"Re $\omega\,\Delta x / c$", ylim=(0, None))
    error.axhline(PHASE_TOLERANCE, **GUIDE_STYLE)
    error.set(title="relative phase error", xlabel=WAVENUMBER_LABEL, ylabel=r"|Re $\omega / c k - 1$|")
    error.set(xscale="log", yscale="log", xlim=(WAVENUMBERS[0], np.pi), ylim=(ROUND_OFF, 2))
    top = max(1, *(curve.damping.max() for curve in curves.values()))
    damping.set(title="dissipation", ylabel=r"$-$Im $\omega\,\Delta x / c$", ylim=(-0.05 * top, 1.05 * top))
    undamped = [name for name, curve in curves.items() if not curve.is_dissipative]
    damping.text(0.04, 0.96, "\n  ".join(["none in", *undamped]), transform=damping.transAxes, va="top")
    for axes in (frequency, damping):
        axes.set(xlabel=WAVENUMBER_LABEL, xlim=(0, np.pi))
        axes.set_xticks(np.linspace(0, np.pi, 5), ["0", "π/4", "π/2", "3π/4", "π"])
    figure.legend(handles=frequency.lines, loc="outside lower center", ncols=len(frequency.lines), frameon=False)
    return figure


def _draw_curve(axes: Axes, name: str, curve: DispersionCurve, values: np.ndarray) -> None:
    """Draw `values` against the wavenumber, as one line that is broken at each spectral gap."""
    x = np.insert(curve.wavenumbers, curve.gap_indices, np.nan)
    y = np.insert(values, curve.gap_indices, np.nan)
    axes.plot(x, y, label=name, **STYLES[name])
