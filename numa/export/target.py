"""The file that an export writes."""

import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numa.errors import InputError, RunError
from numa.io.hdf5 import whole


class ShieldedFile(io.FileIO):
    """A new file that keeps a failure to write from HDF5, which could then not close it, and would crash at exit.

    `check` raises the failure, and so does the end of a `with` block.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        with self._shielded():
            while rest:
                rest = rest[super().write(rest) :]
        return size

    def truncate(self, size: int | None = None) -> int:
        with self._shielded():
            super().truncate(size)
        return size or 0

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def __exit__(self, *_: object) -> None:
        self.close()
        self.check()

    @contextmanager
    def _shielded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failure = OSError(error.errno, error.strerror)  # without a traceback, which holds HDF5's buffer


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
