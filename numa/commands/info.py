"""The command `numa info`, which prints versions and which optional dependencies are installed."""

import os
import platform
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version

from numa.commands import Parser

LIBRARIES = "numpy", "scipy", "h5py", "xarray", "matplotlib"


def main(words: list[str]) -> None:
    Parser(prog="numa info", description="Print versions, and which optional parts are installed.").parse_args(words)
    from numa.core.hdf5 import FORMAT_VERSION
    from numa.cython_kernels.core.cpu import required_features
    from numa.cython_kernels.core.storage import LANE_COUNT

    lines = {
        "numa": f"{_version('numa-model')}, format version {FORMAT_VERSION}",
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "libraries": ", ".join(f"{name} {_version(name)}" for name in LIBRARIES),
        "vector width": f"{LANE_COUNT} doubles ({' '.join(required_features()) or 'for any CPU of this kind'})",
        "MPI": _mpi_status(),
        "p4est": _p4est_status(),
        "PETSc": _package_status("petsc4py", "HDG and compatible elements on several ranks"),
        "Cython": _package_status("Cython", "equations of your own"),
        "Stable-Baselines3": _package_status("stable-baselines3", "numa train"),
    }
    for name, line in lines.items():
        print(f"{name:<19}{line}")


def _version(name: str) -> str:
    """Return the version of an installed package, or "" if it is missing."""
    try:
        return version(name)
    except PackageNotFoundError:
        return ""


def _package_status(name: str, purpose: str) -> str:
    return f"yes, {_version(name)}" if _version(name) else f"no; needed for {purpose}"


def _mpi_status() -> str:
    os.environ.setdefault("MPI4PY_RC_INITIALIZE", "false")
    try:
        library = import_module("mpi4py.MPI").Get_library_version()
    except (ImportError, RuntimeError):
        return "no; needed for several ranks and for adaptation"
    name_and_version = library.splitlines()[0].split(",")[0]
    return f"yes, {' '.join(name_and_version.split())}, through mpi4py {_version('mpi4py')}"


def _p4est_status() -> str:
    try:
        import_module("numa.amr.forest.quadtrees")
    except (ImportError, RuntimeError):
        return "no; needed for several ranks and for adaptation"
    return "yes"
