"""Learned refinement beside the gradient and Kelly indicators, on problems that no policy was trained on.

The policies, their learning curves and the picture of errors against elements are kept in output/learning.
"""

import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.figure
import numpy as np

import numa
from benchmarks.harness import ROOT, Failed, Figure, run

FOLDER = ROOT / "output" / "learning"
POLICIES = [FOLDER / f"seed_{seed}.npz" for seed in range(3)]
STYLES = {"gradient": "#009e73", "kelly": "#d55e00"}
THRESHOLDS = {"gradient": (4, 2**0.5), "kelly": (2, 2)}  # the first, over the field's range, and its ratio to the next
ALIKE = 1.02  # a rival that errs this much more counts as equal, as all errors level off at the finest mesh's


class Problem(NamedTuple):
    namelist: str
    keys: tuple[str, ...]
    budgets: tuple[int, ...]
    field: str = "tracer"
    finest: str = ""  # the elements of the uniform mesh that stands in for an exact solution


PROBLEMS = {
    "wave packet, strip": Problem(
        "smooth_jump", ("case.tracers=packet", "mesh.elements=8", "amr.max_level=7"), (20, 30, 45, 70)
    ),
    "wave packet": Problem("smooth_jump", ("case.tracers=packet", "case.wind=-0.4,1"), (250, 500, 1000, 2000)),
    "terraces": Problem("smooth_jump", ("case.tracers=terraces", "case.wind=1,-0.7"), (250, 500, 1000, 2000)),
    "larger budgets": Problem("smooth_jump", ("case.width=0.005", "amr.max_level=7"), (1500, 3000, 6000, 12000)),
    "rotating jump": Problem("rotating_jump", (), (250, 500, 1000, 2000)),
    "advection-diffusion": Problem("boundary_layer", (), (125, 250, 500, 1000)),
    "ring": Problem("ring", (), (450, 600, 800, 1200)),
    "vortex": Problem("vortex", (), (130, 180, 250, 350), field="depth"),
    "density current": Problem(
        "density_current_adaptive", (), (130, 180, 250, 350), field="theta_perturbation", finest="64,16"
    ),
}
Curve = np.ndarray  # (point, 2): the mean number of elements, and the error


def training(rounds: int) -> Iterator[Figure]:
    FOLDER.mkdir(parents=True, exist_ok=True)
    for seed, path in enumerate(POLICIES):
        started = time.perf_counter()
        words = ["train", "--seed", str(seed), "-o", str(path), "--overwrite"]
        subprocess.run([sys.executable, "-m", "numa", *words], check=True, stdout=subprocess.DEVNULL)
        yield Figure(f"training, seed {seed}: minutes", (time.perf_counter() - started) / 60, most=30)


def measure(rounds: int) -> Iterator[Figure]:
    if not all(path.exists() for path in POLICIES):
        yield from training(rounds)
    picture = matplotlib.figure.Figure(figsize=(11, 9), layout="constrained")
    for (name, problem), axes in zip(PROBLEMS.items(), picture.subplots(3, 3).flat, strict=True):
        learned = np.array([[spent(problem, path, budget) for budget in problem.budgets] for path in POLICIES])
        rivals = {indicator: swept(problem, indicator, learned) for indicator in STYLES}
        shares = [share(curve, list(rivals.values())) for curve in learned]
        yield Figure(f"{name}: elements over the better indicator's", float(np.median(shares)), most=0.75)
        yield Figure(f"{name}: the least of the seeds", min(shares))
        yield Figure(f"{name}: the greatest", max(shares))
        _draw(axes, name, learned, rivals)
    picture.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    picture.savefig(FOLDER / "learned.png", dpi=110)
    uniform = run("ring", "amr.max_level=0", "mesh.elements=64,64")["errors"]["tracer"]
    yield Figure("ring: error over the uniform mesh's", run("ring")["errors"]["tracer"] / uniform, most=1.1)


