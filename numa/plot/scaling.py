"""Parallel efficiency, and where the time goes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from numa.cython_kernels.ledger import ACCOUNTS
from numa.plot import labels
from numa.plot.colours import LINE
from numa.scaling import Measurement

COLOURS = "#0072b2", "#56b4e9", "#d55e00", "#009e73", "#e69f00", "#999999"  # of the ACCOUNTS


@labels.plain_text
def draw_scaling(measurements: Sequence[Measurement], title: str) -> Figure:
    tests = list(dict.fromkeys(one.test for one in measurements))
    figure = Figure(figsize=(1.5 + 3.5 * len(tests), 5.5), layout="constrained")
    for test, (above, below) in zip(
        tests, figure.subplots(2, len(tests), sharex=True, sharey="row", squeeze=False).T, strict=True
    ):
        found = [one for one in measurements if one.test == test]
        jobs = [f"{one.ranks:,}" for one in found]
        shares = np.transpose([one.shares for one in found])
        above.axhline(1, color="0.8", linewidth=1)
        above.plot(jobs, [one.efficiency for one in found], "o-", color=LINE)
        above.set(
            title=f"{test} scaling", ylabel="efficiency", ylim=(0, 1.1 * max(one.efficiency for one in measurements))
        )
        for name, colour, share, top in zip(ACCOUNTS, COLOURS, shares, shares.cumsum(axis=0), strict=True):
            below.bar(jobs, share, 0.6, top - share, color=colour, label=name)
        below.set(xlabel="ranks", ylabel="share of the time", ylim=(0, 1))
        for axes in (above, below):
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            axes.label_outer()
    figure.suptitle(title)
    figure.legend(*below.get_legend_handles_labels(), loc="outside right lower", frameon=False, reverse=True)
    return figure
