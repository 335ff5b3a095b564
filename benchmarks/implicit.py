"""Compares IMEX time stepping with the fastest explicit scheme, in speed and in error."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import numa
from benchmarks.harness import Measurement, run

LARGE_CHANNEL = (  # Baldauf and Brdar's large channel, in elements 125 km by 1.25 km
    *("mesh.x=0,6e6", "mesh.elements=48,8", "case.half_width=1e5", "case.wind=0", "physics.coriolis=1.0313e-4"),
    *("run.end_time=28800", "output.interval=28800"),
)
BUBBLE = "method.stabilization='none'", "run.end_time=100", "output.interval=100"


def vertical(rounds: int) -> Iterator[Measurement]:
    """Measure HEVI. On the same mesh it makes DG less accurate, so DG takes more columns to reach the same error."""
    for space, columns in (("cg", 48), ("dg", 58)):
        keys = *LARGE_CHANNEL, f"method.space={space}"
        explicit = run("baldauf_brdar", *keys)
        implicit = [
            run("baldauf_brdar", *keys, "time.implicit=vertical", f"mesh.elements={columns},8") for _ in range(rounds)
        ]
        name = f"thin elements, {space.upper()}:"
        seconds = min(result["stepping_seconds"] for result in implicit)
        yield Measurement(f"{name} explicit error of u, m/s", explicit["errors"]["u"])
        yield Measurement(
            f"{name} HEVI / explicit error", implicit[0]["errors"]["u"] / explicit["errors"]["u"], maximum=1.1
        )
        yield Measurement(f"{name} speed-up of HEVI over explicit", explicit["stepping_seconds"] / seconds, minimum=20)


def _sample(points: np.ndarray, folder: str) -> dict[str, np.ndarray]:
    return {"values": numa.open(folder).sample("theta_perturbation", points)}


def schur(rounds: int) -> Iterator[Measurement]:
    """Measure 3D IMEX. The error is that of theta, against a mesh twice as fine. Each run is long, and made once."""
    read = partial(_sample, np.random.default_rng(0).uniform(0, 1000, (50000, 3)))
    finer = run(
        "rising_bubble_3d", *BUBBLE, "method.space=cg", "mesh.elements=16,16,16", "time.implicit=schur", read=read
    )
    for space in ("cg", "dg"):
        runs = {
            form: run("rising_bubble_3d", *BUBBLE, f"method.space={space}", f"time.implicit={form}", read=read)
            for form in ("none", "schur", "full")
        }
        errors = {form: float(np.std(result["values"] - finer["values"])) for form, result in runs.items()}
        name = f"3D bubble, {space.upper()}:"
        summary = runs["schur"]
        min_speedup = 2 if space == "cg" else -np.inf
        yield Measurement(f"{name} explicit error, K", errors["none"])
        yield Measurement(f"{name} Schur / explicit error", errors["schur"] / errors["none"], maximum=1.1)
        yield Measurement(
            f"{name} iterations per solve", summary["iterations"] / (summary["stages"] - summary["steps"])
        )
        for form, other in (("none", "explicit"), ("full", "full")):
            ratio = runs[form]["wall_seconds"] / summary["wall_seconds"]
            yield Measurement(f"{name} speed-up of Schur over {other}", ratio, minimum=min_speedup)
