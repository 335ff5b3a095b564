"""numa export."""

import argparse
import shlex
from pathlib import Path

from numa.commands import Parser

LARGEST = 1e15  # far beyond any mesh's coordinates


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
        "-i", "--index", type=_indices, action="extend", metavar="I,...", help="of the snapshots; by default all"
    )
    parser.add_argument(
        "--spacing",
        type=_numbers,
        metavar="D,...",
        help="along each axis, or one for the horizontal; by default the nodes'",
    )
    parser.add_argument(
        "--extent", type=_numbers, metavar="LOW,HIGH,...", help="along each axis; by default the mesh's"
    )
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--height", type=_numbers, action="extend", metavar="M,...", help="levels; by default even ones")
    kind.add_argument("--pressure", type=_numbers, action="extend", metavar="PA,...", help="levels, in air")
    kind.add_argument("--gauges", action="store_true", help="write the series at the gauges as CSV")
    kind.add_argument("--diagnostics", action="store_true", help="write the integrals and extrema as CSV")
    given = parser.parse_intermixed_args(words)
    series = "gauges" if given.gauges else "diagnostics" if given.diagnostics else None
    if series and (given.index or given.spacing or given.extent):
        parser.error(f"--{series} writes all times and no grid, so leave out --index, --spacing and --extent")
    for option in ("spacing", "pressure"):
        if min(getattr(given, option) or [1]) <= 0:
            parser.error(f"--{option} takes numbers above 0")
    from numa.io.target import check_target
    from numa.output import Output
    from numa.parallel import world

    if not world().leads:
        return
    output = Output(given.folder)
    path = given.output or given.folder / (f"{series}.csv" if series else "fields.nc")
    check_target(path, given.overwrite, [".csv" if series else ".nc"])
    if series:
        from numa.export.tables import write_diagnostics, write_gauges

        (write_gauges if given.gauges else write_diagnostics)(output, given.fields, path)
    else:
        from numa.export.grid import Wishes
        from numa.export.netcdf import write_grid

        levels = tuple(given.pressure or given.height or ())
        vertical = "pressure" if given.pressure else "height"
        wishes = Wishes(given.spacing or (), given.extent or (), levels, vertical)
        history = shlex.join(["numa", "export", *words])
        print(*write_grid(output, given.fields, given.index or (), wishes, path, history), sep="\n")
    print(f"{series or 'fields'} are in {path}")


def _numbers(text: str) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, text.split(",")))
        if all(abs(number) <= LARGEST for number in numbers):
            return numbers
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"takes numbers up to {LARGEST:g}, with commas between them, not {text!r}")


def _indices(text: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"takes whole numbers, with commas between them, not {text!r}") from None
