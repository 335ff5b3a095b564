"""Columns of numbers in a text file, with the names that its header gives them."""

import csv
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from numa.errors import InputError
from numa.io.labels import is_familiar, is_time, is_unit, metres_in, words
from numa.io.text import excerpt, parse_real, without_comment

Line = tuple[int, str]  # its number, from 1, and its text

_COMMENT = re.compile("[#!%].*")
_NUMBER_START = re.compile(r"[-+.,\u2212\u2013]*[0-9]")
_WORD_OR_DATE = re.compile(r"[^\W\d_]{3}|^[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}\b")
_NO_UNIT = re.compile(r"[-\u2013(\[)\] ]*")
_MISSING = {"nan", "na", "n/a", "null"}
_CELL = re.compile(r"[^\s,;\"']+")
_NAME = re.compile(r"\"[^\"]*\"|[^\s,(\[]*\s*[(\[][^)\]]*[)\]]|[^\s,]+")
_SEPARATING_COMMA = re.compile("^,|,(?![0-9])|,.*,")
_PLAINLY_DECIMAL = re.compile(r"(?<![0-9])0?,|[0-9]{4},|,(?![0-9]{3}(?![0-9eE]))")
_MISSING_CODES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 32767, 32768, 99999, 999999, 9999999)


@dataclass(frozen=True)
class Table:
    path: Path
    values: np.ndarray  # (row, column); NaN where the file says so
    lines: np.ndarray  # (row,)
    names: tuple[str, ...]  # one for each column, or none
    heading: tuple[str, ...]  # every line of text above the numbers, comments included

    def error(self, row: int | np.integer, problem: str) -> InputError:
        return InputError(f"{self.path}:{self.lines[row]}: {problem}")


def parse_table(text: str, path: Path) -> Table:
    """Rows of equal length, separated by white space, commas or semicolons, below any titles and header.

    Between commas or semicolons, columns of remarks to the right of the first are left out.
    """
    lines = list(content_lines(text))
    if all(is_prose(line) for _, line in lines):
        raise InputError(f"{path}: has no rows of numbers; check that it is the right file")
    while is_prose(lines[-1][1]) and not any(map(_NUMBER_START.match, _CELL.findall(lines[-1][1]))):
        lines.pop()
    last = next(line for _, line in reversed(lines) if not is_prose(line))
    pairs = enumerate(pairwise(line for _, line in lines))
    start = next((index for index, pair in pairs if not _is_title(*pair, last)), len(lines) - 1)
    separator = separator_of(lines[start][1])
    while start and _is_spoilt_row(lines[start - 1][1], len(_cells(lines[start][1], separator))):
        start -= 1
    body, remarks = _without_remarks(lines[start:], separator)
    values, counts = parse_numbers(body, ";" if remarks else separator, path)
    frequency = np.bincount(counts)
    width = int(np.flatnonzero(frequency == frequency.max())[-1])
    for row in np.flatnonzero(counts != width)[:1]:
        raise InputError(
            f"{path}:{body[row][0]}: has {counts[row]} columns where other rows have {width}; "
            "complete the row, or remove it"
        )
    above = text.split("\n", body[0][0] - 1)[:-1]
    heading = [(number, line.strip(" ")) for number, line in enumerate(above, 1) if any(map(str.isalpha, line))]
    names = _names(heading, separator, width + len(remarks), path)
    names = tuple(name for column, name in enumerate(names) if column not in remarks)
    numbers = np.array([number for number, _ in body])
    return Table(path, values.reshape(-1, width), numbers, names, tuple(line.strip() for _, line in heading))


def content_lines(text: str) -> Iterator[Line]:
    """The lines that hold more than comments, separators and rules."""
    for number, line in enumerate(text.split("\n"), 1):
        line = without_comment(line, _COMMENT)
        if line.strip(" \t\xa0\f,;\"'-=_"):
            yield number, line.strip()


