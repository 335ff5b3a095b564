"""The table of a University of Wyoming sounding: a TEXT:LIST page, saved or pasted, or a CSV file."""

import csv
import html
import math
import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numa.errors import InputError
from numa.io.profiles import Column
from numa.io.text import excerpt, without_comment

COLUMN_WIDTH = 7
KNOT = 1852 / 3600  # m/s

_REMEDY = "correct the value, or leave it blank"
# Each column under its names in CSV and in TEXT:LIST, without blanks, in the order of the fields of Ascent.
_COLUMNS = {
    "pressure|pres": Column("pressure", "hPa", 0.1, 1200, _REMEDY),
    "geopotentialheight|hght": Column("height", "m", -1500, 70_000, _REMEDY),
    "temperature|temp": Column("temperature", "C", -120, 60, _REMEDY),
    "dewpointtemperature|dwpt": Column("dew point", "C", -160, 60, _REMEDY),
    "winddirection|drct": Column("wind direction", "deg", 0, 360, _REMEDY),
    "windspeed|sknt|sped": Column("wind speed", "m/s", 0, 200, _REMEDY),
}
_SPEED_IN_KNOTS = Column("wind speed", "knot", 0, 400, _REMEDY)
_UNIT_SPELLINGS = {"degree": "deg", "degrees": "deg", "°c": "c", "knots": "knot", "kt": "knot", "kts": "knot"}
_BLANK = {"", "nan", "na", "n/a", "null"}

_TAG = re.compile("<[a-zA-Z/!][^<>]*>")
_COMMENT = re.compile(r"(^\s*[#!]|\s[#!]\s).*")
_WEB_PAGE = re.compile(r"<(html|body|pre)\b", re.IGNORECASE)
_SERVICE_ERROR = re.compile("Can.t get .*|Sorry, the server is too busy.*|Unable to retrieve the data.*")
_FULL_ROW = re.compile(r"\s*[0-9]+\.[0-9](\s+-?[0-9.]+){10}\s*")
_NUMBER_START = re.compile(r"[-+.\u2212\u2013]*[0-9]")
_ELEVATION = re.compile(r"Station elevation:\s*(-?[0-9]+)")


@dataclass(frozen=True)
class Ascent:
    """The rows as the file lists them, NaN where it is blank."""

    where: list[str]  # file and line of each row
    station_elevation: float  # m above sea level
    pressure: NDArray[np.float64]  # hPa
    height: NDArray[np.float64]  # geopotential, m above sea level
    temperature: NDArray[np.float64]  # Celsius
    dew_point: NDArray[np.float64]  # Celsius
    direction: NDArray[np.float64]  # from which the wind blows, degrees clockwise from north
    speed: NDArray[np.float64]  # m/s


