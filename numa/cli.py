"""The command line finds the command to run, and turns a failure into one line and an exit status."""

import errno
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from numa.commands import COMMANDS
from numa.core.errors import NumaError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that the `arguments` name, by default those of the process, and return the exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    name = words.pop(0) if words and words[0] in COMMANDS else "run"
    # MPI ranks provide the parallelism, and BLAS threads would only compete with them.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        import numa.cython_kernels  # noqa: F401
    except ImportError as error:
        print(f"numa: the compiled kernels cannot be loaded: {error}", file=sys.stderr)
        return 1
    try:
        import_module(f"numa.commands.{name}").main(words)
        sys.stdout.flush()
    except NumaError as error:
        from numa.core.mpi import is_root_rank

        if is_root_rank():
            print(f"numa: {error}", file=sys.stderr, flush=True)
        return error.status
    except MemoryError:
        print("numa: out of memory; use fewer elements, a lower degree or more machines", file=sys.stderr)
        return 1
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC):
            raise
        # Python flushes the standard output at exit, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.ENOSPC:
            print("numa: the disk is full; make room, and try again or --restart", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        remedy = "; --restart goes on from the last checkpoint" if name == "run" else ""
        print(f"numa: interrupted{remedy}", file=sys.stderr)
        return 130
    return 0
