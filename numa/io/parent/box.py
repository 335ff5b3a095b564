"""A large box of longitude and latitude inside a grid, to offer as a nested domain."""

import numpy as np
from scipy.ndimage import binary_erosion

from numa.earth.extent import east_of
from numa.io.parent.grid import TOLERANCE, Box, Grid, Rectilinear

SAMPLES = 129  # along each side of the grid's hull


def inner_box(grid: Grid, water: np.ndarray) -> Box:
    """About the largest box of water, or the largest of any kind if that one is under a fiftieth as large."""
    x, y = (np.linspace(low, high, SAMPLES) for low, high in grid.hull)
    row, column, inside = grid.locate(np.stack(np.meshgrid(x, y), -1))
    inside = inside.reshape(SAMPLES, -1)
    wet = water[grid.nearest(row, column)].reshape(SAMPLES, -1)
    islands = east_of(grid.longitude[~water], x[0] - TOLERANCE), grid.latitude[~water]  # may fall between samples
    i, j = (np.rint((at - axis[0]) / (axis[1] - axis[0])).astype(int) for at, axis in zip(islands, (x, y), strict=True))
    wet[j.clip(0, SAMPLES - 1), i.clip(0, SAMPLES - 1)] = False
    block = np.ones((3, 3))
    inside = binary_erosion(inside, block, border_value=isinstance(grid, Rectilinear))
    area, box = _largest(inside, x, y)
    wet_area, wet_box = _largest(inside & binary_erosion(wet, block, border_value=True), x, y)
    longitudes, latitudes = wet_box if wet_area > area / 50 else box
    return _rounded_inward(*longitudes), _rounded_inward(*latitudes)


def _largest(allowed: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[float, Box]:
    """The box of the greatest area on the sphere whose samples are all allowed, and that area."""
    best = 0.0
    box = ((x[0], x[-1]), (y[0], y[-1]))
    index = np.arange(len(x))
    sine = np.sin(np.radians(y))
    for south in range(len(y) - 1):
        clear = np.logical_and.accumulate(allowed[south:])
        west = np.maximum.accumulate(np.where(clear, 0, index + 1), axis=1)
        areas = (index - west) * (sine[south:, None] - sine[south])
        rise, east = np.unravel_index(areas.argmax(), areas.shape)
        if areas[rise, east] > best:
            best = areas[rise, east]
            box = ((x[west[rise, east]], x[east]), (y[south], y[south + rise]))
    return best, box


def _rounded_inward(low: float, high: float) -> tuple[float, float]:
    digits = max(2 - int(np.floor(np.log10(high - low))), 0)
    scale = 10**digits
    slack = min(TOLERANCE / 2, (high - low) / 1e4)
    return float(np.ceil((low - slack) * scale) / scale) + 0.0, float(np.floor((high + slack) * scale) / scale)
