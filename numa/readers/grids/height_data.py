"""These classes hold the content of a file of topography, bathymetry or vertical displacement, in any format."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

TILE_SIZE = 1024  # nodes along each side of a tile
MAX_CACHED_TILES = 16


class TiledGrid:
    """This array-like object stands for a grid that is too large to load, and reads only the square tiles in use.

    `read(rows, columns)` must return the block of the grid that the two slices select.
    """

    ndim = 2

    def __init__(self, read: Callable[[slice, slice], np.ndarray], shape: tuple[int, int]) -> None:
        self.shape = shape
        self._read = read
        self._cached_tile = lru_cache(MAX_CACHED_TILES)(self._read_tile)

    def __getitem__(self, index: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """Return the values at the given arrays of rows and columns, visiting each tile once."""
        rows, columns = np.broadcast_arrays(*index)
        tiles_per_row = self.shape[1] // TILE_SIZE + 1
        tile_of_point = (rows // TILE_SIZE * tiles_per_row + columns // TILE_SIZE).ravel()
        order = np.argsort(tile_of_point, kind="stable")
        tile_numbers, starts = np.unique(tile_of_point[order], return_index=True)
        values = np.empty(rows.size)
        for tile_number, points in zip(tile_numbers.tolist(), np.split(order, starts)[1:], strict=True):
            tile = self._cached_tile(*divmod(tile_number, tiles_per_row))
            values[points] = tile[rows.flat[points] % TILE_SIZE, columns.flat[points] % TILE_SIZE]
        return values.reshape(rows.shape)

    def sample(self) -> np.ndarray:
        """Return at most 8 by 8 values from all over the grid. Each may require a large chunk to be decompressed."""
        rows, columns = (slice(size // 16, None, size // 8 + 1) for size in self.shape)
        return self._read(rows, columns)

    def _read_tile(self, row: int, column: int) -> np.ndarray:
        return self._read(
            slice(row * TILE_SIZE, (row + 1) * TILE_SIZE), slice(column * TILE_SIZE, (column + 1) * TILE_SIZE)
        )


@dataclass(frozen=True)
class HeightData:
    """The data form a grid, with `values` (y, x), or scattered points, with `x`, `y` and `values` all (point,).

    Lengths are in metres, and missing values are NaN. The order of the points, the sign of the values and the range
    of the longitudes are those of the file. `cell_centred`, `in_degrees` and `positive` are None if it does not say.
    """

    path: Path
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray | TiledGrid
    cell_centred: bool | None = None
    in_degrees: bool | None = None
    positive: str | None = None  # the direction in which the values increase, 'up' or 'down'
    time_levels: int = 0  # how many the file has; `values` is the last of them
    notes: tuple[str, ...] = ()

    def sample(self) -> np.ndarray:
        """Return the values that are not missing, or some of them if the grid is too large to load."""
        values = self.values.sample() if isinstance(self.values, TiledGrid) else self.values
        return values[~np.isnan(values)]
