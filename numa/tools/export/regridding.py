"""Interpolation of the fields of snapshots onto a regular grid, one tile at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from numa.amr.geometry.locate import TOLERANCE, Location
from numa.fem.sampling import SnapshotMesh, is_defined_on_dry_land
from numa.output.reader import Output
from numa.tools.export.grid import RegularGrid, Tile


def snapshot_meshes(output: Output, indices: Sequence[int]) -> Iterator[SnapshotMesh]:
    """Yield the mesh of each snapshot, as one and the same object for as long as the mesh does not change."""
    current = None
    for mesh in map(output._snapshot_mesh, indices):
        if current is None or not np.array_equal(mesh.positions, current.positions):
            current = mesh
        yield current


class Regridder:
    """An interpolator of the fields `names` onto a `grid`.

    It locates the points once for all fields, and again only on a new mesh, or if they are on pressure levels, which
    move.
    """

    def __init__(self, output: Output, names: Sequence[str], grid: RegularGrid) -> None:
        self._output = output
        self._grid = grid
        self._surface_names = [name for name in names if output._is_surface_field(name)]
        self._volume_names = [name for name in names if name not in self._surface_names]
        self._mesh: SnapshotMesh | None = None
        self._locations: dict[tuple[int, int], Location] = {}  # by tile number and number of coordinates
        self.level_in_mesh = np.zeros(grid.shape[0], bool)  # whether each level, or row, has had a point in the mesh

    def tiles(self, mesh: SnapshotMesh, index: int) -> Iterator[tuple[str, Tile, np.ndarray]]:
        """Yield (name, tile, values) for each field and tile of a snapshot. Surface fields lack the vertical axis."""
        output = self._output
        grid = self._grid
        has_levels = grid.levels is not None
        if mesh is not self._mesh:
            self._mesh = mesh
            self._locations = {}
        pressure = output._monotonic_pressure(mesh, index) if "pressure" in grid.axes else None
        surface_fields = output._required_fields(self._surface_names, mesh, index)
        volume_fields = output._required_fields(self._volume_names, mesh, index)
        for number, tile in enumerate(grid.tiles()):
            points = grid.points(tile)
            has_first_level = not has_levels or tile[0].start == 0
            if surface_fields and has_first_level:
                surface_points = points[0, ..., :-1] if has_levels else points
                surface_tile = tile[1:] if has_levels else tile
                location = self._locate_cached(mesh, number, surface_points)
                yield from _interpolate_tile(
                    mesh, surface_fields, self._surface_names, surface_tile, surface_points, location
                )
            if volume_fields:
                if pressure is None:
                    location = self._locate_cached(mesh, number, points)
                else:
                    location = mesh.locate(_flatten_points(points), pressure)
                yield from _interpolate_tile(mesh, volume_fields, self._volume_names, tile, points, location)
            self.level_in_mesh[tile[0]] |= (location.element >= 0).reshape(len(points), -1).any(axis=1)

    def _locate_cached(self, mesh: SnapshotMesh, number: int, points: np.ndarray) -> Location:
        key = (number, points.shape[-1])
        if key not in self._locations:
            location = mesh.locate(_flatten_points(points))
            if mesh.has_columns and points.shape[-1] == len(mesh.chart.axes):
                location.element[_points_under_ground(mesh, _flatten_points(points), location)] = -1
            self._locations[key] = location
        return self._locations[key]


def _points_under_ground(mesh: SnapshotMesh, points: np.ndarray, location: Location) -> np.ndarray:
    """Return the indices of the points under the ground that `mesh.locate` has moved up onto it.

    Its margin for doing so differs from element to element, which would make the outline of a hill ragged.
    """
    on_bottom = np.flatnonzero((location.element >= 0) & (location.reference[:, -1] < -1 + TOLERANCE))
    bottom_location = Location(location.element[on_bottom], location.reference[on_bottom])
    ground = mesh.read({"z": mesh.heights}, points[on_bottom], bottom_location)["z"]
    round_off = TOLERANCE * np.ptp(mesh.heights) + 8 * np.spacing(mesh.chart.radius)
    return on_bottom[ground - points[on_bottom, -1] > round_off]


def _interpolate_tile(
    mesh: SnapshotMesh,
    fields: dict[str, np.ndarray],
    names: list[str],
    tile: Tile,
    points: np.ndarray,
    location: Location,
) -> Iterator[tuple[str, Tile, np.ndarray]]:
    """Yield (name, tile, values) for each of `names`. On dry land, fields that need water are NaN, except the depth."""
    samples = mesh.read(fields, _flatten_points(points), location)
    for name in names:
        if "dry" in samples and name != "depth" and not is_defined_on_dry_land(name):
            samples[name][samples["dry"] == 1] = np.nan
        yield name, tile, samples[name].reshape(points.shape[:-1])


def _flatten_points(points: np.ndarray) -> np.ndarray:
    return points.reshape(-1, points.shape[-1])
