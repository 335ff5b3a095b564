"""The Monai valley wave tank, beside ANUGA with as many unknowns."""

import math
import re
from collections.abc import Iterator

import numpy as np

import numa
from benchmarks.harness import SHARED, Figure, peer, run

DATA = SHARED / "data" / "monai"
MESH = ("mesh.degree=2", "mesh.elements=32,20")  # 5,760 nodes, for ANUGA's 5,880 triangles


def _error(folder: str) -> dict[str, float]:
    measured = np.loadtxt(DATA / "output_ch5-7-9.csv", delimiter=",", skiprows=1)[200:501, 1:]
    computed = 100 * numa.open(folder).gauges["surface"].values[200:]
    return {"error": np.sqrt(((computed - measured) ** 2).mean(axis=0)).max()}


def measure(rounds: int) -> Iterator[Figure]:
    """ANUGA's script times its time loop with the reading of gauges, so set-up is taken off here too."""
    if not DATA.exists():
        return print(f"monai is left out: it needs {DATA}")
    theirs = whole = setting_up = math.inf
    for _ in range(rounds):
        if found := re.search(r"triangles, (\S+) s", peer("anuga_monai.py", DATA, 49) or ""):
            theirs = min(theirs, float(found[1]))
        summary = run("monai", *MESH, "output.interval=", read=_error)
        whole = min(whole, summary["wall_seconds"])
        setting_up = min(setting_up, run("monai", *MESH, "run.end_time=0")["wall_seconds"])
    yield Figure("Monai: RMS error at the worst gauge, cm", summary["error"], most=0.42)
    yield Figure("Monai: seconds in the time loop", whole - setting_up)
    if math.isfinite(theirs):
        yield Figure("Monai: speed over ANUGA's", theirs / (whole - setting_up), least=3)
