"""The choice of a regular grid for export, from the user's request and, where that is silent, from the mesh."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from numa.amr.geometry.chart import Chart
from numa.amr.geometry.locate import point_chunks
from numa.core.errors import InputError
from numa.fem.sampling import SnapshotMesh

MAX_POINTS = 50_000_000  # per field and snapshot; each point takes up to 32 bytes while its mesh is in use
DEFAULT_POINT_BUDGET = 2**20  # a default grid may have this many, or four for each node
POINTS_PER_TILE = 2**17
ROUND_DEGREES = np.append(np.outer(10.0 ** np.arange(-9, 1), [1, 1.25, 1.5, 2, 2.5, 3, 5, 7.5]), [10, 15])  # divide 90
ROUND_OFF = 4 * np.finfo(float).eps

Tile = tuple[slice, ...]


class GridRequest(NamedTuple):
    """What the user asks of the grid.

    Each tuple may be empty. `spacing` and `extent` are given axis by axis, and may stop short of the last axis.
    """

    spacing: tuple[float, ...] = ()
    extent: tuple[float, ...] = ()  # low, high, low, high, ...
    levels: tuple[float, ...] = ()
    vertical: str = "height"  # or "pressure": the coordinate of the levels


class MeshExtent(NamedTuple):
    """The bounds and the resolution of one mesh or several, along each axis.

    `finest_spacing` is the mean spacing of the nodes in the narrowest element.
    """

    lower: np.ndarray
    upper: np.ndarray
    finest_spacing: np.ndarray
    nodes: int
    is_globe: bool

    @classmethod
    def from_mesh(cls, mesh: SnapshotMesh) -> "MeshExtent":
        chart = mesh.chart
        boxes = [
            _bounding_boxes(chart, mesh.positions[part])
            for part in point_chunks(len(mesh.positions), mesh.positions[0].size)
        ]
        low, high = np.concatenate(boxes, axis=1)
        lower = low.min(axis=0)
        upper = high.max(axis=0)
        finest_spacing = (high - low).min(axis=0) / mesh.basis.degree
        poles = np.array([[0, -90.0], [0, 90.0]])
        is_globe = bool(chart.radius) and bool((mesh.locate(poles).element >= 0).all())
        if is_globe:  # the nodes may miss the seam and the poles
            lower[:2] = (chart.meridian - 180, -90)
            upper[:2] = (chart.meridian + 180, 90)
            finest_spacing[:2] = finest_spacing[:2].min()
        # Degrees, and heights over a sphere, come from Cartesian positions and have their round-off.
        round_off = np.array([1e-12, 1e-12, ROUND_OFF * chart.radius]) if chart.radius else ROUND_OFF * (upper - lower)
        lower = _snap_to_decimals(lower, round_off[: len(lower)])
        upper = _snap_to_decimals(upper, round_off[: len(upper)])
        return cls(lower, upper, finest_spacing, mesh.heights.size, is_globe)

    def union(self, other: "MeshExtent") -> "MeshExtent":
        """Return the bounds that cover both, with the finer of their resolutions."""
        lower = np.minimum(self.lower, other.lower)
        upper = np.maximum(self.upper, other.upper)
        finest_spacing = np.minimum(self.finest_spacing, other.finest_spacing)
        return MeshExtent(lower, upper, finest_spacing, max(self.nodes, other.nodes), self.is_globe)


@dataclass(frozen=True)
class RegularGrid:
    """A rectilinear grid. `axes` holds the coordinates along each axis by name, in the chart's order.

    Arrays on the grid have their axes in the reverse order.
    """

    axes: dict[str, np.ndarray]
    coarsening: float = 1  # the ratio of the default spacings to the mesh's finest

    def __str__(self) -> str:
        descriptions = []
        for name, coordinates in self.axes.items():
            description = f"{name} {coordinates[0]:g}"
            if len(coordinates) > 1:
                description += f" to {coordinates[-1]:g} ({len(coordinates):,} points)"
            descriptions.append(description)
        return ", ".join(descriptions)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))[::-1]

    @property
    def levels(self) -> np.ndarray | None:
        """The heights (m) or pressures (Pa) of the levels, or None if the grid has no vertical axis."""
        return self.axes.get("z", self.axes.get("pressure"))

    @property
    def tile_shape(self) -> tuple[int, ...]:
        """The shape of the tiles, which are the blocks of the grid that are interpolated at once.

        A tile takes whole columns first, as their points share one horizontal search, and then whole rows.
        """
        shape = list(self.shape)
        budget = POINTS_PER_TILE
        axis_order = list(reversed(range(len(shape))))
        if self.levels is not None:
            axis_order = [0, *axis_order[:-1]]
        for axis in axis_order:
            tile_count = math.ceil(shape[axis] / budget)
            shape[axis] = math.ceil(shape[axis] / tile_count)
            budget //= shape[axis]
        return tuple(shape)

    def tiles(self) -> Iterator[Tile]:
        slices_by_axis = []
        for size, step in zip(self.shape, self.tile_shape, strict=True):
            slices_by_axis.append([slice(start, min(start + step, size)) for start in range(0, size, step)])
        return product(*slices_by_axis)

    def points(self, tile: Tile) -> np.ndarray:
        """Return the coordinates of a tile's points, as (..., axis)."""
        lines = (line[part] for line, part in zip(reversed(self.axes.values()), tile, strict=True))
        return np.stack(np.meshgrid(*lines, indexing="ij")[::-1], axis=-1)


