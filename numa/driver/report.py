"""What a run tells its user: its set-up at the start, and its summary at the end."""

from collections.abc import Mapping, Sequence
from typing import Any

from numa.amr.parallel.ranks import Ranks
from numa.core.hdf5 import FORMAT_VERSION
from numa.core.model import Model
from numa.cython_kernels.core.profiler import PROFILER, TIMER_NAMES, TRAFFIC_COUNTERS, peak_bytes
from numa.driver.settings import Settings
from numa.numerics.clock import Clock
from numa.output.checkpoint import RunCounters

UNLIMITED_STEP = 1e50  # A stability limit over this many seconds means that nothing limits the step.


def describe_setup(settings: Settings, model: Model, max_step: float) -> list[str]:
    """Return lines on the method, the mesh, the time scheme and the processes. They need no communication."""
    ranks = model.mesh.ranks.size
    scheme = str(settings.time.scheme)
    if settings.time.implicit != "none":
        scheme += f" ({settings.time.implicit})"
    limit = "not limited" if max_step > UNLIMITED_STEP else f"limited to {max_step:.3g} s"
    lines = [
        f"{settings.run.case}: {settings.method.space.upper()} of degree {settings.mesh.degree}, "
        f"{model.mesh.total:,} elements, {model.nodes:,} nodes, {ranks} {'rank' if ranks == 1 else 'ranks'}",
        f"{scheme}: the step is {limit}",
    ]
    if model.processes:
        lines.append(f"processes: {', '.join(process.name for process in model.processes)}")
    return lines


def describe_start(settings: Settings, model: Model, max_step: float, notes: Sequence[str], clock: Clock) -> list[str]:
    """Return the lines that announce a run. Every rank must call it."""
    lines = describe_setup(settings, model, max_step)
    if max_step <= UNLIMITED_STEP:
        lines[1] += f" by {model.stepper.limiting_term()}"
    lines += [f"note: {note}" for note in notes]
    if (settings.time.dt or (settings.time.cfl or 0) * max_step) > max_step:
        lines.append(f"note: the step is over that limit of {max_step:.3g} s")
    if clock.steps:
        lines.append(f"resuming at t = {float(clock.time):g} s, step {clock.steps}")
    return lines


def collect_timers(counters: RunCounters, ranks: Ranks) -> None:
    """Move what the profiler has measured into the run's `counters`. Every rank must call it."""
    seconds, traffic = PROFILER.read_and_reset()
    counters.seconds = tuple((ranks.sum(seconds) / ranks.size + counters.seconds).tolist())
    counters.traffic = tuple((ranks.maximum(traffic) + counters.traffic).tolist())


def summarise(
    settings: Settings, model: Model, clock: Clock, counters: RunCounters, finished: bool, wall_seconds: float
) -> dict[str, Any]:
    """Return the content of summary.json. Every rank must call it."""
    ranks = model.mesh.ranks
    collect_timers(counters, ranks)
    traffic = zip(TRAFFIC_COUNTERS, counters.traffic, strict=True)
    return {
        "format_version": FORMAT_VERSION,
        "case": settings.run.case,
        "time": float(clock.time),
        "finished": finished,
        "steps": clock.steps,
        "stages": counters.stages,
        "iterations": counters.iterations,
        "nodes": round(counters.node_steps / clock.steps) if clock.steps else model.nodes,
        "ranks": ranks.size,
        "errors": settings.case.errors(model, float(clock.time)),
        "stepping_seconds": counters.stepping_seconds,
        "adaptations": counters.adaptations,
        "adapting_seconds": counters.adapting_seconds,
        "deciding_seconds": counters.deciding_seconds,
        "wall_seconds": wall_seconds,
        "seconds": dict(zip(TIMER_NAMES, counters.seconds, strict=True)),
        "per_step": {name: count / (clock.steps or 1) for name, count in traffic},
        "peak_bytes": int(ranks.maximum(peak_bytes())),
    }


def describe_end(settings: Settings, model: Model, counters: RunCounters, summary: Mapping[str, Any]) -> list[str]:
    """Return the lines that close a run. Every rank must call it."""
    lines = [f"reached {summary['time']:g} s in {summary['steps']} steps and {summary['wall_seconds']:.1f} s"]
    work = summary["nodes"] * summary["stages"] / summary["ranks"]
    if work:
        lines[0] += f" ({1e9 * summary['stepping_seconds'] / work:.1f} ns per node and stage)"
    if counters.iterations:
        lines.append(f"a step's solves took {counters.iterations / summary['steps']:.1f} iterations on average")
    if counters.adaptations:
        lines.append(
            f"the mesh changed {counters.adaptations} times, in {counters.adapting_seconds:.1f} s, "
            f"and ends with {model.mesh.total:,} elements"
        )
        mass_change = counters.mass_from_adaptation / (model.diagnostics()["mass"] or 1)
        if abs(mass_change) > 1e-12:
            lines[-1] += f"; the topography that it resolved changed the mass by {mass_change:.1e} of itself"
    elif settings.amr.max_level and model.mesh.total == model.mesh.coarse.elements:
        lines.append("note: nothing was refined; see amr.field, amr.steps, and amr.threshold or amr.budget")
    lines += [f"root-mean-square error of {name}: {error:.3e}" for name, error in summary["errors"].items()]
    return lines
