"""These functions detect an MPI job, and abort it when one rank fails alone."""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from numa.amr.forest.mesh import p4est_binding
from numa.amr.parallel.ranks import Ranks
from numa.core.errors import InputError, NumaError, SettingError

# Open MPI, MPICH and its derivatives, and Slurm give the number of ranks in these environment variables.
JOB_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
INSTALL = 'install libopenmpi-dev and libp4est-dev, then numa again with `pip install --force-reinstall ".[mpi]"`'


def world() -> Ranks:
    """Return the ranks of this job. Without an MPI launcher, neither MPI nor p4est is loaded, which saves time."""
    sizes = [int(os.environ[name]) for name in JOB_SIZE_VARIABLES if os.environ.get(name, "").isdigit()]
    if not sizes:
        return Ranks()
    try:
        from mpi4py import MPI

        p4est_binding(2)
    except (ImportError, RuntimeError):
        if sizes[0] == 1:
            return Ranks()
        raise InputError(f"several ranks need MPI, p4est and mpi4py; {INSTALL}, or run without mpirun") from None
    if MPI.COMM_WORLD.size != sizes[0]:
        raise InputError(
            f"{sizes[0]} ranks were started but MPI joins {MPI.COMM_WORLD.size}; use the mpirun that mpi4py belongs to"
        )
    return Ranks(MPI.COMM_WORLD)


def with_p4est(ranks: Ranks) -> Ranks:
    """Return `ranks` with the communicator that p4est needs, which starts MPI in a process without a launcher."""
    if ranks.comm is not None:
        return ranks
    os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")  # A single process needs no MPI daemon.
    try:
        p4est_binding(2)
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise SettingError("amr.max_level", f"needs MPI, p4est and mpi4py; {INSTALL}, or set it to 0") from None
    return Ranks(MPI.COMM_SELF)


def is_root_rank() -> bool:
    """Tell whether this process should print messages. Until MPI has started, every process counts as the root."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi is None or not mpi.Is_initialized() or mpi.COMM_WORLD.rank == 0


@contextmanager
def abort_on_failure(ranks: Ranks) -> Iterator[None]:
    """Abort the MPI job if the block raises anything but a NumaError.

    A NumaError is raised on all ranks. Any other exception may occur on one alone, which would deadlock the others.
    """
    try:
        yield
    except NumaError:
        raise
    except BaseException as error:
        if ranks.size == 1:
            raise
        cause = "out of memory\n" if isinstance(error, MemoryError) else traceback.format_exc()
        print(f"numa: rank {ranks.rank} failed: {cause}", end="", file=sys.stderr, flush=True)
        ranks.comm.Abort(1)
