"""Rectangles in metres, or in longitude and latitude, where x and x + 360 are the same place."""

from dataclasses import dataclass

import numpy as np

from numa.core.errors import InputError

DomainCorners = tuple[np.ndarray, np.ndarray]  # the lower and upper corners (2,) of a domain


@dataclass(frozen=True)
class BoundingBox:
    """An axis-aligned box, given by its lower and upper corners."""

    lower: np.ndarray
    upper: np.ndarray

    @property
    def centre(self) -> np.ndarray:
        return (self.lower + self.upper) / 2

    @property
    def size(self) -> np.ndarray:
        return self.upper - self.lower


@dataclass(frozen=True)
class Extent(BoundingBox):
    """A rectangle in longitude and latitude if it is `geographic`, and otherwise in metres."""

    geographic: bool

    @classmethod
    def from_corners(cls, window: DomainCorners, geographic: bool) -> "Extent":
        """Return the extent of a domain. One that runs from 170 to -170 degrees crosses the date line."""
        lower = np.array(window[0], dtype=float)
        upper = np.array(window[1], dtype=float)
        if geographic and upper[0] < lower[0]:
            upper[0] += 360
        extent = cls(lower, upper, geographic)
        if geographic and not extent.could_be_degrees():
            raise InputError(f"the domain, {extent}, is not on the globe; give degrees, not metres, longitude first")
        return extent

    @property
    def circles_the_globe(self) -> bool:
        return self.geographic and self.size[0] >= 360 - 1e-9

    def could_be_degrees(self) -> bool:
        """Return whether the corners can be degrees, allowing for global grids that repeat a few meridians."""
        return bool((np.abs([self.lower, self.upper]) <= (720, 90.01)).all() and self.size[0] <= 400)

    def shifted_towards(self, other: "Extent") -> "Extent":
        """Return this extent, shifted by the multiple of 360 degrees that brings it closest to `other`."""
        turns = np.round((other.centre[0] - self.centre[0]) / 360) if self.geographic else 0
        shift = np.array([360 * turns, 0])
        return Extent(self.lower + shift, self.upper + shift, self.geographic)

    def overlaps(self, other: "Extent") -> bool:
        distance = np.abs(self.shifted_towards(other).centre - other.centre)
        return bool((distance <= (self.size + other.size) / 2).all())

    def contains(self, other: "Extent") -> bool:
        distance = np.abs(self.shifted_towards(other).centre - other.centre)
        within = distance <= (self.size - other.size) / 2 + 1e-9
        return bool((within[0] or self.circles_the_globe) and within[1])

    def __str__(self) -> str:
        names = ("longitude", "latitude") if self.geographic else ("x", "y")
        spans = zip(names, self.lower.tolist(), self.upper.tolist(), strict=True)
        return ", ".join(f"{name} {round(low, 9):.7g} to {round(high, 9):.7g}" for name, low, high in spans)


def enclosing_extent(extents: list[Extent]) -> Extent:
    """Return the narrowest extent that encloses all of `extents`, in the longitudes of the first.

    If it circles the globe, it runs from -180 to 180 degrees.
    """
    lowers = np.array([extent.lower for extent in extents])
    uppers = np.array([extent.upper for extent in extents])
    lower = lowers.min(axis=0)
    upper = uppers.max(axis=0)
    if not extents[0].geographic:
        return Extent(lower, upper, False)
    west_edges = lowers[:, 0]
    widths = [((west_edges - west) % 360 + uppers[:, 0] - west_edges).max() for west in west_edges]
    narrowest = np.argmin(widths)
    if widths[narrowest] >= 360 - 1e-9:
        return Extent(np.array([-180, lower[1]]), np.array([180, upper[1]]), True)
    lower[0] = west_edges[narrowest]
    upper[0] = west_edges[narrowest] + widths[narrowest]
    return Extent(lower, upper, True).shifted_towards(extents[0])


def wrap_longitudes(longitudes: np.ndarray, west: float) -> np.ndarray:
    """Map longitudes into [west, west + 360). Those that are already in that range are not changed by rounding."""
    return longitudes - 360 * np.floor((longitudes - west) / 360)


def unwrap_longitudes(longitudes: np.ndarray) -> np.ndarray:
    """Remove the jump of 360 degrees that a file's convention may put in the longitudes of a region."""
    meridians = np.unique(longitudes)
    steps = np.diff(meridians)
    if len(steps) < 2:
        return longitudes
    widest = steps.argmax()
    step_across_seam = meridians[0] + 360 - meridians[-1]
    second_widest_step = np.delete(steps, widest).max()
    if steps[widest] <= max(step_across_seam, 1.5 * second_widest_step):
        return longitudes
    return np.where(longitudes <= meridians[widest], longitudes + 360, longitudes)


def describe_point(point: np.ndarray, geographic: bool) -> str:
    return ("longitude {:.7g}, latitude {:.7g}" if geographic else "x {:.7g}, y {:.7g}").format(*point)
