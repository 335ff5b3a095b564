"""What a snapshot shows: its fields as images, and where its water is."""

from functools import cached_property

import numpy as np

from numa.output import Output
from numa.plot.edges import element_edges
from numa.plot.fields import calm_depth, denoised
from numa.plot.raster import Pixels, Raster

RECORDS = ("max_surface", "max_depth", "max_speed", "arrival_time")


class Scene:
    """One field of a 2D snapshot. Shallow water is as for `Probes`; a record covers all that was ever wet."""

    raster: Pixels
    where = ""  # in a 3D run, for the title
    interpolation = "nearest"  # between pixels

    def __init__(self, output: Output, name: str, index: int, like: "Scene | None" = None) -> None:
        self.output = output
        self.name = name
        self.index = index
        self.chart = output._chart
        self._nodal = self._field(name)
        self._positions = output._positions(index)
        self.is_water = output._dry_depth is not None
        self.is_strip: bool = like.is_strip if like else self.chart.axes == ("x", "y") and _is_strip(self._positions)
        if like and np.array_equal(like._positions, self._positions):
            self._raster: Raster = like._raster
        else:
            self._raster = Raster(self.chart, self._positions, profile=self.is_strip)
        self.raster = self._raster

    def at(self, index: int) -> "Scene":
        """The same view of another snapshot."""
        return Scene(self.output, self.name, index, self)

    def edges(self) -> np.ndarray:
        """Of the elements, as (edge, point, axis of the picture)."""
        return element_edges(self.output, self.index)

    @cached_property
    def terrain(self) -> np.ndarray | None:
        """In a vertical picture of columns, the height of the ground under each column of pixels."""
        if not self.output._in_columns:
            return None
        return self.output._sample("z", self.raster.x[:, None], self.index, "height")[0]

    @cached_property
    def values(self) -> np.ndarray:
        """NaN off the mesh, on dry land, and where a record has no value."""
        if not self.is_water:
            return denoised(self.output, self.name, self._image(self._nodal))
        if self.name == "bed":
            return self.bed
        wet, smooth, _ = self._water
        nodal = np.where(wet, self._nodal, np.nan)
        if self.chart.radius and self.name in ("u", "v"):
            image = self._component(wet, smooth)
        elif self.name in ("depth", "max_depth"):
            image = self._image(nodal + self._field("bed"), smooth) - self._image(self._field("bed"), smooth)
        else:
            # Arrival times jump from one wave to the next, which would make a polynomial ring.
            image = self._image(nodal, smooth & (self.name != "arrival_time"))
        return np.where(self.wet, np.maximum(image, 0) if self.name == "max_speed" else image, np.nan)

    @cached_property
    def bed(self) -> np.ndarray:
        return self._image(self._field("bed"), self._water[1])

    @property
    def wet(self) -> np.ndarray:
        return self._water[2]

    @cached_property
    def wet_at_first(self) -> np.ndarray:
        return self._flooded(calm_depth(self.output, self.index))[2]

    @cached_property
    def _water(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self._flooded(self._field("max_depth" if self.name in RECORDS else "depth"))

    def _flooded(self, depth: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The wet nodes, the wholly wet elements, and the pixels where the water nearby stands above the bed."""
        raster = self._raster
        bed = self._field("bed")
        thin = self.output._dry_depth
        wet = depth > thin
        smooth = raster.refine(depth).min(axis=1) > thin  # the fine grids include the nodes
        fine = raster.refine(np.where(wet, bed + depth, np.nan), smooth) - raster.refine(bed, smooth)
        return wet, smooth, raster.paint(fine) > thin

    def _component(self, wet: np.ndarray, smooth: np.ndarray) -> np.ndarray:
        """East and north turn quickly near a pole, so it is the Cartesian velocity that is interpolated."""
        velocity = self.chart.vectors(self.chart.from_space(self._positions), (self._field("u"), self._field("v")))
        parts = [self._image(np.where(wet, part, np.nan), smooth) for part in np.moveaxis(velocity, -1, 0)]
        return (np.dstack(parts) * self.chart.frame(self.raster.points)[:, :, "uv".index(self.name)]).sum(axis=-1)

    def _image(self, nodal: np.ndarray, smooth: np.ndarray | bool = True) -> np.ndarray:
        return self._raster.paint(self._raster.refine(nodal, smooth))

    def _field(self, name: str) -> np.ndarray:
        return self.output.field(name, self.index)


def _is_strip(positions: np.ndarray) -> bool:
    """Refinement cuts a strip across too, but leaves its elements slender."""
    x, y = np.moveaxis(positions, -1, 0)
    across = np.ptp(y, axis=1) > 0.999 * np.ptp(y)
    slender = np.ptp(y, axis=1) > 8 * np.ptp(x, axis=1)
    return bool(len(y) > 1 and (across.all() or (across.any() and slender.all())))
