"""The content of a plot of one snapshot: a field as an image, and for shallow water the wet and dry regions."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from numa.output.reader import Output
from numa.tools.plot.edges import element_edges
from numa.tools.plot.fields import remove_round_off, still_water_depth
from numa.tools.plot.raster import MeshRaster, PixelGrid

ACCUMULATED_FIELDS = ("max_surface", "max_depth", "max_speed", "arrival_time")


class _WetMasks(NamedTuple):
    """Where shallow water is wet."""

    nodes: np.ndarray  # (element, node)
    elements: np.ndarray  # (element,), true where the whole element is wet
    pixels: np.ndarray  # (row, column), true where the interpolated surface stands above the bed


class Scene:
    """One field of a 2D snapshot, as an image (row, column).

    Partly dry elements of shallow water are interpolated as at gauges (see numa.fem.sampling). An accumulated field
    covers every place that has ever been wet. A scene reuses the raster of a `previous` one if their meshes are the
    same. A mesh that `is_strip` is effectively one-dimensional, and is drawn as a profile.
    """

    raster: PixelGrid
    cut_description = ""  # in a 3D run, for the title
    interpolation = "nearest"  # between pixels

    def __init__(self, output: Output, name: str, index: int, previous: "Scene | None" = None) -> None:
        self.output = output
        self.name = name
        self.index = index
        self.chart = output._chart
        self._nodal = self._field(name)
        self._positions = output._positions(index)
        self.is_shallow_water = output._dry_depth is not None
        self.is_strip: bool = (
            previous.is_strip if previous else self.chart.axes == ("x", "y") and _is_strip(self._positions)
        )
        if previous and np.array_equal(previous._positions, self._positions):
            self._raster: MeshRaster = previous._raster
        else:
            self._raster = MeshRaster(self.chart, self._positions, profile=self.is_strip)
        self.raster = self._raster

    def at(self, index: int) -> "Scene":
        """Return the same view of another snapshot."""
        return Scene(self.output, self.name, index, self)

    def edges(self) -> np.ndarray:
        """Return the edges of the elements, as (edge, point, axis of the picture)."""
        return element_edges(self.output, self.index)

    @cached_property
    def terrain(self) -> np.ndarray | None:
        """The height of the ground under each column of pixels, or None unless the mesh is made of columns."""
        if not self.output._has_columns:
            return None
        return self.output._sample("z", self.raster.x[:, None], self.index, "height")[0]

    @cached_property
    def values(self) -> np.ndarray:
        """The image of the field. It is NaN off the mesh, on dry land, and where an accumulated field has no value."""
        if not self.is_shallow_water:
            return remove_round_off(self.output, self.name, self._image(self._nodal))
        if self.name == "bed":
            return self.bed
        wet, smooth, _ = self._wet_masks
        nodal = np.where(wet, self._nodal, np.nan)
        if self.chart.radius and self.name in ("u", "v"):
            image = self._velocity_component_image(wet, smooth)
        elif self.name in ("depth", "max_depth"):
            image = self._image(nodal + self._field("bed"), smooth) - self._image(self._field("bed"), smooth)
        else:
            # Arrival times jump from one wave to the next, which would make a polynomial ring.
            image = self._image(nodal, smooth & (self.name != "arrival_time"))
        return np.where(self.wet, np.maximum(image, 0) if self.name == "max_speed" else image, np.nan)

    @cached_property
    def bed(self) -> np.ndarray:
        """The image of the bed's height (m)."""
        return self._image(self._field("bed"), self._wet_masks.elements)

    @property
    def wet(self) -> np.ndarray:
        """Whether each pixel is wet, or for an accumulated field whether it has ever been."""
        return self._wet_masks.pixels

    @cached_property
    def initially_wet(self) -> np.ndarray:
        """Whether each pixel is wet in still water."""
        return self._find_wet_masks(still_water_depth(self.output, self.index)).pixels

    @cached_property
    def _wet_masks(self) -> _WetMasks:
        return self._find_wet_masks(self._field("max_depth" if self.name in ACCUMULATED_FIELDS else "depth"))

    def _find_wet_masks(self, depth: np.ndarray) -> _WetMasks:
        """Return the nodes, elements and pixels that are wet for the nodal `depth` (m)."""
        raster = self._raster
        bed = self._field("bed")
        dry_depth = self.output._dry_depth
        wet = depth > dry_depth
        smooth = raster.refine(depth).min(axis=1) > dry_depth  # the fine grids include the nodes
        fine = raster.refine(np.where(wet, bed + depth, np.nan), smooth) - raster.refine(bed, smooth)
        return _WetMasks(wet, smooth, raster.paint(fine) > dry_depth)

    def _velocity_component_image(self, wet: np.ndarray, smooth: np.ndarray) -> np.ndarray:
        """Return the image of the eastward or northward velocity on a sphere.

        East and north turn quickly near a pole, so the Cartesian velocity is interpolated and then projected.
        """
        velocity = self.chart.cartesian_vectors(
            self.chart.from_cartesian(self._positions), (self._field("u"), self._field("v"))
        )
        images = [self._image(np.where(wet, component, np.nan), smooth) for component in np.moveaxis(velocity, -1, 0)]
        direction = self.chart.frame(self.raster.points)[:, :, "uv".index(self.name)]
        return (np.dstack(images) * direction).sum(axis=-1)

    def _image(self, nodal: np.ndarray, smooth: np.ndarray | bool = True) -> np.ndarray:
        return self._raster.paint(self._raster.refine(nodal, smooth))

    def _field(self, name: str) -> np.ndarray:
        return self.output.field(name, self.index)


def _is_strip(positions: np.ndarray) -> bool:
    """Return whether a plane mesh is a single row of elements along x.

    Refinement divides some elements of a strip along y too, but leaves them all slender.
    """
    x, y = np.moveaxis(positions, -1, 0)
    spans_width = np.ptp(y, axis=1) > 0.999 * np.ptp(y)
    slender = np.ptp(y, axis=1) > 8 * np.ptp(x, axis=1)
    return bool(len(y) > 1 and (spans_width.all() or (spans_width.any() and slender.all())))
