"""Plots of the parallel efficiency and of the breakdown of the run time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from numa.cython_kernels.core.profiler import TIMER_NAMES
from numa.tools.plot import labels
from numa.tools.plot.colours import LINE
from numa.tools.scaling import ScalingMeasurement

COLOURS = "#0072b2", "#56b4e9", "#d55e00", "#009e73", "#e69f00", "#999999"  # one for each of `TIMER_NAMES`


@labels.plain_text
def draw_scaling(measurements: Sequence[ScalingMeasurement], title: str) -> Figure:
    tests = list(dict.fromkeys(job.test for job in measurements))
    figure = Figure(figsize=(1.5 + 3.5 * len(tests), 5.5), layout="constrained")
    columns = figure.subplots(2, len(tests), sharex=True, sharey="row", squeeze=False).T
    for test, (efficiency_axes, breakdown_axes) in zip(tests, columns, strict=True):
        jobs_of_test = [job for job in measurements if job.test == test]
        rank_labels = [f"{job.ranks:,}" for job in jobs_of_test]
        fractions = np.transpose([job.time_fractions for job in jobs_of_test])
        efficiency_axes.axhline(1, color="0.8", linewidth=1)
        efficiency_axes.plot(rank_labels, [job.efficiency for job in jobs_of_test], "o-", color=LINE)
        efficiency_axes.set(
            title=f"{test} scaling", ylabel="efficiency", ylim=(0, 1.1 * max(job.efficiency for job in measurements))
        )
        for name, colour, fraction, top in zip(TIMER_NAMES, COLOURS, fractions, fractions.cumsum(axis=0), strict=True):
            breakdown_axes.bar(rank_labels, fraction, 0.6, top - fraction, color=colour, label=name)
        breakdown_axes.set(xlabel="ranks", ylabel="share of the time", ylim=(0, 1))
        for axes in (efficiency_axes, breakdown_axes):
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            axes.label_outer()
    figure.suptitle(title)
    figure.legend(*breakdown_axes.get_legend_handles_labels(), loc="outside right lower", frameon=False, reverse=True)
    return figure
