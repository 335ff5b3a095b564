"""Read a sounding: an `input_sounding` file of WRF or CM1, or a radiosonde ascent from the University of Wyoming."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from numa.core.errors import InputError
from numa.readers.soundings.profiles import MISSING_CODES, Sounding, SoundingColumn
from numa.readers.soundings.wyoming import sounding_from_ascent
from numa.readers.soundings.wyoming_table import find_ascent
from numa.readers.text import excerpt, read_text, strip_comment

MAX_BYTES = 2**21
MAX_LINES = 20_000
MAX_LINE_LENGTH = 10_000

_Item = TypeVar("_Item")

_COMMENT = re.compile("[!#].*")
_NUMBER_START = re.compile(r"[-+.\u2212\u2013]*[0-9]")


class _TextRow(NamedTuple):
    """A row holds the cells of one line, with its file and line number."""

    where: str
    cells: list[str]

    @property
    def number_count(self) -> int:
        return sum(1 for cell in self.cells if _NUMBER_START.match(cell))

    def is_prose(self) -> bool:
        return not _NUMBER_START.match(self.cells[0]) and self.number_count < 3


class _SoundingLevel(NamedTuple):
    """A level holds the values at one height, in the file's units: m, K, g/kg and m/s."""

    where: str
    height: float
    theta: float
    vapour: float
    u: float
    v: float


_PRESSURE = SoundingColumn("surface pressure", "hPa", 300, 1200, "give hPa, not Pa or kPa")
_HEIGHT = SoundingColumn("height", "m", 0, 200_000, "give metres above the surface")
_THETA = SoundingColumn("potential temperature", "K", 180, 100_000, "give kelvin, not Celsius")
_VAPOUR = SoundingColumn("mixing ratio", "g/kg", 0, 50, "give g/kg, not relative humidity or dew point")
_U = SoundingColumn("u", "m/s", -200, 200, "give wind components in m/s, not direction and speed")
_V = _U._replace(name="v")


def read_sounding(path: Path) -> Sounding:
    """Read a sounding, in the format that its content shows."""
    text = read_text(path, MAX_BYTES)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: has over {MAX_LINES:,} lines; thin out the levels")
    ascent = find_ascent(text, path)
    return sounding_from_ascent(ascent) if ascent else _parse_input_sounding(text, path)


def _parse_input_sounding(text: str, path: Path) -> Sounding:
    """Read a surface line (hPa, K, g/kg) and then one line for each level (m, K, g/kg, m/s, m/s)."""
    rows = list(_split_rows(text, path))
    rows = _drop_prose(rows, path)
    rows = _convert_decimal_commas(rows)
    surface_pressure, surface_theta, surface_vapour = _parse_row(rows[0], (_PRESSURE, _THETA, _VAPOUR))
    levels = [_SoundingLevel(row.where, *_parse_row(row, (_HEIGHT, _THETA, _VAPOUR, _U, _V))) for row in rows[1:]]
    if len(levels) < 2:
        raise InputError(f"{rows[-1].where}: the sounding has too few levels; give at least two after the surface line")
    surface = _SoundingLevel(rows[0].where, 0.0, surface_theta, surface_vapour, levels[0].u, levels[0].v)
    if levels[0].height == 0:
        _check_surface_agreement(surface, levels.pop(0))
    levels.insert(0, surface)
    for below, level in pairwise(levels):
        _check_successive_levels(below, level)
    _check_units(levels)
    height, theta, vapour, u, v = np.array([level[1:] for level in levels]).T.copy()
    return Sounding(100 * surface_pressure, height, theta, vapour / 1000, u, v)


def _split_rows(text: str, path: Path) -> Iterator[_TextRow]:
    """Yield the cells of each line that is neither blank nor a comment."""
    for number, line in enumerate(text.split("\n"), 1):
        line = strip_comment(line, _COMMENT).strip()
        if not line:
            continue
        where = f"{path}:{number}"
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"{where}: the line has over {MAX_LINE_LENGTH:,} characters; put one level on each line")
        if cells := _split_cells(line):
            yield _TextRow(where, cells)


def _split_cells(line: str) -> list[str]:
    """Split a line into cells. A comma separates them only where semicolons or spaces do not."""
    cells = line.split()
    if ";" in line:
        cells = next(csv.reader([line], delimiter=";", skipinitialspace=True))
    elif "," in line and (len(cells) < 3 or any(cell != cell.strip(",") for cell in cells)):
        cells = next(csv.reader([line], skipinitialspace=True))
    return _trim([cell.strip().strip('"') for cell in cells], lambda cell: not cell)


