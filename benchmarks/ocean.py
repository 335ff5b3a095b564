"""How the cost of the ocean's step grows with the mesh."""

from collections.abc import Iterator

from benchmarks.harness import Figure, run

STIRRED = (
    "physics.tide_current=0.1,0",
    "physics.viscosity=10",
    "physics.diffusivity=2",
    "physics.vertical_viscosity=1e-3",
)
MESHES = {"3D": ("8,8,4", "18,18,8"), "slice": ("64,6", "256,15")}
STEPS = 3, 13


def measure(rounds: int) -> Iterator[Figure]:
    """A tide over the seamount. The difference of two runs leaves out the first step's factorisations."""
    for name, meshes in MESHES.items():
        costs = []
        iterations = []
        sizes = []
        for elements in meshes:
            short, long = (
                min(
                    (
                        run("seamount", *STIRRED, f"mesh.elements={elements}", f"run.max_steps={steps}")
                        for _ in range(rounds)
                    ),
                    key=lambda summary: summary["stepping_seconds"],
                )
                for steps in STEPS
            )
            steps = STEPS[1] - STEPS[0]
            costs.append(1e6 * (long["stepping_seconds"] - short["stepping_seconds"]) / steps / long["nodes"])
            iterations.append((long["iterations"] - short["iterations"]) / steps / 2)
            sizes.append(long["nodes"])
            yield Figure(f"ocean, {name}, {sizes[-1]:,} nodes: microseconds per node and step", costs[-1])
            if iterations[-1]:
                yield Figure(f"ocean, {name}, {sizes[-1]:,} nodes: iterations of the pressure", iterations[-1])
        yield Figure(f"ocean, {name}: growth of the unknowns", sizes[1] / sizes[0], least=10)
        yield Figure(f"ocean, {name}: growth of the cost per unknown", costs[1] / costs[0], most=2)
        if iterations[0]:
            yield Figure(f"ocean, {name}: growth of the iterations", iterations[1] / iterations[0], most=1.5)
