"""A chart relates the coordinates in which users name points to the Cartesian positions that the model uses."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Chart:
    """A coordinate system has Cartesian `axes` in metres or, on a sphere of `radius`, longitude and latitude.

    Angles are in degrees, with longitudes within 180 of `meridian`. A third axis on a sphere is the height above it.
    Throughout, "points" (..., axis) are in these coordinates and "positions" (..., component) are Cartesian.
    """

    axes: tuple[str, ...]
    radius: float = 0
    meridian: float = 0

    @property
    def components(self) -> int:
        """The number of Cartesian components of a position."""
        return 3 if self.radius else len(self.axes)

    @property
    def is_shell(self) -> bool:
        """Whether the chart is a spherical shell, with longitude, latitude and height."""
        return self.radius > 0 and len(self.axes) == 3

    @property
    def units(self) -> tuple[str, ...]:
        return tuple({"longitude": "degrees_east", "latitude": "degrees_north"}.get(axis, "m") for axis in self.axes)

    def to_cartesian(self, points: np.ndarray) -> np.ndarray:
        """Convert `points` (..., axis) to Cartesian positions (..., component), in metres."""
        if not self.radius:
            return points
        longitude = np.radians(points[..., 0])
        latitude = np.radians(points[..., 1])
        up = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
        height = points[..., 2:] if self.is_shell else 0
        return (self.radius + height) * np.stack(up, axis=-1)

    def from_cartesian(self, positions: np.ndarray) -> np.ndarray:
        """Convert Cartesian `positions` (..., component) to points (..., axis)."""
        if not self.radius:
            return positions
        x, y, z = np.moveaxis(positions + 0.0, -1, 0)  # without -0, a pole has longitude 0
        points = np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))
        if self.is_shell:
            height = np.sqrt(x * x + y * y + z * z) - self.radius
            points = np.concatenate([points, height[..., None]], axis=-1)
        return self.wrap_longitudes(points, np.full(len(self.axes), self.meridian))

    def wrap_longitudes(self, points: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Return the same `points`, with their longitudes shifted to within 180 degrees of those of `targets`."""
        if not self.radius:
            return points
        full_turn = (360, 0, 0)[: len(self.axes)]
        return points - full_turn * np.round((points - targets) / 360)

    def is_valid(self, points: np.ndarray) -> np.ndarray:
        """Test whether each of `points` is finite and, on a sphere, has a latitude between the poles."""
        finite = np.isfinite(points).all(axis=-1)
        if not self.radius:
            return finite
        return finite & (np.abs(points[..., 1:2]) <= 90).all(axis=-1)

    def frame(self, points: np.ndarray) -> np.ndarray:
        """Return the unit vectors (..., axis, component) along the axes at `points`: on a sphere east, north and up."""
        if not self.radius:
            return np.broadcast_to(np.eye(len(self.axes)), (*points.shape, len(self.axes)))
        longitude = np.radians(points[..., 0])
        latitude = np.radians(points[..., 1])
        east = -np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)
        north = -np.sin(latitude) * np.cos(longitude), -np.sin(latitude) * np.sin(longitude), np.cos(latitude)
        axes = [np.stack(east, axis=-1), np.stack(north, axis=-1)]
        if self.is_shell:
            axes.append(np.cross(axes[0], axes[1]))
        return np.stack(axes, axis=-2)

    def cartesian_vectors(self, points: np.ndarray, along_axes: tuple[np.ndarray | float, ...]) -> np.ndarray:
        """Return the Cartesian vectors (..., component) at `points` whose components along the axes are given."""
        if not self.radius:
            return np.stack([np.broadcast_to(value, points.shape[:-1]) for value in along_axes], axis=-1, dtype=float)
        frame = self.frame(points)
        return np.sum([np.asarray(value)[..., None] * frame[..., i, :] for i, value in enumerate(along_axes)], axis=0)


LINE = Chart(("x",))
PLANE = Chart(("x", "y"))
SLICE = Chart(("x", "z"))
SPACE = Chart(("x", "y", "z"))


def vertical_chart(dimension: int) -> Chart:
    """Return the Cartesian chart whose last axis is the vertical."""
    return SLICE if dimension == 2 else SPACE


def sphere(radius: float, meridian: float = 0) -> Chart:
    return Chart(("longitude", "latitude"), radius, meridian)
