"""The cost of a stage with three water species, their limiter and the microphysics, beside the dry stage's."""

import time
from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.harness import ROOT, Measurement
from numa.amr.parallel.ranks import Ranks
from numa.core.model import Model
from numa.driver.assembly import build_model
from numa.driver.resolver import resolve
from numa.settings.overrides import overrides_from_python

METHODS: dict[str, dict[str, object]] = {
    "the case's method": {},
    "weak and inviscid": {"method.form": "weak", "method.stabilization": "none", "physics.viscosity": 0},
}
# A cold anomaly as wide as the box fills it with cloud and rain from the first step.
RAINY = {"mesh.x": (-1e4, 1e4), "mesh.y": (0, 2e4), "mesh.z": (0, 5e3), "physics.sponge_top": 0, "case.amplitude": -15}
MESHES = {"2D": (64, 16), "3D": (16, 8, 4)}


def _initialised_model(keys: dict[str, object]) -> Model:
    model, _ = build_model(resolve(ROOT / "runs" / "squall_line.nml", overrides_from_python(keys)), Ranks())
    model.initialise()
    return model


def _time_steps(model: Model, steps: int = 4) -> float:
    started = time.perf_counter()
    for _ in range(steps):
        model.step(0, 0.9 * model.max_time_step())
    return time.perf_counter() - started


def measure(rounds: int) -> Iterator[Measurement]:
    for method, mesh, space in product(METHODS, MESHES, ("DG", "CG")):
        keys = (
            METHODS[method] | RAINY | {"mesh.elements": MESHES[mesh], "method.space": space, "time.scheme": "ssprk104"}
        )
        dry = _initialised_model(keys | {"physics.microphysics": "none"})
        moist = _initialised_model(keys | {"physics.microphysics": "kessler"})
        _time_steps(moist, steps=40)
        raining = np.mean(moist.fields(slice(None), ["qr"])["qr"] > 0)
        ratios = [_time_steps(moist) / _time_steps(dry) for _ in range(7 * rounds)]
        yield Measurement(
            f"{method}, {mesh} {space}, {raining:.0%} raining: moist over dry", np.median(ratios), maximum=2
        )
