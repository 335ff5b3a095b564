"""What a nested run asks of its parent."""

from functools import cached_property

import numpy as np

from numa.io.parent.box import inner_box
from numa.io.parent.clock import Clock
from numa.io.parent.grid import Box, Curvilinear
from numa.io.parent.sampler import Sampler
from numa.io.parent.source import Source


class Parent:
    """The output of an ocean model. Points are (..., 2), longitude and latitude in degrees.

    `times` are seconds after the first record, `spacing` is the grid's typical one in metres, and `notes` tell what
    had to be assumed. A point outside the grid gets the values of a place on its edge, so ask `holds` first.
    """

    def __init__(self, source: Source, clock: Clock, notes: tuple[str, ...]) -> None:
        self._source = source
        self._clock = clock
        self._grid = source.grid
        self.path = source.path
        self.times = clock.times
        self.notes = notes
        self.spacing = source.grid.spacing()

    def __repr__(self) -> str:
        return f"Parent({self.path}: {self.extent})"

    def date(self, seconds: float) -> str:
        """Such as "2022-02-06 12:00", or "3600 s" if the file has no dates."""
        return self._clock.date(seconds)

    def seconds(self, date: str) -> float:
        """The time of an ISO date after the first record. Raises ValueError if it is none, or the file has none."""
        return self._clock.seconds(date)

    @property
    def extent(self) -> str:
        """The region and the period, for messages."""
        (west, east), (south, north) = np.round(self._grid.hull, 3) + 0.0
        region = f"longitude {west:g} to {east:g}, latitude {south:g} to {north:g}"
        if isinstance(self._grid, Curvilinear):
            region += " (the hull of a rotated or curvilinear grid, which fills only part of it)"
        if len(self.times) > 1:
            return f"{region}, {self.date(0)} to {self.date(self.times[-1])}"
        return f"{region}, one record" + ("" if self._clock.start is None else f" at {self.date(0)}")

    @cached_property
    def bounds(self) -> Box:
        """The longitudes and latitudes of a large box inside the grid, all water if there is room for one."""
        return inner_box(self._grid, self._source.water)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Whether points lie within the outermost nodes."""
        return self._grid.locate(points)[2].reshape(np.shape(points)[:-1])

    def land(self, points: np.ndarray) -> np.ndarray:
        """Whether the nearest node is land."""
        nodes = self._grid.nearest(*self._grid.locate(points)[:2])
        return ~self._source.water[nodes].reshape(np.shape(points)[:-1])

    def depth(self, points: np.ndarray) -> np.ndarray:
        """The depth of the floor in metres, positive and continuous. Land takes that of the nearest water."""
        if not np.size(points):
            return np.zeros(np.shape(points)[:-1])
        stencil = self._source.stencil(points)
        return stencil.interpolated(self._source.floor_at(stencil.rows, stencil.columns)).reshape(np.shape(points)[:-1])

    def at(self, points: np.ndarray, heights: np.ndarray) -> Sampler:
        """Interpolation to `heights` (n, m) at `points` (n, 2). Heights are metres above the surface at rest."""
        return Sampler(self._source, len(self.times), points, heights)
