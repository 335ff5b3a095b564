"""The cost of a stage with three water species, their limiter and the microphysics, beside the dry stage's."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import ROOT, Figure
from numa.amr.ranks import Ranks
from numa.assembly import build_model
from numa.model import Model
from numa.settings.overrides import from_python
from numa.settings.resolved import resolve

PLAIN = {"method.form": "weak", "method.stabilization": "none", "physics.viscosity": 0, "time.scheme": "ssprk104"}
# A cold anomaly as wide as the box fills it with cloud and rain from the first step.
RAINY = {"mesh.x": (-1e4, 1e4), "mesh.y": (0, 2e4), "mesh.z": (0, 5e3), "physics.sponge_top": 0, "case.amplitude": -15}
MESHES = {"2D": (64, 16), "3D": (16, 8, 4)}


def _model(keys: dict[str, object]) -> Model:
    model, _ = build_model(resolve(ROOT / "runs" / "squall_line.nml", from_python(keys)), Ranks())
    model.initialise()
    return model


def _cost(model: Model, steps: int = 10) -> float:
    started = time.perf_counter()
    for _ in range(steps):
        model.step(0, 0.9 * model.longest_step())
    return 1e9 * (time.perf_counter() - started) / (steps * model.stages * model.nodes)


def measure(rounds: int) -> Iterator[Figure]:
    for name, elements in MESHES.items():
        for space in ("DG", "CG"):
            keys = PLAIN | RAINY | {"mesh.elements": elements, "method.space": space}
            dry, moist = (_model(keys | {"physics.microphysics": kind}) for kind in ("none", "kessler"))
            costs = np.min([(_cost(dry), _cost(moist)) for _ in range(5 * rounds)], axis=0)
            raining = np.mean(moist.fields(slice(None), ["qr"])["qr"] > 0)
            yield Figure(f"{name}, {space}: share of the nodes that hold rain", float(raining))
            yield Figure(f"{name}, {space}: dry ns per node and stage", costs[0])
            yield Figure(f"{name}, {space}: moist over dry", costs[1] / costs[0], most=2)