def choose_grid(chart: Chart, mesh_extent: MeshExtent, request: GridRequest, surface_only: bool) -> RegularGrid:
    """Return the grid that meets the `request`. It has no vertical axis if it is for `surface_only` fields."""
    names = chart.axes[:-1] if request.levels or surface_only else chart.axes  # of the evenly spaced axes
    lower, upper = _grid_bounds(names, mesh_extent, request.extent)
    requested_spacing = request.spacing
    if len(requested_spacing) == 1:  # one value serves all horizontal axes
        requested_spacing *= len([name for name in names if name != "z"])
    if len(requested_spacing) > len(names):
        raise InputError(
            f"command line: --spacing has {len(requested_spacing)} values; give one each for {', '.join(names)}"
        )
    levels = np.unique(request.levels)
    level_count = max(len(levels), 1)
    default_spacing, coarsening = _default_spacings(names, lower, upper, mesh_extent, level_count)
    spacing = [*requested_spacing, *default_spacing[len(requested_spacing) :]]
    counts = list(map(_point_count, names, lower, upper, spacing))
    total = math.prod(counts) * level_count
    if total > MAX_POINTS:
        raise InputError(
            f"command line: the grid would have {total:.3g} points, over the limit of {MAX_POINTS:,}; "
            "give a wider --spacing, a smaller --extent or fewer levels"
        )
    axes = {name: _axis_coordinates(lower[d], upper[d], spacing[d], int(counts[d])) for d, name in enumerate(names)}
    if len(levels):
        axes |= {"z": levels} if request.vertical == "height" else {"pressure": levels[::-1]}
    return RegularGrid(axes, coarsening if len(requested_spacing) < len(names) else 1)


def _bounding_boxes(chart: Chart, positions: np.ndarray) -> np.ndarray:
    """Return the lower and upper bounds of the elements, as (bound, element, axis).

    An element that touches the seam of a sphere stays on its own side of it.
    """
    points = chart.wrap_longitudes(
        chart.from_cartesian(positions), chart.from_cartesian(positions.mean(axis=1, keepdims=True))
    )
    return np.array([points.min(axis=1), points.max(axis=1)])


def _grid_bounds(
    names: tuple[str, ...], mesh_extent: MeshExtent, extent: tuple[float, ...]
) -> tuple[list[float], list[float]]:
    """Return the lower and upper bounds along the axes `names`: those of `extent`, and for further axes the mesh's."""
    if len(extent) % 2 or len(extent) > 2 * len(names):
        raise InputError(
            f"command line: --extent has {len(extent)} values; give a low and a high end each for {', '.join(names)}"
        )
    rest = slice(len(extent) // 2, len(names))
    lower = [*extent[::2], *mesh_extent.lower[rest].tolist()]
    upper = [*extent[1::2], *mesh_extent.upper[rest].tolist()]
    for name, low, high in zip(names, lower, upper, strict=True):
        if name == "longitude" and not 0 <= high - low <= 360 + 1e-9:
            remedy = "go east, at most once round, as in 170,190 across the date line"
        elif name == "latitude" and max(abs(low), abs(high)) > 90:
            remedy = "keep it from -90 to 90"
        elif low > high:
            remedy = "give the low end first"
        else:
            continue
        raise InputError(f"command line: --extent has {name} from {low:g} to {high:g}; {remedy}")
    return lower, upper


def _default_spacings(
    names: tuple[str, ...], lower: list[float], upper: list[float], mesh_extent: MeshExtent, level_count: int
) -> tuple[list[float], float]:
    """Return the default spacing along each axis, and the factor by which it exceeds the mesh's finest.

    The factor grows from 1 until the grid has a reasonable number of points.
    """
    budget = min(max(DEFAULT_POINT_BUDGET, 4 * mesh_extent.nodes), MAX_POINTS)
    coarsening = 1.0
    while True:
        spacing = [_default_spacing(mesh_extent, coarsening, d, upper[d] - lower[d]) for d in range(len(names))]
        counts = list(map(_point_count, names, lower, upper, spacing))
        if math.prod(counts) * level_count <= budget or max(counts) <= 32:
            return spacing, coarsening
        coarsening *= 1.1


def _default_spacing(mesh_extent: MeshExtent, coarsening: float, axis: int, span: float) -> float:
    """Return a round number of degrees on the globe, and elsewhere a spacing that divides the `span`."""
    spacing = coarsening * float(mesh_extent.finest_spacing[axis])
    if mesh_extent.is_globe and axis < 2:
        next_below = int(ROUND_DEGREES.searchsorted(spacing * (1 + 1e-9))) - 1
        return float(ROUND_DEGREES[max(next_below, 0)])
    return span / math.ceil(span / spacing * (1 - 1e-9)) if span else spacing


def _point_count(name: str, low: float, high: float, spacing: float) -> float:
    """Return the number of points along an axis. A full circle of longitude does not repeat its first point."""
    steps = float(np.floor((high - low) / spacing * (1 + 1e-12)))
    if name != "longitude" or steps * spacing < 360 - 1e-9:
        return steps + 1
    return steps


def _axis_coordinates(low: float, high: float, spacing: float, count: int) -> np.ndarray:
    return _snap_to_decimals(low + spacing * np.arange(count), ROUND_OFF * max(abs(low), abs(high))).clip(low, high)


def _snap_to_decimals(values: np.ndarray, round_off: np.ndarray | float) -> np.ndarray:
    """Round to six decimals where that only removes `round_off`, so that a user can select a coordinate such as 0.3."""
    return np.where(np.abs(values - values.round(6)) <= round_off, values.round(6) + 0, values)
