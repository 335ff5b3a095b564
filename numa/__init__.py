"""Continuous and discontinuous Galerkin methods for the atmosphere and ocean.

The public interface is `run`, `open`, what they return, and the two errors. For equations of one's own, Cython may
also cimport from `numa.equations`. Every other submodule is internal.
"""

import os
import signal
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from numa.core.errors import InputError, RunError

if TYPE_CHECKING:
    from numa.output.reader import Output

__all__ = ["InputError", "RunError", "open", "run"]


def run(
    namelist: str | os.PathLike[str] | object,
    overrides: Mapping[str, object] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
) -> "Output":
    """Run a namelist, with `overrides` such as `{"mesh.elements": (64, 16)}`, and open its output.

    A case of your own may stand in for the namelist: its .py file, or a class or module with the same names in it.
    Raises InputError before anything is written if the input is bad, and RunError if the run fails. SIGTERM and SIGUSR1
    take their usual course once a checkpoint is written.
    """
    from numa.driver.simulation import simulate
    from numa.settings.overrides import overrides_from_python

    source = Path(namelist) if isinstance(namelist, str | os.PathLike) else namelist
    folder, signals = simulate(source, overrides_from_python(overrides or {}), resume, overwrite)
    for number in signals[:1]:
        signal.raise_signal(number)
    return open(folder)


def open(folder: str | os.PathLike[str]) -> "Output":
    """The output of a run."""
    from numa.output.reader import Output

    return Output(folder)
