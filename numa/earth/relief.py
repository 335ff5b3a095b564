"""The elevation of land and sea floor, from one or more files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from numa.earth.coordinates import require_degrees, require_metres
from numa.earth.extent import Extent, Window, describe_point, union
from numa.earth.gridded import GriddedSurface
from numa.errors import InputError, SettingError
from numa.io.height_file import read_heights
from numa.io.heights import Heights, Tiles

MAX_HEIGHT = 25_000  # m; beyond any mountain or trench, and short of the missing-value code 32767


class Surface(Protocol):
    extent: Extent
    spacing: float

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Values (n,) at points (n, 2), NaN where there are none."""


class _Layer(NamedTuple):
    path: Path
    surface: Surface
    sign: int


@dataclass(frozen=True)
class Relief:
    """Layers of data, of which the finest that covers a point gives its elevation."""

    lower: np.ndarray  # (2,), with `upper` the corners of the extent of all the files
    upper: np.ndarray
    geographic: bool
    notes: tuple[str, ...]  # for the user, one line each
    _layers: tuple[_Layer, ...]

    @property
    def spacing(self) -> float:
        """Of the finest file."""
        return self._layers[0].surface.spacing

    def elevation(self, points: np.ndarray) -> np.ndarray:
        """Metres (...), positive up, at points (..., 2). Raises InputError if no file covers one of them."""
        flat = np.asarray(points, dtype=float).reshape(-1, 2)
        elevation = np.full(len(flat), np.nan)
        for path, surface, sign in self._layers:
            if (wanted := np.isnan(elevation)).any():
                values = surface(flat[wanted])
                _check_range(values, path)
                elevation[wanted] = sign * values
        if (uncovered := np.isnan(elevation)).any():
            raise self._no_data(flat[uncovered][0])
        return elevation.reshape(np.shape(points)[:-1])

    def _no_data(self, point: np.ndarray) -> InputError:
        place = describe_point(point, self.geographic)
        spot = Extent(point, point, self.geographic)
        files = ", ".join(str(layer.path) for layer in self._layers)
        if any(layer.surface.extent.contains(spot) for layer in self._layers):
            return InputError(
                f"{files}: the data have a gap at {place}; "
                "add a file that covers it, such as a coarser grid, or keep the domain clear of it"
            )
        extent = Extent(self.lower, self.upper, self.geographic)
        return InputError(
            f"{files}: {place} is outside the data, which span {extent}; add a file that covers it, or move the domain"
        )


def read_relief(
    paths: Sequence[Path], *, geographic: bool, positive: Sequence[str] = (), window: Window | None = None
) -> Relief:
    """Read files whose coordinates are degrees of longitude and latitude if `geographic`, and otherwise metres.

    `positive` is 'up' or 'down', once for all files or once for each. `window` is the domain: it sets the range of
    longitudes of the extent, and files outside it get a note. A large NetCDF grid is read only where points fall.
    """
    if not paths:
        raise InputError("no relief file is given; name at least one")
    if len(positive) not in (0, 1, len(paths)) or not set(positive) <= {"up", "down"}:
        raise SettingError("case.positive", f"must be 'up' or 'down', once or for each of the {len(paths)} files")
    domain = None if window is None else Extent.of_window(window, geographic)
    layers = []
    notes: list[str] = []
    for index, path in enumerate(paths):
        heights = read_heights(path)
        if heights.time_levels:
            raise InputError(f"{path}: holds a displacement in time, not a relief; check that it is the right file")
        if not isinstance(heights.values, Tiles):
            _check_range(heights.values, path)
        notes += heights.notes
        if geographic:
            require_degrees(heights)
        else:
            notes += require_metres(heights)
        surface = _surface(heights, geographic)
        direction, doubts = _direction(heights, positive[index % len(positive)] if positive else None)
        notes += doubts
        if domain and not domain.overlaps(surface.extent):
            notes.append(f"{path}: is not used, as it lies outside the domain, at {surface.extent}")
        layers.append(_Layer(path, surface, 1 if direction == "up" else -1))
    extent = union([layer.surface.extent for layer in layers])
    if domain and not extent.circles_the_globe:
        extent = extent.near(domain)
    # Rounding keeps files of the same resolution in the order they were given.
    layers.sort(key=lambda layer: float(f"{layer.surface.spacing:.3g}"))
    return Relief(extent.lower.round(9), extent.upper.round(9), geographic, tuple(notes), tuple(layers))


def _surface(heights: Heights, geographic: bool) -> Surface:
    if heights.values.ndim == 2:
        return GriddedSurface(heights, geographic)
    from numa.earth.scattered import ScatteredSurface  # scipy.spatial is slow to import

    return ScatteredSurface(heights, geographic)


def _direction(heights: Heights, chosen: str | None) -> tuple[str, list[str]]:
    """Which way the values are positive, given the user's choice, and notes on any doubt about it."""
    path = heights.path
    stated = heights.positive
    if chosen and stated and chosen != stated:
        raise InputError(
            f"{path}: says that it holds {'elevations' if stated == 'up' else 'depths'}, but case.positive is "
            f"'{chosen}'; change the setting, or correct the file's header or attribute"
        )
    if chosen or stated == "up":
        return chosen or "up", []
    sample = heights.sample()
    mostly_negative = (sample < 0).sum() > (sample > 0).sum()
    if stated:
        note = f"{path}: says that it holds depths, but most are negative and so make land; relabel it if they are sea"
        return stated, [note] if mostly_negative else []
    if mostly_negative:
        return "up", [f"{path}: is taken as elevation, as most values are negative; set case.positive to confirm"]
    raise InputError(
        f"{path}: does not say whether it holds elevations or depths; "
        "set case.positive to 'up' for elevations or 'down' for depths"
    )


def _check_range(values: np.ndarray, path: Path) -> None:
    for value in values[np.abs(values) > MAX_HEIGHT][:1]:
        raise InputError(
            f"{path}: {value:g} m is too high or deep for a relief; give metres, and declare any code for missing data"
        )
