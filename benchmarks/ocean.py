"""How the cost of the ocean's step grows with the mesh."""

from collections.abc import Iterator
from typing import Any

from benchmarks.harness import Measurement, run

TIDE_AND_MIXING = (
    "physics.tide_current=0.1,0",
    "physics.viscosity=10",
    "physics.diffusivity=2",
    "physics.vertical_viscosity=1e-3",
)
MESHES = {"3D": ("8,8,4", "18,18,8"), "slice": ("64,6", "256,15")}
STEPS = 3, 13


def _fastest_run(elements: str, steps: int, rounds: int) -> dict[str, Any]:
    runs = [
        run("seamount", *TIDE_AND_MIXING, f"mesh.elements={elements}", f"run.max_steps={steps}") for _ in range(rounds)
    ]
    return min(runs, key=lambda summary: summary["stepping_seconds"])


def measure(rounds: int) -> Iterator[Measurement]:
    """Time a tide over the seamount. The difference of two runs leaves out the first step's factorisations."""
    for name, meshes in MESHES.items():
        costs = []
        iterations = []
        sizes = []
        for elements in meshes:
            short = _fastest_run(elements, STEPS[0], rounds)
            long = _fastest_run(elements, STEPS[1], rounds)
            steps = STEPS[1] - STEPS[0]
            costs.append(1e6 * (long["stepping_seconds"] - short["stepping_seconds"]) / steps / long["nodes"])
            iterations.append((long["iterations"] - short["iterations"]) / steps / 2)
            sizes.append(long["nodes"])
            yield Measurement(f"ocean, {name}, {sizes[-1]:,} nodes: microseconds per node and step", costs[-1])
            if iterations[-1]:
                yield Measurement(f"ocean, {name}, {sizes[-1]:,} nodes: iterations of the pressure", iterations[-1])
        yield Measurement(f"ocean, {name}: growth of the unknowns", sizes[1] / sizes[0], minimum=10)
        yield Measurement(f"ocean, {name}: growth of the cost per unknown", costs[1] / costs[0], maximum=2)
        if iterations[0]:
            yield Measurement(f"ocean, {name}: growth of the iterations", iterations[1] / iterations[0], maximum=1.5)
