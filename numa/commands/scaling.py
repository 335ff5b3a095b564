"""The command `numa scaling`, which runs strong and weak scaling tests of a namelist."""

import csv
import os
import re
import shlex
from pathlib import Path

from numa.commands import Parser
from numa.core.errors import InputError

HEADING = (
    "test     ranks         nodes   step (s)  efficiency   volume faces waiting solves adapting output"
    "   messages      bytes collectives   MiB"
)
ROW = (
    "{test:<7}{ranks:>7,}{nodes:>14,}{step_seconds:>11.3g}{efficiency:>12.0%}{volume:>9.0%}{faces:>6.0%}{waiting:>8.0%}"
    "{solves:>7.0%}{adaptation:>9.0%}{output:>7.0%}{messages:>11,.0f}{bytes:>11,.0f}{collectives:>12.1f}{mebibytes:>6.0f}"
)


def main(words: list[str]) -> None:
    parser = Parser(
        prog="numa scaling",
        description="Time a namelist on several numbers of ranks: on its own mesh (strong), and on meshes that grow "
        "with the ranks (weak). Start it without mpirun, on a laptop or inside a batch job.",
    )
    default_launcher = "srun -n {ranks}" if "SLURM_JOB_ID" in os.environ else "mpirun -n {ranks}"
    parser.add_argument("namelist", type=Path, metavar="NAMELIST")
    parser.add_argument("overrides", nargs="*", metavar="group.key=value", help="such as mesh.elements=64,16")
    parser.add_argument("--ranks", required=True, metavar="1,2,4", help="the sizes of the jobs")
    parser.add_argument(
        "--steps", type=int, default=100, metavar="N", help="time steps in each run; by default %(default)s"
    )
    parser.add_argument("--rounds", type=int, default=1, metavar="N", help="runs of each job, of which the best counts")
    parser.add_argument("--launcher", default=default_launcher, metavar="COMMAND", help="by default '%(default)s'")
    parser.add_argument(
        "-o", "--output", type=Path, default="scaling.csv", metavar="FILE", help="by default %(default)s"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier table and its picture")
    arguments = parser.parse_intermixed_args(words)
    if not re.fullmatch(r"[1-9]\d{0,6}(,[1-9]\d{0,6})*", arguments.ranks):
        parser.error("--ranks takes whole numbers from 1, separated by commas")
    if min(arguments.steps, arguments.rounds) < 1:
        parser.error("--steps and --rounds must be at least 1")
    try:
        if "{ranks}" not in "".join(shlex.split(arguments.launcher)):
            parser.error("--launcher must hold {ranks}, as in 'mpirun -n {ranks}'")
    except ValueError:
        parser.error("--launcher has a quote that stays open")
    from numa.core.hdf5 import FORMAT_VERSION, atomic_write
    from numa.core.mpi import world
    from numa.output.output_path import check_target
    from numa.tools.plot import save
    from numa.tools.plot.scaling import draw_scaling
    from numa.tools.scaling import ScalingMeasurement, ScalingStudy

    if world().comm is not None:
        raise InputError("numa scaling starts its own jobs; run it without mpirun or srun")
    table = arguments.output
    picture = arguments.output.with_suffix(".png") if arguments.output.name else arguments.output
    check_target(table, arguments.overwrite, [".csv"])
    check_target(picture, arguments.overwrite)
    study = ScalingStudy(arguments.namelist, arguments.overrides, arguments.steps, arguments.launcher)
    rank_counts = sorted(set(map(int, arguments.ranks.split(","))))
    measurements: list[ScalingMeasurement] = []
    for measurement in study.measurements(rank_counts, arguments.rounds, table.parent):
        if not measurements:
            print(HEADING)
        print(ROW.format(**measurement.columns(), mebibytes=measurement.peak_bytes / 2**20), flush=True)
        measurements.append(measurement)
        with atomic_write(table) as draft, draft.open("w", newline="") as file:  # each time, as a later job may fail
            rows = [row.columns() | {"format_version": FORMAT_VERSION} for row in measurements]
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    save(draw_scaling(measurements, arguments.namelist.name), picture)
    if study.settings.mesh.file:
        print("note: a mesh from a file cannot grow, so there is no weak test")
    print(f"table is in {table}, and its picture in {picture}")
