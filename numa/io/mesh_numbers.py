"""Reading runs of numbers from part of a mesh file, as whole arrays, while keeping track of their lines."""

import re
import warnings
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from numa.errors import InputError

DAMAGED = "the file is cut short or damaged, so export it again"
FORTRAN_EXPONENT = re.compile(rb"[dD](?<=[0-9.].)(?=[-+]?[0-9])")
NOT_A_NUMBER = re.compile(rb"(?<!\S)(?![-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)(?!\S))\S+", re.I)


def place(path: Path, line: int) -> str:
    """How a message names a line of a file. Binary files have only line 0."""
    return f"{path}:{line}" if line else str(path)


class Numbers(ABC):
    """A cursor over numbers. A kind is "int", "size" or "double"; they are returned as int64 or float64."""

    path: Path

    @property
    @abstractmethod
    def line(self) -> int:
        """The line of the next number."""

    @abstractmethod
    def take(self, kind: str, count: int) -> np.ndarray:
        """The next `count` numbers."""

    @abstractmethod
    def table(self, kind: str, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
        """The next numbers as (row, column), and the line (row,) of each row."""

    @abstractmethod
    def finish(self) -> None:
        """Refuse anything that is left over."""

    def one(self, kind: str) -> int:
        """The next number, which is a whole one."""
        return int(self.take(kind, 1)[0])

    def error(self, problem: str, line: int | None = None) -> InputError:
        """A failure at `line`, by default that of the next number."""
        return InputError(f"{place(self.path, self.line if line is None else line)}: {problem}")

    def _require(self, count: int, left: int) -> None:
        if not 0 <= count <= left:
            raise self.error(f"the section does not hold as many entries as it declares; {DAMAGED}")


class TextNumbers(Numbers):
    """The numbers, separated by white space, in `text`, which starts on `first_line` of its file."""

    def __init__(self, text: bytes, path: Path, first_line: int) -> None:
        self.path = path
        self._first_line = first_line
        self._next = 0
        characters = np.frombuffer(b" " + text, dtype=np.uint8)
        blank = characters <= ord(" ")
        starts = np.flatnonzero(blank[:-1] & ~blank[1:])
        # The number of values before each line, and then of all values.
        self._before = np.r_[0, np.searchsorted(starts, np.flatnonzero(characters == ord("\n"))), len(starts)]
        self.values = self._parse(text, len(starts)) if len(starts) else np.empty(0)

    def _parse(self, text: bytes, count: int) -> np.ndarray:
        if b"d" in text or b"D" in text:
            text = FORTRAN_EXPONENT.sub(b"e", text)
        try:
            with warnings.catch_warnings(action="error"):  # some versions of NumPy only warn of a bad number
                values = np.fromstring(text, sep=" ")
            if len(values) == count:
                return values
        except (ValueError, DeprecationWarning):
            pass
        word = NOT_A_NUMBER.search(text)
        start, shown = (word.start(), word[0][:30].decode(errors="replace")) if word else (0, "")
        line = self._first_line + text.count(b"\n", 0, start)
        raise self.error(f"{shown!r} is not a number; write numbers like 12 or -1.5e3", line)

    def lines(self, indices: np.ndarray | int) -> np.ndarray:
        """The lines on which `values[indices]` stand."""
        return self._first_line + np.searchsorted(self._before[:-1], indices, side="right") - 1

    @property
    def line(self) -> int:
        return int(self.lines(min(self._next, max(len(self.values) - 1, 0))))

    def whole(self, indices: np.ndarray) -> np.ndarray:
        """`values[indices]`, which must be whole numbers."""
        values = self.values[indices]
        for index in indices[~(np.abs(values) < 2**53) | (values != np.rint(values))][:1]:
            problem = f"{self.values[index]:g} is not a whole number of at most 15 digits; correct this line"
            raise self.error(problem, int(self.lines(index)))
        return values.astype(np.int64)

    def take(self, kind: str, count: int) -> np.ndarray:
        self._require(count, len(self.values) - self._next)
        start = self._next
        self._next = self._next + count
        return self.values[start : self._next] if kind == "double" else self.whole(np.arange(start, self._next))

    def table(self, kind: str, rows: int, columns: int, misfit: str = "") -> tuple[np.ndarray, np.ndarray]:
        """As for any `Numbers`. A row may run over several lines, but must end with one, or `misfit` is the error."""
        misfit = misfit or f"expected {columns} numbers in this entry; correct it or export the file again"
        self._require(rows * columns, len(self.values) - self._next)
        starts = self._next + columns * np.arange(rows)
        lines = self.lines(starts)
        for line in lines[self._before[np.searchsorted(self._before, starts + columns)] != starts + columns][:1]:
            raise self.error(misfit, line)
        return self.take(kind, rows * columns).reshape(rows, columns), lines

    def rows(self, count: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The index in `values` and the length (row,) of each remaining line. There must be `count`, if given."""
        filled = (np.diff(self._before) > 0) & (self._before[:-1] >= self._next)
        starts = self._before[:-1][filled]
        lengths = np.diff(self._before)[filled]
        if count is not None and count != len(starts):
            raise self.error(f"the section declares {count} entries but holds {len(starts)}; {DAMAGED}", self.line - 1)
        self._next = len(self.values)
        return starts, lengths

    def finish(self) -> None:
        if self._next < len(self.values):
            raise self.error(f"the section holds more entries than it declares; {DAMAGED}")


class BinaryNumbers(Numbers):
    """The numbers in `data`, whose byte `order` is "<" or ">" and whose sizes have `size_bytes` bytes."""

    def __init__(self, data: bytes, path: Path, order: str, size_bytes: int) -> None:
        self.path = path
        self._data = data
        self._next = 0
        self.types = {"int": f"{order}i4", "size": f"{order}i{size_bytes}", "double": f"{order}f8"}

    @property
    def line(self) -> int:
        return 0

    def _peek(self, layout: np.dtype, count: int) -> np.ndarray:
        self._require(count * layout.itemsize, len(self._data) - self._next)
        return np.frombuffer(self._data, layout, count, self._next)

    def take(self, kind: str, count: int) -> np.ndarray:
        values = self._peek(np.dtype(self.types[kind]), count)
        self._next += values.nbytes
        return values.astype(np.float64 if kind == "double" else np.int64)

    def table(self, kind: str, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
        return self.take(kind, rows * columns).reshape(rows, columns), np.zeros(rows, dtype=int)

    def _layout(self, fields: dict[str, tuple[str, int]]) -> np.dtype:
        self._require(max(count for _, count in fields.values()), len(self._data))
        return np.dtype([(name, self.types[kind], (count,)) for name, (kind, count) in fields.items()])

    def peek(self, **fields: tuple[str, int]) -> np.void:
        """The next record, whose `fields` each have a kind and a count, without moving on."""
        return self._peek(self._layout(fields), 1)[0]

    def run(self, **fields: tuple[str, int]) -> np.ndarray:
        """At least one record, and up to some thousands more as long as the field `head`, if any, stays the same."""
        layout = self._layout(fields)
        records = self._peek(layout, min(max((len(self._data) - self._next) // layout.itemsize, 1), 4096))
        if "head" in fields:
            records = records[np.logical_and.accumulate((records["head"] == records["head"][0]).all(axis=1))]
        self._next += records.nbytes
        return records

    def finish(self) -> None:
        if self._data[self._next :].strip():
            raise self.error(f"a section holds more entries than it declares; {DAMAGED}")
