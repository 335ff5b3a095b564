"""Parse columns of numbers in a text file, together with the names that its header gives them."""

import csv
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from numa.core.errors import InputError
from numa.readers.column_labels import is_recognised, is_time, is_unit, label_words, length_unit_in_metres
from numa.readers.text import excerpt, parse_real, strip_comment

NumberedLine = tuple[int, str]  # a line's number, from 1, and its text

_COMMENT = re.compile("[#!%].*")
_NUMBER_START = re.compile(r"[-+.,\u2212\u2013]*[0-9]")
_WORD_OR_DATE = re.compile(r"[^\W\d_]{3}|^[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}\b")
_NO_UNIT = re.compile(r"[-\u2013(\[)\] ]*")
_MISSING_WORDS = {"nan", "na", "n/a", "null"}
_CELL = re.compile(r"[^\s,;\"']+")
_NAME = re.compile(r"\"[^\"]*\"|[^\s,(\[]*\s*[(\[][^)\]]*[)\]]|[^\s,]+")
_SEPARATING_COMMA = re.compile("^,|,(?![0-9])|,.*,")
_UNAMBIGUOUS_DECIMAL_COMMA = re.compile(r"(?<![0-9])0?,|[0-9]{4},|,(?![0-9]{3}(?![0-9eE]))")
_MISSING_CODES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 32767, 32768, 99999, 999999, 9999999)


@dataclass(frozen=True)
class NumericTable:
    """A table holds the numbers of a text file, the line of each row, and the text above them."""

    path: Path
    values: np.ndarray  # (row, column); NaN where the file marks a value as missing
    lines: np.ndarray  # (row,)
    names: tuple[str, ...]  # one for each column, or none
    preamble: tuple[str, ...]  # every line of text above the numbers, comments included

    def error(self, row: int | np.integer, problem: str) -> InputError:
        return InputError(f"{self.path}:{self.lines[row]}: {problem}")


def parse_table(text: str, path: Path) -> NumericTable:
    """Parse rows of equal length, separated by white space, commas or semicolons, below any titles and header.

    If the separator is a comma or semicolon, columns of text other than the first column are left out.
    """
    lines = list(content_lines(text))
    if all(is_prose(line) for _, line in lines):
        raise InputError(f"{path}: has no rows of numbers; check that it is the right file")
    while _is_footer(lines[-1][1]):
        lines.pop()
    last_row = next(line for _, line in reversed(lines) if not is_prose(line))
    line_pairs = enumerate(pairwise(line for _, line in lines))
    start = next((index for index, pair in line_pairs if not _is_title(*pair, last_row)), len(lines) - 1)
    separator = detect_separator(lines[start][1])
    while start and _is_malformed_row(lines[start - 1][1], len(_split_cells(lines[start][1], separator))):
        start -= 1
    body, text_columns = _drop_text_columns(lines[start:], separator)
    values, counts = parse_numbers(body, ";" if text_columns else separator, path)
    frequency = np.bincount(counts)
    width = int(np.flatnonzero(frequency == frequency.max())[-1])  # the commonest length; the greatest in a tie
    ragged_rows = np.flatnonzero(counts != width)
    if ragged_rows.size:
        row = ragged_rows[0]
        raise InputError(
            f"{path}:{body[row][0]}: has {counts[row]} columns where other rows have {width}; "
            "complete the row, or remove it"
        )
    line_numbers = np.array([number for number, _ in body])
    lines_above = text.split("\n", body[0][0] - 1)[:-1]
    preamble = [(number, line.strip(" ")) for number, line in enumerate(lines_above, 1) if any(map(str.isalpha, line))]
    names = _column_names(preamble, separator, width + len(text_columns), path)
    names = tuple(name for column, name in enumerate(names) if column not in text_columns)
    preamble_text = tuple(line.strip() for _, line in preamble)
    return NumericTable(path, values.reshape(-1, width), line_numbers, names, preamble_text)


def content_lines(text: str) -> Iterator[NumberedLine]:
    """Yield the lines that hold more than comments, separators and ruled lines, without their comments."""
    for number, line in enumerate(text.split("\n"), 1):
        line = strip_comment(line, _COMMENT)
        if line.strip(" \t\xa0\f,;\"'-=_"):
            yield number, line.strip()


def is_prose(line: str) -> bool:
    """Return whether a line is a title or header: it starts with a word, or less than half of it is numbers.

    A row of numbers with a typing error in it is not prose, so that the error is reported.
    """
    cells = _CELL.findall(line)
    is_numeric = [bool(_NUMBER_START.match(cell)) or cell.lower() in _MISSING_WORDS for cell in cells]
    starts_with_word = bool(cells) and not is_numeric[0] and not any(map(str.isdigit, cells[0]))
    return starts_with_word or 2 * is_numeric.count(True) < len(cells)