def _drop_prose(rows: list[_TextRow], path: Path) -> list[_TextRow]:
    """Return the surface line and the levels, without the titles and remarks around them.

    A row of numbers with a typing error in it is kept, so that the error is reported.
    """
    start = next((index for index, row in enumerate(rows) if 1 < row.number_count == len(row.cells)), None)
    if start is None:
        raise InputError(
            f"{path}: has no line that holds only numbers; "
            "give a WRF or CM1 input_sounding, or a University of Wyoming sounding with its header"
        )
    if len(rows[start].cells) > 3:  # this is already a level, so the surface line was mistaken for a title
        start = next((index for index in reversed(range(start)) if 2 <= rows[index].number_count < 4), start)
    levels = _trim(rows[start + 1 :], _TextRow.is_prose)
    if row := next(filter(_TextRow.is_prose, levels), None):
        words = excerpt(" ".join(row.cells))
        raise InputError(f"{row.where}: {words} lies among the levels; remove it, or start a comment with #")
    return [rows[start], *levels]


def _trim(items: list[_Item], is_padding: Callable[[_Item], bool]) -> list[_Item]:
    """Remove the padding from both ends of a list."""
    kept = [index for index, item in enumerate(items) if not is_padding(item)]
    return items[kept[0] : kept[-1] + 1] if kept else []


def _convert_decimal_commas(rows: list[_TextRow]) -> list[_TextRow]:
    """Turn decimal commas into points. A file with both is refused, as either could separate thousands."""
    with_comma = next((row for row in rows if "," in "".join(row.cells)), None)
    if with_comma and any("." in "".join(row.cells) for row in rows):
        cell = excerpt(next(cell for cell in with_comma.cells if "," in cell))
        raise InputError(
            f"{with_comma.where}: the comma in {cell} is ambiguous, as the file also has decimal points; "
            "use one decimal mark and no thousands separators"
        )
    return [_TextRow(row.where, [cell.replace(",", ".") for cell in row.cells]) for row in rows]


def _parse_row(row: _TextRow, columns: tuple[SoundingColumn, ...]) -> list[float]:
    if len(row.cells) != len(columns):
        line = "the first line of numbers" if _PRESSURE in columns else "a level"
        wanted = ", ".join(f"{column.name} ({column.unit})" for column in columns)
        raise InputError(f"{row.where}: {line} needs {len(columns)} columns, not {len(row.cells)}; give {wanted}")
    return [column.parse_cell(cell, row.where) for cell, column in zip(row.cells, columns, strict=True)]


def _check_surface_agreement(surface: _SoundingLevel, level: _SoundingLevel) -> None:
    """Check that a level at 0 m agrees with the surface line to within 0.5 K and 0.5 g/kg."""
    if abs(level.theta - surface.theta) > 0.5 or abs(level.vapour - surface.vapour) > 0.5:
        raise InputError(
            f"{level.where}: the level at 0 m contradicts the surface line's {surface.theta:g} K and "
            f"{surface.vapour:g} g/kg; make them agree, or remove the level"
        )


def _check_successive_levels(below: _SoundingLevel, level: _SoundingLevel) -> None:
    """Check that `level` lies above the one `below`, and that it holds no missing-value code."""
    if level.height <= below.height:
        raise InputError(
            f"{level.where}: height {level.height:g} m is not above the {below.height:g} m before it; "
            "list each level once, from the ground up"
        )
    if level.height == 99999:
        raise _HEIGHT.missing_code_error(level.height, level.where)
    # Some codes are plausible values too, so they are recognised by the jump from the level below.
    for column, before, value in (_THETA, below.theta, level.theta), (_U, below.u, level.u), (_V, below.v, level.v):
        if abs(value) in MISSING_CODES and abs(value - before) > abs(value) / 2:
            raise column.missing_code_error(value, level.where)


def _check_units(levels: list[_SoundingLevel]) -> None:
    """Catch the wrong units and quantities that only the whole profile shows."""
    surface = levels[0]
    top = levels[-1]
    if top.height < 100:
        raise InputError(f"{top.where}: the sounding ends at {top.height:g} m; give heights in metres, not kilometres")
    coldest = min(levels, key=lambda level: level.theta)
    if coldest.theta < surface.theta - 30:
        raise InputError(
            f"{coldest.where}: {coldest.theta:g} K is far below the surface's {surface.theta:g} K; "
            "give potential temperature, not temperature"
        )
    wettest = max(levels, key=lambda level: level.vapour)
    # A constant trace of vapour is a common way to write dry air.
    if 0.001 < wettest.vapour < 0.04 and top.vapour < wettest.vapour and surface.theta > 250:
        raise InputError(
            f"{wettest.where}: the largest mixing ratio is only {wettest.vapour:g}; "
            "give g/kg, not kg/kg, or 0 for dry air"
        )
