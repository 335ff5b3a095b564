"""The command line. It imports little until it knows what is asked."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from numa.errors import InputError, NumaError

_CUTS = ("height", "pressure", "section", "cross_section", "zonal_mean")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"command line: {message}; see `{self.prog} --help`")


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    # Ranks are the parallelism; threads of BLAS would only compete with them.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    try:
        import numa.cython_kernels  # noqa: F401
    except ImportError as error:
        print(f"numa: the compiled kernels cannot be loaded: {error}", file=sys.stderr)
        return 1
    try:
        if words and words[0] in COMMANDS:
            COMMANDS[words[0]](words[1:])
        else:
            _run(words)
    except NumaError as error:
        from numa.parallel import is_first_rank

        if is_first_rank():
            print(f"numa: {error}", file=sys.stderr, flush=True)
        return error.status
    except MemoryError:
        print("numa: out of memory; use fewer elements, a lower degree or more machines", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("numa: interrupted; --resume goes on from the last checkpoint", file=sys.stderr)
        return 130
    return 0


def _run(words: list[str]) -> None:
    parser = _Parser(
        prog="numa",
        description="Run a namelist, alone or under mpirun.",
        epilog="To draw the output, see `numa plot --help`; to compare the methods' waves, `numa dispersion --help`; "
        "to learn where to refine, `numa train --help`. Exit status: 0 done, 1 the run failed, 2 bad input.",
    )
    parser.add_argument("namelist", type=Path, nargs="?", metavar="NAMELIST")
    parser.add_argument("overrides", nargs="*", metavar="group.key=value", help="such as mesh.elements=64,16")
    parser.add_argument("--resume", action="store_true", help="go on from the checkpoint, if there is one")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier run in the output folder")
    parser.add_argument("--settings", action="store_true", help="list every setting and case")
    given = parser.parse_intermixed_args(words)
    if given.settings:
        from numa.settings.reference import reference_page

        return print(reference_page(), end="")
    if given.namelist is None:
        parser.error("a namelist is needed")
    from numa.io.namelist import parse_override
    from numa.simulation import simulate

    simulate(given.namelist, dict(map(parse_override, given.overrides)), given.resume, given.overwrite)


def _plot(words: list[str]) -> None:
    import math
    import re

    parser = _Parser(prog="numa plot", description="Draw a field of a run, or its series at the gauges.")
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # argparse would take -1e-3 for an option
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a run's output folder")
    parser.add_argument("field", nargs="?", metavar="FIELD", help="by default the one that shows the case best")
    parser.add_argument("-i", "--index", type=int, help="of the snapshot; by default the last")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="by default FOLDER/[gauges_]FIELD.png")
    parser.add_argument("--range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="of the values, as labelled")
    parser.add_argument("--mesh", action="store_true", help="draw the edges of the elements")
    view = parser.add_mutually_exclusive_group()
    view.add_argument(
        "--height", type=float, metavar="M", help="of a 3D run's map; by default half way up, or the sea surface"
    )
    view.add_argument("--pressure", type=float, metavar="PA", help="draw 3D air on this pressure level")
    view.add_argument("--section", type=float, metavar="AT", help="draw a 3D run upright, along this y or longitude")
    view.add_argument("--cross-section", type=float, metavar="AT", help="or along this x or latitude")
    view.add_argument("--zonal-mean", action="store_const", const=0, help="draw its mean over x or longitude")
    view.add_argument("--gauges", action="store_true", help="draw the series at each gauge")
    parser.add_argument("--observed", type=Path, nargs="+", action="extend", metavar="FILE", help="a column a gauge")
    parser.add_argument("--observed-scale", type=float, metavar="FACTOR", help="multiplies the observed values")
    given = parser.parse_intermixed_args(words)
    limits, index = given.range and tuple(given.range), -1 if given.index is None else given.index
    if limits and not 0 < limits[1] - limits[0] < math.inf:
        parser.error("--range takes a finite LOW, then a higher HIGH")
    if given.gauges and (given.index is not None or given.mesh):
        parser.error("--gauges draws all times, so leave out --index and --mesh")
    if given.observed and not given.gauges:
        parser.error("--observed needs --gauges")
    if given.observed_scale is not None and not (given.observed and 0 < abs(given.observed_scale) < math.inf):
        parser.error("--observed-scale needs --observed, and a finite factor other than 0")
    kind = next((kind for kind in _CUTS if getattr(given, kind) is not None), None)
    if kind and not math.isfinite(getattr(given, kind)):
        parser.error(f"--{kind.replace('_', '-')} takes a finite number")
    from numa.output import Output
    from numa.plot import Cut, default_field, draw_field, draw_gauges, save

    output = Output(given.folder)
    name = given.field or default_field(output, index, given.gauges)
    if given.gauges:
        figure = draw_gauges(output, name, limits, given.observed or (), given.observed_scale or 1)
    else:
        figure = draw_field(output, name, index, limits, given.mesh, Cut(kind, getattr(given, kind)) if kind else None)
    path = given.output or output.path / f"{'gauges_' * given.gauges}{name}.png"
    save(figure, path)
    print(f"picture is in {path}")


def _dispersion(words: list[str]) -> None:
    from numa.parallel import world
    from numa.settings.declaration import declarations
    from numa.settings.groups import Mesh, Method

    if not world().leads:
        return
    degree, quadrature = declarations(Mesh)["degree"], declarations(Method)["quadrature"]
    parser = _Parser(
        prog="numa dispersion",
        description="Tabulate and draw the dispersion and dissipation of gravity waves in CG, DG and each compatible "
        "family, from their discrete operators.",
    )
    parser.add_argument("--degree", type=int, default=2, metavar="N", help="as mesh.degree; by default 2")
    parser.add_argument(
        "--quadrature", choices=quadrature.choices, default=quadrature.default, help="by default %(default)s"
    )
    parser.add_argument(
        "-o", "--output", type=Path, default="dispersion.png", metavar="FILE", help="by default %(default)s"
    )
    given = parser.parse_args(words)
    if not degree.least <= given.degree <= degree.most:
        parser.error(f"--degree cannot be {given.degree}; make it {degree.range}")
    from numa.dispersion import compare, table
    from numa.plot import save
    from numa.plot.dispersion import draw_dispersion

    curves, notes = compare(given.degree, given.quadrature == "exact")
    title = f"Gravity waves at degree {given.degree}, with {given.quadrature} quadrature"
    save(draw_dispersion(curves, title), given.output)
    print(title, table(curves), *(f"note: {note}" for note in notes), f"picture is in {given.output}", sep="\n")


def _train(words: list[str]) -> None:
    parser = _Parser(
        prog="numa train", description="Train a policy for amr.indicator='learned', on smooth jumps and pulses."
    )
    parser.add_argument(
        "-o", "--output", type=Path, default="policy.npz", metavar="FILE", help="by default %(default)s"
    )
    parser.add_argument("--steps", type=int, default=120_000, metavar="N", help="decisions; by default %(default)s")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="by default %(default)s")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier policy and its learning curve")
    given = parser.parse_args(words)
    if not (100 <= given.steps <= 10**7 and 0 <= given.seed < 2**32):
        parser.error("--steps must be from 100 to 10,000,000, and --seed from 0 to 4,294,967,295")
    from numa.learning.command import train_policy

    train_policy(given.output, given.steps, given.seed, given.overwrite)


COMMANDS: dict[str, Callable[[list[str]], None]] = {"plot": _plot, "dispersion": _dispersion, "train": _train}