def detect_separator(line: str) -> str | None:
    """Return the separator between the numbers of a row, or None for white space.

    A comma counts as the separator only if nothing else separates the numbers, since it may be a decimal comma.
    """
    if ";" in line:
        return ";"
    cells = line.split()
    if "," in line and (len(cells) == 1 or any(map(_SEPARATING_COMMA.search, cells))):
        return ","
    return None


def parse_numbers(lines: list[NumberedLine], separator: str | None, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return all the numbers of the lines in one flat array, and how many (line,) each line holds."""
    values = array("d")
    counts = array("q")
    decimal_commas_checked = False
    for number, line in lines:
        try:
            row = list(map(float, line.replace("_", "?").split(separator)))  # Python reads 1_0 as 10
        except ValueError:
            cells = _split_cells(line, separator)
            if not decimal_commas_checked and any("," in cell for cell in cells):
                _check_decimal_commas(lines, separator, f"{path}:{number}")
                decimal_commas_checked = True
            row = [_parse_cell(cell, f"{path}:{number}") for cell in cells]
        values.extend(row)
        counts.append(len(row))
    infinite = np.flatnonzero(np.isinf(values))
    if infinite.size:
        number, _ = lines[np.searchsorted(np.cumsum(counts), infinite[0], side="right")]
        raise InputError(f"{path}:{number}: holds an infinite value; correct it")
    return np.asarray(values), np.asarray(counts)


def missing_codes(values: np.ndarray) -> list[float]:
    """Return the customary missing-value codes, such as -9999, that occur in `values` far from all the other values.

    Any value beyond 1e9 in magnitude is a candidate too. A candidate is taken for data if an ordinary value exceeds
    0.9 of it or, where there are no ordinary values, if its magnitude is at most 1000.
    """
    magnitudes = np.minimum(np.abs(values), 1e10)
    is_candidate = np.isin(magnitudes.astype(np.float32), np.array(_MISSING_CODES, np.float32)) | (magnitudes > 1e9)
    ordinary = values[~is_candidate & ~np.isnan(values)]
    candidates = np.unique(values[is_candidate]).tolist()[:100]
    return [code for code in candidates if not (ordinary / code > 0.9).any() and (ordinary.size or abs(code) > 1000)]


def _is_footer(line: str) -> bool:
    """Return whether a line below the table is prose with no number in it."""
    return is_prose(line) and not _count_numbers(_CELL.findall(line))


def _count_numbers(cells: list[str]) -> int:
    return sum(1 for cell in cells if _NUMBER_START.match(cell))


def _is_title(line: str, line_below: str, typical_row: str) -> bool:
    """Return whether a line above the table is text.

    A line that starts with a number is text only if it is unlike the `typical_row`.
    """
    separator = detect_separator(typical_row)
    cells = _split_cells(line, separator)
    typical_cells = _split_cells(typical_row, separator)
    number_count = _count_numbers(cells)
    has_other_width = len(cells) != len(typical_cells)
    has_fewer_numbers = number_count < _count_numbers(typical_cells)
    if is_prose(line):  # a row with a long remark passes for prose too
        starts_with_number = _NUMBER_START.match(line.lstrip('"'))
        return has_other_width or has_fewer_numbers or number_count == len(cells) or not starts_with_number
    has_text = any(_WORD_OR_DATE.search(cell) for cell in _CELL.findall(line) if cell.lower() not in _MISSING_WORDS)
    return has_text and [has_other_width, has_fewer_numbers, is_prose(line_below)].count(True) >= 2


def _is_malformed_row(line: str, width: int) -> bool:
    """Return whether a line that starts with a word is a faulty row of data, unlike "DART 32412" or "time 5 7 9"."""
    first, *rest = _CELL.findall(line) or [""]
    if is_time(first) or not rest or not all(map(_NUMBER_START.match, rest)):
        return False
    return len(rest) in (width - 1, width) and (len(rest) > 1 or "." in line or first.lower().startswith("inf"))


def _drop_text_columns(body: list[NumberedLine], separator: str | None) -> tuple[list[NumberedLine], set[int]]:
    """Return the lines without the columns that hold words and never a number, and the indices of those columns.

    If any column is dropped, the remaining cells are joined by ';'.
    """
    if not separator:  # after a space, a word may be a number's unit
        return body, set()
    first_row = _split_cells(body[0][1], separator)
    text_columns = {
        column
        for column, cell in enumerate(first_row)
        if column > 0 and cell[:1].isalpha() and cell.lower() not in _MISSING_WORDS
    }
    if not text_columns or len(body) < 2:
        return body, set()
    if any(is_unit(first_row[column]) or first_row[column] in ("N", "E", "S", "W") for column in text_columns):
        return body, set()
    numeric_lines = []
    for number, line in body:
        cells = list(enumerate(_split_cells(line, separator)))
        if any(column in text_columns and _NUMBER_START.match(cell) for column, cell in cells):
            return body, set()
        numeric_lines.append((number, ";".join(cell for column, cell in cells if column not in text_columns)))
    return numeric_lines, text_columns


def _split_cells(line: str, separator: str | None) -> list[str]:
    """Split a line into unquoted cells, without the empty ones at either end."""
    cells = line.split(separator)
    if separator and '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    non_empty = [index for index, cell in enumerate(cells) if cell]
    return cells[non_empty[0] : non_empty[-1] + 1] if non_empty else []


def _check_decimal_commas(lines: list[NumberedLine], separator: str | None, where: str) -> None:
    """Raise an error unless the commas inside cells can only be decimal commas, and not thousands separators."""
    all_cells = " ".join(cell for _, line in lines for cell in _split_cells(line, separator))
    if "." in all_cells or not _UNAMBIGUOUS_DECIMAL_COMMA.search(all_cells):
        cell = next(cell for cell in all_cells.split() if "," in cell)
        raise InputError(
            f"{where}: the comma in {excerpt(cell)} is ambiguous; "
            "use decimal points, one kind of separator and no thousands separators"
        )


def _parse_cell(cell: str, where: str) -> float:
    if cell.lower() in _MISSING_WORDS:
        return np.nan
    try:
        return parse_real(cell.replace(",", "."))
    except ValueError:
        problem = f"{excerpt(cell)} is not a number" if cell else "a cell is empty"
        raise InputError(f"{where}: {problem}; write numbers like 12 or -1.5e3, and start a comment with #") from None


def _column_names(preamble: list[NumberedLine], separator: str | None, width: int, path: Path) -> tuple[str, ...]:
    """Return a name for each column, joined to any line of units below it, or no names if there is no header.

    A comment serves as the header only if no other line does.
    """
    plain = [(number, _COMMENT.sub("", line)) for number, line in preamble if not _COMMENT.match(line.lstrip())]
    comments = [(number, line.lstrip("#!% \t")) for number, line in preamble if _COMMENT.match(line.lstrip())]
    for lines in plain, comments:
        headers: list[list[str]] = []
        for number, line in lines:
            units = _split_units(line, separator, width) if headers else []
            if units:
                where = f"{path}:{number}"
                headers[-1] = [_join_unit(name, unit, where) for name, unit in zip(headers[-1], units, strict=True)]
            elif names := _split_names(line, separator, width):
                headers.append(names)
        if headers:
            return tuple(_choose_header(headers))
    if plain and separator:
        number, line = plain[-1]
        name_count = len(_split_cells(line, separator))
        if name_count > 1:
            raise InputError(
                f"{path}:{number}: the header has {name_count} names for {width} columns; "
                "name every column, or start a title with #"
            )
    return ()


def _choose_header(headers: list[list[str]]) -> list[str]:
    """Choose the lowest candidate, unless none of its names is recognised and most of a higher one's are.

    The lowest one may be a remark that happens to have a word for each column.
    """
    recognised = [names for names in headers if 2 * len(list(filter(is_recognised, names))) > len(names)]
    if recognised and not any(map(is_recognised, headers[-1])):
        return recognised[-1]
    return headers[-1]


def _split_units(line: str, separator: str | None, width: int) -> list[str]:
    """Return the cells of a line of units, of which some may be blank or a dash. Any other line gives no cells."""
    cells = _split_names(line, separator, width) or [cell.strip(' "') for cell in line.split(separator or "\t")]
    units = [cell for cell in cells if not _NO_UNIT.fullmatch(cell)]
    return cells if len(cells) == width and units and all(map(is_unit, units)) else []


def _join_unit(name: str, unit: str, where: str) -> str:
    """Return "name (unit)", or just the name if it already holds the unit."""
    if length_unit_in_metres(name) and length_unit_in_metres(unit) not in (None, length_unit_in_metres(name)):
        raise InputError(f"{where}: the unit {excerpt(unit)} contradicts the name {excerpt(name)}; keep only one")
    if set(label_words(unit)) <= set(label_words(name)[1:]):
        return name
    return f"{name} ({unit.strip('()[]')})"


def _split_names(line: str, separator: str | None, width: int) -> list[str]:
    """Split a line into `width` names, which may hold spaces as in "water surface (m)". Return none if that fails."""
    splitters: list[Callable[[str], list[str]]] = [partial(_split_cells, separator=separator or "\t")]
    if not (separator and separator in line):
        splitters += [re.compile(r"\s{2,}|\t").split, _NAME.findall, re.compile("[,;]").split]
    for split in splitters:
        names = split(line.strip())
        if len(names) == width:
            return [name.strip().strip('"') for name in names]
    return []
