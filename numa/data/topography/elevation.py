"""Topography and bathymetry, read from one or more files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from numa.core.errors import InputError, SettingError
from numa.data.extent import DomainCorners, Extent, describe_point, enclosing_extent
from numa.data.topography.coordinates import require_degrees, require_metres
from numa.data.topography.gridded import BilinearInterpolant
from numa.readers.grids.height_data import HeightData, TiledGrid
from numa.readers.grids.height_file import read_heights

MAX_HEIGHT = 25_000  # m; beyond any mountain or trench, and short of the missing-value code 32767


class ElevationInterpolant(Protocol):
    """Interpolates one file. `spacing` is the typical distance between its points, in its own coordinates."""

    extent: Extent
    spacing: float

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return the values (n,) at points (n, 2), with NaN where the file has none."""


class _ElevationFile(NamedTuple):
    path: Path
    interpolant: ElevationInterpolant
    sign: int  # 1 if the file holds elevations, and -1 if it holds depths


@dataclass(frozen=True)
class TopographyData:
    """The elevation of land and sea floor. At each point it comes from the finest file that covers the point."""

    lower: np.ndarray  # (2,); `lower` and `upper` are the corners of the extent of all the files
    upper: np.ndarray
    geographic: bool
    notes: tuple[str, ...]  # for the user, one line each
    _files: tuple[_ElevationFile, ...]  # the finest first

    @property
    def spacing(self) -> float:
        """The spacing of the finest file, in degrees if `geographic` and otherwise in metres."""
        return self._files[0].interpolant.spacing

    def elevation(self, points: np.ndarray) -> np.ndarray:
        """Return the elevation (...) in metres, positive up, at points (..., 2).

        Raises InputError if no file covers one of the points.
        """
        flat = np.asarray(points, dtype=float).reshape(-1, 2)
        elevation = np.full(len(flat), np.nan)
        for path, interpolant, sign in self._files:
            missing = np.isnan(elevation)
            if missing.any():
                values = interpolant(flat[missing])
                _check_range(values, path)
                elevation[missing] = sign * values
        uncovered = np.isnan(elevation)
        if uncovered.any():
            raise self._no_data_error(flat[uncovered][0])
        return elevation.reshape(np.shape(points)[:-1])

    def _no_data_error(self, point: np.ndarray) -> InputError:
        place = describe_point(point, self.geographic)
        point_extent = Extent(point, point, self.geographic)
        paths = ", ".join(str(file.path) for file in self._files)
        if any(file.interpolant.extent.contains(point_extent) for file in self._files):
            return InputError(
                f"{paths}: the data have a gap at {place}; "
                "add a file that covers it, such as a coarser grid, or keep the domain clear of it"
            )
        extent = Extent(self.lower, self.upper, self.geographic)
        return InputError(
            f"{paths}: {place} is outside the data, which span {extent}; add a file that covers it, or move the domain"
        )


def read_topography(
    paths: Sequence[Path], *, geographic: bool, positive: Sequence[str] = (), window: DomainCorners | None = None
) -> TopographyData:
    """Read files whose coordinates are degrees of longitude and latitude if `geographic`, and otherwise metres.

    `positive` is 'up' or 'down', once for all files or once for each. `window` is the domain: it sets the range of
    longitudes of the extent, and files outside it get a note. A large NetCDF grid is read only where points fall.
    """
    if not paths:
        raise InputError("no relief file is given; name at least one")
    if len(positive) not in (0, 1, len(paths)) or not set(positive) <= {"up", "down"}:
        raise SettingError("case.positive", f"must be 'up' or 'down', once or for each of the {len(paths)} files")
    domain = None if window is None else Extent.from_corners(window, geographic)
    elevation_files = []
    notes: list[str] = []
    for index, path in enumerate(paths):
        heights = read_heights(path)
        if heights.time_levels:
            raise InputError(f"{path}: holds a displacement in time, not a relief; check that it is the right file")
        if not isinstance(heights.values, TiledGrid):
            _check_range(heights.values, path)
        notes += heights.notes
        if geographic:
            require_degrees(heights)
        else:
            notes += require_metres(heights)
        interpolant = _build_interpolant(heights, geographic)
        chosen = positive[index % len(positive)] if positive else None
        direction, direction_notes = _positive_direction(heights, chosen)
        notes += direction_notes
        if domain and not domain.overlaps(interpolant.extent):
            notes.append(f"{path}: is not used, as it lies outside the domain, at {interpolant.extent}")
        elevation_files.append(_ElevationFile(path, interpolant, 1 if direction == "up" else -1))
    extent = enclosing_extent([file.interpolant.extent for file in elevation_files])
    if domain and not extent.circles_the_globe:
        extent = extent.shifted_towards(domain)
    # Rounding keeps files of the same resolution in the order they were given.
    elevation_files.sort(key=lambda file: float(f"{file.interpolant.spacing:.3g}"))
    return TopographyData(
        extent.lower.round(9), extent.upper.round(9), geographic, tuple(notes), tuple(elevation_files)
    )


def _build_interpolant(heights: HeightData, geographic: bool) -> ElevationInterpolant:
    if heights.values.ndim == 2:
        return BilinearInterpolant(heights, geographic)
    from numa.data.topography.scattered import DelaunayInterpolant  # scipy.spatial is slow to import

    return DelaunayInterpolant(heights, geographic)


def _positive_direction(heights: HeightData, chosen: str | None) -> tuple[str, list[str]]:
    """Return whether the values are positive 'up' or 'down', and notes on any doubt about it.

    `chosen` is the user's setting, which must agree with what the file states.
    """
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
    out_of_range = values[np.abs(values) > MAX_HEIGHT]
    if out_of_range.size:
        raise InputError(
            f"{path}: {out_of_range[0]:g} m is too high or deep for a relief; "
            "give metres, and declare any code for missing data"
        )
