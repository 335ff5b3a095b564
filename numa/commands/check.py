"""The command `numa check`, which validates a namelist and estimates the cost of its run."""

import math
import time
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from numa.commands import Parser

if TYPE_CHECKING:
    from numa.driver.simulation import Simulation

TRIAL_SECONDS = 2  # Steps are timed for this long.


def main(words: list[str]) -> None:
    parser = Parser(
        prog="numa check",
        description="Validate a namelist, set its run up and time a few steps, writing nothing. Under mpirun the "
        "figures are for that many ranks.",
    )
    parser.add_argument("namelist", type=Path, metavar="NAMELIST")
    parser.add_argument("overrides", nargs="*", metavar="group.key=value", help="such as mesh.elements=64,16")
    arguments = parser.parse_args(words)
    from numa.core.errors import InputError
    from numa.cython_kernels.core.profiler import peak_bytes
    from numa.driver.simulation import Simulation
    from numa.output.folder import OutputFolder
    from numa.readers.namelist import parse_override

    started = time.perf_counter()
    simulation = Simulation(arguments.namelist, dict(map(parse_override, arguments.overrides)), write=False)
    settings = simulation.settings
    model = simulation.model
    ranks = model.mesh.ranks
    with settings.locate_errors(), ranks.collective_errors(InputError):
        OutputFolder(settings.folder).check(reuse=True)
    steps, seconds = estimate_runtime(simulation, TRIAL_SECONDS)
    seconds += time.perf_counter() - started
    memory = _size(float(ranks.sum(peak_bytes())))
    snapshots = 1
    if steps:
        snapshots += max(1, math.ceil(settings.run.end_time / (settings.output.interval or math.inf)))
    size = 8 * model.nodes * (len(model.field_names) + model.mesh.coarse.chart.components) * snapshots
    if ranks.is_root:
        print(f"memory: {memory} on all ranks together" if ranks.size > 1 else f"memory: {memory}")
        print(f"output: {snapshots:,} {'snapshot' if snapshots == 1 else 'snapshots'}, {_size(size)}")
        print(f"expected time: {_duration(seconds)} for {steps:,} steps, if the step and the mesh stay as they are")


def estimate_runtime(simulation: "Simulation", seconds: float) -> tuple[int, float]:
    """Step for about so many `seconds`. Return the steps that the whole run will take, and the seconds left of it.

    The first step is not timed with the others, as it may compute factors that they reuse.
    """
    ranks = simulation.model.mesh.ranks
    if simulation.finished:
        simulation.run()  # This only prints the set-up.
    step_ends: list[float] = []
    dt = 1.0
    while not simulation.finished and (len(step_ends) < 2 or ranks.maximum(step_ends[-1] - step_ends[0]) < seconds):
        before = simulation.clock.time
        simulation.step()
        dt = float(simulation.clock.time - before)
        step_ends.append(time.perf_counter())
    if simulation.finished:
        return simulation.steps, 0
    run = simulation.settings.run
    remaining = math.ceil((run.end_time - simulation.time) / dt * (1 - 1e-12))
    if run.max_steps:
        remaining = min(remaining, run.max_steps - simulation.steps)
    return simulation.steps + remaining, remaining * (step_ends[-1] - step_ends[0]) / (len(step_ends) - 1)


def _size(count: float) -> str:
    return f"{count / 2**30:.3g} GiB" if count >= 1000 * 2**20 else f"{count / 2**20:.3g} MiB"


def _duration(seconds: float) -> str:
    if seconds > 1e9:
        return f"{seconds / 3.156e7:.2g} years"
    return f"{seconds:.2g} s" if seconds < 60 else str(timedelta(seconds=round(seconds)))
