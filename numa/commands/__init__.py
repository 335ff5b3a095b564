"""The subcommands of `numa`, one to a module. This package is internal.

Each module's `main` takes the command-line words that follow its name, and delays heavy imports until it has parsed
them.
"""

import argparse
import re
from typing import Any, NoReturn

from numa.core.errors import InputError

COMMANDS = {
    "cases": "list the cases",
    "new": "write a case's namelist",
    "check": "validate a namelist, and estimate its run",
    "scaling": "time a namelist on several numbers of ranks",
    "convert": "translate one of NUMA's namelists",
    "plot": "draw a run",
    "export": "write NetCDF on a regular grid, or CSV",
    "compare": "give the norms between two runs",
    "dispersion": "compare the methods' waves",
    "train": "learn where to refine",
    "info": "print versions and what is installed",
}


class Parser(argparse.ArgumentParser):
    """An argument parser that reports a mistake as an InputError of one line."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse would take -1e-3 for an option

    def error(self, message: str) -> NoReturn:
        raise InputError(f"command line: {message}; see `{self.prog} --help`")
