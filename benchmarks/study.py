"""Cost against accuracy for CG and DG: by degree, explicit and IMEX, uniform and adaptive.

It draws the work-precision diagram in docs/choosing.md, and lists its points in output/study.csv.
"""

import csv
import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.comparison_cases import DENSITY_CURRENT, GRAVITY_WAVES, WILLIAMSON5, ComparisonCase
from benchmarks.harness import ROOT, Measurement, RunFailed, elements_override, run

COMPARISONS = GRAVITY_WAVES, DENSITY_CURRENT, WILLIAMSON5
LINE_STYLES = {"DG": "-", "CG": "--"}
DEGREES = {"degree 2": "#e69f00", "degree 4": "#000000", "degree 6": "#0072b2", "degree 8": "#cc79a7"}
VARIANTS = {"degree 4": "#000000", "vertical": "#56b4e9", "schur": "#d55e00", "adaptive": "#009e73"}  # all of degree 4


class StudyPoint(NamedTuple):
    case: str
    space: str
    variant: str
    nodes: int
    seconds: float  # of stepping and adapting
    error: float


def measure(rounds: int) -> Iterator[Measurement]:
    """Measure the time that each method takes to reach a given error. The runs are many, so each is made once."""
    points: list[StudyPoint] = []
    for comparison, space in product(COMPARISONS, LINE_STYLES):
        for variant in (*DEGREES, *comparison.implicit, "adaptive"):
            curve = list(_curve(comparison, space, variant))
            points += curve
            name = f"{comparison.case}, {space}, {variant}: seconds to {comparison.goal:g} {comparison.unit}"
            seconds = _seconds_to(comparison.goal, curve)
            if math.isfinite(seconds):
                yield Measurement(name, seconds)
            else:
                print(f"{name} lie outside its runs")
    (ROOT / "output").mkdir(exist_ok=True)
    with (ROOT / "output" / "study.csv").open("w", newline="") as file:
        csv.writer(file).writerows([StudyPoint._fields, *points])
    draw(points).savefig(ROOT / "docs" / "pictures" / "study.png", dpi=110)


def _curve(comparison: ComparisonCase, space: str, variant: str) -> Iterator[StudyPoint]:
    """Yield a point for each mesh, leaving out any run that blows up."""
    degree = int(variant[-1]) if variant in DEGREES else 4
    adaptive = variant == "adaptive"
    arguments = [f"method.space={space}", f"mesh.degree={degree}", "output.interval=1e9"]
    if adaptive:
        arguments += ["amr.max_level=1", *comparison.indicator]
    if variant in comparison.implicit:
        arguments.append(f"time.implicit={variant}")
    refinement_ratio = 2 if adaptive else 1
    for intervals in comparison.intervals:
        mesh = elements_override(comparison.mesh(round(intervals / degree / refinement_ratio)))
        try:
            summary = run(comparison.case, *arguments, mesh, read=lambda folder: {"error": comparison.error(folder)})
        except RunFailed:
            continue
        seconds = summary["stepping_seconds"] + summary["adapting_seconds"]
        yield StudyPoint(comparison.case, space, variant, summary["nodes"], seconds, summary["error"])


def _seconds_to(goal: float, curve: list[StudyPoint]) -> float:
    """Interpolate the time to reach the error `goal`, on logarithmic axes. It is NaN outside the runs' range."""
    errors, seconds = np.log(sorted((point.error, point.seconds) for point in curve) or [(1, 1)]).T
    return float(np.exp(np.interp(np.log(goal), errors, seconds, left=np.nan, right=np.nan)))


def draw(points: list[StudyPoint]) -> Figure:
    """Draw error against time for each case, by degree in the upper row and by variant in the lower."""
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    for row, colours in zip(figure.subplots(2, 3, sharex="col", sharey="col"), (DEGREES, VARIANTS), strict=True):
        for axes, comparison in zip(row, COMPARISONS, strict=True):
            axes.axhline(comparison.goal, color="0.85", linewidth=1)
            for (space, line), (variant, colour) in product(LINE_STYLES.items(), colours.items()):
                curve = [point[-2:] for point in points if point[:3] == (comparison.case, space, variant)]
                axes.loglog(*np.reshape(curve, (-1, 2)).T, line, color=colour, marker=".")
            axes.set(ylabel=f"RMS error of {comparison.field} ({comparison.unit})")
            if colours is DEGREES:
                axes.set(title=comparison.case)
            else:
                axes.set(xlabel="seconds on one core")
        handles = [Line2D([], [], color="0.5", linestyle=line, label=space) for space, line in LINE_STYLES.items()]
        handles += [Line2D([], [], color=colour, label=variant) for variant, colour in colours.items()]
        row[-1].legend(handles=handles, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
