"""What a small run loses to Python, and what a large one loses to its size."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.harness import Figure, best, elements, run, run_in

SPACES = "DG", "CG"
ENDLESS = "run.end_time=1e6", "output.interval=1e6"
BOXES = {"few": (2, 2, 2), "million": (20, 20, 20), "ten million": (40, 40, 50)}


def small(rounds: int) -> Iterator[Figure]:
    """Python's part of a step is the part that does not grow with the mesh. The 2D density wave has the quickest
    kernels, and so the greatest share."""
    lengths = {(4, 2): 10_000, (20, 10): 2000}
    steps = {key: partial(_step_seconds, *key, lengths[key[1]]) for key in product(SPACES, lengths)}
    seconds = best(rounds, steps)
    for space in SPACES:
        few, many = (seconds[space, counts] for counts in lengths)
        fixed = few - (many - few) * 8 / (200 - 8)
        yield Figure(f"{space}: Python's share of a step at 5,000 nodes", fixed / many, most=0.1)
    cases = "density_current", "density_current_fast", "williamson5"
    for case, time in best(rounds, {case: partial(_first_step, case) for case in cases}).items():
        yield Figure(f"{case}: seconds to start, step once, write and exit", time, most=1.5)


def _step_seconds(space: str, counts: tuple[int, ...], steps: int) -> float:
    """With all that the driver does between steps."""
    words = "density_wave", f"method.space={space}", elements(counts), *ENDLESS
    short, long = (run(*words, f"run.max_steps={1 + count}")["wall_seconds"] for count in (0, steps))
    return (long - short) / steps


def _first_step(case: str) -> float:
    return run(case, "run.max_steps=1")["process_seconds"]


def large(rounds: int) -> Iterator[Figure]:
    """For each node, beyond what a run of next to none takes."""
    for space in SPACES:
        found: dict[tuple[str, str], list[tuple[float, int]]] = defaultdict(list)
        for _, (size, counts) in product(range(rounds), BOXES.items()):
            for phase, amount in _phases(space, counts).items():
                found[phase, size].append(amount)
        for phase in dict.fromkeys(phase for phase, _ in found):
            (fixed, _), *sized = (min(found[phase, size]) for size in BOXES)
            one, ten = ((amount - fixed) / nodes for amount, nodes in sized)
            yield Figure(f"{space}, {phase} per node, at a million", one)
            yield Figure("    at ten million, over that", ten / one, most=1.2)


def _phases(space: str, counts: tuple[int, ...]) -> dict[str, tuple[float, int]]:
    """What each takes, and for how many nodes. The adaptive run follows a slab through the box."""
    words = "rising_bubble_3d", f"method.space={space}", "time.scheme=lsrk54"
    with tempfile.TemporaryDirectory() as folder:
        fixed = partial(run_in, Path(folder), *words, elements(counts), "run.max_steps=10")
        first = fixed()
        resumed = fixed("--resume")
    adapting = "amr.max_level=1", "amr.indicator=function", f"amr.script={Path(__file__).with_name('slab.py')}"
    halved = elements(tuple(-(-7 * count // 10) for count in counts))
    adaptive = run(*words, halved, *adapting, "amr.steps=1", "amr.speed=0", "run.max_steps=1", "time.dt=1e-3")
    nodes = first["nodes"]
    writing = first["seconds"]["output"]
    return {
        "set-up, ns": (1e9 * (first["wall_seconds"] - first["stepping_seconds"] - writing), nodes),
        "a step, ns": (1e9 * first["stepping_seconds"] / first["steps"], nodes),
        "two snapshots and a checkpoint, ns": (1e9 * writing, nodes),
        "resuming, ns": (1e9 * resumed["process_seconds"], nodes),
        "an adaptation, ns": (1e9 * adaptive["adapting_seconds"], adaptive["nodes"]),
        "set-up, steps and writing, bytes": _peak(first),
        "resuming, bytes": _peak(resumed),
        "adapting, bytes": _peak(adaptive),
    }


def _peak(summary: dict[str, Any]) -> tuple[float, int]:
    return summary["peak_bytes"], summary["nodes"]
