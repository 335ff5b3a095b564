"""Read a file of topography, bathymetry or vertical displacement, recognising the format by its content."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from numa.core.errors import InputError
from numa.readers.grids.ascii_grid import is_ascii_grid, read_ascii_grid
from numa.readers.grids.height_data import HeightData, TiledGrid
from numa.readers.grids.xyz import parse_xyz
from numa.readers.text import read_head, read_text
from numa.readers.text_table import missing_codes

MAX_TEXT_BYTES = 2**30

NETCDF_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}
_UNSUPPORTED_FORMATS = {
    (b"CDF\x05",): "is in the CDF-5 format; convert it with 'nccopy -k nc4'",
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "is a TIFF image; convert it with 'gdal_translate -of netCDF'",
    (b"DSAA", b"DSBB", b"DSRB"): "is a Surfer grid; convert it with 'gdal_translate -of netCDF'",
    (b"PK\x03\x04", b"\x1f\x8b"): "is compressed or a spreadsheet; unpack it, or save it as text",
}


def read_heights(path: Path) -> HeightData:
    """Read NetCDF, an ESRI or GeoClaw grid, or rows of x, y and z."""
    signature = file_signature(path)
    for signatures, problem in _UNSUPPORTED_FORMATS.items():
        if signature.startswith(signatures):
            raise InputError(f"{path}: {problem}")
    if signature in NETCDF_ENGINES:
        from numa.readers.grids.netcdf_grid import read_netcdf_grid  # xarray is slow to import

        heights = read_netcdf_grid(path, NETCDF_ENGINES[signature])
    elif is_ascii_grid(read_head(path, MAX_TEXT_BYTES)):
        heights = read_ascii_grid(path, MAX_TEXT_BYTES)
    else:
        heights = parse_xyz(read_text(path, MAX_TEXT_BYTES), path)
    return _mask_missing_codes(heights)


def file_signature(path: Path) -> bytes:
    """Return the first four bytes of a file. An unreadable file gives none, and `read_text` then reports why."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4)
    except OSError:
        pass
    return b""


def _mask_missing_codes(heights: HeightData) -> HeightData:
    """Replace by NaN the missing-value codes, such as -9999, that the file uses without declaring them."""
    if isinstance(heights.values, TiledGrid):
        return heights
    if codes := missing_codes(heights.values):
        note = f"{heights.path}: the value {codes[0]:g} is taken to mark missing data"
        values = np.where(np.isin(heights.values, codes), np.nan, heights.values)
        heights = replace(heights, values=values, notes=(*heights.notes, note))
    if not heights.sample().size:
        raise InputError(f"{heights.path}: all its values are missing; check that it is the right file")
    return heights
