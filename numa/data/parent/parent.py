"""The interface through which a nested run reads its parent model."""

from functools import cached_property

import numpy as np

from numa.data.parent.box import inner_box
from numa.data.parent.grid import CurvilinearGrid, LonLatBox
from numa.data.parent.sampler import ParentSampler
from numa.data.parent.source import ParentFile
from numa.data.parent.time_axis import ParentTimeAxis


class Parent:
    """The output of an ocean model. Points are (..., 2), longitude and latitude in degrees.

    `times` are seconds after the first record, `spacing` is the typical grid spacing in metres, and `notes` tell what
    had to be assumed. A point outside the grid gets the values of a position on its edge, so check `holds` first.
    """

    def __init__(self, file: ParentFile, time_axis: ParentTimeAxis, notes: tuple[str, ...]) -> None:
        self._file = file
        self._time_axis = time_axis
        self._grid = file.grid
        self.path = file.path
        self.times = time_axis.times
        self.notes = notes
        self.spacing = file.grid.spacing()

    def __repr__(self) -> str:
        return f"Parent({self.path}: {self.extent})"

    def date(self, seconds: float) -> str:
        """Format a time as a date, such as "2022-02-06 12:00", or as "3600 s" if the file has no dates."""
        return self._time_axis.date(seconds)

    def seconds(self, date: str) -> float:
        """Return the time of an ISO date after the first record.

        Raises ValueError if the date is invalid, or if the file has no dates.
        """
        return self._time_axis.seconds(date)

    @property
    def extent(self) -> str:
        """A description of the region and the period, for messages."""
        (west, east), (south, north) = np.round(self._grid.bounding_box, 3) + 0.0
        region = f"longitude {west:g} to {east:g}, latitude {south:g} to {north:g}"
        if isinstance(self._grid, CurvilinearGrid):
            region += " (the hull of a rotated or curvilinear grid, which fills only part of it)"
        if len(self.times) > 1:
            return f"{region}, {self.date(0)} to {self.date(self.times[-1])}"
        if self._time_axis.start is None:
            return f"{region}, one record"
        return f"{region}, one record at {self.date(0)}"

    @cached_property
    def bounds(self) -> LonLatBox:
        """The longitudes and latitudes of a large box inside the grid, all water if there is room for one."""
        return inner_box(self._grid, self._file.water)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Return whether each point lies within the outermost nodes."""
        return self._grid.locate(points)[2].reshape(np.shape(points)[:-1])

    def land(self, points: np.ndarray) -> np.ndarray:
        """Return whether the node nearest to each point is land."""
        nodes = self._grid.nearest(*self._grid.locate(points)[:2])
        return ~self._file.water[nodes].reshape(np.shape(points)[:-1])

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Return the bathymetry in metres, positive and continuous. Land takes the depth of the nearest water."""
        if not np.size(points):
            return np.zeros(np.shape(points)[:-1])
        stencil = self._file.stencil(points)
        depths = self._file.floor_depth(stencil.rows, stencil.columns)
        return stencil.interpolate(depths).reshape(np.shape(points)[:-1])

    def at(self, points: np.ndarray, heights: np.ndarray) -> ParentSampler:
        """Return a sampler at `points` (n, 2) and `heights` (n, m), in metres above the surface at rest."""
        return ParentSampler(self._file, len(self.times), points, heights)
