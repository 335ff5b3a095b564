"""The vertical displacement of the ground by an earthquake, from a grid or from a model of the fault."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from numa.core.errors import InputError
from numa.data.extent import DomainCorners, Extent, describe_point, enclosing_extent
from numa.data.faults.subfault import Subfault
from numa.data.topography.coordinates import require_degrees
from numa.data.topography.gridded import BilinearInterpolant
from numa.readers.column_labels import label_words
from numa.readers.grids.height_file import read_heights
from numa.readers.text import read_text
from numa.readers.text_table import parse_table

__all__ = ["Subfault", "Uplift", "fault_uplift", "read_deformation", "read_fault"]

MAX_DISPLACEMENT = 100  # m
MAX_FAULT_BYTES = 2**24
SOURCE_THRESHOLD = 0.05  # the source is where a grid's displacement exceeds this fraction of its maximum

_BATCH_SIZE = 8192  # points, few enough for the temporaries of Okada's formulas to stay in the cache


@dataclass(frozen=True)
class Uplift:
    """The coseismic vertical displacement of the ground, which is the source of a tsunami."""

    _evaluate: Callable[[np.ndarray], np.ndarray]  # maps points (n, 2) to displacements (n,)
    notes: tuple[str, ...]  # for the user, one line each

    def displacement(self, points: np.ndarray) -> np.ndarray:
        """Return the displacement (...) in metres, positive up, at points (..., 2) of longitude and latitude."""
        flat = np.asarray(points, dtype=float).reshape(-1, 2)
        return self._evaluate(flat).reshape(np.shape(points)[:-1])


def read_deformation(path: Path, window: DomainCorners) -> Uplift:
    """Read a grid of vertical displacement, at its last time. The displacement is 0 outside the grid."""
    heights = read_heights(path)
    if heights.values.ndim != 2:
        raise InputError(f"{path}: its points do not form a grid; give a value for every longitude and latitude")
    require_degrees(heights)
    sample = heights.sample()
    too_large = sample[np.abs(sample) > MAX_DISPLACEMENT]
    if too_large.size:
        raise InputError(
            f"{path}: {too_large[0]:g} m is too large for an uplift; give the displacement alone, in metres"
        )
    interpolant = BilinearInterpolant(heights, geographic=True)
    sign = -1 if heights.positive == "down" else 1
    notes = [*heights.notes, *_grid_notes(interpolant, Extent.from_corners(window, True), path)]
    if sign < 0:
        notes.append(f"{path}: says that it is positive down, so positive values lower the ground")
    if heights.time_levels > 1:
        notes.append(f"{path}: only the last of its {heights.time_levels} time levels is used")

    def evaluate(points: np.ndarray) -> np.ndarray:
        values = np.where(interpolant.covers(points), sign * interpolant(points), 0)
        invalid = ~(np.abs(values) <= MAX_DISPLACEMENT)  # true also for NaN
        if invalid.any():
            place = describe_point(points[invalid][0], geographic=True)
            raise InputError(f"{path}: the data have a gap at {place}; fill it, with 0 if the ground is still there")
        return values

    return Uplift(evaluate, tuple(notes))


def read_fault(path: Path, window: DomainCorners) -> Uplift:
    """Read a table with a row for each subfault, below a header that names the fields of `Subfault` in any order."""
    table = parse_table(read_text(path, MAX_FAULT_BYTES), path)
    names = [re.sub("_deg(rees?)?$", "", "_".join(label_words(name))) for name in table.names]
    required = [field.name for field in fields(Subfault)]
    for name in required:
        count = names.count(name)
        if count != 1:
            if not names:
                problem = "has no usable header"
            elif count:
                problem = f"has more than one column {name}"
            else:
                problem = f"has no column {name}"
            raise InputError(f"{path}: {problem}; start it with the line {','.join(required)}")
    columns = [names.index(name) for name in required]
    subfaults = [Subfault(*row) for row in table.values[:, columns].tolist()]
    return _sum_subfaults(subfaults, window, f"{path}: ", [f"{path}:{line}" for line in table.lines])


def fault_uplift(subfaults: Sequence[Subfault], window: DomainCorners) -> Uplift:
    """Return the sum of the subfaults' displacements, by Okada (1985). `window` holds the corners of the domain."""
    labels = [f"subfault {number}" if len(subfaults) > 1 else "the fault" for number in range(1, len(subfaults) + 1)]
    return _sum_subfaults(subfaults, window, "", labels)


def _sum_subfaults(subfaults: Sequence[Subfault], window: DomainCorners, prefix: str, labels: list[str]) -> Uplift:
    """Check the subfaults and sum their uplift. In messages, `prefix` names the fault and `labels` each subfault."""
    for subfault, place in zip(subfaults, labels, strict=True):
        if problem := subfault.validation_error():
            raise InputError(f"{place}: {problem}")
    slipping = [subfault for subfault in subfaults if subfault.slip_m]
    if not slipping:
        raise InputError(f"{prefix}the fault has no slip; give a subfault with slip_m above 0")
    # The ground moves out to about the depth of a fault from its outline.
    affected_areas = [subfault.extent(subfault.bottom_km) for subfault in slipping]
    outline = enclosing_extent([subfault.extent() for subfault in slipping])
    notes = _placement_notes(outline, affected_areas, Extent.from_corners(window, True), prefix)

    def evaluate(points: np.ndarray) -> np.ndarray:
        total = np.zeros(len(points))
        for start in range(0, len(points), _BATCH_SIZE):
            for subfault in slipping:
                total[start : start + _BATCH_SIZE] += subfault.displacement(points[start : start + _BATCH_SIZE])
        return total

    return Uplift(evaluate, tuple(notes))


def _grid_notes(interpolant: BilinearInterpolant, domain: Extent, path: Path) -> list[str]:
    """Check where a gridded source lies, and note if it is cut off at the edge of the grid."""
    x, y, values = interpolant.subsample(max_nodes=1000)
    magnitudes = np.abs(np.nan_to_num(values))
    if not magnitudes.any():
        raise InputError(f"{path}: the displacement is 0 everywhere; check that it is the right file")
    in_source = magnitudes > SOURCE_THRESHOLD * magnitudes.max()
    rows = np.flatnonzero(in_source.any(axis=1))
    south = y[max(rows[0] - 1, 0)]
    north = y[min(rows[-1] + 1, len(y) - 1)]
    strips = [
        Extent(np.array([x[column], south]), np.array([x[column + 1], north]), geographic=True)
        for column in np.flatnonzero((in_source[:, :-1] | in_source[:, 1:]).any(axis=0))
    ]
    notes = _placement_notes(enclosing_extent(strips), strips, domain, f"{path}: ")
    max_on_edge = magnitudes[[0, -1]].max()
    if not interpolant.extent.circles_the_globe:
        max_on_edge = max(max_on_edge, magnitudes[:, [0, -1]].max())
    if max_on_edge > SOURCE_THRESHOLD * magnitudes.max() and not interpolant.extent.contains(domain):
        notes.append(f"{path}: the displacement drops from up to {max_on_edge:.2g} m to 0 at the edge of the grid")
    return notes


def _placement_notes(outline: Extent, affected_areas: list[Extent], domain: Extent, prefix: str) -> list[str]:
    """Refuse a source of which no part reaches the domain, and note one whose outline is not within it."""
    source = f"{prefix}the source, at {outline.shifted_towards(domain)},"
    if not any(map(domain.overlaps, affected_areas)):
        raise InputError(f"{source} misses the domain, at {domain}; check the order and signs of the coordinates")
    return [] if domain.contains(outline) else [f"{source} lies partly outside the domain; that part makes no wave"]
