"""numa compare."""

import math
from pathlib import Path

from numa.commands import Parser


def main(words: list[str]) -> None:
    parser = Parser(
        prog="numa compare",
        description="Print norms of the difference between two runs of one domain, on any meshes: its mean size, root "
        "mean square and greatest size, and each over the same norm of the reference.",
    )
    parser.add_argument("one", type=Path, metavar="ONE", help="a run's output folder")
    parser.add_argument("other", type=Path, metavar="OTHER", help="that of the reference")
    parser.add_argument("fields", nargs="*", metavar="FIELD", help="by default all that both have")
    parser.add_argument("--time", type=float, metavar="S", help="by default the last at which both have a snapshot")
    given = parser.parse_intermixed_args(words)
    if given.time is not None and not math.isfinite(given.time):
        parser.error("--time takes a finite number")
    from numa.export.comparison import Comparison
    from numa.output import Output
    from numa.parallel import world

    if world().leads:
        print(Comparison(Output(given.one), Output(given.other), given.fields, given.time))
