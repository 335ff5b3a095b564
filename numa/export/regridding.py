"""The fields of snapshots on a grid, a tile at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from numa.amr.locate import TOLERANCE, Location
from numa.export.grid import Grid, Tile
from numa.output import Output
from numa.sampling import Elements, exists_on_land


def meshes(output: Output, indices: Sequence[int]) -> Iterator[Elements]:
    """Of these snapshots: one and the same object for as long as the mesh does not change."""
    last = None
    for mesh in map(output._elements, indices):
        last = last if last is not None and np.array_equal(mesh.positions, last.positions) else mesh
        yield last


class Regridder:
    """Locates the points once for all fields, and again only on a new mesh, or where pressure levels have moved."""

    def __init__(self, output: Output, names: Sequence[str], grid: Grid) -> None:
        self._output = output
        self._grid = grid
        self._at_ground = [name for name in names if output._at_ground(name)]
        self._others = [name for name in names if name not in self._at_ground]
        self._mesh: Elements | None = None
        self._known: dict[tuple[int, int], Location] = {}  # by tile, and the number of coordinates
        self.met = np.zeros(grid.shape[0], bool)  # whether each level, or row, has had a point in the mesh

    def tiles(self, mesh: Elements, index: int) -> Iterator[tuple[str, Tile, np.ndarray]]:
        """Each field's values on each tile. Those at the ground lack the vertical axis."""
        output = self._output
        grid = self._grid
        upright = int(self._grid.levels is not None)
        if mesh is not self._mesh:
            self._mesh = mesh
            self._known = {}
        pressure = output._falling_pressure(mesh, index) if "pressure" in grid.axes else None
        at_ground, others = (output._inputs(names, mesh, index) for names in (self._at_ground, self._others))
        for number, tile in enumerate(grid.tiles()):
            points = grid.points(tile)
            if at_ground and not (upright and tile[0].start):
                places = points[0, ..., :-1] if upright else points
                where = self._located(mesh, number, places)
                yield from _read(mesh, at_ground, self._at_ground, tile[upright:], places, where)
            if others:
                where = (
                    self._located(mesh, number, points) if pressure is None else mesh.locate(_list(points), pressure)
                )
                yield from _read(mesh, others, self._others, tile, points, where)
            self.met[tile[0]] |= (where.element >= 0).reshape(len(points), -1).any(axis=1)

    def _located(self, mesh: Elements, number: int, points: np.ndarray) -> Location:
        if (key := (number, points.shape[-1])) not in self._known:
            self._known[key] = where = mesh.locate(_list(points))
            if mesh.in_columns and points.shape[-1] == len(mesh.chart.axes):
                where.element[_under_ground(mesh, _list(points), where)] = -1
        return self._known[key]


def _under_ground(mesh: Elements, points: np.ndarray, where: Location) -> np.ndarray:
    """Points that `locate` lifted onto the ground. Its margin differs by element, and would make a hill ragged."""
    low = np.flatnonzero((where.element >= 0) & (where.reference[:, -1] < -1 + TOLERANCE))
    ground = mesh.read({"z": mesh.heights}, points[low], Location(where.element[low], where.reference[low]))["z"]
    return low[ground - points[low, -1] > TOLERANCE * np.ptp(mesh.heights) + 8 * np.spacing(mesh.chart.radius)]


def _read(
    mesh: Elements, fields: dict[str, np.ndarray], names: list[str], tile: Tile, points: np.ndarray, where: Location
) -> Iterator[tuple[str, Tile, np.ndarray]]:
    found = mesh.read(fields, _list(points), where)
    for name in names:
        if "dry" in found and name != "depth" and not exists_on_land(name):
            found[name][found["dry"] == 1] = np.nan
        yield name, tile, found[name].reshape(points.shape[:-1])


def _list(points: np.ndarray) -> np.ndarray:
    return points.reshape(-1, points.shape[-1])
