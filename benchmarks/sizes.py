"""Python's overhead in a small run, and how the cost for each node grows in a large one."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.harness import Measurement, best_of, elements_override, run, run_in

SPACES = "DG", "CG"
DISTANT_END = "run.end_time=1e6", "output.interval=1e6"
BOXES = {"few": (2, 2, 2), "million": (20, 20, 20), "ten million": (40, 40, 50)}


def small(rounds: int) -> Iterator[Measurement]:
    """Measure Python's part of a step, which is the part that does not grow with the mesh, and the start-up time.

    The 2D density wave has the quickest kernels, so Python's fraction is greatest there.
    """
    lengths = {(4, 2): 10_000, (20, 10): 2000}
    steps = {key: partial(_step_seconds, *key, lengths[key[1]]) for key in product(SPACES, lengths)}
    seconds = best_of(rounds, steps)
    for space in SPACES:
        few, many = (seconds[space, counts] for counts in lengths)
        fixed = few - (many - few) * 8 / (200 - 8)
        yield Measurement(f"{space}: Python's fraction of a step at 5,000 nodes", fixed / many, maximum=0.1)
    cases = "density_current", "density_current_fast", "williamson5"
    for case, time in best_of(rounds, {case: partial(_first_step, case) for case in cases}).items():
        yield Measurement(f"{case}: seconds to start, step once, write and exit", time, maximum=1.5)


def _step_seconds(space: str, counts: tuple[int, ...], steps: int) -> float:
    """Return the time of one step, including all that the driver does between steps."""
    arguments = "density_wave", f"method.space={space}", elements_override(counts), *DISTANT_END
    short = run(*arguments, "run.max_steps=1")["wall_seconds"]
    long = run(*arguments, f"run.max_steps={1 + steps}")["wall_seconds"]
    return (long - short) / steps


def _first_step(case: str) -> float:
    return run(case, "run.max_steps=1")["process_seconds"]


def large(rounds: int) -> Iterator[Measurement]:
    """Measure time and memory for each node, beyond what a run with almost no nodes takes."""
    for space in SPACES:
        samples: dict[tuple[str, str], list[tuple[float, int]]] = defaultdict(list)
        for _, (size, counts) in product(range(rounds), BOXES.items()):
            for phase, amount in _phases(space, counts).items():
                samples[phase, size].append(amount)
        for phase in dict.fromkeys(phase for phase, _ in samples):
            (fixed, _), *sized = (min(samples[phase, size]) for size in BOXES)
            at_one_million, at_ten_million = ((amount - fixed) / nodes for amount, nodes in sized)
            yield Measurement(f"{space}, {phase} per node, at a million", at_one_million)
            yield Measurement("    growth from a million to ten million", at_ten_million / at_one_million, maximum=1.2)


def _phases(space: str, counts: tuple[int, ...]) -> dict[str, tuple[float, int]]:
    """Return the cost of each phase of a run, and its number of nodes. The adaptive run follows a moving slab."""
    arguments = "rising_bubble_3d", f"method.space={space}", "time.scheme=lsrk54"
    with tempfile.TemporaryDirectory() as folder:
        fixed = partial(run_in, Path(folder), *arguments, elements_override(counts), "run.max_steps=10")
        first = fixed()
        restarted = fixed("--restart")
    adapting = "amr.max_level=1", "amr.indicator=function", f"amr.script={Path(__file__).with_name('slab.py')}"
    coarser_mesh = elements_override(tuple(-(-7 * count // 10) for count in counts))
    adaptive = run(*arguments, coarser_mesh, *adapting, "amr.steps=1", "amr.speed=0", "run.max_steps=1", "time.dt=1e-3")
    nodes = first["nodes"]
    writing = first["seconds"]["output"]
    return {
        "set-up, ns": (1e9 * (first["wall_seconds"] - first["stepping_seconds"] - writing), nodes),
        "a step, ns": (1e9 * first["stepping_seconds"] / first["steps"], nodes),
        "two snapshots and a checkpoint, ns": (1e9 * writing, nodes),
        "restart, ns": (1e9 * restarted["process_seconds"], nodes),
        "an adaptation, ns": (1e9 * adaptive["adapting_seconds"], adaptive["nodes"]),
        "set-up, steps and writing, bytes": _peak(first),
        "restart, bytes": _peak(restarted),
        "adaptation, bytes": _peak(adaptive),
    }


def _peak(summary: dict[str, Any]) -> tuple[float, int]:
    return summary["peak_bytes"], summary["nodes"]
