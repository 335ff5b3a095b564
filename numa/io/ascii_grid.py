"""Grids as text below a header of keys and values: ESRI ASCII, and GeoClaw's topography and dtopo type 3."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from numa.errors import InputError
from numa.io.heights import Heights
from numa.io.labels import declared_direction
from numa.io.table import Line, content_lines, is_prose, parse_numbers, separator_of
from numa.io.text import excerpt, read_head, read_text

_SPELLINGS = {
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
_KEYS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_WORD = re.compile(r"[^\s=:;\"]+")


class _Entry(NamedTuple):
    where: str
    spelling: str
    values: list[float]


def is_ascii_grid(text: str) -> bool:
    lines = islice(content_lines(text[:10_000]), 20)
    return any(_KEYS.get(_spelling(line)) in ("ncols", "nrows") for _, line in lines)


def read_ascii_grid(path: Path, limit: int) -> Heights:
    """Rows from north to south, each from west to east, in lines of any length. Of several times, the last."""
    header, _ = _header(content_lines(read_head(path, limit)), path)
    columns = _count(header["ncols"])
    rows = _count(header["nrows"])
    levels = _count(header["mt"]) if "mt" in header else 0
    if max(levels, 1) * rows * columns > path.stat().st_size:
        raise InputError(
            f"{header['ncols'].where}: the header announces {float(max(levels, 1)) * rows:.9g} rows of {columns:.9g} "
            "values, more than the file has room for; correct the header, or copy the file again"
        )
    text = read_text(path, limit)
    body = list(_header(content_lines(text), path)[1])
    values = _values(body, max(levels, 1) * rows, columns, path)[-rows:]
    if "nodata_value" in header:
        # The header and the values often give the limit of single precision to different numbers of digits.
        (code,) = header["nodata_value"].values
        values[np.isclose(values, code, rtol=1e-5 if abs(code) > 1e9 else 0, atol=0)] = np.nan
    x = _axis(header["xllcorner"], header["cellsize"], 0, columns)
    y = _axis(header["yllcorner"], header.get("dy", header["cellsize"]), -1, rows)
    cell_centred = header["xllcorner"].spelling.startswith("xllc")
    positive = declared_direction(" ".join(text.split("\n", body[0][0] - 1)[:-1]))
    return Heights(path, x, y[::-1], values, cell_centred, positive=positive, time_levels=levels)


def _words(line: str) -> list[str]:
    return _WORD.findall(re.sub(r"(?<![0-9]),|,(?![0-9])", " ", line.lower()))


def _spelling(line: str) -> str:
    """The key of a header line, which stands before or after its one or two values; empty for any other line."""
    words = _words(line[:200])
    if words[:1] == ["my"] and any(map(str.isalpha, words[1:])):  # "My survey"
        return ""
    word = next((word for word in words[:3] if word[0].isalpha() and word != "nan"), "")
    return word if word in _KEYS else ""


def _header(lines: Iterator[Line], path: Path) -> tuple[dict[str, _Entry], Iterator[Line]]:
    """The entries by their usual key, and the lines below them. Whatever stands above them is a title."""
    header: dict[str, _Entry] = {}
    for number, line in lines:
        where = f"{path}:{number}"
        if spelling := _spelling(line):
            key = _KEYS[spelling]
            words = _words(line)
            cells = words[: words.index(spelling)] or words[1:]
            values = parse_numbers([(number, " ".join(cells))], None, path)[0].tolist()
            if key in header:
                raise InputError(f"{where}: {spelling} repeats the header's {header[key].spelling}; remove one")
            if not 1 <= len(values) <= 1 + (key == "cellsize") or (key != "nodata_value" and np.isnan(values).any()):
                raise InputError(f"{where}: {spelling} needs one number; correct the header")
            header[key] = _Entry(where, spelling, values)
        elif header and not is_prose(line):
            lines = chain([(number, line)], lines)
            break
        elif header:
            raise InputError(f"{where}: {excerpt(line)} is not a known header line; correct or remove it")
    for key in "ncols", "nrows", "xllcorner", "yllcorner", "cellsize":
        if key not in header:
            raise InputError(f"{path}: the header has no {' or '.join(_SPELLINGS[key].split()[:2])}; add that line")
    return header, lines


def _count(entry: _Entry) -> int:
    (value,) = entry.values
    if value < 1 or not value.is_integer():
        raise InputError(f"{entry.where}: {entry.spelling} is {value:g}; give a whole number above 0")
    return int(value)


def _axis(origin: _Entry, spacing: _Entry, which: int, count: int) -> np.ndarray:
    if (step := spacing.values[which]) <= 0:
        raise InputError(f"{spacing.where}: {spacing.spelling} is {step:g}; give a spacing above 0")
    return origin.values[0] + step * (np.arange(count) + (0.5 if origin.spelling.endswith("corner") else 0))


def _values(body: list[Line], rows: int, columns: int, path: Path) -> np.ndarray:
    if not body:
        raise InputError(f"{path}: has no values below its header; check that it was copied completely")
    # With one value on each line, a comma can only be a decimal mark.
    separator = None if len(body) == rows * columns else separator_of(body[0][1])
    values, counts = parse_numbers(body, separator, path)
    if len(body) == rows:
        for row in np.flatnonzero(counts != columns)[:1]:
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
