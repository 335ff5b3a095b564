"""Two ranks beside two runs that do not talk; and what many ranks send, from which their speed is projected."""

import hashlib
import math
import statistics
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numa
from benchmarks.harness import Figure, elements, nanoseconds, run

WAVE = "density_wave", "time.scheme=lsrk54"
ADAPTING = "amr.max_level=1", "amr.indicator=gradient", "amr.threshold=0.05", "amr.steps=20"
BUBBLE = "rising_bubble_3d", "time.dt=0.5", "run.max_steps=5"
# The words, the mesh, its length, and the least efficiency. A weak test doubles the length and the elements along it.
PAIRS = {
    "DG": ((*WAVE, "run.max_steps=30"), (16, 16, 16), 1, 0.9),
    "CG": ((*WAVE, "method.space=cg", "run.max_steps=40"), (16, 16, 16), 1, 0.9),
    "vertical": (("rising_bubble_3d", "time.implicit=vertical", "run.max_steps=15"), (16, 16, 16), 1000, 0.9),
    "schur": ((*BUBBLE, "time.implicit=schur"), (12, 12, 12), 1000, 0.8),
    "adaptation": (("density_current", *ADAPTING, "run.max_steps=200"), (128, 32), 25600, 0.8),
}
CROWDS = {8: (16, 16, 16), 27: (24, 24, 24), 32: (25, 25, 27)}  # two of cubes, and one of ragged parts

# The machine of the projection. A message's latency includes Python's; a link carries 200 Gbit/s.
RANKS = 100_000
RANKS_ON_A_LINK = 128
LATENCY = 5e-6
LINK = 25e9
COPYING = 3e9


def pair(rounds: int) -> Iterator[Figure]:
    """Each job is set beside the runs just before it, as either core may have a slow spell; the median counts."""
    for name, (words, counts, length, least) in PAIRS.items():
        same = *words, elements(counts)
        doubled = *words, elements((2 * counts[0], *counts[1:])), f"mesh.x=0,{2 * length}"
        turns = [[_apart(same) / _together(job) for job in (same, doubled)] for _ in range(rounds)]
        for test, ratios in zip(("strong", "weak"), zip(*turns, strict=True), strict=True):
            yield Figure(f"{name}: {test} efficiency on two ranks", statistics.median(ratios), least=least)


def _together(words: tuple[str, ...]) -> float:
    return nanoseconds(run(*words, ranks=2))


def _apart(words: tuple[str, ...]) -> float:
    """Until both are done."""
    with ThreadPoolExecutor() as pool:
        return max(map(nanoseconds, pool.map(lambda _: run(*words), range(2))))


def crowd(rounds: int) -> Iterator[Figure]:
    """About 512 elements on each rank. The ranks share the cores, so nothing of theirs is timed."""
    for space in ("DG", "CG"):
        words = *WAVE, f"method.space={space}"
        for ranks, counts in CROWDS.items():
            one, many = (run(*words, elements(counts), "run.max_steps=2", ranks=n, read=_digest) for n in (1, ranks))
            yield Figure(f"{space} on {ranks}: whether its bits are one rank's", one["bits"] == many["bits"], least=1)
            for name, count in many["per_step"].items():
                yield Figure(f"    {name} in a step", count)
            yield Figure("    MB on the fullest rank", many["peak_bytes"] / 1e6)
        cost = min(nanoseconds(run(*words, elements((16, 16, 16)), "run.max_steps=20")) for _ in range(rounds))
        for nodes in (10_000, 64_000, 512_000):
            least, most = projected(many, cost, nodes)
            yield Figure(f"{space}, projected: efficiency at {nodes:,} nodes a rank", least)
            yield Figure("    if messages hide behind the work", most)


def projected(counted: dict[str, Any], cost: float, nodes: int) -> tuple[float, float]:
    """The efficiency on RANKS if the link's time adds to the work, and if it hides behind it.

    A rank's bytes go with its surface, and a link's with that of all its ranks. A collective goes up and down a tree.
    """
    traffic = counted["per_step"]
    size = traffic["bytes"] * (nodes * counted["ranks"] / counted["nodes"]) ** (2 / 3)
    working = 1e-9 * cost * nodes * counted["stages"] / counted["steps"]
    talking = LATENCY * (traffic["messages"] + traffic["collectives"] * 2 * math.log2(RANKS)) + size / COPYING
    travelling = size * RANKS_ON_A_LINK ** (2 / 3) / LINK
    return working / (talking + working + travelling), working / (talking + max(working, travelling))


def _digest(folder: str) -> dict[str, bytes]:
    return {"bits": hashlib.sha256(numa.open(folder).field("density").tobytes()).digest()}
