"""The coordinates in which users name points, beside the Cartesian positions with which the model computes."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Chart:
    """Cartesian `axes` in metres; or, on a sphere of `radius`, degrees, with longitudes within 180 of `meridian`.

    A third axis on a sphere is the height above it.
    """

    axes: tuple[str, ...]
    radius: float = 0
    meridian: float = 0

    @property
    def components(self) -> int:
        """Of a position."""
        return 3 if self.radius else len(self.axes)

    @property
    def shell(self) -> bool:
        return self.radius > 0 and len(self.axes) == 3

    @property
    def units(self) -> tuple[str, ...]:
        return tuple({"longitude": "degrees_east", "latitude": "degrees_north"}.get(axis, "m") for axis in self.axes)

    def to_space(self, points: np.ndarray) -> np.ndarray:
        if not self.radius:
            return points
        longitude = np.radians(points[..., 0])
        latitude = np.radians(points[..., 1])
        up = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
        return (self.radius + (points[..., 2:] if self.shell else 0)) * np.stack(up, axis=-1)

    def from_space(self, positions: np.ndarray) -> np.ndarray:
        if not self.radius:
            return positions
        x, y, z = np.moveaxis(positions + 0.0, -1, 0)  # without -0, a pole has longitude 0
        points = np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))
        if self.shell:
            points = np.concatenate([points, (np.sqrt(x * x + y * y + z * z) - self.radius)[..., None]], axis=-1)
        return self.near(points, np.full(len(self.axes), self.meridian))

    def near(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The same `points`, with longitudes within 180 degrees of the `others`'."""
        turn = (360, 0, 0)[: len(self.axes)]
        return points - turn * np.round((points - others) / 360) if self.radius else points

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Whether each of `points` names a place at all."""
        return np.isfinite(points).all(axis=-1) & ((np.abs(points[..., 1:2]) <= 90).all(axis=-1) | (not self.radius))

    def frame(self, points: np.ndarray) -> np.ndarray:
        """The unit vectors (..., axis, component) along the axes at `points`."""
        if not self.radius:
            return np.broadcast_to(np.eye(len(self.axes)), (*points.shape, len(self.axes)))
        longitude = np.radians(points[..., 0])
        latitude = np.radians(points[..., 1])
        east = -np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)
        north = -np.sin(latitude) * np.cos(longitude), -np.sin(latitude) * np.sin(longitude), np.cos(latitude)
        axes = [np.stack(east, axis=-1), np.stack(north, axis=-1)]
        return np.stack([*axes, np.cross(axes[0], axes[1])] if self.shell else axes, axis=-2)

    def vectors(self, points: np.ndarray, parts: tuple[np.ndarray | float, ...]) -> np.ndarray:
        """The Cartesian vectors with these `parts` along the axes."""
        if not self.radius:
            return np.stack([np.broadcast_to(part, points.shape[:-1]) for part in parts], axis=-1, dtype=float)
        frame = self.frame(points)
        return np.sum([np.asarray(part)[..., None] * frame[..., i, :] for i, part in enumerate(parts)], axis=0)


LINE = Chart(("x",))
PLANE = Chart(("x", "y"))
SLICE = Chart(("x", "z"))
SPACE = Chart(("x", "y", "z"))


def upright(dimension: int) -> Chart:
    """The flat chart whose last axis is up."""
    return SLICE if dimension == 2 else SPACE


def sphere(radius: float, meridian: float = 0) -> Chart:
    return Chart(("longitude", "latitude"), radius, meridian)
