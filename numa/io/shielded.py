"""The files that HDF5 writes to."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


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
