"""The cost of one Runge-Kutta stage of the 3D Euler equations, beside deal.II's on the same work."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator

from benchmarks.harness import ROOT, Figure, peer, run

WORK = ("mesh.degree=4", "time.scheme=lsrk54", "run.max_steps=40")
MESHES = {"affine": "case.warp=F", "curved": "case.warp=T"}


def measure(rounds: int) -> Iterator[Figure]:
    interpreter = run("density_wave", "mesh.elements=1,1,1", *WORK)["peak_bytes"]
    cost: dict[tuple[str, str], float] = defaultdict(lambda: math.inf)
    memory = {}
    for _ in range(rounds):
        for mesh, nanoseconds in json.loads(peer("dealii_euler.py", ROOT / "build" / "dealii") or "{}").items():
            cost["deal.II", mesh] = min(cost["deal.II", mesh], nanoseconds)
        for mesh, warp in MESHES.items():
            for space in ("DG", "CG"):
                summary = run("density_wave", "mesh.elements=16,16,16", f"method.space={space}", warp, *WORK)
                nanoseconds = 1e9 * summary["stepping_seconds"] / (summary["nodes"] * summary["stages"])
                cost[space, mesh] = min(cost[space, mesh], nanoseconds)
                memory[space, mesh] = (summary["peak_bytes"] - interpreter) / summary["nodes"]
    for (who, mesh), nanoseconds in cost.items():
        yield Figure(f"{who}, {mesh}: ns per node and stage", nanoseconds)
    for mesh in MESHES:
        if ("deal.II", mesh) in cost:
            yield Figure(f"DG's speed over deal.II's, {mesh}", cost["deal.II", mesh] / cost["DG", mesh], least=1.5)
        yield Figure(f"CG's cost over DG's, {mesh}", cost["CG", mesh] / cost["DG", mesh], most=1.2)
    for (space, mesh), size in memory.items():
        yield Figure(f"{space}, {mesh}: peak bytes per node beyond the interpreter", size, most=500)
