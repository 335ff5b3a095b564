"""Checks that a file's coordinates are in the units of the domain, which are degrees or metres."""

import numpy as np

from numa.core.errors import InputError
from numa.data.extent import Extent
from numa.readers.grids.height_data import HeightData


def require_degrees(heights: HeightData) -> None:
    """Raise InputError unless the file's coordinates can be longitude and latitude."""
    extent = _coordinate_extent(heights)
    if heights.in_degrees is False:
        raise InputError(
            f"{heights.path}: its coordinates are lengths, but the domain is in degrees; "
            "give a file in longitude and latitude"
        )
    if not extent.could_be_degrees():
        raise InputError(
            f"{heights.path}: its coordinates, {extent}, are not degrees; give longitude and then latitude, not metres"
        )


def require_metres(heights: HeightData) -> list[str]:
    """Raise InputError if the file's coordinates are degrees, and return notes if they may be.

    A file that states no units is judged by its shape: degrees taken for metres give topography that is taller than it
    is wide.
    """
    remedy = "project the file to metres, or use a domain in longitude and latitude"
    if heights.in_degrees:
        raise InputError(f"{heights.path}: its coordinates are degrees, but the domain is in metres; {remedy}")
    extent = _coordinate_extent(heights)
    if heights.in_degrees is False or not extent.could_be_degrees():
        return []
    sample = heights.sample()
    height = np.ptp(sample) if sample.size else 0
    width = extent.size.max()
    problem = f"{heights.path}: its coordinates look like degrees, as it is {height:.4g} m tall but {width:.4g} wide"
    if height > 10 * width > 0:
        raise InputError(f"{problem}; {remedy}")
    return [f"{problem}; they are taken as metres"] if height > width else []


def _coordinate_extent(heights: HeightData) -> Extent:
    x = heights.x
    y = heights.y
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise InputError(f"{heights.path}: some of its coordinates are missing; correct its axes")
    return Extent(np.array([x.min(), y.min()]), np.array([x.max(), y.max()]), geographic=False)
