"""Parallel scaling: measured on two ranks, and projected to many from the messages that they send."""

import hashlib
import math
import statistics
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numa
from benchmarks.harness import Measurement, elements_override, nanoseconds_per_node_stage, run

WAVE = "density_wave", "time.scheme=lsrk54"
ADAPTING = "amr.max_level=1", "amr.indicator=gradient", "amr.threshold=0.05", "amr.steps=20"
BUBBLE = "rising_bubble_3d", "time.dt=0.5", "run.max_steps=5"
# The arguments, mesh, length and minimum efficiency. Weak scaling doubles the length and the elements along it.
TWO_RANK_CASES = {
    "DG": ((*WAVE, "run.max_steps=30"), (16, 16, 16), 1, 0.9),
    "CG": ((*WAVE, "method.space=cg", "run.max_steps=40"), (16, 16, 16), 1, 0.9),
    "vertical": (("rising_bubble_3d", "time.implicit=vertical", "run.max_steps=15"), (16, 16, 16), 1000, 0.9),
    "schur": ((*BUBBLE, "time.implicit=schur"), (12, 12, 12), 1000, 0.8),
    "adaptation": (("density_current", *ADAPTING, "run.max_steps=200"), (128, 32), 25600, 0.8),
}
MESHES_BY_RANK_COUNT = {8: (16, 16, 16), 27: (24, 24, 24), 32: (25, 25, 27)}  # The last has irregular partitions.

# The machine of the projection. A message's latency includes Python's; a link carries 200 Gbit/s.
RANKS = 100_000
RANKS_PER_LINK = 128
LATENCY = 5e-6
LINK_BANDWIDTH = 25e9
COPY_BANDWIDTH = 3e9


def two_ranks(rounds: int) -> Iterator[Measurement]:
    """Measure strong and weak scaling on two ranks, against two independent serial runs at once.

    Either core may be slow for a while, so each job is compared with the runs just before it, and the median counts.
    """
    for name, (arguments, counts, length, min_efficiency) in TWO_RANK_CASES.items():
        same = *arguments, elements_override(counts)
        doubled = *arguments, elements_override((2 * counts[0], *counts[1:])), f"mesh.x=0,{2 * length}"
        efficiencies = [
            [_cost_of_two_serial_runs(same) / _cost_on_two_ranks(job) for job in (same, doubled)] for _ in range(rounds)
        ]
        for test, ratios in zip(("strong", "weak"), zip(*efficiencies, strict=True), strict=True):
            yield Measurement(
                f"{name}: {test} efficiency on two ranks", statistics.median(ratios), minimum=min_efficiency
            )


def _cost_on_two_ranks(arguments: tuple[str, ...]) -> float:
    return nanoseconds_per_node_stage(run(*arguments, ranks=2))


def _cost_of_two_serial_runs(arguments: tuple[str, ...]) -> float:
    """Make two serial runs at once, and return the cost of the slower."""
    with ThreadPoolExecutor() as pool:
        return max(map(nanoseconds_per_node_stage, pool.map(lambda _: run(*arguments), range(2))))


def many_ranks(rounds: int) -> Iterator[Measurement]:
    """Count the messages with about 512 elements on each rank. The ranks share the cores, so they are not timed."""
    for space in ("DG", "CG"):
        arguments = *WAVE, f"method.space={space}"
        for ranks, counts in MESHES_BY_RANK_COUNT.items():
            serial = run(*arguments, elements_override(counts), "run.max_steps=2", read=_digest)
            parallel = run(*arguments, elements_override(counts), "run.max_steps=2", ranks=ranks, read=_digest)
            yield Measurement(
                f"{space} on {ranks} ranks: bitwise equal to one rank",
                serial["digest"] == parallel["digest"],
                minimum=1,
            )
            for name, count in parallel["per_step"].items():
                yield Measurement(f"    {name} per step", count)
            yield Measurement("    largest peak memory of a rank, MB", parallel["peak_bytes"] / 1e6)
        cost = min(
            nanoseconds_per_node_stage(run(*arguments, elements_override((16, 16, 16)), "run.max_steps=20"))
            for _ in range(rounds)
        )
        for nodes in (10_000, 64_000, 512_000):
            without_overlap, with_overlap = projected_efficiency(parallel, cost, nodes)
            yield Measurement(f"{space}, projected: efficiency at {nodes:,} nodes per rank", without_overlap)
            yield Measurement("    if communication overlaps computation", with_overlap)


def projected_efficiency(summary: dict[str, Any], cost: float, nodes: int) -> tuple[float, float]:
    """Return the efficiency on `RANKS` ranks if transfers add to the computation, and if they overlap it.

    A rank's bytes scale with the surface of its partition, and a link's with the surface of all its ranks. A collective
    goes up and down a binary tree.
    """
    traffic = summary["per_step"]
    size = traffic["bytes"] * (nodes * summary["ranks"] / summary["nodes"]) ** (2 / 3)
    compute_seconds = 1e-9 * cost * nodes * summary["stages"] / summary["steps"]
    message_count = traffic["messages"] + traffic["collectives"] * 2 * math.log2(RANKS)
    overhead_seconds = LATENCY * message_count + size / COPY_BANDWIDTH
    transfer_seconds = size * RANKS_PER_LINK ** (2 / 3) / LINK_BANDWIDTH
    without_overlap = compute_seconds / (overhead_seconds + compute_seconds + transfer_seconds)
    with_overlap = compute_seconds / (overhead_seconds + max(compute_seconds, transfer_seconds))
    return without_overlap, with_overlap


def _digest(folder: str) -> dict[str, bytes]:
    return {"digest": hashlib.sha256(numa.open(folder).field("density").tobytes()).digest()}
