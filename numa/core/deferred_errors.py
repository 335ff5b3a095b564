"""A file object that hides write errors from the HDF5 library until it has closed the file."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class DeferredErrorFile(io.FileIO):
    """A new file that stores a write error instead of passing it to HDF5.

    After an error HDF5 could not close the file, and would crash at exit. `check` raises the stored error, and so does
    the end of a `with` block.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None

    def write(self, data: Any) -> int:
        remaining = memoryview(data).cast("B")
        size = len(remaining)
        with self._defer_errors():
            while remaining:
                remaining = remaining[super().write(remaining) :]
        return size

    def truncate(self, size: int | None = None) -> int:
        with self._defer_errors():
            super().truncate(size)
        return size or 0

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def __exit__(self, *_: object) -> None:
        self.close()
        self.check()

    @contextmanager
    def _defer_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failure = OSError(error.errno, error.strerror)  # without a traceback, which holds HDF5's buffer
