"""numa check."""

import time
from datetime import timedelta
from pathlib import Path

from numa.commands import Parser
from numa.core.errors import InputError

TRIAL = 2  # seconds of steps that are timed


def main(words: list[str]) -> None:
    parser = Parser(
        prog="numa check",
        description="Validate a namelist, set its run up and time a few steps, writing nothing. Under mpirun the "
        "figures are for that many ranks.",
    )
    parser.add_argument("namelist", type=Path, metavar="NAMELIST")
    parser.add_argument("overrides", nargs="*", metavar="group.key=value", help="such as mesh.elements=64,16")
    given = parser.parse_args(words)
    from numa.core.mpi import abort_on_failure, world
    from numa.cython_kernels.core.profiler import peak_bytes
    from numa.driver.resolver import resolve
    from numa.driver.simulation import Simulation
    from numa.output.folder import OutputFolder
    from numa.readers.namelist import parse_override

    started = time.perf_counter()
    ranks = world()
    with abort_on_failure(ranks):
        with ranks.collective_errors(InputError):
            settings = resolve(given.namelist, dict(map(parse_override, given.overrides)))
            with settings.located():
                OutputFolder(settings.folder).check(reuse=True)
        with settings.located():
            simulation = Simulation(settings, ranks, False, started)
            simulation.introduce()
            steps, seconds = simulation.rehearse(TRIAL)
        seconds += time.perf_counter() - started
        peak = float(ranks.sum(peak_bytes()))
    model = simulation.model
    interval = settings.output.interval
    snapshots = 1 + max(1, -(-settings.run.end_time // interval) if interval else 1) * bool(steps)
    size = 8 * model.nodes * (len(model.field_names) + model.mesh.coarse.chart.components) * snapshots
    if ranks.is_root:
        print(f"memory: {_size(peak)}" + " on all ranks together" * (ranks.size > 1))
        print(f"output: {snapshots:,.0f} snapshot{'s' * (snapshots > 1)}, {_size(size)}")
        print(f"expected time: {_duration(seconds)} for {steps:,} steps, if the step and the mesh stay as they are")


def _size(count: float) -> str:
    return f"{count / 2**30:.3g} GiB" if count >= 1000 * 2**20 else f"{count / 2**20:.3g} MiB"


def _duration(seconds: float) -> str:
    if seconds > 1e9:
        return f"{seconds / 3.156e7:.2g} years"
    return f"{seconds:.2g} s" if seconds < 60 else str(timedelta(seconds=round(seconds)))
