"""Continuous and discontinuous Galerkin methods for the atmosphere and ocean.

The public interface is `run`, `open`, what they return, and the two errors. Every submodule is internal.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from numa.errors import InputError, RunError

if TYPE_CHECKING:
    from numa.output import Output

__all__ = ["InputError", "RunError", "open", "run"]


def run(
    namelist: str | os.PathLike[str],
    overrides: Mapping[str, object] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
) -> "Output":
    """Run a namelist, with `overrides` such as `{"mesh.elements": (64, 16)}`, and open its output.

    Raises InputError before anything is written if the input is bad, and RunError if the run fails.
    """
    from numa.settings.overrides import from_python
    from numa.simulation import simulate

    return open(simulate(Path(namelist), from_python(overrides or {}), resume, overwrite))


def open(folder: str | os.PathLike[str]) -> "Output":
    """The output of a run."""
    from numa.output import Output

    return Output(folder)
