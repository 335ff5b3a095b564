"""Continuous and discontinuous Galerkin methods for the atmosphere and ocean.

The public interface is what `__all__` lists, and the `Output` that `run` and `open` return. For equations of one's own,
Cython may also cimport from `numa.equations`. Every other submodule is internal.
"""

import os
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

from numa.core.errors import InputError, RunError
from numa.core.process import Process

if TYPE_CHECKING:
    from numa.data.field_sources import Field
    from numa.driver.simulation import Simulation
    from numa.output.reader import Output

__all__ = ["Field", "InputError", "Process", "RunError", "Simulation", "open", "run"]

# These load on first use, so that the command line can limit BLAS's threads before NumPy starts them.
_LAZY_NAMES = {"Field": "numa.data.field_sources", "Simulation": "numa.driver.simulation"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY_NAMES:
        raise AttributeError(f"module 'numa' has no attribute {name!r}")
    return getattr(import_module(_LAZY_NAMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def run(
    namelist: str | os.PathLike[str] | object,
    overrides: Mapping[str, object] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    restart: bool = False,
    processes: Sequence[Process] = (),
    quiet: bool = False,
) -> "Output":
    """Run a namelist, with `overrides` such as `{"mesh.elements": (64, 16)}`, and open its output.

    The name of a built-in case may stand in for the namelist, and so may a case of your own: its .py file, or a class
    or module with the same names in it. `resume` is another name for `restart`; the rest is as for `Simulation`.

    It raises InputError before anything is written if the input is bad, and RunError if the run fails. SIGTERM and
    SIGUSR1 take their usual course once a checkpoint is written.
    """
    from numa.driver.simulation import Simulation
    from numa.driver.stopping import defer_signals

    with defer_signals():
        simulation = Simulation(
            namelist, overrides, processes=processes, restart=restart or resume, overwrite=overwrite, quiet=quiet
        )
        simulation.run()
    return open(simulation.settings.folder)


def open(folder: str | os.PathLike[str]) -> "Output":
    """Open the output of a run."""
    from numa.output.reader import Output

    return Output(folder)
