"""Compares learned refinement with the gradient and Kelly indicators, on problems that no policy was trained on.

The policies, their learning curves and the figure of errors against elements are kept in output/learning.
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
from benchmarks.harness import ROOT, Measurement, RunFailed, run

FOLDER = ROOT / "output" / "learning"
POLICIES = [FOLDER / f"seed_{seed}.npz" for seed in range(3)]
STYLES = {"gradient": "#009e73", "kelly": "#d55e00"}
# The first threshold, as a fraction of the field's range, and the ratio of each threshold to the next.
THRESHOLDS = {"gradient": (4, 2**0.5), "kelly": (2, 2)}
# An indicator whose error is larger by this factor counts as equal, as all errors level off at the finest mesh's.
EQUAL_ERROR_FACTOR = 1.02


class EvaluationProblem(NamedTuple):
    """A problem on which the indicators are compared, with the budgets that the policies are given."""

    namelist: str
    keys: tuple[str, ...]
    budgets: tuple[int, ...]
    field: str = "tracer"
    finest: str = ""  # the elements of the uniform mesh that stands in for an exact solution


PROBLEMS = {
    "wave packet, strip": EvaluationProblem(
        "smooth_jump", ("case.tracers=packet", "mesh.elements=8", "amr.max_level=7"), (20, 30, 45, 70)
    ),
    "wave packet": EvaluationProblem(
        "smooth_jump", ("case.tracers=packet", "case.wind=-0.4,1"), (250, 500, 1000, 2000)
    ),
    "terraces": EvaluationProblem("smooth_jump", ("case.tracers=terraces", "case.wind=1,-0.7"), (250, 500, 1000, 2000)),
    "larger budgets": EvaluationProblem(
        "smooth_jump", ("case.width=0.005", "amr.max_level=7"), (1500, 3000, 6000, 12000)
    ),
    "rotating jump": EvaluationProblem("rotating_jump", (), (250, 500, 1000, 2000)),
    "advection-diffusion": EvaluationProblem("boundary_layer", (), (125, 250, 500, 1000)),
    "ring": EvaluationProblem("ring", (), (450, 600, 800, 1200)),
    "vortex": EvaluationProblem("vortex", (), (130, 180, 250, 350), field="depth"),
    "density current": EvaluationProblem(
        "density_current_adaptive", (), (130, 180, 250, 350), field="theta_perturbation", finest="64,16"
    ),
}
Curve = np.ndarray  # (point, 2): the mean number of elements, and the error


def training(rounds: int) -> Iterator[Measurement]:
    """Train a policy with each seed, and measure how long that takes."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    for seed, path in enumerate(POLICIES):
        started = time.perf_counter()
        words = ["train", "--seed", str(seed), "-o", str(path), "--overwrite"]
        subprocess.run([sys.executable, "-m", "numa", *words], check=True, stdout=subprocess.DEVNULL)
        yield Measurement(f"training, seed {seed}: minutes", (time.perf_counter() - started) / 60, maximum=30)


def measure(rounds: int) -> Iterator[Measurement]:
    """Measure the elements that the policies need, relative to the better indicator at the same error."""
    if not all(path.exists() for path in POLICIES):
        yield from training(rounds)
    figure = matplotlib.figure.Figure(figsize=(11, 9), layout="constrained")
    for (name, problem), axes in zip(PROBLEMS.items(), figure.subplots(3, 3).flat, strict=True):
        learned = np.array([[run_policy(problem, path, budget) for budget in problem.budgets] for path in POLICIES])
        baselines = {indicator: sweep_thresholds(problem, indicator, learned) for indicator in STYLES}
        ratios = [element_ratio(curve, list(baselines.values())) for curve in learned]
        yield Measurement(f"{name}: elements, learned / better indicator", float(np.median(ratios)), maximum=0.75)
        yield Measurement(f"{name}: minimum over the seeds", min(ratios))
        yield Measurement(f"{name}: maximum over the seeds", max(ratios))
        _draw(axes, name, learned, baselines)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(FOLDER / "learned.png", dpi=110)
    uniform = run("ring", "amr.max_level=0", "mesh.elements=64,64")["errors"]["tracer"]
    yield Measurement("ring: adaptive / uniform error", run("ring")["errors"]["tracer"] / uniform, maximum=1.1)


