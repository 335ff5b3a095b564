"""The vertical displacement of the ground by an earthquake, from a grid or from a model of the fault."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from numa.earth.coordinates import require_degrees
from numa.earth.extent import Extent, Window, describe_point, union
from numa.earth.gridded import GriddedSurface
from numa.earth.subfault import Subfault
from numa.errors import InputError
from numa.io.height_file import read_heights
from numa.io.labels import words
from numa.io.table import parse_table
from numa.io.text import read_text

__all__ = ["Subfault", "Uplift", "fault_uplift", "read_deformation", "read_fault"]

MAX_DISPLACEMENT = 100  # m
MAX_FAULT_BYTES = 2**24
SIGNIFICANT = 0.05  # of a grid's largest displacement; the source is where it is larger than this

_BATCH = 8192  # points, few enough for the temporaries of Okada's formulas to stay in the cache


@dataclass(frozen=True)
class Uplift:
    _at: Callable[[np.ndarray], np.ndarray]  # (n, 2) to (n,)
    notes: tuple[str, ...]  # for the user, one line each

    def displacement(self, points: np.ndarray) -> np.ndarray:
        """Metres (...), positive up, at points (..., 2) in degrees of longitude and latitude."""
        return self._at(np.asarray(points, dtype=float).reshape(-1, 2)).reshape(np.shape(points)[:-1])


def read_deformation(path: Path, window: Window) -> Uplift:
    """A grid of vertical displacement, at its last time. The displacement is 0 outside it."""
    heights = read_heights(path)
    if heights.values.ndim != 2:
        raise InputError(f"{path}: its points do not form a grid; give a value for every longitude and latitude")
    require_degrees(heights)
    for value in (sample := heights.sample())[np.abs(sample) > MAX_DISPLACEMENT][:1]:
        raise InputError(f"{path}: {value:g} m is too large for an uplift; give the displacement alone, in metres")
    surface = GriddedSurface(heights, geographic=True)
    sign = -1 if heights.positive == "down" else 1
    notes = [*heights.notes, *_grid_notes(surface, Extent.of_window(window, True), path)]
    if sign < 0:
        notes.append(f"{path}: says that it is positive down, so positive values lower the ground")
    if heights.time_levels > 1:
        notes.append(f"{path}: only the last of its {heights.time_levels} time levels is used")

    def at(points: np.ndarray) -> np.ndarray:
        values = np.where(surface.covers(points), sign * surface(points), 0)
        for point in points[~(np.abs(values) <= MAX_DISPLACEMENT)][:1]:
            place = describe_point(point, geographic=True)
            raise InputError(f"{path}: the data have a gap at {place}; fill it, with 0 if the ground is still there")
        return values

    return Uplift(at, tuple(notes))


def read_fault(path: Path, window: Window) -> Uplift:
    """A table with a row for each subfault, below a header that names the fields of `Subfault` in any order."""
    table = parse_table(read_text(path, MAX_FAULT_BYTES), path)
    names = [re.sub("_deg(rees?)?$", "", "_".join(words(name))) for name in table.names]
    wanted = [field.name for field in fields(Subfault)]
    for name in wanted:
        if (count := names.count(name)) != 1:
            problem = f"has {'more than one' if count else 'no'} column {name}" if names else "has no usable header"
            raise InputError(f"{path}: {problem}; start it with the line {','.join(wanted)}")
    subfaults = [Subfault(*row) for row in table.values[:, [names.index(name) for name in wanted]].tolist()]
    return _fault_uplift(subfaults, window, f"{path}: ", [f"{path}:{line}" for line in table.lines])


def fault_uplift(subfaults: Sequence[Subfault], window: Window) -> Uplift:
    """The sum of Okada's displacements by the subfaults."""
    places = [f"subfault {number}" if len(subfaults) > 1 else "the fault" for number in range(1, len(subfaults) + 1)]
    return _fault_uplift(subfaults, window, "", places)


def _fault_uplift(subfaults: Sequence[Subfault], window: Window, prefix: str, places: list[str]) -> Uplift:
    for subfault, place in zip(subfaults, places, strict=True):
        if problem := subfault.problem():
            raise InputError(f"{place}: {problem}")
    if not (slipping := [subfault for subfault in subfaults if subfault.slip_m]):
        raise InputError(f"{prefix}the fault has no slip; give a subfault with slip_m above 0")
    # The ground moves out to about the depth of a fault from its outline.
    reaches = [subfault.extent(subfault.bottom_km) for subfault in slipping]
    outline = union([subfault.extent() for subfault in slipping])
    notes = _placement_notes(outline, reaches, Extent.of_window(window, True), prefix)

    def at(points: np.ndarray) -> np.ndarray:
        total = np.zeros(len(points))
        for start in range(0, len(points), _BATCH):
            for subfault in slipping:
                total[start : start + _BATCH] += subfault.displacement(points[start : start + _BATCH])
        return total

    return Uplift(at, tuple(notes))


def _grid_notes(surface: GriddedSurface, domain: Extent, path: Path) -> list[str]:
    x, y, values = surface.nodes(most=1000)
    sizes = np.abs(np.nan_to_num(values))
    if not sizes.any():
        raise InputError(f"{path}: the displacement is 0 everywhere; check that it is the right file")
    moving = sizes > SIGNIFICANT * sizes.max()
    rows = np.flatnonzero(moving.any(axis=1))
    south = y[max(rows[0] - 1, 0)]
    north = y[min(rows[-1] + 1, len(y) - 1)]
    strips = [
        Extent(np.array([x[column], south]), np.array([x[column + 1], north]), geographic=True)
        for column in np.flatnonzero((moving[:, :-1] | moving[:, 1:]).any(axis=0))
    ]
    notes = _placement_notes(union(strips), strips, domain, f"{path}: ")
    rim = max(sizes[[0, -1]].max(), 0 if surface.extent.circles_the_globe else sizes[:, [0, -1]].max())
    if rim > SIGNIFICANT * sizes.max() and not surface.extent.contains(domain):
        notes.append(f"{path}: the displacement drops from up to {rim:.2g} m to 0 at the edge of the grid")
    return notes


def _placement_notes(outline: Extent, reaches: list[Extent], domain: Extent, prefix: str) -> list[str]:
    """Refuse a source of which no part reaches the domain, and note one whose outline is not within it."""
    source = f"{prefix}the source, at {outline.near(domain)},"
    if not any(map(domain.overlaps, reaches)):
        raise InputError(f"{source} misses the domain, at {domain}; check the order and signs of the coordinates")
    return [] if domain.contains(outline) else [f"{source} lies partly outside the domain; that part makes no wave"]
