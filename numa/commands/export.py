"""The command `numa export`, which writes snapshots as NetCDF on a regular grid, or time series as CSV."""

import argparse
import shlex
from pathlib import Path

from numa.commands import Parser

MAX_MAGNITUDE = 1e15  # far beyond any mesh's coordinates


def main(words: list[str]) -> None:
    parser = Parser(
        prog="numa export",
        description="Write a run's snapshots as CF NetCDF on a regular grid, or its series as CSV.",
        epilog="Lists have commas and no spaces. The axes are x, y, z or longitude, latitude, z, as far as the run has "
        "them, in metres and degrees.",
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a run's output folder")
    parser.add_argument("fields", nargs="*", metavar="FIELD", help="by default all")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="by default fields.nc, gauges.csv or diagnostics.csv in FOLDER",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the file if it is there")
    parser.add_argument(
        "-i", "--index", type=_parse_indices, action="extend", metavar="I,...", help="snapshot indices; by default all"
    )
    parser.add_argument(
        "--spacing",
        type=_parse_numbers,
        metavar="D,...",
        help="the grid spacing along each axis, or one value for the horizontal; by default that of the nodes",
    )
    parser.add_argument(
        "--extent",
        type=_parse_numbers,
        metavar="LOW,HIGH,...",
        help="the bounds along each axis; by default the mesh's",
    )
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--height",
        type=_parse_numbers,
        action="extend",
        metavar="M,...",
        help="height levels; by default evenly spaced",
    )
    kind.add_argument(
        "--pressure", type=_parse_numbers, action="extend", metavar="PA,...", help="pressure levels, in the atmosphere"
    )
    kind.add_argument("--gauges", action="store_true", help="write the series at the gauges as CSV")
    kind.add_argument("--diagnostics", action="store_true", help="write the integrals and extrema as CSV")
    arguments = parser.parse_intermixed_args(words)
    series = None
    if arguments.gauges:
        series = "gauges"
    elif arguments.diagnostics:
        series = "diagnostics"
    if series and (arguments.index or arguments.spacing or arguments.extent):
        parser.error(f"--{series} writes all times and no grid, so leave out --index, --spacing and --extent")
    for option in ("spacing", "pressure"):
        if min(getattr(arguments, option) or [1]) <= 0:
            parser.error(f"--{option} takes numbers above 0")
    from numa.core.mpi import world
    from numa.output.output_path import check_target
    from numa.output.reader import Output

    if not world().is_root:
        return
    output = Output(arguments.folder)
    path = arguments.output or arguments.folder / (f"{series}.csv" if series else "fields.nc")
    check_target(path, arguments.overwrite, [".csv" if series else ".nc"])
    if series:
        from numa.tools.export.tables import write_diagnostics, write_gauges

        write_series = write_gauges if arguments.gauges else write_diagnostics
        write_series(output, arguments.fields, path)
    else:
        from numa.tools.export.grid import GridRequest
        from numa.tools.export.netcdf import write_grid

        levels = tuple(arguments.pressure or arguments.height or ())
        vertical = "pressure" if arguments.pressure else "height"
        request = GridRequest(arguments.spacing or (), arguments.extent or (), levels, vertical)
        history = shlex.join(["numa", "export", *words])
        print(*write_grid(output, arguments.fields, arguments.index or (), request, path, history), sep="\n")
    print(f"{series or 'fields'} are in {path}")


def _parse_numbers(text: str) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, text.split(",")))
        if all(abs(number) <= MAX_MAGNITUDE for number in numbers):
            return numbers
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"takes numbers up to {MAX_MAGNITUDE:g}, with commas between them, not {text!r}")


def _parse_indices(text: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"takes whole numbers, with commas between them, not {text!r}") from None
