"""The cost of a stage with three water species, their limiter and the microphysics, relative to a dry stage."""

import time
from collections.abc import Iterator
from itertools import product

import numpy as np

import numa
from benchmarks.harness import ROOT, Measurement

METHODS: dict[str, dict[str, object]] = {
    "the case's method": {},
    "weak and inviscid": {"method.form": "weak", "method.stabilization": "none", "physics.viscosity": 0},
}
# A cold anomaly as wide as the box fills it with cloud and rain from the first step.
RAINY: dict[str, object] = {
    "mesh.x": (-1e4, 1e4),
    "mesh.y": (0, 2e4),
    "mesh.z": (0, 5e3),
    "physics.sponge_top": 0,
    "case.amplitude": -15,
}
MESHES = {"2D": (64, 16), "3D": (16, 8, 4)}


def _squall_line(keys: dict[str, object]) -> numa.Simulation:
    return numa.Simulation(ROOT / "runs" / "squall_line.nml", keys, write=False, quiet=True)


def _time_steps(simulation: numa.Simulation, steps: int = 4) -> float:
    started = time.perf_counter()
    for _ in range(steps):
        simulation.step()
    return time.perf_counter() - started


def measure(rounds: int) -> Iterator[Measurement]:
    for method, mesh, space in product(METHODS, MESHES, ("DG", "CG")):
        keys = (
            METHODS[method] | RAINY | {"mesh.elements": MESHES[mesh], "method.space": space, "time.scheme": "ssprk104"}
        )
        dry = _squall_line(keys | {"physics.microphysics": "none"})
        moist = _squall_line(keys | {"physics.microphysics": "kessler"})
        _time_steps(moist, steps=40)
        raining = np.mean(moist.field("qr") > 0)
        ratios = [_time_steps(moist) / _time_steps(dry) for _ in range(7 * rounds)]
        yield Measurement(
            f"{method}, {mesh} {space}, {raining:.0%} raining: moist / dry cost", np.median(ratios), maximum=2
        )
