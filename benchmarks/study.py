"""Cost against accuracy: CG and DG, by degree, explicit and implicit, uniform and adaptive. It draws the picture in
docs/choosing.md, and lists its points in output/study.csv."""

import csv
import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure as Picture
from matplotlib.lines import Line2D

from benchmarks.contests import DENSITY_CURRENT, GRAVITY_WAVES, WILLIAMSON5, Contest
from benchmarks.harness import ROOT, Failed, Figure, elements, run

CONTESTS = GRAVITY_WAVES, DENSITY_CURRENT, WILLIAMSON5
LINES = {"DG": "-", "CG": "--"}
DEGREES = {"degree 2": "#e69f00", "degree 4": "#000000", "degree 6": "#0072b2", "degree 8": "#cc79a7"}
OTHERS = {"degree 4": "#000000", "vertical": "#56b4e9", "schur": "#d55e00", "adaptive": "#009e73"}  # all of degree 4


class Point(NamedTuple):
    case: str
    space: str
    variant: str
    nodes: int
    seconds: float  # of stepping and adapting
    error: float


def measure(rounds: int) -> Iterator[Figure]:
    """The runs are many, so each is made once."""
    points: list[Point] = []
    for contest, space in product(CONTESTS, LINES):
        for variant in (*DEGREES, *contest.implicit, "adaptive"):
            points += (curve := list(_curve(contest, space, variant)))
            name = f"{contest.case}, {space}, {variant}: seconds to {contest.goal:g} {contest.unit}"
            if math.isfinite(seconds := _seconds_to(contest.goal, curve)):
                yield Figure(name, seconds)
            else:
                print(f"{name} lie outside its runs")
    (ROOT / "output").mkdir(exist_ok=True)
    with (ROOT / "output" / "study.csv").open("w", newline="") as file:
        csv.writer(file).writerows([Point._fields, *points])
    draw(points).savefig(ROOT / "docs" / "pictures" / "study.png", dpi=110)


def _curve(contest: Contest, space: str, variant: str) -> Iterator[Point]:
    """A run that blows up has no point."""
    degree = int(variant[-1]) if variant in DEGREES else 4
    adaptive = variant == "adaptive"
    words = [f"method.space={space}", f"mesh.degree={degree}", "output.interval=1e9"]
    words += ["amr.max_level=1", *contest.indicator] * adaptive
    words += [f"time.implicit={variant}"] * (variant in contest.implicit)
    for intervals in contest.intervals:
        mesh = elements(contest.mesh(round(intervals / degree / (1 + adaptive))))
        try:
            summary = run(contest.case, *words, mesh, read=lambda folder: {"error": contest.error(folder)})
        except Failed:
            continue
        seconds = summary["stepping_seconds"] + summary["adapting_seconds"]
        yield Point(contest.case, space, variant, summary["nodes"], seconds, summary["error"])


def _seconds_to(goal: float, curve: list[Point]) -> float:
    """Between the two runs about it, on logarithmic axes; or NaN."""
    errors, seconds = np.log(sorted((point.error, point.seconds) for point in curve) or [(1, 1)]).T
    return float(np.exp(np.interp(np.log(goal), errors, seconds, left=np.nan, right=np.nan)))


def draw(points: list[Point]) -> Picture:
    picture = Picture(figsize=(11, 6.5), layout="constrained")
    for row, colours in zip(picture.subplots(2, 3, sharex="col", sharey="col"), (DEGREES, OTHERS), strict=True):
        for axes, contest in zip(row, CONTESTS, strict=True):
            axes.axhline(contest.goal, color="0.85", linewidth=1)
            for (space, line), (variant, colour) in product(LINES.items(), colours.items()):
                curve = [point[-2:] for point in points if point[:3] == (contest.case, space, variant)]
                axes.loglog(*np.reshape(curve, (-1, 2)).T, line, color=colour, marker=".")
            axes.set(ylabel=f"RMS error of {contest.field} ({contest.unit})")
            axes.set(title=contest.case) if colours is DEGREES else axes.set(xlabel="seconds on one core")
        keys = [Line2D([], [], color="0.5", linestyle=line, label=space) for space, line in LINES.items()]
        keys += [Line2D([], [], color=colour, label=variant) for variant, colour in colours.items()]
        row[-1].legend(handles=keys, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return picture