def is_prose(line: str) -> bool:
    """Whether a line is a title or header. A row of numbers with a slip in it is not, so that the slip is reported."""
    cells = _CELL.findall(line)
    numeric = [bool(_NUMBER_START.match(cell)) or cell.lower() in _MISSING for cell in cells]
    starts_with_word = bool(cells) and not numeric[0] and not any(map(str.isdigit, cells[0]))
    return starts_with_word or 2 * sum(numeric) < len(cells)


def separator_of(line: str) -> str | None:
    """What separates the numbers of a row; None for white space. A comma does so only if nothing else does."""
    if ";" in line:
        return ";"
    cells = line.split()
    return "," if "," in line and (len(cells) == 1 or any(map(_SEPARATING_COMMA.search, cells))) else None


def parse_numbers(lines: list[Line], separator: str | None, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """All the numbers of the lines in one array, and how many (line,) each holds."""
    values = array("d")
    counts = array("q")
    decimal_commas_checked = False
    for number, line in lines:
        try:
            row = list(map(float, line.replace("_", "?").split(separator)))  # Python reads 1_0 as 10
        except ValueError:
            cells = _cells(line, separator)
            if not decimal_commas_checked and any("," in cell for cell in cells):
                _check_decimal_commas(lines, separator, f"{path}:{number}")
                decimal_commas_checked = True
            row = [_number(cell, f"{path}:{number}") for cell in cells]
        values.extend(row)
        counts.append(len(row))
    for index in np.flatnonzero(np.isinf(values))[:1]:
        number, _ = lines[np.searchsorted(np.cumsum(counts), index, side="right")]
        raise InputError(f"{path}:{number}: holds an infinite value; correct it")
    return np.asarray(values), np.asarray(counts)


def missing_codes(values: np.ndarray) -> list[float]:
    """The customary marks of missing data, such as -9999, that occur in `values` far from all the others."""
    sizes = np.minimum(np.abs(values), 1e10)
    suspect = np.isin(sizes.astype(np.float32), np.array(_MISSING_CODES, np.float32)) | (sizes > 1e9)
    others = values[~suspect & ~np.isnan(values)]
    codes = np.unique(values[suspect]).tolist()[:100]
    return [code for code in codes if not (others / code > 0.9).any() and (others.size or abs(code) > 1000)]


def _is_title(line: str, below: str, row: str) -> bool:
    """Whether a line above the table is text. One that starts with a number is so only if it is unlike the `row`."""
    separator = separator_of(row)
    cells = _cells(line, separator)
    model = _cells(row, separator)
    numbers, wanted = (sum(bool(_NUMBER_START.match(cell)) for cell in part) for part in (cells, model))
    misfits = (len(cells) != len(model)) + (numbers < wanted)
    if is_prose(line):  # so is a row with a long remark
        return bool(misfits or numbers == len(cells) or not _NUMBER_START.match(line.lstrip('"')))
    has_text = any(_WORD_OR_DATE.search(cell) for cell in _CELL.findall(line) if cell.lower() not in _MISSING)
    return has_text and misfits + is_prose(below) >= 2


def _is_spoilt_row(line: str, width: int) -> bool:
    """Whether a line that starts with a word is a row all the same, unlike "DART 32412" or "time 5 7 9"."""
    first, *rest = _CELL.findall(line) or [""]
    if is_time(first) or not rest or not all(map(_NUMBER_START.match, rest)):
        return False
    return len(rest) in (width - 1, width) and (len(rest) > 1 or "." in line or first.lower().startswith("inf"))


def _without_remarks(body: list[Line], separator: str | None) -> tuple[list[Line], set[int]]:
    """The columns that hold words and never a number. If there are any, the lines without them, joined by ';'."""
    first = _cells(body[0][1], separator) if separator else []  # after a space, a word may be a number's unit
    remarks = {i for i, cell in enumerate(first) if i and cell[:1].isalpha() and cell.lower() not in _MISSING}
    if any(is_unit(first[i]) or first[i] in ("N", "E", "S", "W") for i in remarks):
        return body, set()
    rows = [(number, list(enumerate(_cells(line, separator)))) for number, line in body] if remarks else []
    if len(rows) < 2 or any(i in remarks and _NUMBER_START.match(cell) for _, row in rows for i, cell in row):
        return body, set()
    return [(number, ";".join(cell for i, cell in row if i not in remarks)) for number, row in rows], remarks


def _cells(line: str, separator: str | None) -> list[str]:
    cells = line.split(separator)
    if separator and '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    filled = [index for index, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _check_decimal_commas(lines: list[Line], separator: str | None, where: str) -> None:
    cells = " ".join(cell for _, line in lines for cell in _cells(line, separator))
    if "." in cells or not _PLAINLY_DECIMAL.search(cells):
        cell = next(cell for cell in cells.split() if "," in cell)
        raise InputError(
            f"{where}: the comma in {excerpt(cell)} is ambiguous; "
            "use decimal points, one kind of separator and no thousands separators"
        )


def _number(cell: str, where: str) -> float:
    if cell.lower() in _MISSING:
        return np.nan
    try:
        return parse_real(cell.replace(",", "."))
    except ValueError:
        problem = f"{excerpt(cell)} is not a number" if cell else "a cell is empty"
        raise InputError(f"{where}: {problem}; write numbers like 12 or -1.5e3, and start a comment with #") from None


def _names(heading: list[Line], separator: str | None, width: int, path: Path) -> tuple[str, ...]:
    """A name for each column, joined to any line of units below it. A comment serves if no other line does."""
    plain = [(number, _COMMENT.sub("", line)) for number, line in heading if not _COMMENT.match(line.lstrip())]
    comments = [(number, line.lstrip("#!% \t")) for number, line in heading if _COMMENT.match(line.lstrip())]
    for lines in plain, comments:
        rows: list[list[str]] = []
        for number, line in lines:
            if rows and (units := _units(line, separator, width)):
                rows[-1] = [_with_unit(*pair, f"{path}:{number}") for pair in zip(rows[-1], units, strict=True)]
            elif names := _split_names(line, separator, width):
                rows.append(names)
        if rows:
            return tuple(_header_among(rows))
    if plain and separator and (count := len(_cells(plain[-1][1], separator))) > 1:
        raise InputError(
            f"{path}:{plain[-1][0]}: the header has {count} names for {width} columns; "
            "name every column, or start a title with #"
        )
    return ()


def _header_among(rows: list[list[str]]) -> list[str]:
    """The lowest, unless it means nothing to us and one above it does: a remark may have a word for each column."""
    familiar = [names for names in rows if 2 * sum(map(is_familiar, names)) > len(names)]
    return familiar[-1] if familiar and not any(map(is_familiar, rows[-1])) else rows[-1]


def _units(line: str, separator: str | None, width: int) -> list[str]:
    """The cells of a line of units, of which some may be blank or a dash; none for any other line."""
    cells = _split_names(line, separator, width) or [cell.strip(' "') for cell in line.split(separator or "\t")]
    units = [cell for cell in cells if not _NO_UNIT.fullmatch(cell)]
    return cells if len(cells) == width and units and all(map(is_unit, units)) else []


def _with_unit(name: str, unit: str, where: str) -> str:
    if metres_in(name) and metres_in(unit) not in (None, metres_in(name)):
        raise InputError(f"{where}: the unit {excerpt(unit)} contradicts the name {excerpt(name)}; keep only one")
    return name if set(words(unit)) <= set(words(name)[1:]) else f"{name} ({unit.strip('()[]')})"


def _split_names(line: str, separator: str | None, width: int) -> list[str]:
    """`width` names, which may hold spaces as in "water surface (m)", or none."""
    splits: list[Callable[[str], list[str]]] = [partial(_cells, separator=separator or "\t")]
    if not (separator and separator in line):
        splits += [re.compile(r"\s{2,}|\t").split, _NAME.findall, re.compile("[,;]").split]
    for split in splits:
        if len(names := split(line.strip())) == width:
            return [name.strip().strip('"') for name in names]
    return []
