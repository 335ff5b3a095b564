"""The command `numa compare`, which prints the norms of the difference between two runs."""

import math
from pathlib import Path

from numa.commands import Parser


def main(words: list[str]) -> None:
    parser = Parser(
        prog="numa compare",
        description="Print norms of the difference between two runs of one domain, on any meshes: its mean magnitude, "
        "root mean square and maximum magnitude, and each relative to the same norm of the reference.",
    )
    parser.add_argument("one", type=Path, metavar="ONE", help="a run's output folder")
    parser.add_argument("other", type=Path, metavar="OTHER", help="the output folder of the reference run")
    parser.add_argument("fields", nargs="*", metavar="FIELD", help="by default all that both have")
    parser.add_argument("--time", type=float, metavar="S", help="by default the last at which both have a snapshot")
    arguments = parser.parse_intermixed_args(words)
    if arguments.time is not None and not math.isfinite(arguments.time):
        parser.error("--time takes a finite number")
    from numa.core.mpi import world
    from numa.output.reader import Output
    from numa.tools.export.comparison import RunComparison

    if world().is_root:
        print(RunComparison(Output(arguments.one), Output(arguments.other), arguments.fields, arguments.time))
