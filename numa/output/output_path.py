"""Checks on the file that a command is asked to write."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from numa.core.errors import InputError


def check_target(path: Path, overwrite: bool, suffixes: Sequence[str] = ()) -> None:
    """Raise an InputError unless `path` can be written and, if `suffixes` are given, ends in one of them.

    The message names only the first three suffixes.
    """
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: cannot be written; give -o a name that ends in {' or '.join(suffixes[:3])}")
    if os.path.isdir(path) or not (os.path.isdir(path.parent) and os.access(path.parent, os.W_OK)):
        raise InputError(f"{path}: cannot be written; give -o a file in a folder that you can write")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path}: is there already; give -o another name, or use --overwrite")


def check_disk_space(path: Path, size: int) -> None:
    """Raise an InputError unless the disk of `path` has `size` bytes free."""
    free = shutil.disk_usage(path.parent).free
    if size > free:
        raise InputError(
            f"{path}: would take {size / 1e9:,.2f} GB, and its disk has {free / 1e9:,.2f} GB free; "
            "name fewer fields, or use --index, --spacing or --extent"
        )
