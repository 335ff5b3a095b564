"""Compares adaptive runs with uniform meshes at their finest levels. The runs are long, so each is made once."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import numa
from benchmarks.harness import SHARED, Measurement, run

VORTICES = {  # the overrides of the adaptive run, and the finest level's elements
    4: ((), "64,64"),
    8: (
        ("mesh.elements=6,6", "amr.threshold=1e-8", "amr.hysteresis=1", "amr.interval=1400"),
        "48,48",
    ),
}
FLOWS = {  # the finest level's elements, the field compared, and the corners of the region where it is sampled
    "density_current": ("64,16", "theta_perturbation", (0, 0), (25600, 6400)),
    "rising_bubble_3d": ("16,16,16", "theta_perturbation", (0, 0, 0), (1000, 1000, 1000)),
    "galewsky": ("24", "vorticity", (-180, 10), (180, 80)),
    "chile2010": ("84", "surface_perturbation", (-120, -60), (-76, 0)),
}


def vortex(rounds: int) -> Iterator[Measurement]:
    """Measure the error and speed-up of the adaptive vortex, whose exact solution is known."""
    for degree, (keys, finest) in VORTICES.items():
        adaptive = run("vortex", f"mesh.degree={degree}", *keys)
        uniform = run("vortex", f"mesh.degree={degree}", "amr.max_level=0", f"mesh.elements={finest}")
        name = f"vortex, degree {degree}:"
        seconds = adaptive["wall_seconds"]
        yield Measurement(f"{name} error of the uniform mesh, m", uniform["errors"]["depth"])
        yield Measurement(
            f"{name} adaptive / uniform error", adaptive["errors"]["depth"] / uniform["errors"]["depth"], maximum=1.1
        )
        yield Measurement(f"{name} seconds", seconds)
        yield Measurement(f"{name} speed-up over the uniform mesh", uniform["wall_seconds"] / seconds, minimum=6)
        yield Measurement(
            f"{name} fraction of the time spent adapting", adaptive["adapting_seconds"] / seconds, maximum=0.1
        )


def cost(rounds: int) -> Iterator[Measurement]:
    """Measure the time of one adaptation for each element, and how that grows with the mesh."""

    def microseconds_per_element(size: int) -> float:
        keys = f"mesh.elements={size},{size}", "amr.max_level=2", "amr.steps=4", "case.current=100", "run.max_steps=40"
        summary = run("vortex", *keys)
        return 1e6 * summary["adapting_seconds"] / summary["adaptations"] / (summary["nodes"] / 25)

    small = min(microseconds_per_element(32) for _ in range(rounds))
    large = min(microseconds_per_element(128) for _ in range(rounds))
    yield Measurement("one adaptation: microseconds per element", large)
    yield Measurement("one adaptation: growth of that cost with 16 times the elements", large / small, maximum=1.25)


def _sample(field: str, points: np.ndarray, folder: str) -> dict[str, np.ndarray]:
    return {"values": numa.open(folder).sample(field, points)}


def flows(rounds: int) -> Iterator[Measurement]:
    """Measure the times of adaptive and uniform runs of several flows, and the difference of their solutions."""
    for case, (finest, field, lower, upper) in FLOWS.items():
        if case == "chile2010" and not (SHARED / "data" / case).exists():
            continue
        read = partial(_sample, field, np.random.default_rng(0).uniform(lower, upper, (20000, len(lower))))
        adaptive = run(f"{case}_adaptive", read=read)
        uniform = run(f"{case}_adaptive", "amr.max_level=0", f"mesh.elements={finest}", read=read)
        difference = np.linalg.norm(adaptive["values"] - uniform["values"]) / np.linalg.norm(uniform["values"])
        yield Measurement(f"{case}: relative l2 difference of {field}", float(difference))
        yield Measurement(f"{case}: seconds, uniform", uniform["wall_seconds"])
        yield Measurement(f"{case}: seconds, adaptive", adaptive["wall_seconds"])
