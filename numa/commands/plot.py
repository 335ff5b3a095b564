"""The command `numa plot`, which draws or animates a field, or draws time series."""

import math
import re
from pathlib import Path

from numa.commands import Parser

_CUTS = ("height", "pressure", "section", "cross_section", "zonal_mean")


def main(words: list[str]) -> None:
    parser = Parser(prog="numa plot", description="Draw or animate a field of a run, or draw its series.")
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a run's output folder")
    parser.add_argument("field", nargs="?", metavar="FIELD", help="by default the one that shows the case best")
    parser.add_argument("-i", "--index", type=int, help="the index of the snapshot; by default the last")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="by default in FOLDER, as FIELD.png or the like"
    )
    parser.add_argument(
        "--range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the limits of the scale, in the unit shown"
    )
    parser.add_argument("--mesh", action="store_true", help="draw the edges of the elements")
    parser.add_argument("--animate", action="store_true", help="draw all snapshots, into a .gif or .mp4 file")
    view = parser.add_mutually_exclusive_group()
    view.add_argument(
        "--height",
        type=float,
        metavar="M",
        help="draw a 3D run at this height; by default half way up, or at the sea surface",
    )
    view.add_argument("--pressure", type=float, metavar="PA", help="draw a 3D atmosphere on this pressure level")
    view.add_argument("--section", type=float, metavar="AT", help="draw a vertical section at this y or longitude")
    view.add_argument("--cross-section", type=float, metavar="AT", help="draw a vertical section at this x or latitude")
    view.add_argument("--zonal-mean", action="store_const", const=0, help="draw the mean over x or longitude")
    view.add_argument("--gauges", action="store_true", help="draw the series at each gauge")
    view.add_argument(
        "--diagnostics", nargs="*", action="extend", metavar="NAME", help="draw these diagnostics against time"
    )
    parser.add_argument(
        "--observed",
        type=Path,
        nargs="+",
        action="extend",
        metavar="FILE",
        help="observations, with one column for each gauge",
    )
    parser.add_argument("--observed-scale", type=float, metavar="FACTOR", help="multiplies the observed values")
    arguments = parser.parse_intermixed_args(words)
    limits = arguments.range and tuple(arguments.range)
    index = -1 if arguments.index is None else arguments.index
    if limits and not 0 < limits[1] - limits[0] < math.inf:
        parser.error("--range takes a finite LOW, then a higher HIGH")
    series = None
    if arguments.gauges:
        series = "--gauges"
    elif arguments.diagnostics is not None:
        series = "--diagnostics"
    if series and (arguments.index is not None or arguments.mesh or arguments.animate):
        parser.error(f"{series} draws all times, so leave out --index, --mesh and --animate")
    if arguments.animate and arguments.index is not None:
        parser.error("--animate draws all snapshots, so leave out --index")
    if arguments.observed and not arguments.gauges:
        parser.error("--observed needs --gauges")
    if arguments.observed_scale is not None and not (
        arguments.observed and 0 < abs(arguments.observed_scale) < math.inf
    ):
        parser.error("--observed-scale needs --observed, and a finite factor other than 0")
    kind = next((kind for kind in _CUTS if getattr(arguments, kind) is not None), None)
    if kind and not math.isfinite(getattr(arguments, kind)):
        parser.error(f"--{kind.replace('_', '-')} takes a finite number")
    from numa.output.reader import Output
    from numa.tools.plot import Cut, animate, default_field, draw_diagnostics, draw_field, draw_gauges, save

    output = Output(arguments.folder)
    cut = Cut(kind, getattr(arguments, kind)) if kind else None
    if arguments.diagnostics is not None:
        names = [arguments.field, *arguments.diagnostics] if arguments.field else arguments.diagnostics
        path = arguments.output or output.path / _file_name(["diagnostics", *names], "png")
        save(draw_diagnostics(output, names, limits), path)
    else:
        name = arguments.field or default_field(output, index, arguments.gauges)
        parts = ["gauges", name] if arguments.gauges else [name]
        path = arguments.output or output.path / _file_name(parts, "gif" if arguments.animate else "png")
        if arguments.animate:
            animate(output, name, path, limits, arguments.mesh, cut)
        elif arguments.gauges:
            save(draw_gauges(output, name, limits, arguments.observed or (), arguments.observed_scale or 1), path)
        else:
            save(draw_field(output, name, index, limits, arguments.mesh, cut), path)
    print(f"{'animation' if arguments.animate else 'picture'} is in {path}")


def _file_name(parts: list[str], extension: str) -> str:
    """Join `parts` into a file name that stays in its folder and is not too long, whatever a user has named a field."""
    stem = re.sub(r"\W", "_", "_".join(parts))
    short_stem = stem.encode()[:200].decode(errors="ignore")
    return f"{short_stem}.{extension}"
