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
from numa.settings.declaration import suggestion
from numa.user_code import reported

PACKAGE = Path(__file__).parent
HEADERS = "equations.pxd", "cython_kernels/lanes.pxd", "cython_kernels/lanes.h"
DIRECTIVES = "boundscheck=False,wraparound=False,cdivision=True"
FLAGS = ("-O3", "-g0", "-fno-math-errno", "-fPIC")
MOST_BYTES = 2**20
METHODS = "flux", "speed", "source", "wall"
WHOLE = r"(?:\d+|self\.dimension)"


def compiled(path: Path) -> ModuleType:
    """The module is kept in __pycache__ beside the file, until the file or numa changes."""
    source = read_text(path, MOST_BYTES)
    flags = [*FLAGS, *(f"-m{name}" for name in required_features())]
    _check(path, source)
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


def _check(path: Path, source: str) -> None:
    """For what would compile, and then not do what it seems to."""
    code = re.sub(r'(?s:""".*?""")|#.*', lambda found: "\n" * found[0].count("\n"), source)
    for number, line in enumerate(code.split("\n"), 1):
        if found := re.search(rf"(?<![\w.])(?<!\d[eE][-+]){WHOLE} */ *{WHOLE}(?![\w.])", line):
            raise InputError(f"{path}:{number}: {found[0]} would be rounded down; write a decimal point, as in 1.0/2")
        found = re.match(r"\s+cdef .*?(\w+)\s*\(\s*self", line)
        if found and found[1] not in METHODS and not re.search(rf"\.{found[1]}\b", code):
            raise InputError(f"{path}:{number}: {found[1]} would never be called; {suggestion(found[1], METHODS)}")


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
        "that their powers are products or vpow(), "
        "and that a plain number is made lanes by splat() before it is assigned or divided"
    )
