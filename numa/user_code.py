"""Python files that the user names, and their failures as one line."""

import os
import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numa.errors import InputError


def executed(path: Path, wanted: str) -> dict[str, Any]:
    """The names that the file defines. `wanted` says which it should."""
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such file; give a Python file that defines {wanted}")
    sys.path.insert(0, folder := str(path.parent.absolute()))  # as for any script, so that it may import its neighbours
    try:
        with reported(path):
            return runpy.run_path(str(path))
    finally:
        sys.path.remove(folder)


@contextmanager
def reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f":{frame.lineno}" for frame in frames if frame.filename == str(path)]
        cause = " ".join(str(error).split())
        raise InputError(f"{path}{''.join(lines[-1:])}: {type(error).__name__}: {cause}; correct it") from None
