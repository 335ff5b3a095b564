"""The cost of one Runge-Kutta stage of the 3D Euler equations, compared with deal.II's on the same work."""

import json
import math
import timeit
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import ROOT, Measurement, best_of, nanoseconds_per_node_stage, run, run_peer
from numa.cython_kernels.core.storage import LANE_COUNT, Array
from numa.cython_kernels.core.vectors import LinearCombination

WORK = ("mesh.degree=4", "mesh.elements=16,16,16", "time.scheme=lsrk54", "run.max_steps=40")
MESHES = {"affine": "case.warp=F", "curved": "case.warp=T"}
MIN_BYTES_PER_NODE = {"affine": 160, "curved": 240}  # a node's state and register, in and out; and its metric terms
ELEMENTS_BY_DEGREE = {3: 20, 5: 14, 6: 12, 7: 10, 8: 8}  # elements at other degrees, for about as many nodes


def triad() -> float:
    """Return the memory bandwidth (bytes/s) of the STREAM triad a = b + 3 c, on arrays of 100 MB."""
    arrays = [Array(12_500 // LANE_COUNT, 1000, 1) for _ in range(3)]
    a, b, c = arrays
    for array in arrays:
        array.values[:] = 1
    seconds = min(timeit.repeat(partial(LinearCombination((1, b), (3, c)).into, a), number=1, repeat=10))
    return 3 * a.values.nbytes / seconds


def measure(rounds: int) -> Iterator[Measurement]:
    """Measure the time and memory of DG and CG, on affine and curved meshes and on one and two ranks."""
    interpreter_bytes = run("density_wave", *WORK, "mesh.elements=1,1,1")["peak_bytes"]
    cost: dict[tuple[str, str, int], float] = defaultdict(lambda: math.inf)
    memory = {}
    bandwidth = 0.0
    for ranks in (1, 2) * rounds:
        times = json.loads(run_peer("dealii_euler.py", ROOT / "build" / "dealii", ranks) or "{}")
        for mesh, warp in MESHES.items():
            bandwidth = max(bandwidth, triad())
            for space in ("DG", "CG"):
                summary = run("density_wave", f"method.space={space}", warp, *WORK, ranks=ranks)
                cost[space, mesh, ranks] = min(cost[space, mesh, ranks], nanoseconds_per_node_stage(summary))
                memory[space, mesh, ranks] = (summary["peak_bytes"] - interpreter_bytes) / summary["nodes"]
            if times:
                cost["deal.II", mesh, ranks] = min(cost["deal.II", mesh, ranks], times[mesh])
    for (solver, mesh, ranks), stage_cost in sorted(cost.items()):
        yield Measurement(f"{solver}, {mesh}, on {ranks}: core-ns per node and stage", stage_cost)
        if solver == "deal.II":
            yield Measurement(
                f"speed-up of DG over deal.II, {mesh}, on {ranks}", stage_cost / cost["DG", mesh, ranks], minimum=2.5
            )
    yield Measurement("triad, GB/s", bandwidth / 1e9)
    for mesh, size in MIN_BYTES_PER_NODE.items():
        yield Measurement(
            f"DG, {mesh}: fraction of the memory-bandwidth limit", 1e9 * size / bandwidth / cost["DG", mesh, 1]
        )
        yield Measurement(f"CG / DG cost, {mesh}", cost["CG", mesh, 1] / cost["DG", mesh, 1], maximum=1.2)
        for space in ("DG", "CG"):
            yield Measurement(
                f"{space}, {mesh}: peak bytes per node beyond the interpreter", memory[space, mesh, 1], maximum=500
            )


def variants(rounds: int) -> Iterator[Measurement]:
    """Measure other degrees, equations and methods, relative to the DG stage of `measure`."""
    wave = ("density_wave", *WORK, "run.max_steps=20")
    viscous = "physics.viscosity=1e-4"
    runs = {
        f"degree {n}": (*wave, f"mesh.degree={n}", f"mesh.elements={e},{e},{e}") for n, e in ELEMENTS_BY_DEGREE.items()
    }
    runs |= {
        "CG": (*wave, "method.space=cg"),
        "theta with gravity": ("rising_bubble_3d", *wave[1:], "method.stabilization=none"),
        "viscosity": (*wave, viscous),
        "viscosity once a step": (*wave, viscous, "time.mixing=step"),
        "CG with viscosity": (*wave, viscous, "method.space=cg"),
    }
    cost = best_of(rounds, {name: partial(_cost, arguments) for name, arguments in ({"DG": wave} | runs).items()})
    for name in runs:
        yield Measurement(
            f"{name}: cost relative to DG", cost[name] / cost["DG"], maximum=2 if "viscosity" in name else 1.3
        )


def _cost(arguments: tuple[str, ...]) -> float:
    return nanoseconds_per_node_stage(run(*arguments))