def deciding(rounds: int) -> Iterator[Figure]:
    for name in ("rotating jump", "ring", "vortex", "density current"):
        problem = PROBLEMS[name]
        keys = *problem.keys, "amr.indicator=learned", f"amr.budget={problem.budgets[-1]}"
        runs = [run(problem.namelist, *keys) for _ in range(rounds)]
        share = min(one["deciding_seconds"] / one["wall_seconds"] for one in runs)
        yield Figure(f"{name}: share of the run spent deciding", share, most=0.02)


def spent(problem: Problem, policy: Path, budget: int) -> tuple[float, float]:
    return point(problem, "amr.indicator=learned", f"amr.policy={policy}", f"amr.budget={budget}")


def swept(problem: Problem, indicator: str, learned: np.ndarray) -> Curve:
    """With ever lower thresholds, until it is as accurate as any policy, or takes four times their most elements."""
    points = [(0.0, np.inf)]
    (fraction, factor) = THRESHOLDS[indicator]
    least = ALIKE * learned[..., 1].min()
    most = 4 * learned[..., 0].max()
    while points[-1][1] > least and points[-1][0] < most and fraction > 1e-10:
        with suppress(Failed):  # the density current blows up on too coarse a mesh
            points.append(point(problem, f"amr.indicator={indicator}", f"amr.fraction={fraction}", "amr.budget="))
        fraction /= factor
    return np.array(points[1:])


def share(curve: Curve, rivals: Sequence[Curve]) -> float:
    """The geometric mean, over the curve's points, of its elements over the fewest with which a rival errs no more.

    Between thresholds a rival is interpolated in logarithms. If it never gets there, its last point counts.
    """
    needs = []
    for rival in rivals:
        elements, errors = np.log(rival[rival[:, 0].argsort()]).T
        best = errors == np.minimum.accumulate(errors)
        needs.append(np.interp(-np.log(ALIKE * curve[:, 1]), -errors[best], elements[best], right=elements[-1]))
    return float(np.exp(np.mean(np.log(curve[:, 0]) - np.min(needs, axis=0))))


def point(problem: Problem, *keys: str) -> tuple[float, float]:
    def read(folder: str) -> dict[str, Any]:
        out = numa.open(folder)
        gap = _sampled(problem, out) - _reference(problem) if problem.finest else np.nan
        return {"each": out.coordinates().shape[1], "gap": np.sqrt(np.mean(gap**2))}

    summary = run(problem.namelist, *problem.keys, *keys, read=read)
    return summary["nodes"] / summary["each"], summary["errors"].get(problem.field, summary["gap"])


def _sampled(problem: Problem, out: Any) -> np.ndarray:
    corners = out.coordinates().reshape(-1, 2)
    return out.sample(problem.field, np.random.default_rng(0).uniform(corners.min(0), corners.max(0), (40000, 2)))


@cache
def _reference(problem: Problem) -> np.ndarray:
    keys = "amr.max_level=0", f"mesh.elements={problem.finest}"
    return run(problem.namelist, *keys, read=lambda folder: {"values": _sampled(problem, numa.open(folder))})["values"]


def _draw(axes: Any, name: str, learned: np.ndarray, rivals: dict[str, Curve]) -> None:
    for indicator, curve in rivals.items():
        axes.loglog(*curve[curve[:, 0] > learned[..., 0].min() / 2].T, ".-", color=STYLES[indicator], label=indicator)
    elements = np.median(learned[..., 0], axis=0)
    errors = np.sort(learned[..., 1], axis=0)
    axes.fill_between(elements, errors[0], errors[-1], color="#0072b2", alpha=0.25, linewidth=0)
    axes.loglog(elements, errors[1], "o-", color="#0072b2", label="learned: the median and range of three seeds")
    axes.set(title=name, xlabel="mean number of elements", ylabel="RMS error")
    axes.minorticks_off()
    low, high = axes.get_xlim()
    ticks = np.outer(10 ** np.arange(5), (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 5, 7)).ravel()
    axes.set_xticks(ticks := ticks[(low < ticks) & (ticks < high)], [f"{tick:,.0f}" for tick in ticks])