def policy_cost(rounds: int) -> Iterator[Measurement]:
    """Measure the fraction of a run that is spent in evaluating the policy and marking elements."""
    for name in ("rotating jump", "ring", "vortex", "density current"):
        problem = PROBLEMS[name]
        keys = *problem.keys, "amr.indicator=learned", f"amr.budget={problem.budgets[-1]}"
        runs = [run(problem.namelist, *keys) for _ in range(rounds)]
        fraction = min(summary["deciding_seconds"] / summary["wall_seconds"] for summary in runs)
        yield Measurement(f"{name}: fraction of the run spent marking", fraction, maximum=0.02)


def run_policy(problem: EvaluationProblem, policy: Path, budget: int) -> tuple[float, float]:
    """Return the mean number of elements and the error of a run with a learned policy."""
    return elements_and_error(problem, "amr.indicator=learned", f"amr.policy={policy}", f"amr.budget={budget}")


def sweep_thresholds(problem: EvaluationProblem, indicator: str, learned: np.ndarray) -> Curve:
    """Lower an indicator's threshold until it is as accurate as any policy, or takes four times their most elements."""
    points = [(0.0, np.inf)]
    fraction, factor = THRESHOLDS[indicator]
    target_error = EQUAL_ERROR_FACTOR * learned[..., 1].min()
    max_elements = 4 * learned[..., 0].max()
    while points[-1][1] > target_error and points[-1][0] < max_elements and fraction > 1e-10:
        with suppress(RunFailed):  # the density current blows up on too coarse a mesh
            points.append(
                elements_and_error(problem, f"amr.indicator={indicator}", f"amr.fraction={fraction}", "amr.budget=")
            )
        fraction /= factor
    return np.array(points[1:])


def element_ratio(curve: Curve, baselines: Sequence[Curve]) -> float:
    """Return the geometric mean, over a curve, of its elements over the fewest with which a baseline is as accurate.

    Between thresholds a baseline is interpolated in logarithms. If it never reaches the error, its last point counts.
    """
    log_elements_needed = []
    for baseline in baselines:
        elements, errors = np.log(baseline[baseline[:, 0].argsort()]).T
        on_pareto_front = errors == np.minimum.accumulate(errors)
        log_elements_needed.append(
            np.interp(
                -np.log(EQUAL_ERROR_FACTOR * curve[:, 1]),
                -errors[on_pareto_front],
                elements[on_pareto_front],
                right=elements[-1],
            )
        )
    return float(np.exp(np.mean(np.log(curve[:, 0]) - np.min(log_elements_needed, axis=0))))


def elements_and_error(problem: EvaluationProblem, *keys: str) -> tuple[float, float]:
    """Run a problem with more overrides, and return its mean number of elements and its RMS error."""

    def read(folder: str) -> dict[str, Any]:
        out = numa.open(folder)
        difference = _sample(problem, out) - _reference(problem) if problem.finest else np.nan
        return {"nodes_per_element": out.coordinates().shape[1], "difference": np.sqrt(np.mean(difference**2))}

    summary = run(problem.namelist, *problem.keys, *keys, read=read)
    mean_elements = summary["nodes"] / summary["nodes_per_element"]
    return mean_elements, summary["errors"].get(problem.field, summary["difference"])


def _sample(problem: EvaluationProblem, out: Any) -> np.ndarray:
    corners = out.coordinates().reshape(-1, 2)
    return out.sample(problem.field, np.random.default_rng(0).uniform(corners.min(0), corners.max(0), (40000, 2)))


@cache
def _reference(problem: EvaluationProblem) -> np.ndarray:
    keys = "amr.max_level=0", f"mesh.elements={problem.finest}"
    return run(problem.namelist, *keys, read=lambda folder: {"values": _sample(problem, numa.open(folder))})["values"]


def _draw(axes: Any, name: str, learned: np.ndarray, baselines: dict[str, Curve]) -> None:
    for indicator, curve in baselines.items():
        axes.loglog(*curve[curve[:, 0] > learned[..., 0].min() / 2].T, ".-", color=STYLES[indicator], label=indicator)
    elements = np.median(learned[..., 0], axis=0)
    errors = np.sort(learned[..., 1], axis=0)
    axes.fill_between(elements, errors[0], errors[-1], color="#0072b2", alpha=0.25, linewidth=0)
    axes.loglog(elements, errors[1], "o-", color="#0072b2", label="learned: the median and range of three seeds")
    axes.set(title=name, xlabel="mean number of elements", ylabel="RMS error")
    axes.minorticks_off()
    low, high = axes.get_xlim()
    ticks = np.outer(10 ** np.arange(5), (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 5, 7)).ravel()
    ticks = ticks[(low < ticks) & (ticks < high)]
    axes.set_xticks(ticks, [f"{tick:,.0f}" for tick in ticks])
