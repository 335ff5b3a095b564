"""Runs Python files that the user names, and reports their failures in one line."""

import os
import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numa.core.errors import InputError


def run_user_file(path: Path, expected_names: str) -> dict[str, Any]:
    """Run a Python file and return its global names. `expected_names` says, for messages, what it should define."""
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such file; give a Python file that defines {expected_names}")
    folder = str(path.parent.absolute())
    sys.path.insert(0, folder)  # as for any script, so that it may import the files beside it
    try:
        with report_user_errors(path):
            return runpy.run_path(str(path))
    finally:
        sys.path.remove(folder)


@contextmanager
def report_user_errors(path: Path) -> Iterator[None]:
    """Turn any exception into an InputError that names the last line of `path` in the traceback."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f":{frame.lineno}" for frame in frames if frame.filename == str(path)]
        cause = " ".join(str(error).split())
        line = lines[-1] if lines else ""
        raise InputError(f"{path}{line}: {type(error).__name__}: {cause}; correct it") from None
