"""Read text grids with a header of keys and values: ESRI ASCII, and GeoClaw's topography and dtopo type 3."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from numa.core.errors import InputError
from numa.readers.column_labels import declared_direction
from numa.readers.grids.height_data import HeightData
from numa.readers.text import excerpt, read_head, read_text
from numa.readers.text_table import NumberedLine, content_lines, detect_separator, is_prose, parse_numbers

_KEY_SPELLINGS = {
    "ncols": "ncols mx",
    "nrows": "nrows my",
    "xllcorner": "xllcorner xllcenter xllcentre xll xlower xlow",
    "yllcorner": "yllcorner yllcenter yllcentre yll ylower ylow",
    "cellsize": "cellsize dx",
    "dy": "dy",
    "nodata_value": "nodata_value nodata nodataval",
    "mt": "mt",
    "t0": "t0",
    "dt": "dt",
}
_KEY_BY_SPELLING = {spelling: key for key, spellings in _KEY_SPELLINGS.items() for spelling in spellings.split()}
_WORD = re.compile(r"[^\s=:;\"]+")


class _HeaderEntry(NamedTuple):
    where: str
    spelling: str  # the key as the file spells it
    values: list[float]


def is_ascii_grid(text: str) -> bool:
    """Return whether one of the first 20 lines of `text` gives the number of rows or columns of a grid."""
    lines = islice(content_lines(text[:10_000]), 20)
    return any(_KEY_BY_SPELLING.get(_key_spelling(line)) in ("ncols", "nrows") for _, line in lines)


def read_ascii_grid(path: Path, limit: int) -> HeightData:
    """Read a grid from a file of at most `limit` bytes. If it has several time levels, return the last.

    The rows run from north to south, and each row from west to east, in lines of any length.
    """
    header, _ = _parse_header(content_lines(read_head(path, limit)), path)
    columns = _positive_integer(header["ncols"])
    rows = _positive_integer(header["nrows"])
    time_levels = _positive_integer(header["mt"]) if "mt" in header else 0
    grid_count = max(time_levels, 1)
    if grid_count * rows * columns > path.stat().st_size:
        raise InputError(
            f"{header['ncols'].where}: the header announces {float(grid_count) * rows:.9g} rows of {columns:.9g} "
            "values, more than the file has room for; correct the header, or copy the file again"
        )
    text = read_text(path, limit)
    _, remaining_lines = _parse_header(content_lines(text), path)
    body = list(remaining_lines)
    values = _parse_values(body, grid_count * rows, columns, path)[-rows:]
    if "nodata_value" in header:
        # The header and the values often give the limit of single precision to different numbers of digits.
        (code,) = header["nodata_value"].values
        tolerance = 1e-5 if abs(code) > 1e9 else 0
        values[np.isclose(values, code, rtol=tolerance, atol=0)] = np.nan
    x = _axis_coordinates(header["xllcorner"], header["cellsize"], 0, columns)
    y = _axis_coordinates(header["yllcorner"], header.get("dy", header["cellsize"]), -1, rows)
    cell_centred = header["xllcorner"].spelling.startswith("xllc")
    lines_above = text.split("\n", body[0][0] - 1)[:-1]
    positive = declared_direction(" ".join(lines_above))
    return HeightData(path, x, y[::-1], values, cell_centred, positive=positive, time_levels=time_levels)


def _header_words(line: str) -> list[str]:
    """Split a header line into lower-case words. A comma between two digits stays, since it may be a decimal comma."""
    return _WORD.findall(re.sub(r"(?<![0-9]),|,(?![0-9])", " ", line.lower()))


def _key_spelling(line: str) -> str:
    """Return the key of a header line, which stands before or after its one or two values. Other lines give ""."""
    words = _header_words(line[:200])
    if words[:1] == ["my"] and any(map(str.isalpha, words[1:])):  # a title such as "My survey"
        return ""
    word = next((word for word in words[:3] if word[0].isalpha() and word != "nan"), "")
    return word if word in _KEY_BY_SPELLING else ""


def _parse_header(lines: Iterator[NumberedLine], path: Path) -> tuple[dict[str, _HeaderEntry], Iterator[NumberedLine]]:
    """Return the header's entries by their standard key, and the lines below them. Lines above them are a title."""
    header: dict[str, _HeaderEntry] = {}
    for number, line in lines:
        where = f"{path}:{number}"
        if spelling := _key_spelling(line):
            key = _KEY_BY_SPELLING[spelling]
            words = _header_words(line)
            cells = words[: words.index(spelling)] or words[1:]
            values = parse_numbers([(number, " ".join(cells))], None, path)[0].tolist()
            if key in header:
                raise InputError(f"{where}: {spelling} repeats the header's {header[key].spelling}; remove one")
            max_values = 2 if key == "cellsize" else 1
            if not 1 <= len(values) <= max_values or (key != "nodata_value" and np.isnan(values).any()):
                raise InputError(f"{where}: {spelling} needs one number; correct the header")
            header[key] = _HeaderEntry(where, spelling, values)
        elif header and not is_prose(line):
            lines = chain([(number, line)], lines)
            break
        elif header:
            raise InputError(f"{where}: {excerpt(line)} is not a known header line; correct or remove it")
    for key in "ncols", "nrows", "xllcorner", "yllcorner", "cellsize":
        if key not in header:
            usual_spellings = " or ".join(_KEY_SPELLINGS[key].split()[:2])
            raise InputError(f"{path}: the header has no {usual_spellings}; add that line")
    return header, lines


def _positive_integer(entry: _HeaderEntry) -> int:
    (value,) = entry.values
    if value < 1 or not value.is_integer():
        raise InputError(f"{entry.where}: {entry.spelling} is {value:g}; give a whole number above 0")
    return int(value)


def _axis_coordinates(origin: _HeaderEntry, spacing: _HeaderEntry, spacing_index: int, count: int) -> np.ndarray:
    """Return `count` ascending coordinates. If the origin is a cell's corner, they start half a step beyond it."""
    step = spacing.values[spacing_index]
    if step <= 0:
        raise InputError(f"{spacing.where}: {spacing.spelling} is {step:g}; give a spacing above 0")
    offset = 0.5 if origin.spelling.endswith("corner") else 0
    return origin.values[0] + step * (np.arange(count) + offset)


def _parse_values(body: list[NumberedLine], rows: int, columns: int, path: Path) -> np.ndarray:
    """Parse the lines below the header as an array (row, column), and check its size against the header's."""
    if not body:
        raise InputError(f"{path}: has no values below its header; check that it was copied completely")
    # With one value on each line, a comma can only be a decimal mark.
    separator = None if len(body) == rows * columns else detect_separator(body[0][1])
    values, counts = parse_numbers(body, separator, path)
    if len(body) == rows and (counts != columns).any():
        row = np.flatnonzero(counts != columns)[0]
        raise InputError(
            f"{path}:{body[row][0]}: has {counts[row]} values where the header announces {columns}; "
            "correct the row or the header"
        )
    if len(values) != rows * columns:
        raise InputError(
            f"{path}:{body[-1][0]}: has {len(values):,} values where the header announces {rows:,} rows of "
            f"{columns:,}; correct the header, or copy the file again"
        )
    if rows != columns and len(body) == columns and (counts == rows).all():
        raise InputError(f"{path}:{body[0][0]}: the rows have {rows} values, not {columns}; swap ncols and nrows")
    return values.reshape(rows, columns)
