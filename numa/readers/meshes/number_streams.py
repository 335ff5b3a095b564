"""Read the numbers in a part of a mesh file as whole arrays, keeping track of their lines for error messages."""

import re
import warnings
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from numa.core.errors import InputError

DAMAGED = "the file is cut short or damaged, so export it again"
FORTRAN_EXPONENT = re.compile(rb"[dD](?<=[0-9.].)(?=[-+]?[0-9])")
NOT_A_NUMBER = re.compile(rb"(?<!\S)(?![-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)(?!\S))\S+", re.I)


def location(path: Path, line: int) -> str:
    """Format a line of a file for a message. Line 0 stands for anywhere in a binary file, and is left out."""
    return f"{path}:{line}" if line else str(path)


class NumberStream(ABC):
    """A number stream reads the numbers of a section in order.

    The `kind` of a number is "int", "size" (C's size_t) or "double". Integers are returned as int64, and doubles as
    float64.
    """

    path: Path

    @property
    @abstractmethod
    def line(self) -> int:
        """Return the line of the next number."""

    @abstractmethod
    def read_array(self, kind: str, count: int) -> np.ndarray:
        """Read the next `count` numbers."""

    @abstractmethod
    def read_table(self, kind: str, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
        """Read the next numbers as (row, column), and return them with the line (row,) of each row."""

    @abstractmethod
    def require_end(self) -> None:
        """Raise an error if any numbers are left unread."""

    def read_integer(self, kind: str) -> int:
        return int(self.read_array(kind, 1)[0])

    def error(self, problem: str, line: int | None = None) -> InputError:
        """Return an error at `line`, which is by default that of the next number."""
        return InputError(f"{location(self.path, self.line if line is None else line)}: {problem}")

    def _require_available(self, count: int, available: int) -> None:
        if not 0 <= count <= available:
            raise self.error(f"the section does not hold as many entries as it declares; {DAMAGED}")


class TextNumberStream(NumberStream):
    """This stream reads numbers separated by white space from `text`, which starts on `first_line` of its file.

    All the numbers are parsed at once into `values`, as doubles.
    """

    def __init__(self, text: bytes, path: Path, first_line: int) -> None:
        self.path = path
        self._first_line = first_line
        self._position = 0  # the index in `values` of the next number
        characters = np.frombuffer(b" " + text, dtype=np.uint8)
        is_blank = characters <= ord(" ")
        word_starts = np.flatnonzero(is_blank[:-1] & ~is_blank[1:])
        line_ends = np.flatnonzero(characters == ord("\n"))
        # Entry i counts the values before line i, and the last entry counts all values.
        self._line_offsets = np.r_[0, np.searchsorted(word_starts, line_ends), len(word_starts)]
        self.values = self._parse(text, len(word_starts)) if len(word_starts) else np.empty(0)

    def _parse(self, text: bytes, count: int) -> np.ndarray:
        """Parse the `count` words of `text`, or raise an error at the first one that is not a number."""
        if b"d" in text or b"D" in text:
            text = FORTRAN_EXPONENT.sub(b"e", text)
        try:
            with warnings.catch_warnings(action="error"):  # some versions of NumPy only warn of a bad number
                values = np.fromstring(text, sep=" ")
            if len(values) == count:
                return values
        except (ValueError, DeprecationWarning):
            pass
        line = self._first_line
        bad_word = ""
        if match := NOT_A_NUMBER.search(text):
            line += text.count(b"\n", 0, match.start())
            bad_word = match[0][:30].decode(errors="replace")
        raise self.error(f"{bad_word!r} is not a number; write numbers like 12 or -1.5e3", line)

    def lines_of(self, indices: np.ndarray | int) -> np.ndarray:
        """Return the lines on which `values[indices]` stand."""
        return self._first_line + np.searchsorted(self._line_offsets[:-1], indices, side="right") - 1

    @property
    def line(self) -> int:
        last_index = max(len(self.values) - 1, 0)
        return int(self.lines_of(min(self._position, last_index)))

    def integers_at(self, indices: np.ndarray) -> np.ndarray:
        """Return `values[indices]` as integers, or raise an error if one is not an integer that a double holds."""
        values = self.values[indices]
        invalid = indices[~(np.abs(values) < 2**53) | (values != np.rint(values))]
        if invalid.size:
            problem = f"{self.values[invalid[0]]:g} is not a whole number of at most 15 digits; correct this line"
            raise self.error(problem, int(self.lines_of(invalid[0])))
        return values.astype(np.int64)

    def read_array(self, kind: str, count: int) -> np.ndarray:
        self._require_available(count, len(self.values) - self._position)
        start = self._position
        self._position = start + count
        if kind == "double":
            return self.values[start : self._position]
        return self.integers_at(np.arange(start, self._position))

    def read_table(self, kind: str, rows: int, columns: int, row_error: str = "") -> tuple[np.ndarray, np.ndarray]:
        """Read the next numbers as (row, column), and return them with the line (row,) on which each row starts.

        A row may run over several lines, but must end at the end of a line. Otherwise `row_error` is reported.
        """
        row_error = row_error or f"expected {columns} numbers in this entry; correct it or export the file again"
        self._require_available(rows * columns, len(self.values) - self._position)
        starts = self._position + columns * np.arange(rows)
        ends = starts + columns
        lines = self.lines_of(starts)
        ends_inside_line = self._line_offsets[np.searchsorted(self._line_offsets, ends)] != ends
        if ends_inside_line.any():
            raise self.error(row_error, lines[ends_inside_line][0])
        return self.read_array(kind, rows * columns).reshape(rows, columns), lines

    def read_ragged_rows(self, count: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Consume the remaining non-empty lines, and return the start in `values` and the length (row,) of each.

        If `count` is given, there must be exactly that many.
        """
        line_starts = self._line_offsets[:-1]
        line_lengths = np.diff(self._line_offsets)
        is_remaining = (line_lengths > 0) & (line_starts >= self._position)
        starts = line_starts[is_remaining]
        if count is not None and count != len(starts):
            raise self.error(f"the section declares {count} entries but holds {len(starts)}; {DAMAGED}", self.line - 1)
        self._position = len(self.values)
        return starts, line_lengths[is_remaining]

    def require_end(self) -> None:
        if self._position < len(self.values):
            raise self.error(f"the section holds more entries than it declares; {DAMAGED}")


class BinaryNumberStream(NumberStream):
    """This stream reads binary `data`, whose `byte_order` is "<" or ">" and whose size_t has `size_bytes` bytes."""

    def __init__(self, data: bytes, path: Path, byte_order: str, size_bytes: int) -> None:
        self.path = path
        self._data = data
        self._position = 0  # in bytes
        self._dtypes = {"int": f"{byte_order}i4", "size": f"{byte_order}i{size_bytes}", "double": f"{byte_order}f8"}

    @property
    def line(self) -> int:
        return 0

    def _peek_array(self, dtype: np.dtype, count: int) -> np.ndarray:
        self._require_available(count * dtype.itemsize, len(self._data) - self._position)
        return np.frombuffer(self._data, dtype, count, self._position)

    def read_array(self, kind: str, count: int) -> np.ndarray:
        values = self._peek_array(np.dtype(self._dtypes[kind]), count)
        self._position += values.nbytes
        return values.astype(np.float64 if kind == "double" else np.int64)

    def read_table(self, kind: str, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
        return self.read_array(kind, rows * columns).reshape(rows, columns), np.zeros(rows, dtype=int)

    def _record_dtype(self, fields: dict[str, tuple[str, int]]) -> np.dtype:
        self._require_available(max(count for _, count in fields.values()), len(self._data))
        return np.dtype([(name, self._dtypes[kind], (count,)) for name, (kind, count) in fields.items()])

    def peek_record(self, **fields: tuple[str, int]) -> np.void:
        """Return the next record without consuming it. Each of its `fields` is given as (kind, count)."""
        return self._peek_array(self._record_dtype(fields), 1)[0]

    def read_records(self, **fields: tuple[str, int]) -> np.ndarray:
        """Read from 1 to 4096 records, whose `fields` are given as (kind, count).

        If there is a field called "header", stop before the first record in which it changes.
        """
        dtype = self._record_dtype(fields)
        available = (len(self._data) - self._position) // dtype.itemsize
        records = self._peek_array(dtype, min(max(available, 1), 4096))
        if "header" in fields:
            has_same_header = (records["header"] == records["header"][0]).all(axis=1)
            records = records[np.logical_and.accumulate(has_same_header)]
        self._position += records.nbytes
        return records

    def require_end(self) -> None:
        if self._data[self._position :].strip():
            raise self.error(f"a section holds more entries than it declares; {DAMAGED}")
