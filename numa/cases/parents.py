"""What a nest asks of its parent, a parent that is made up, and the nest's place in either."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from numa.errors import SettingError
from numa.physics.constants import EARTH_RADIUS, EARTH_ROTATION, GRAVITY

DEGREE = math.radians(EARTH_RADIUS)  # of latitude, in metres
NARROWEST = 1.0  # m


class Source(Protocol):
    """As `numa.io.parent.Parent`."""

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
class Window:
    """A box between two `corners` (corner, longitude and latitude), or the section from one to the other."""

    corners: np.ndarray
    section: bool
    advice: str

    @classmethod
    def within(
        cls, source: Source, longitude: Sequence[float] | None, latitude: Sequence[float] | None, section: bool
    ) -> "Window":
        corners = np.array([longitude or source.bounds[0], latitude or source.bounds[1]], float).T
        corners[1, 0] -= 360 * round((corners[1, 0] - corners[0, 0]) / 360)  # the shorter way round
        (west, east), (south, north) = source.bounds
        advice = f"as in case.longitude={west:g},{east:g} with case.latitude={south:g},{north:g}"
        window = cls(corners if section else np.sort(corners, axis=0), section, advice)
        if window.lengths.min() < NARROWEST:
            key = "case.latitude" if window.lengths.argmin() else "case.longitude"
            raise SettingError(key, f"leaves the nest no width; give two different corners, {advice}")
        shares = np.stack(np.meshgrid(*[np.linspace(0, 1, 65)] * len(window.lengths)), axis=-1)
        if not source.holds(window.places(shares)).all():
            key = (
                "case.latitude"
                if not longitude or source.holds(np.c_[corners[:, 0], [(south + north) / 2] * 2]).all()
                else "case.longitude"
            )
            raise SettingError(
                key, f"reaches outside {source.path}, which spans {source.extent}; keep inside it, {advice}"
            )
        return window

    @property
    def hull(self) -> tuple[np.ndarray, np.ndarray]:
        return self.corners.min(axis=0), self.corners.max(axis=0)

    @property
    def lengths(self) -> np.ndarray:
        """Of the sides, in metres."""
        return np.array([abs(self._span)] if self.section else [self._span.real, self._span.imag])

    @property
    def heading(self) -> float | None:
        """Of a section, in radians anticlockwise from east."""
        return float(np.angle(self._span)) if self.section else None

    def places(self, shares: np.ndarray) -> np.ndarray:
        """Longitude and latitude, at these shares of the way along the sides."""
        return self.corners[0] + shares * (self.corners[1] - self.corners[0])

    @property
    def _span(self) -> complex:
        east, north = DEGREE * (self.corners[1] - self.corners[0])
        return complex(east * math.cos(math.radians(self.corners[:, 1].mean())), north)


class MadeUpParent:
    """A warm eddy, in thermal-wind balance, drifts east over a slope in a uniform current."""

    path = "the made-up parent"
    extent = "longitude -5 to -3, latitude 35.5 to 36.5, 2000-01-01 00:00 to 2000-01-11 00:00"
    bounds = ((-4.5, -3.5), (35.6, 36.4))
    times = 21600.0 * np.arange(41)
    notes: tuple[str, ...] = ("with no case.parent, a made-up eddy drifts by",)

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

    def at(self, points: np.ndarray, heights: np.ndarray) -> "_Eddy":
        east, north = (self._offsets(points) * DEGREE * (math.cos(math.radians(36)), 1)).T
        return _Eddy(east[:, None], north[:, None], heights, self.times)

    @staticmethod
    def _offsets(points: np.ndarray) -> np.ndarray:
        return (points - (-4, 36) + 180) % 360 - 180


@dataclass(frozen=True)
class _Eddy:
    east: np.ndarray
    north: np.ndarray
    heights: np.ndarray
    times: np.ndarray

    def record(self, index: int) -> dict[str, np.ndarray]:
        drift = 0.05
        radius = 15e3
        reach = 200
        expansion = 2.2e-4
        coriolis = 2 * EARTH_ROTATION * math.sin(math.radians(36))
        east = self.east + 10e3 - drift * self.times[index]
        rise = 0.05 * np.exp(-(east**2 + self.north**2) / 2 / radius**2)
        fading = np.exp(self.heights / reach)
        spin = GRAVITY / coriolis * rise * fading / radius**2
        return {
            "u": drift + spin * self.north,
            "v": -spin * east,
            "temperature": 13 + (6 + rise / expansion / reach) * fading,
            "salinity": np.full(fading.shape, 37.0),
            "surface": (rise - coriolis * drift / GRAVITY * self.north)[:, 0],
        }
