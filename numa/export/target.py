"""The file that an export writes."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from numa.errors import InputError, RunError
from numa.io.hdf5 import whole


def check_target(path: Path, suffix: str, overwrite: bool) -> None:
    if path.suffix.lower() != suffix:
        raise InputError(f"{path}: does not suit the format; give -o a name that ends in {suffix}")
    if os.path.isdir(path) or not (os.path.isdir(path.parent) and os.access(path.parent, os.W_OK)):
        raise InputError(f"{path}: cannot be written; give -o a file in a folder that you can write")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path}: is there already; give -o another name, or use --overwrite")


def check_room(path: Path, size: int) -> None:
    if size > (free := shutil.disk_usage(path.parent).free):
        raise InputError(
            f"{path}: would take {size / 1e9:,.2f} GB, and its disk has {free / 1e9:,.2f} GB free; "
            "name fewer fields, or use --index, --spacing or --extent"
        )


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """As `whole`, but the draft goes on any failure, as an export cannot be resumed."""
    try:
        with whole(path) as draft:
            try:
                yield draft
            except BaseException:
                with suppress(OSError):
                    draft.unlink()
                raise
    except RunError as error:
        raise RunError(str(error).removesuffix(" and use --resume")) from None
