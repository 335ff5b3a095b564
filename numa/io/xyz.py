"""Heights as rows of x, y and z, which may or may not form a grid."""

import re
from pathlib import Path

import numpy as np

from numa.errors import InputError
from numa.io.heights import Heights
from numa.io.labels import axis_of, declared_direction, direction_of, is_height, is_in_degrees, metres_in, words
from numa.io.table import Table, parse_table
from numa.io.text import excerpt

_OTHER_UNIT = re.compile(r"\b(feet|ft|fathoms?|cm|centimet(re|er)s)\b", re.I)


def parse_xyz(text: str, path: Path) -> Heights:
    """A grid if the rows, in any order, hold every pair of their x and y values; otherwise scattered points."""
    table = parse_table(text, path)
    columns = _columns(table)
    names = [table.names[column] if table.names else "" for column in columns]
    x, y, z = (table.values[:, column] * (metres_in(name) or 1.0) for column, name in zip(columns, names, strict=True))
    for row in np.flatnonzero(np.isnan(x) | np.isnan(y))[:1]:
        raise table.error(row, "a coordinate is missing; fill it in, or remove the row")
    notes = []
    heading = " ".join(table.heading)
    if not metres_in(names[2]) and (unit := _OTHER_UNIT.search(heading)):
        notes.append(f"{path}: values are taken as metres despite {unit[0]!r} above them; name a unit as in 'z (ft)'")

    (xs, column) = np.unique(x, return_inverse=True)
    (ys, row) = np.unique(y, return_inverse=True)
    _, first, place = np.unique(row * len(xs) + column, return_index=True, return_inverse=True)
    values = z[first] + np.bincount(place, z - z[first][place]) / np.bincount(place)
    if len(clashes := np.flatnonzero(np.abs(z - z[first][place]) > 0)):
        notes.append(f"{path}:{table.lines[clashes[0]]}: repeats a position with another value; all such are averaged")
    if len(values) == len(xs) * len(ys):
        x = xs
        y = ys
        values = values.reshape(len(ys), len(xs))
    else:
        x = x[first]
        y = y[first]
    label = names[2] or "".join(table.heading[-1:])
    positive = declared_direction(heading) or direction_of(label)
    return Heights(path, x, y, values, in_degrees=is_in_degrees(names[0]), positive=positive, notes=tuple(notes))


def _columns(table: Table) -> list[int]:
    """Which columns hold x, y and z."""
    width = table.values.shape[1]
    axes = [axis_of(name) for name in table.names]
    if axes.count(0) == axes.count(1) == 1:
        others = [column for column, axis in enumerate(axes) if axis is None]
        # Any third name will do, except after "North East", which may begin a title.
        is_plain = width == 3 and words(table.names[0]) != ["north"]
        heights = others if is_plain else [column for column in others if is_height(table.names[column])]
        if len(heights) == 1:
            return [axes.index(0), axes.index(1), *heights]
    if width != 3:
        raise table.error(0, f"has {width} columns; give x, y and z, or name those three in a header")
    # A header that cannot be matched to the columns may still show that they are in another order.
    for line in table.heading:
        found = [word for word in words(line) if axis_of(word) is not None]
        is_header = line == table.heading[-1] and found != ["north"]  # not "North Sea"
        if found and axis_of(found[0]) == 1 and (is_header or 0 in map(axis_of, found)):
            raise InputError(
                f"{table.path}: the order of the columns is unclear from {excerpt(line)}; "
                "name them in one word each, such as 'lat lon depth', on the line above the numbers"
            )
    return [0, 1, 2]