class _Line(NamedTuple):
    where: str
    text: str

    def is_header(self) -> bool:
        words = set(re.findall("[a-z]+", self.text.lower()))
        return {"pres", "hght"} <= words or {"pressure", "geopotential", "dew"} <= words

    def is_row(self, least: int = 1) -> bool:
        """Whether the line is mostly numbers. A row with a slip in it is, so that the slip is reported."""
        cells = [cell for cell in re.findall(r'[^\s,;"]+', self.text) if cell.lower() not in _BLANK]
        return sum(bool(_NUMBER_START.match(cell)) for cell in cells) >= max(least, len(cells) // 2 + 1)

    def split(self, separator: str | None) -> list[str]:
        if separator is None:
            return self.text.split()
        try:
            return [cell.strip() for cell in next(csv.reader([self.text], delimiter=separator, skipinitialspace=True))]
        except csv.Error:
            raise InputError(f"{self.where}: the line cannot be split into cells; download the file again") from None


def find_ascent(text: str, path: Path) -> Ascent | None:
    """The one ascent in the text, or None if the text is not from this service."""
    lines = _visible_lines(text, path)
    headers = [index for index, line in enumerate(lines) if line.is_header()]
    if not headers:
        _refuse_remains(lines, text, path)
        return None
    if len(headers) > 1:
        raise InputError(
            f"{lines[headers[1]].where}: the second of {len(headers)} ascents starts here; "
            "keep one, or ask the service for a single time"
        )
    header, *below = lines[headers[0] :]
    separator = next(
        (mark for mark in ";," if mark in header.text), "\t" if "geopotential" in header.text.lower() else None
    )
    units = below.pop(0) if below and not below[0].is_row() else None
    columns = _columns(header, units, separator)
    rows = _rows(header, below)
    width = len(header.split(separator))
    values = np.empty((len(columns), len(rows)))
    for number, row in enumerate(rows):
        cells = _separated_cells(row, separator, width) if separator else _aligned_cells(row, width)
        values[:, number] = [_number(cells[index], column, row.where) for index, column in columns.items()]
    if _SPEED_IN_KNOTS in columns.values():
        values[-1] *= KNOT
    elevation = _ELEVATION.search(text)
    return Ascent([row.where for row in rows], float(elevation[1]) if elevation else math.nan, *values)


def _visible_lines(text: str, path: Path) -> list[_Line]:
    """The lines without markup, other than blank ones, rules and comments."""
    plain = _TAG.sub(lambda tag: "\n" * tag[0].count("\n"), text)
    lines = (_Line(f"{path}:{number}", html.unescape(line)) for number, line in enumerate(plain.split("\n"), 1))
    visible = (line._replace(text=without_comment(line.text, _COMMENT)) for line in lines)
    return [line for line in visible if re.search(r"[^\W_]", line.text)]


def _refuse_remains(lines: list[_Line], text: str, path: Path) -> None:
    """Name what came from the service but has no header."""
    for line in lines:
        if message := _SERVICE_ERROR.search(line.text):
            raise InputError(
                f"{line.where}: this is the Wyoming service's error page, {excerpt(message[0])}; "
                "check the station and time, and download the sounding again"
            )
        if _FULL_ROW.fullmatch(line.text):
            raise InputError(
                f"{line.where}: this looks like a Wyoming table without its header; "
                "copy the line PRES HGHT TEMP ... too, which tells knots from m/s"
            )
    if page := _WEB_PAGE.search(text):
        number = text.count("\n", 0, page.start()) + 1
        raise InputError(f"{path}:{number}: the web page has no sounding table; save the Wyoming TEXT:LIST page")


def _columns(header: _Line, units: _Line | None, separator: str | None) -> dict[int, Column]:
    """The wanted columns by their place in a row. A unit follows its name, as in `pressure_hPa`, or stands below it."""
    labels = header.split(separator)
    if units:
        if len(below := units.split(separator)) != len(labels):
            raise InputError(
                f"{units.where}: {excerpt(units.text.strip())} is neither a level nor a unit for each column; "
                "correct the line, or remove it"
            )
        labels = [f"{label}_{unit}" for label, unit in zip(labels, below, strict=True)]
    squeezed = [re.sub(r"[\s_()\[\]]", "", label.lower()) for label in labels]
    columns = {}
    for names, column in _COLUMNS.items():
        found = [(index, match[0]) for index, label in enumerate(squeezed) if (match := re.match(names, label))]
        if len(found) != 1:
            raise InputError(
                f"{header.where}: the header needs one column of {column.name}, not {len(found)}; "
                "keep the columns and their names as the service gives them"
            )
        index, name = found[0]
        columns[index] = _with_unit(column, name, squeezed[index].removeprefix(name), (units or header).where)
    return columns


def _with_unit(column: Column, name: str, unit: str, where: str) -> Column:
    unit = _UNIT_SPELLINGS.get(unit, unit)
    if name == "sknt" or (column.unit == "m/s" and unit == "knot"):
        column = _SPEED_IN_KNOTS
    # The short names of TEXT:LIST imply their units.
    if unit != column.unit.lower() and (unit or len(name) > 4):
        given = f"the unit {excerpt(unit)}" if unit else "no unit"
        raise InputError(f"{where}: the {column.name} has {given}; give it in {column.unit}, and say so in the header")
    return column


def _rows(header: _Line, below: list[_Line]) -> list[_Line]:
    """The lines up to the first of prose, such as the heading of the station's indices."""
    rows = list(takewhile(_Line.is_row, below))
    rest = below[len(rows) :]
    if any(line.is_row(least=3) for line in rest):
        raise InputError(
            f"{rest[0].where}: {excerpt(rest[0].text.strip())} lies among the levels; keep one unbroken table"
        )
    if not rows:
        raise InputError(f"{header.where}: no levels follow the header; copy the whole table, one level on each line")
    return rows


def _separated_cells(row: _Line, separator: str, width: int) -> list[str]:
    cells = row.split(separator)
    if len(cells) < width or any(cells[width:]):
        raise InputError(
            f"{row.where}: the row has {len(cells)} cells and the header {width}; complete the row, or remove it"
        )
    return cells


def _aligned_cells(row: _Line, width: int) -> list[str]:
    """The cells of a TEXT:LIST row. If some are blank, only tabs or positions tell which."""
    words = row.text.split()
    tabbed = [cell.strip() for cell in row.text.lstrip().split("\t")]
    if len(words) > width:
        raise InputError(f"{row.where}: the row has {len(words)} cells and the header {width}; correct the row")
    if len(words) == width:
        return words
    if len(words) <= 2:  # below ground; two numbers make no level, whichever they are
        return [words[0]] + [""] * (width - 1)
    tabs_separate = list(filter(None, tabbed)) == words
    if tabs_separate and len(tabbed) == width:
        return tabbed
    for tab_size in () if tabs_separate else (8, 4):
        # Places count from the end of the pressure, known by its one decimal, so that no indent matters.
        found = list(re.finditer(r"\S+", row.text.expandtabs(tab_size)))
        cells = {(cell.end() - found[0].end()) / COLUMN_WIDTH: cell[0] for cell in found}
        if re.fullmatch("[0-9]+[.,][0-9]", words[0]) and set(cells) <= set(range(width)):
            return [cells.get(index, "") for index in range(width)]
    raise InputError(
        f"{row.where}: the row has {len(words)} of {width} values and has lost its {COLUMN_WIDTH}-character columns, "
        "so it is ambiguous which are missing; save the page as HTML, or paste it with its blanks"
    )


def _number(cell: str, column: Column, where: str) -> float:
    # A comma that groups thousands is caught later, where heights and pressures must agree.
    return math.nan if cell.lower() in _BLANK else column.read(cell.replace(",", "."), where)
