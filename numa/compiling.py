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

from numa.cython_kernels.cpu import required_features
from numa.errors import InputError
from numa.io.text import read_text
from numa.user_code import reported

PACKAGE = Path(__file__).parent
HEADERS = "equations.pxd", "cython_kernels/lanes.pxd", "cython_kernels/lanes.h"
DIRECTIVES = "boundscheck=False,wraparound=False,cdivision=True"
FLAGS = ("-O3", "-g0", "-fno-math-errno", "-fPIC")
MOST_BYTES = 2**20


def compiled(path: Path) -> ModuleType:
    """The module is kept in __pycache__ beside the file, until the file or numa changes."""
    source, flags = read_text(path, MOST_BYTES), [*FLAGS, *(f"-m{name}" for name in required_features())]
    made_of = repr([source, flags, *((PACKAGE / header).read_text() for header in HEADERS)])
    name = f"law_{hashlib.sha256(made_of.encode()).hexdigest()[:16]}"
    library = path.parent / "__pycache__" / (name + sysconfig.get_config_var("EXT_SUFFIX"))
    if name not in sys.modules:
        try:
            _provide(library, path, source, flags)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be built ({error}); it needs a C compiler, and a folder to write in"
            ) from None
        spec = spec_from_file_location(name, library.absolute())
        assert spec and spec.loader
        with reported(path):
            spec.loader.exec_module(module := module_from_spec(spec))
        sys.modules[name] = module
    return sys.modules[name]


def _provide(library: Path, path: Path, source: str, flags: list[str]) -> None:
    """One process builds it, and the others wait."""
    if library.exists():
        return
    if not find_spec("Cython"):
        raise InputError(f"{path}: needs Cython to be built; install it with `pip install Cython`")
    library.parent.mkdir(exist_ok=True)
    with (library.parent / "lock").open("w") as lock, tempfile.TemporaryDirectory(dir=library.parent) as folder:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        if library.exists():
            return
        pyx, c, made = (Path(folder, library.name.partition(".")[0] + suffix) for suffix in (".pyx", ".c", ".so"))
        pyx.write_text(source, encoding="utf-8")
        _call(path, sys.executable, "-m", "cython", "-3", "-X", DIRECTIVES, "-I", str(PACKAGE.parent), str(pyx))
        linker = shlex.split(sysconfig.get_config_var("LDSHARED"))
        linker[:1] = shlex.split(os.environ.get("CC", linker[0]))
        includes = sysconfig.get_paths()["include"], PACKAGE / "cython_kernels"
        _call(path, *linker, *flags, *(f"-I{one}" for one in includes), str(c), "-o", str(made))
        made.replace(library)


def _call(path: Path, *words: str) -> None:
    result = subprocess.run(words, capture_output=True, text=True, errors="replace")
    if not result.returncode:
        return
    if cython := re.search(r"^(?!warning|performance).*\.pyx:(\d+):\d+: (.*)", result.stderr, re.MULTILINE):
        raise InputError(f"{path}:{cython[1]}: {cython[2]}; correct it")
    cause = re.search("error: (.*)", result.stderr) or re.search("(.*)$", result.stderr.strip())
    raise InputError(
        f"{path}: does not compile ({cause and cause[1]}); check that lanes are compared by less() and where(), "
        "and that a plain number is made lanes by splat() before it is assigned or divided"
    )
