"""Rectangles in metres, or in longitude and latitude, where x and x + 360 are the same place."""

from dataclasses import dataclass

import numpy as np

from numa.errors import InputError

Window = tuple[np.ndarray, np.ndarray]  # the lower and upper corners (2,) of a domain


@dataclass(frozen=True)
class Bounds:
    """The low and the high corner of a box."""

    lower: np.ndarray
    upper: np.ndarray

    @property
    def centre(self) -> np.ndarray:
        return (self.lower + self.upper) / 2

    @property
    def size(self) -> np.ndarray:
        return self.upper - self.lower


@dataclass(frozen=True)
class Extent(Bounds):
    geographic: bool

    @classmethod
    def of_window(cls, window: Window, geographic: bool) -> "Extent":
        """A window from 170 to -170 degrees crosses the date line."""
        lower, upper = (np.array(corner, dtype=float) for corner in window)
        if geographic and upper[0] < lower[0]:
            upper[0] += 360
        extent = cls(lower, upper, geographic)
        if geographic and not extent.fits_the_globe():
            raise InputError(f"the domain, {extent}, is not on the globe; give degrees, not metres, longitude first")
        return extent

    @property
    def circles_the_globe(self) -> bool:
        return self.geographic and self.size[0] >= 360 - 1e-9

    def fits_the_globe(self) -> bool:
        """Whether the numbers could be degrees. Some global grids repeat a few meridians."""
        return bool((np.abs([self.lower, self.upper]) <= (720, 90.01)).all() and self.size[0] <= 400)

    def near(self, other: "Extent") -> "Extent":
        """The same place, in the longitudes that are closest to those of `other`."""
        turns = np.round((other.centre[0] - self.centre[0]) / 360) if self.geographic else 0
        shift = np.array([360 * turns, 0])
        return Extent(self.lower + shift, self.upper + shift, self.geographic)

    def overlaps(self, other: "Extent") -> bool:
        return bool((np.abs(self.near(other).centre - other.centre) <= (self.size + other.size) / 2).all())

    def contains(self, other: "Extent") -> bool:
        within = np.abs(self.near(other).centre - other.centre) <= (self.size - other.size) / 2 + 1e-9
        return bool((within[0] or self.circles_the_globe) and within[1])

    def __str__(self) -> str:
        names = ("longitude", "latitude") if self.geographic else ("x", "y")
        spans = zip(names, self.lower.tolist(), self.upper.tolist(), strict=True)
        return ", ".join(f"{name} {round(low, 9):.7g} to {round(high, 9):.7g}" for name, low, high in spans)


def union(extents: list[Extent]) -> Extent:
    """The narrowest extent around all, in the longitudes of the first; -180 to 180 if it circles the globe."""
    lowers = np.array([extent.lower for extent in extents])
    uppers = np.array([extent.upper for extent in extents])
    lower = lowers.min(axis=0)
    upper = uppers.max(axis=0)
    if not extents[0].geographic:
        return Extent(lower, upper, False)
    wests = lowers[:, 0]
    widths = [((wests - west) % 360 + uppers[:, 0] - wests).max() for west in wests]
    best = np.argmin(widths)
    if widths[best] >= 360 - 1e-9:
        return Extent(np.array([-180, lower[1]]), np.array([180, upper[1]]), True)
    lower[0] = wests[best]
    upper[0] = wests[best] + widths[best]
    return Extent(lower, upper, True).near(extents[0])


def east_of(longitudes: np.ndarray, west: float) -> np.ndarray:
    """The same meridians from `west` to `west` + 360. Those that are there already keep every digit."""
    return longitudes - 360 * np.floor((longitudes - west) / 360)


def unwrapped(longitudes: np.ndarray) -> np.ndarray:
    """The longitudes of a region without the jump of 360 degrees that a file's convention may put in it."""
    meridians = np.unique(longitudes)
    steps = np.diff(meridians)
    if len(steps) < 2:
        return longitudes
    widest = steps.argmax()
    if steps[widest] <= max(meridians[0] + 360 - meridians[-1], 1.5 * np.delete(steps, widest).max()):
        return longitudes
    return np.where(longitudes <= meridians[widest], longitudes + 360, longitudes)


def describe_point(point: np.ndarray, geographic: bool) -> str:
    return ("longitude {:.7g}, latitude {:.7g}" if geographic else "x {:.7g}, y {:.7g}").format(*point)
