"""numa plot."""

import math
import re
from pathlib import Path

from numa.commands import Parser

_CUTS = ("height", "pressure", "section", "cross_section", "zonal_mean")


def main(words: list[str]) -> None:
    parser = Parser(prog="numa plot", description="Draw or animate a field of a run, or draw its series.")
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a run's output folder")
    parser.add_argument("field", nargs="?", metavar="FIELD", help="by default the one that shows the case best")
    parser.add_argument("-i", "--index", type=int, help="of the snapshot; by default the last")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="by default in FOLDER, as FIELD.png or the like"
    )
    parser.add_argument("--range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="of the values, as labelled")
    parser.add_argument("--mesh", action="store_true", help="draw the edges of the elements")
    parser.add_argument("--animate", action="store_true", help="draw all snapshots, into a .gif or .mp4 file")
    view = parser.add_mutually_exclusive_group()
    view.add_argument(
        "--height", type=float, metavar="M", help="of a 3D run's map; by default half way up, or the sea surface"
    )
    view.add_argument("--pressure", type=float, metavar="PA", help="draw 3D air on this pressure level")
    view.add_argument("--section", type=float, metavar="AT", help="draw a 3D run upright, along this y or longitude")
    view.add_argument("--cross-section", type=float, metavar="AT", help="or along this x or latitude")
    view.add_argument("--zonal-mean", action="store_const", const=0, help="draw its mean over x or longitude")
    view.add_argument("--gauges", action="store_true", help="draw the series at each gauge")
    view.add_argument("--diagnostics", nargs="*", action="extend", metavar="NAME", help="draw these over time")
    parser.add_argument("--observed", type=Path, nargs="+", action="extend", metavar="FILE", help="a column a gauge")
    parser.add_argument("--observed-scale", type=float, metavar="FACTOR", help="multiplies the observed values")
    given = parser.parse_intermixed_args(words)
    limits = given.range and tuple(given.range)
    index = -1 if given.index is None else given.index
    if limits and not 0 < limits[1] - limits[0] < math.inf:
        parser.error("--range takes a finite LOW, then a higher HIGH")
    series = "--gauges" if given.gauges else "--diagnostics" if given.diagnostics is not None else None
    if series and (given.index is not None or given.mesh or given.animate):
        parser.error(f"{series} draws all times, so leave out --index, --mesh and --animate")
    if given.animate and given.index is not None:
        parser.error("--animate draws all snapshots, so leave out --index")
    if given.observed and not given.gauges:
        parser.error("--observed needs --gauges")
    if given.observed_scale is not None and not (given.observed and 0 < abs(given.observed_scale) < math.inf):
        parser.error("--observed-scale needs --observed, and a finite factor other than 0")
    kind = next((kind for kind in _CUTS if getattr(given, kind) is not None), None)
    if kind and not math.isfinite(getattr(given, kind)):
        parser.error(f"--{kind.replace('_', '-')} takes a finite number")
    from numa.output import Output
    from numa.plot import Cut, animate, default_field, draw_diagnostics, draw_field, draw_gauges, save

    output = Output(given.folder)
    cut = Cut(kind, getattr(given, kind)) if kind else None
    if given.diagnostics is not None:
        names = [given.field, *given.diagnostics] if given.field else given.diagnostics
        path = given.output or output.path / _file_name(["diagnostics", *names], "png")
        save(draw_diagnostics(output, names, limits), path)
    else:
        name = given.field or default_field(output, index, given.gauges)
        parts = ["gauges"] * given.gauges + [name]
        path = given.output or output.path / _file_name(parts, "gif" if given.animate else "png")
        if given.animate:
            animate(output, name, path, limits, given.mesh, cut)
        elif given.gauges:
            save(draw_gauges(output, name, limits, given.observed or (), given.observed_scale or 1), path)
        else:
            save(draw_field(output, name, index, limits, given.mesh, cut), path)
    print(f"{'animation' if given.animate else 'picture'} is in {path}")


def _file_name(parts: list[str], ending: str) -> str:
    """One that stays in its folder and is not too long, whatever a user has called things."""
    return re.sub(r"\W", "_", "_".join(parts)).encode()[:200].decode(errors="ignore") + f".{ending}"
