"""Parse the table of a University of Wyoming sounding: a TEXT:LIST page, saved or pasted, or a CSV file."""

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

from numa.core.errors import InputError
from numa.readers.soundings.profiles import SoundingColumn
from numa.readers.text import excerpt, strip_comment

COLUMN_WIDTH = 7  # characters, in TEXT:LIST
KNOT = 1852 / 3600  # m/s

_REMEDY = "correct the value, or leave it blank"
# The keys are the names in CSV and in TEXT:LIST, without blanks. The order is that of the fields of `RadiosondeAscent`.
_COLUMNS = {
    "pressure|pres": SoundingColumn("pressure", "hPa", 0.1, 1200, _REMEDY),
    "geopotentialheight|hght": SoundingColumn("height", "m", -1500, 70_000, _REMEDY),
    "temperature|temp": SoundingColumn("temperature", "C", -120, 60, _REMEDY),
    "dewpointtemperature|dwpt": SoundingColumn("dew point", "C", -160, 60, _REMEDY),
    "winddirection|drct": SoundingColumn("wind direction", "deg", 0, 360, _REMEDY),
    "windspeed|sknt|sped": SoundingColumn("wind speed", "m/s", 0, 200, _REMEDY),
}
_SPEED_IN_KNOTS = SoundingColumn("wind speed", "knot", 0, 400, _REMEDY)
_UNIT_SPELLINGS = {"degree": "deg", "degrees": "deg", "°c": "c", "knots": "knot", "kt": "knot", "kts": "knot"}
_MISSING_WORDS = {"", "nan", "na", "n/a", "null"}

_HTML_TAG = re.compile("<[a-zA-Z/!][^<>]*>")
_COMMENT = re.compile(r"(^\s*[#!]|\s[#!]\s).*")
_WEB_PAGE = re.compile(r"<(html|body|pre)\b", re.IGNORECASE)
_SERVICE_ERROR = re.compile("Can.t get .*|Sorry, the server is too busy.*|Unable to retrieve the data.*")
_FULL_ROW = re.compile(r"\s*[0-9]+\.[0-9](\s+-?[0-9.]+){10}\s*")
_NUMBER_START = re.compile(r"[-+.\u2212\u2013]*[0-9]")
_ELEVATION = re.compile(r"Station elevation:\s*(-?[0-9]+)")


@dataclass(frozen=True)
class RadiosondeAscent:
    """An ascent holds the rows as the file lists them, with NaN where a cell is blank."""

    where: list[str]  # file and line of each row
    station_elevation: float  # m above sea level
    pressure: NDArray[np.float64]  # hPa
    height: NDArray[np.float64]  # geopotential, m above sea level
    temperature: NDArray[np.float64]  # Celsius
    dew_point: NDArray[np.float64]  # Celsius
    direction: NDArray[np.float64]  # from which the wind blows, degrees clockwise from north
    speed: NDArray[np.float64]  # m/s


