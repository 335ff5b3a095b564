"""Vertical profiles of the atmosphere, from the `input_sounding` files of WRF and CM1 or a Wyoming ascent."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from numa.errors import InputError
from numa.io.profiles import MISSING_CODES, Column, Sounding
from numa.io.text import excerpt, read_text, without_comment
from numa.io.wyoming import sounding_of
from numa.io.wyoming_table import find_ascent

MAX_BYTES = 2**21
MAX_LINES = 20_000
MAX_LINE_LENGTH = 10_000

_Item = TypeVar("_Item")

_COMMENT = re.compile("[!#].*")
_NUMBER_START = re.compile(r"[-+.\u2212\u2013]*[0-9]")


class _Row(NamedTuple):
    where: str
    cells: list[str]

    @property
    def number_count(self) -> int:
        return sum(bool(_NUMBER_START.match(cell)) for cell in self.cells)

    def is_prose(self) -> bool:
        return not _NUMBER_START.match(self.cells[0]) and self.number_count < 3


class _Level(NamedTuple):
    where: str
    height: float
    theta: float
    vapour: float
    u: float
    v: float


_PRESSURE = Column("surface pressure", "hPa", 300, 1200, "give hPa, not Pa or kPa")
_HEIGHT = Column("height", "m", 0, 200_000, "give metres above the surface")
_THETA = Column("potential temperature", "K", 180, 100_000, "give kelvin, not Celsius")
_VAPOUR = Column("mixing ratio", "g/kg", 0, 50, "give g/kg, not relative humidity or dew point")
_U = Column("u", "m/s", -200, 200, "give wind components in m/s, not direction and speed")
_V = _U._replace(name="v")


def read_sounding(path: Path) -> Sounding:
    """Read a sounding, in the format that its content shows."""
    text = read_text(path, MAX_BYTES)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: has over {MAX_LINES:,} lines; thin out the levels")
    ascent = find_ascent(text, path)
    return sounding_of(ascent) if ascent else _input_sounding(text, path)


def _input_sounding(text: str, path: Path) -> Sounding:
    """Read a surface line (hPa, K, g/kg) and then one line for each level (m, K, g/kg, m/s, m/s)."""
    rows = _with_decimal_points(_without_prose(list(_rows(text, path)), path))
    pressure, theta, vapour = _numbers(rows[0], (_PRESSURE, _THETA, _VAPOUR))
    levels = [_Level(row.where, *_numbers(row, (_HEIGHT, _THETA, _VAPOUR, _U, _V))) for row in rows[1:]]
    if len(levels) < 2:
        raise InputError(f"{rows[-1].where}: the sounding has too few levels; give at least two after the surface line")
    surface = _Level(rows[0].where, 0.0, theta, vapour, levels[0].u, levels[0].v)
    if levels[0].height == 0:
        _check_agreement(surface, levels.pop(0))
    levels.insert(0, surface)
    for below, level in pairwise(levels):
        _check_step(below, level)
    _check_units(levels)
    height, thetas, vapours, u, v = np.array([level[1:] for level in levels]).T.copy()
    return Sounding(100 * pressure, height, thetas, vapours / 1000, u, v)


def _rows(text: str, path: Path) -> Iterator[_Row]:
    """The cells of each line that is neither blank nor a comment."""
    for number, line in enumerate(text.split("\n"), 1):
        if not (line := without_comment(line, _COMMENT).strip()):
            continue
        where = f"{path}:{number}"
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"{where}: the line has over {MAX_LINE_LENGTH:,} characters; put one level on each line")
        if cells := _split(line):
            yield _Row(where, cells)


def _split(line: str) -> list[str]:
    """The cells of a line. A comma separates them only where semicolons or spaces do not."""
    cells = line.split()
    if ";" in line:
        cells = next(csv.reader([line], delimiter=";", skipinitialspace=True))
    elif "," in line and (len(cells) < 3 or any(cell != cell.strip(",") for cell in cells)):
        cells = next(csv.reader([line], skipinitialspace=True))
    return _trim([cell.strip().strip('"') for cell in cells], lambda cell: not cell)


def _without_prose(rows: list[_Row], path: Path) -> list[_Row]:
    """The surface line and the levels. A row of numbers with a slip in it stays, so that the slip is reported."""
    start = next((index for index, row in enumerate(rows) if 1 < row.number_count == len(row.cells)), None)
    if start is None:
        raise InputError(
            f"{path}: has no line that holds only numbers; "
            "give a WRF or CM1 input_sounding, or a University of Wyoming sounding with its header"
        )
    if len(rows[start].cells) > 3:  # already a level, so the surface line has passed for a title
        start = next((index for index in reversed(range(start)) if 2 <= rows[index].number_count < 4), start)
    levels = _trim(rows[start + 1 :], _Row.is_prose)
    if row := next(filter(_Row.is_prose, levels), None):
        words = excerpt(" ".join(row.cells))
        raise InputError(f"{row.where}: {words} lies among the levels; remove it, or start a comment with #")
    return [rows[start], *levels]


def _trim(items: list[_Item], is_padding: Callable[[_Item], bool]) -> list[_Item]:
    kept = [index for index, item in enumerate(items) if not is_padding(item)]
    return items[kept[0] : kept[-1] + 1] if kept else []


def _with_decimal_points(rows: list[_Row]) -> list[_Row]:
    """Turn decimal commas into points. Beside decimal points, either mark could be grouping thousands."""
    with_comma = next((row for row in rows if "," in "".join(row.cells)), None)
    if with_comma and any("." in "".join(row.cells) for row in rows):
        cell = excerpt(next(cell for cell in with_comma.cells if "," in cell))
        raise InputError(
            f"{with_comma.where}: the comma in {cell} is ambiguous, as the file also has decimal points; "
            "use one decimal mark and no thousands separators"
        )
    return [_Row(row.where, [cell.replace(",", ".") for cell in row.cells]) for row in rows]


def _numbers(row: _Row, columns: tuple[Column, ...]) -> list[float]:
    if len(row.cells) != len(columns):
        line = "the first line of numbers" if _PRESSURE in columns else "a level"
        wanted = ", ".join(f"{column.name} ({column.unit})" for column in columns)
        raise InputError(f"{row.where}: {line} needs {len(columns)} columns, not {len(row.cells)}; give {wanted}")
    return [column.read(cell, row.where) for cell, column in zip(row.cells, columns, strict=True)]


def _check_agreement(surface: _Level, level: _Level) -> None:
    if abs(level.theta - surface.theta) > 0.5 or abs(level.vapour - surface.vapour) > 0.5:
        raise InputError(
            f"{level.where}: the level at 0 m contradicts the surface line's {surface.theta:g} K and "
            f"{surface.vapour:g} g/kg; make them agree, or remove the level"
        )


def _check_step(below: _Level, level: _Level) -> None:
    if level.height <= below.height:
        raise InputError(
            f"{level.where}: height {level.height:g} m is not above the {below.height:g} m before it; "
            "list each level once, from the ground up"
        )
    if level.height == 99999:
        raise _HEIGHT.missing(level.height, level.where)
    # These codes are possible values too; a jump gives them away.
    for column, before, value in (_THETA, below.theta, level.theta), (_U, below.u, level.u), (_V, below.v, level.v):
        if abs(value) in MISSING_CODES and abs(value - before) > abs(value) / 2:
            raise column.missing(value, level.where)


def _check_units(levels: list[_Level]) -> None:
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
