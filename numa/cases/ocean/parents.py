"""The interface of a nested ocean's parent model, a synthetic parent, and the region that the nest covers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from numa.core.errors import SettingError
from numa.models.ocean.regional import METRES_PER_DEGREE, displacement
from numa.physics.thermodynamics.constants import EARTH_ROTATION, GRAVITY

MIN_NEST_WIDTH = 1.0  # m


class NestParent(Protocol):
    """What a nest needs from its parent model. `numa.data.parent.Parent` implements and documents these members."""

    path: Any
    times: np.ndarray
    notes: tuple[str, ...]

    @property
    def extent(self) -> str: ...
    @property
    def bounds(self) -> tuple[tuple[float, float], tuple[float, float]]: ...
    def date(self, seconds: float) -> str: ...
    def seconds(self, date: str) -> float: ...
    def holds(self, points: np.ndarray) -> np.ndarray: ...
    def land(self, points: np.ndarray) -> np.ndarray: ...
    def depth(self, points: np.ndarray) -> np.ndarray: ...
    def at(self, points: np.ndarray, heights: np.ndarray) -> Any: ...


@dataclass(frozen=True)
class NestRegion:
    """A longitude-latitude box between two corners, or the vertical section from one corner to the other."""

    corners: np.ndarray  # (corner, longitude and latitude), in degrees
    is_section: bool
    advice: str  # the end of an error message, which suggests valid corners

    @classmethod
    def inside_parent(
        cls, parent: NestParent, longitude: Sequence[float] | None, latitude: Sequence[float] | None, is_section: bool
    ) -> "NestRegion":
        """Return the region with these corners, by default the parent's bounds, after checking that the parent
        covers it.
        """
        corners = np.array([longitude or parent.bounds[0], latitude or parent.bounds[1]], float).T
        corners[1, 0] -= 360 * round((corners[1, 0] - corners[0, 0]) / 360)  # the shorter way round
        (west, east), (south, north) = parent.bounds
        advice = f"as in case.longitude={west:g},{east:g} with case.latitude={south:g},{north:g}"
        region = cls(corners if is_section else np.sort(corners, axis=0), is_section, advice)
        if region.lengths.min() < MIN_NEST_WIDTH:
            key = "case.latitude" if region.lengths.argmin() else "case.longitude"
            raise SettingError(key, f"leaves the nest no width; give two different corners, {advice}")
        unit = np.stack(np.meshgrid(*[np.linspace(0, 1, 65)] * len(region.lengths)), axis=-1)
        if not parent.holds(region.longitude_latitude(unit)).all():
            at_middle_latitude = np.c_[corners[:, 0], [(south + north) / 2] * 2]
            longitudes_fit = not longitude or parent.holds(at_middle_latitude).all()
            key = "case.latitude" if longitudes_fit else "case.longitude"
            raise SettingError(
                key, f"reaches outside {parent.path}, which spans {parent.extent}; keep inside it, {advice}"
            )
        return region

    @property
    def bounding_box(self) -> tuple[np.ndarray, np.ndarray]:
        return self.corners.min(axis=0), self.corners.max(axis=0)

    @property
    def lengths(self) -> np.ndarray:
        """The lengths (m) of the two sides of a box, or the one length of a section."""
        return np.array([abs(self._diagonal)] if self.is_section else [self._diagonal.real, self._diagonal.imag])

    @property
    def heading(self) -> float | None:
        """The direction of a section, in radians anticlockwise from east, or None for a box."""
        return float(np.angle(self._diagonal)) if self.is_section else None

    def longitude_latitude(self, unit: np.ndarray) -> np.ndarray:
        """Return the longitude and latitude at `unit` coordinates, which run from 0 to 1 along the sides."""
        return self.corners[0] + unit * (self.corners[1] - self.corners[0])

    @property
    def _diagonal(self) -> complex:
        """The displacement (m) from the first corner to the second, as east + i north."""
        return complex(*displacement(self.corners))


class SyntheticParent:
    """A synthetic parent, in which a uniform current carries a warm eddy in thermal-wind balance east over a slope."""

    path = "the synthetic parent"
    extent = "longitude -5 to -3, latitude 35.5 to 36.5, 2000-01-01 00:00 to 2000-01-11 00:00"
    bounds = ((-4.5, -3.5), (35.6, 36.4))
    times = 21600.0 * np.arange(41)
    notes: tuple[str, ...] = ("with no case.parent, a synthetic eddy drifts by",)

    def date(self, seconds: float) -> str:
        return str(np.datetime64("2000-01-01T00:00") + np.timedelta64(round(seconds / 60), "m")).replace("T", " ")

    def seconds(self, date: str) -> float:
        return float((np.datetime64(date.strip()) - np.datetime64("2000-01-01")) / np.timedelta64(1, "s"))

    def holds(self, points: np.ndarray) -> np.ndarray:
        return (np.abs(self._offsets(points)) <= (1, 0.5)).all(axis=-1)

    def land(self, points: np.ndarray) -> np.ndarray:
        return np.zeros(points.shape[:-1], bool)

    def depth(self, points: np.ndarray) -> np.ndarray:
        return 900 - 300 * np.tanh(4 * self._offsets(points)[..., 1])

    def at(self, points: np.ndarray, heights: np.ndarray) -> "_EddySampler":
        east, north = (self._offsets(points) * METRES_PER_DEGREE * (math.cos(math.radians(36)), 1)).T
        return _EddySampler(east[:, None], north[:, None], heights, self.times)

    @staticmethod
    def _offsets(points: np.ndarray) -> np.ndarray:
        """Return the longitude and latitude of `points` relative to the centre at 4 W, 36 N."""
        return (points - (-4, 36) + 180) % 360 - 180


@dataclass(frozen=True)
class _EddySampler:
    """The fields of the synthetic parent at fixed points, which lie `east` and `north` (m) of its centre."""

    east: np.ndarray
    north: np.ndarray
    heights: np.ndarray
    times: np.ndarray

    def record(self, index: int) -> dict[str, np.ndarray]:
        drift = 0.05
        radius = 15e3
        decay_depth = 200
        thermal_expansion = 2.2e-4
        coriolis = 2 * EARTH_ROTATION * math.sin(math.radians(36))
        east = self.east + 10e3 - drift * self.times[index]
        eddy_surface = 0.05 * np.exp(-(east**2 + self.north**2) / 2 / radius**2)
        vertical_profile = np.exp(self.heights / decay_depth)
        angular_velocity = GRAVITY / coriolis * eddy_surface * vertical_profile / radius**2
        return {
            "u": drift + angular_velocity * self.north,
            "v": -angular_velocity * east,
            "temperature": 13 + (6 + eddy_surface / thermal_expansion / decay_depth) * vertical_profile,
            "salinity": np.full(vertical_profile.shape, 37.0),
            "surface": (eddy_surface - coriolis * drift / GRAVITY * self.north)[:, 0],
        }
