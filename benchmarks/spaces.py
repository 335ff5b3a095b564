"""Error against time for CG, DG and compatible elements, on the same case."""

from collections.abc import Iterator

import numpy as np

import numa
from benchmarks.harness import SHARED, Measurement, run
from numa.amr.geometry.chart import sphere

REFERENCE = SHARED / "data" / "references" / "williamson5"
SIZES = 3, 4, 6, 8


def _error(folder: str) -> dict[str, float]:
    points = sphere(1).from_cartesian(np.fromfile(REFERENCE / "xref4.dat", "<f8").reshape(-1, 3))
    reference = np.fromfile(REFERENCE / "Dref4.dat", "<f8")
    difference = numa.open(folder).sample("surface", points) - reference
    return {"error": float(np.linalg.norm(difference) / np.linalg.norm(reference))}


def measure(rounds: int) -> Iterator[Measurement]:
    """Measure the error of Williamson's test 5 at day 15, against the Gusto project's solution."""
    if not REFERENCE.exists():
        print("spaces is left out: it needs the public data in ../shared/data/references/williamson5")
        return
    for size in SIZES:
        for space in ("dg", "cg", "compatible"):
            keys = (f"method.space={space}", f"mesh.elements={size}")
            name = f"williamson5, {space}, {size} elements:"
            runs = [run("williamson5", *keys, read=_error) for _ in range(rounds)]
            yield Measurement(f"{name} relative l2 error", runs[0]["error"])
            yield Measurement(f"{name} seconds", min(summary["stepping_seconds"] for summary in runs))
