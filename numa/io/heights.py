"""What a file of relief or of displacement holds, whatever its format."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

TILE = 1024  # nodes along a side
CACHED_TILES = 16


class Tiles:
    """A grid too large to load. `read(rows, columns)` gives a block, and only the blocks in use are ever read."""

    ndim = 2

    def __init__(self, read: Callable[[slice, slice], np.ndarray], shape: tuple[int, int]) -> None:
        self.shape = shape
        self._read = read
        self._tile = lru_cache(CACHED_TILES)(self._read_tile)

    def __getitem__(self, index: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        rows, columns = np.broadcast_arrays(*index)
        across = self.shape[1] // TILE + 1
        tiles = (rows // TILE * across + columns // TILE).ravel()
        order = np.argsort(tiles, kind="stable")
        numbers, starts = np.unique(tiles[order], return_index=True)
        values = np.empty(rows.size)
        for number, members in zip(numbers.tolist(), np.split(order, starts)[1:], strict=True):
            tile = self._tile(*divmod(number, across))
            values[members] = tile[rows.flat[members] % TILE, columns.flat[members] % TILE]
        return values.reshape(rows.shape)

    def sample(self) -> np.ndarray:
        """Some values from all over the grid: few, because each may cost the unpacking of a large chunk."""
        rows, columns = (slice(size // 16, None, size // 8 + 1) for size in self.shape)
        return self._read(rows, columns)

    def _read_tile(self, row: int, column: int) -> np.ndarray:
        return self._read(slice(row * TILE, (row + 1) * TILE), slice(column * TILE, (column + 1) * TILE))


@dataclass(frozen=True)
class Heights:
    """A grid, with `values` (y, x), or scattered points, with `x`, `y` and `values` all (point,).

    Lengths are in metres, and missing values are NaN. Order, sign and range of longitudes are those of the file.
    """

    path: Path
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray | Tiles
    cell_centred: bool | None = None  # None, here and below, where the file does not say
    in_degrees: bool | None = None
    positive: str | None = None  # 'up' or 'down'
    time_levels: int = 0  # of which `values` is the last
    notes: tuple[str, ...] = ()

    def sample(self) -> np.ndarray:
        """The values that are not missing, or some of them if the grid is too large to load."""
        values = self.values.sample() if isinstance(self.values, Tiles) else self.values
        return values[~np.isnan(values)]
