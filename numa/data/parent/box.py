"""Finds a large box of longitude and latitude inside a grid, to offer as a nested domain."""

import numpy as np
from scipy.ndimage import binary_erosion

from numa.data.extent import wrap_longitudes
from numa.data.parent.grid import TOLERANCE, LonLatBox, ParentGrid, RectilinearGrid

SAMPLES_PER_SIDE = 129  # of the grid's bounding box


def inner_box(grid: ParentGrid, water: np.ndarray) -> LonLatBox:
    """Return approximately the largest box that is all water.

    If that has under a fiftieth of the area of the largest box inside the grid, return the latter.
    """
    x = np.linspace(*grid.bounding_box[0], SAMPLES_PER_SIDE)
    y = np.linspace(*grid.bounding_box[1], SAMPLES_PER_SIDE)
    row, column, inside = grid.locate(np.stack(np.meshgrid(x, y), -1))
    inside = inside.reshape(SAMPLES_PER_SIDE, -1)
    wet = water[grid.nearest(row, column)].reshape(SAMPLES_PER_SIDE, -1)
    # Every land node marks its nearest sample, because an island may fall between the samples.
    land_longitude = wrap_longitudes(grid.longitude[~water], x[0] - TOLERANCE)
    land_latitude = grid.latitude[~water]
    i = np.rint((land_longitude - x[0]) / (x[1] - x[0])).astype(int)
    j = np.rint((land_latitude - y[0]) / (y[1] - y[0])).astype(int)
    wet[j.clip(0, SAMPLES_PER_SIDE - 1), i.clip(0, SAMPLES_PER_SIDE - 1)] = False
    neighbourhood = np.ones((3, 3))
    inside = binary_erosion(inside, neighbourhood, border_value=isinstance(grid, RectilinearGrid))
    area, box = _largest_box(inside, x, y)
    wet_area, wet_box = _largest_box(inside & binary_erosion(wet, neighbourhood, border_value=True), x, y)
    longitudes, latitudes = wet_box if wet_area > area / 50 else box
    return _round_inward(*longitudes), _round_inward(*latitudes)


def _largest_box(allowed: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[float, LonLatBox]:
    """Return the area and the box of greatest area on the sphere whose samples (y, x) are all `allowed`."""
    best_area = 0.0
    box = ((x[0], x[-1]), (y[0], y[-1]))
    index = np.arange(len(x))
    sine = np.sin(np.radians(y))
    for south in range(len(y) - 1):
        column_allowed = np.logical_and.accumulate(allowed[south:])
        west = np.maximum.accumulate(np.where(column_allowed, 0, index + 1), axis=1)
        areas = (index - west) * (sine[south:, None] - sine[south])
        row_offset, east = np.unravel_index(areas.argmax(), areas.shape)
        if areas[row_offset, east] > best_area:
            best_area = areas[row_offset, east]
            box = ((x[west[row_offset, east]], x[east]), (y[south], y[south + row_offset]))
    return best_area, box


def _round_inward(low: float, high: float) -> tuple[float, float]:
    """Shrink an interval to round numbers, keeping about three digits of its length."""
    digits = max(2 - int(np.floor(np.log10(high - low))), 0)
    scale = 10**digits
    tolerance = min(TOLERANCE / 2, (high - low) / 1e4)
    rounded_low = float(np.ceil((low - tolerance) * scale) / scale) + 0.0  # adding 0 turns -0 into 0
    rounded_high = float(np.floor((high + tolerance) * scale) / scale)
    return rounded_low, rounded_high
