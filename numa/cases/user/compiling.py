"""Builds a user's Cython file against the installed headers, for the same vector unit as the kernels."""

import fcntl
import hashlib
import os
import re
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

import numpy as np

from numa.core.errors import InputError, suggestion
from numa.core.user_code import report_user_errors
from numa.cython_kernels.core.cpu import required_features
from numa.readers.text import read_text

PACKAGE = Path(__file__).parents[2]
HEADERS = "equations.pxd", "physics/equations/law.pxd", "cython_kernels/core/lanes.pxd", "cython_kernels/core/lanes.h"
DIRECTIVES = "boundscheck=False,wraparound=False,cdivision=True"
FLAGS = ("-O3", "-g0", "-fno-math-errno", "-fPIC")
MAX_SOURCE_BYTES = 2**20
LAW_METHODS = "flux", "speed", "source", "wall"
INTEGER_PATTERN = r"(?:\d+|self\.dimension)"
INTEGER_DIVISION = re.compile(rf"(?<![\w.])(?<!\d[eE][-+]){INTEGER_PATTERN} */ *{INTEGER_PATTERN}(?![\w.])")


def compile_user_module(path: Path) -> ModuleType:
    """Compile and import a user's Cython file.

    The library is cached in __pycache__ beside the file, until the file, the flags or numa's headers change.
    """
    source = read_text(path, MAX_SOURCE_BYTES)
    flags = [*FLAGS, *(f"-m{name}" for name in required_features())]
    _check_source(path, source)
    build_inputs = repr([source, flags, *((PACKAGE / header).read_text() for header in HEADERS)])
    name = f"user_{hashlib.sha256(build_inputs.encode()).hexdigest()[:16]}"
    library = path.parent / "__pycache__" / (name + sysconfig.get_config_var("EXT_SUFFIX"))
    if name not in sys.modules:
        try:
            _build_library(library, path, source, flags)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be built ({error}); it needs a C compiler, and a folder to write in"
            ) from None
        spec = spec_from_file_location(name, library.absolute())
        assert spec and spec.loader
        with report_user_errors(path):
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
        sys.modules[name] = module
    return sys.modules[name]


def _check_source(path: Path, source: str) -> None:
    """Refuse code that would compile but not do what it seems to: integer division, or a misspelt method."""
    # Docstrings and comments are blanked out, keeping the line numbers.
    code = re.sub(r'(?s:""".*?""")|#.*', lambda found: "\n" * found[0].count("\n"), source)
    for number, line in enumerate(code.split("\n"), 1):
        if found := INTEGER_DIVISION.search(line):
            raise InputError(f"{path}:{number}: {found[0]} would be rounded down; write a decimal point, as in 1.0/2")
        found = re.match(r"\s+cdef .*?(\w+)\s*\(\s*self", line)
        if found and found[1] not in LAW_METHODS and not re.search(rf"\.{found[1]}\b", code):
            raise InputError(f"{path}:{number}: {found[1]} would never be called; {suggestion(found[1], LAW_METHODS)}")


def _build_library(library: Path, path: Path, source: str, flags: list[str]) -> None:
    """Build `library` unless it exists. A file lock lets one process build it while the others wait."""
    if library.exists():
        return
    if not find_spec("Cython"):
        raise InputError(f"{path}: needs Cython to be built; install it with `pip install Cython`")
    library.parent.mkdir(exist_ok=True)
    with (library.parent / "lock").open("w") as lock, tempfile.TemporaryDirectory(dir=library.parent) as folder:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        if library.exists():
            return
        module_name = library.name.partition(".")[0]
        pyx = Path(folder, f"{module_name}.pyx")
        c_file = Path(folder, f"{module_name}.c")
        built_library = Path(folder, f"{module_name}.so")
        pyx.write_text(source, encoding="utf-8")
        _run_compiler(path, sys.executable, "-m", "cython", "-3", "-X", DIRECTIVES, "-I", str(PACKAGE.parent), str(pyx))
        linker = shlex.split(sysconfig.get_config_var("LDSHARED"))
        linker[:1] = shlex.split(os.environ.get("CC", linker[0]))
        includes = sysconfig.get_paths()["include"], np.get_include(), PACKAGE / "cython_kernels/core"
        include_flags = [f"-I{include}" for include in includes]
        _run_compiler(path, *linker, *flags, *include_flags, str(c_file), "-o", str(built_library))
        built_library.replace(library)


def _run_compiler(path: Path, *command: str) -> None:
    """Run Cython or the C compiler, and turn a failure into a one-line InputError about the user's file."""
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if not result.returncode:
        return
    if cython_error := re.search(r"^(?!warning|performance).*\.pyx:(\d+):\d+: (.*)", result.stderr, re.MULTILINE):
        raise InputError(f"{path}:{cython_error[1]}: {cython_error[2]}; correct it")
    cause = re.search("error: (.*)", result.stderr) or re.search("(.*)$", result.stderr.strip())
    raise InputError(
        f"{path}: does not compile ({cause and cause[1]}); check that lanes are compared by less() and where(), "
        "that their powers are products or vpow(), "
        "and that a plain number is made lanes by splat() before it is assigned or divided"
    )
