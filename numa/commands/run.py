"""The command `numa NAMELIST`, which runs a simulation."""

import argparse
from pathlib import Path

from numa.commands import COMMANDS, Parser


def main(words: list[str]) -> None:
    parser = Parser(
        prog="numa",
        description="Run a namelist, alone or under mpirun.",
        epilog="\n".join(["other commands:", *(f"  numa {name:<12}{what}" for name, what in COMMANDS.items())])
        + "\n\nexit status: 0 done, 1 the run failed, 2 bad input",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("namelist", type=Path, nargs="?", metavar="NAMELIST")
    parser.add_argument("overrides", nargs="*", metavar="group.key=value", help="such as mesh.elements=64,16")
    parser.add_argument("--restart", "--resume", action="store_true", help="go on from the checkpoint, if there is one")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier run in the output folder")
    parser.add_argument("--settings", action="store_true", help="list every setting and case")
    arguments = parser.parse_intermixed_args(words)
    if arguments.settings:
        from numa.tools.reference import reference_page

        return print(reference_page(), end="")
    if arguments.namelist is None:
        parser.error("a namelist is needed")
    from numa.driver.simulation import Simulation
    from numa.driver.stopping import defer_signals
    from numa.readers.namelist import parse_override

    overrides = dict(map(parse_override, arguments.overrides))
    with defer_signals(deliver=False):  # A run that a signal stops has its checkpoint, and exits with status 0.
        Simulation(arguments.namelist, overrides, restart=arguments.restart, overwrite=arguments.overwrite).run()
