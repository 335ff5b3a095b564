"""The commands, one to a module, whose `main` takes the words after its name. Internal.

Each imports little until it knows what is asked.
"""

import argparse
import re
from typing import Any, NoReturn

from numa.errors import InputError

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
    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse would take -1e-3 for an option

    def error(self, message: str) -> NoReturn:
        raise InputError(f"command line: {message}; see `{self.prog} --help`")