class _TextLine(NamedTuple):
    where: str
    text: str

    def is_header(self) -> bool:
        words = set(re.findall("[a-z]+", self.text.lower()))
        return {"pres", "hght"} <= words or {"pressure", "geopotential", "dew"} <= words

    def is_row(self, min_numbers: int = 1) -> bool:
        """Return whether most of the line's cells, and at least `min_numbers` of them, are numbers.

        A row with a typing error in it still counts, so that the error is reported.
        """
        cells = [cell for cell in re.findall(r'[^\s,;"]+', self.text) if cell.lower() not in _MISSING_WORDS]
        number_count = sum(1 for cell in cells if _NUMBER_START.match(cell))
        return number_count >= max(min_numbers, len(cells) // 2 + 1)

    def split(self, separator: str | None) -> list[str]:
        if separator is None:
            return self.text.split()
        try:
            return [cell.strip() for cell in next(csv.reader([self.text], delimiter=separator, skipinitialspace=True))]
        except csv.Error:
            raise InputError(f"{self.where}: the line cannot be split into cells; download the file again") from None


def find_ascent(text: str, path: Path) -> RadiosondeAscent | None:
    """Parse the one ascent in the text, or return None if the text is not from the Wyoming service."""
    lines = _visible_lines(text, path)
    headers = [index for index, line in enumerate(lines) if line.is_header()]
    if not headers:
        _refuse_headerless_page(lines, text, path)
        return None
    if len(headers) > 1:
        raise InputError(
            f"{lines[headers[1]].where}: the second of {len(headers)} ascents starts here; "
            "keep one, or ask the service for a single time"
        )
    header, *below = lines[headers[0] :]
    separator = _detect_separator(header)
    units = below.pop(0) if below and not below[0].is_row() else None
    columns = _find_columns(header, units, separator)
    rows = _data_rows(header, below)
    width = len(header.split(separator))
    values = np.empty((len(columns), len(rows)))
    for number, row in enumerate(rows):
        cells = _separated_cells(row, separator, width) if separator else _aligned_cells(row, width)
        values[:, number] = [_parse_cell(cells[index], column, row.where) for index, column in columns.items()]
    if _SPEED_IN_KNOTS in columns.values():
        values[-1] *= KNOT
    match = _ELEVATION.search(text)
    station_elevation = float(match[1]) if match else math.nan
    return RadiosondeAscent([row.where for row in rows], station_elevation, *values)


def _detect_separator(header: _TextLine) -> str | None:
    """Return the separator of a CSV file, or None for the aligned columns of TEXT:LIST."""
    for separator in ";,":
        if separator in header.text:
            return separator
    return "\t" if "geopotential" in header.text.lower() else None


def _visible_lines(text: str, path: Path) -> list[_TextLine]:
    """Return the lines without their HTML markup, leaving out blank lines, ruled lines and comments."""
    plain = _HTML_TAG.sub(lambda tag: "\n" * tag[0].count("\n"), text)
    lines = (_TextLine(f"{path}:{number}", html.unescape(line)) for number, line in enumerate(plain.split("\n"), 1))
    visible = (line._replace(text=strip_comment(line.text, _COMMENT)) for line in lines)
    return [line for line in visible if re.search(r"[^\W_]", line.text)]


def _refuse_headerless_page(lines: list[_TextLine], text: str, path: Path) -> None:
    """Raise an error for the service's error page, a table without its header, or any other web page."""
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


def _find_columns(header: _TextLine, units: _TextLine | None, separator: str | None) -> dict[int, SoundingColumn]:
    """Return the columns that are needed, keyed by their index in a row.

    A unit follows its name, as in `pressure_hPa`, or stands below it on the line of `units`.
    """
    labels = header.split(separator)
    if units:
        unit_cells = units.split(separator)
        if len(unit_cells) != len(labels):
            raise InputError(
                f"{units.where}: {excerpt(units.text.strip())} is neither a level nor a unit for each column; "
                "correct the line, or remove it"
            )
        labels = [f"{label}_{unit}" for label, unit in zip(labels, unit_cells, strict=True)]
    compact_labels = [re.sub(r"[\s_()\[\]]", "", label.lower()) for label in labels]
    columns = {}
    for name_pattern, column in _COLUMNS.items():
        matches = [re.match(name_pattern, label) for label in compact_labels]
        found = [(index, match[0]) for index, match in enumerate(matches) if match]
        if len(found) != 1:
            raise InputError(
                f"{header.where}: the header needs one column of {column.name}, not {len(found)}; "
                "keep the columns and their names as the service gives them"
            )
        index, name = found[0]
        unit = compact_labels[index].removeprefix(name)
        columns[index] = _column_for_unit(column, name, unit, (units or header).where)
    return columns


def _column_for_unit(column: SoundingColumn, name: str, unit: str, where: str) -> SoundingColumn:
    """Check the unit that the header gives, and return `column`, or its variant in knots."""
    unit = _UNIT_SPELLINGS.get(unit, unit)
    if name == "sknt" or (column.unit == "m/s" and unit == "knot"):
        column = _SPEED_IN_KNOTS
    # The short names of TEXT:LIST imply their units.
    if unit != column.unit.lower() and (unit or len(name) > 4):
        stated = f"the unit {excerpt(unit)}" if unit else "no unit"
        raise InputError(f"{where}: the {column.name} has {stated}; give it in {column.unit}, and say so in the header")
    return column


def _data_rows(header: _TextLine, below: list[_TextLine]) -> list[_TextLine]:
    """Return the lines before the first line of prose, such as the heading of the station's indices."""
    rows = list(takewhile(_TextLine.is_row, below))
    rest = below[len(rows) :]
    if any(line.is_row(min_numbers=3) for line in rest):
        raise InputError(
            f"{rest[0].where}: {excerpt(rest[0].text.strip())} lies among the levels; keep one unbroken table"
        )
    if not rows:
        raise InputError(f"{header.where}: no levels follow the header; copy the whole table, one level on each line")
    return rows


def _separated_cells(row: _TextLine, separator: str, width: int) -> list[str]:
    cells = row.split(separator)
    if len(cells) < width or any(cells[width:]):
        raise InputError(
            f"{row.where}: the row has {len(cells)} cells and the header {width}; complete the row, or remove it"
        )
    return cells


def _aligned_cells(row: _TextLine, width: int) -> list[str]:
    """Split a TEXT:LIST row into `width` cells. If some are blank, only tabs or positions tell which."""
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
    if not tabs_separate and re.fullmatch("[0-9]+[.,][0-9]", words[0]):
        # Positions count from the end of the pressure, recognised by its one decimal, so the indent does not matter.
        for tab_size in (8, 4):
            matches = list(re.finditer(r"\S+", row.text.expandtabs(tab_size)))
            cell_by_column = {(match.end() - matches[0].end()) / COLUMN_WIDTH: match[0] for match in matches}
            if set(cell_by_column) <= set(range(width)):
                return [cell_by_column.get(index, "") for index in range(width)]
    raise InputError(
        f"{row.where}: the row has {len(words)} of {width} values and has lost its {COLUMN_WIDTH}-character columns, "
        "so it is ambiguous which are missing; save the page as HTML, or paste it with its blanks"
    )


def _parse_cell(cell: str, column: SoundingColumn, where: str) -> float:
    # A comma that groups thousands is caught later, where heights and pressures must agree.
    return math.nan if cell.lower() in _MISSING_WORDS else column.parse_cell(cell.replace(",", "."), where)
