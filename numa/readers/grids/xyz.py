"""Parse heights given as rows of x, y and z, which may or may not form a grid."""

import re
from pathlib import Path

import numpy as np

from numa.core.errors import InputError
from numa.readers.column_labels import (
    axis_of,
    declared_direction,
    is_height,
    is_in_degrees,
    label_words,
    length_unit_in_metres,
    positive_direction,
)
from numa.readers.grids.height_data import HeightData
from numa.readers.text import excerpt
from numa.readers.text_table import NumericTable, parse_table

_UNIT_OTHER_THAN_METRES = re.compile(r"\b(feet|ft|fathoms?|cm|centimet(re|er)s)\b", re.I)


def parse_xyz(text: str, path: Path) -> HeightData:
    """Return a grid if the rows, in any order, hold every pair of their x and y values, or else scattered points.

    Values that are given for the same position are averaged.
    """
    table = parse_table(text, path)
    columns = _xyz_columns(table)
    names = [table.names[column] if table.names else "" for column in columns]
    x, y, z = (
        table.values[:, column] * (length_unit_in_metres(name) or 1.0)
        for column, name in zip(columns, names, strict=True)
    )
    incomplete_rows = np.flatnonzero(np.isnan(x) | np.isnan(y))
    if incomplete_rows.size:
        raise table.error(incomplete_rows[0], "a coordinate is missing; fill it in, or remove the row")
    notes = []
    preamble = " ".join(table.preamble)
    unit = _UNIT_OTHER_THAN_METRES.search(preamble)
    if unit and not length_unit_in_metres(names[2]):
        notes.append(f"{path}: values are taken as metres despite {unit[0]!r} above them; name a unit as in 'z (ft)'")

    distinct_x, x_index = np.unique(x, return_inverse=True)
    distinct_y, y_index = np.unique(y, return_inverse=True)
    grid_index = y_index * len(distinct_x) + x_index
    _, first_rows, point_of_row = np.unique(grid_index, return_index=True, return_inverse=True)
    # Averaging the deviations from a point's first value leaves equal values exactly as they are.
    deviations = z - z[first_rows][point_of_row]
    values = z[first_rows] + np.bincount(point_of_row, deviations) / np.bincount(point_of_row)
    conflicting_rows = np.flatnonzero(np.abs(deviations) > 0)
    if conflicting_rows.size:
        line = table.lines[conflicting_rows[0]]
        notes.append(f"{path}:{line}: repeats a position with another value; all such are averaged")
    if len(values) == len(distinct_x) * len(distinct_y):
        x = distinct_x
        y = distinct_y
        values = values.reshape(len(distinct_y), len(distinct_x))
    else:
        x = x[first_rows]
        y = y[first_rows]
    last_preamble_line = table.preamble[-1] if table.preamble else ""
    positive = declared_direction(preamble) or positive_direction(names[2] or last_preamble_line)
    return HeightData(path, x, y, values, in_degrees=is_in_degrees(names[0]), positive=positive, notes=tuple(notes))


def _xyz_columns(table: NumericTable) -> list[int]:
    """Return the indices of the columns that hold x, y and z."""
    width = table.values.shape[1]
    axes = [axis_of(name) for name in table.names]
    if axes.count(0) == axes.count(1) == 1:
        z_columns = [column for column, axis in enumerate(axes) if axis is None]
        # Any third name will do, except after "North East", which may begin a title.
        if width != 3 or label_words(table.names[0]) == ["north"]:
            z_columns = [column for column in z_columns if is_height(table.names[column])]
        if len(z_columns) == 1:
            return [axes.index(0), axes.index(1), z_columns[0]]
    if width != 3:
        raise table.error(0, f"has {width} columns; give x, y and z, or name those three in a header")
    # A header that cannot be matched to the columns may still show that they are in another order.
    for line in table.preamble:
        axis_words = [word for word in label_words(line) if axis_of(word) is not None]
        is_header = line == table.preamble[-1] and axis_words != ["north"]  # not "North Sea"
        y_comes_first = bool(axis_words) and axis_of(axis_words[0]) == 1
        if y_comes_first and (is_header or 0 in map(axis_of, axis_words)):
            raise InputError(
                f"{table.path}: the order of the columns is unclear from {excerpt(line)}; "
                "name them in one word each, such as 'lat lon depth', on the line above the numbers"
            )
    return [0, 1, 2]
