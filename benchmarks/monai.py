"""Compares numa with ANUGA on the Monai valley wave tank, with as many unknowns."""

import math
import re
from collections.abc import Iterator

import numpy as np

import numa
from benchmarks.harness import SHARED, Measurement, run, run_peer

DATA = SHARED / "data" / "monai"
MESH = ("mesh.degree=2", "mesh.elements=32,20")  # 5,760 nodes, for ANUGA's 5,880 triangles


def _error(folder: str) -> dict[str, float]:
    measured = np.loadtxt(DATA / "output_ch5-7-9.csv", delimiter=",", skiprows=1)[200:501, 1:]
    computed = 100 * numa.open(folder).gauges["surface"].values[200:]
    return {"error": np.sqrt(((computed - measured) ** 2).mean(axis=0)).max()}


def measure(rounds: int) -> Iterator[Measurement]:
    """Measure the error and the time. ANUGA's script times its time loop and gauges alone, so set-up is left out."""
    if not DATA.exists():
        print(f"monai is left out: it needs {DATA}")
        return
    anuga_seconds = math.inf
    total_seconds = math.inf
    setup_seconds = math.inf
    for _ in range(rounds):
        if found := re.search(r"triangles, (\S+) s", run_peer("anuga_monai.py", DATA, 49) or ""):
            anuga_seconds = min(anuga_seconds, float(found[1]))
        summary = run("monai", *MESH, "output.interval=", read=_error)
        total_seconds = min(total_seconds, summary["wall_seconds"])
        setup_seconds = min(setup_seconds, run("monai", *MESH, "run.end_time=0")["wall_seconds"])
    yield Measurement("Monai: RMS error at the worst gauge, cm", summary["error"], maximum=0.42)
    yield Measurement("Monai: seconds in the time loop", total_seconds - setup_seconds)
    if math.isfinite(anuga_seconds):
        yield Measurement("Monai: speed-up over ANUGA", anuga_seconds / (total_seconds - setup_seconds), minimum=3)
