"""Open NetCDF 3 and 4 files, and unpack their values according to the CF conventions."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from numa.core.errors import InputError

MAX_AXIS_LENGTH = 2**22  # values along one dimension of a grid

# NetCDF fills the values that were never written with these, according to their type.
_DEFAULT_FILL = {"i2": -32767, "u2": 65535, "i4": -2147483647, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36}


@contextmanager
def open_netcdf(path: Path, engine: str) -> Iterator[xr.Dataset]:
    """Open the file as it is stored, with nothing decoded or loaded. `engine` is xarray's name for its reader."""
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            xr.open_dataset(path, engine=engine, decode_cf=False, cache=False, create_default_indexes=False) as dataset,
        ):
            yield dataset
    except (OSError, ValueError, TypeError, LookupError, RuntimeError, OverflowError, MemoryError):
        raise InputError(f"{path}: is damaged, cut short or not a NetCDF grid; download or write it again") from None


def require_at_most(limit: int, count: int, what: str, path: Path) -> None:
    """Refuse a `count` over `limit` before anything is read, since a small NetCDF 4 file can declare any size."""
    if count > limit:
        raise InputError(
            f"{path}: declares {count:,} {what}, over the limit of {limit:,}; cut out a part, as with 'ncks -d'"
        )


def unpack_values(array: xr.DataArray, packed: np.ndarray, apply_valid_range: bool = True) -> np.ndarray:
    """Return the `packed` values of `array` as doubles: packed * scale_factor + add_offset.

    Values that are missing, infinite or were never written become NaN. If `apply_valid_range` is True, so do those
    outside the valid range of a variable that is neither scaled nor marked _Unsigned.
    """
    attributes = array.attrs
    fill = attributes.get("_FillValue", _DEFAULT_FILL.get(packed.dtype.str[1:], np.nan))
    codes = np.hstack([fill, attributes.get("missing_value", [])]).astype(float)
    if packed.dtype.kind == "f":
        codes = codes.astype(packed.dtype)
    missing = np.isin(packed, codes)
    if text_attribute(array, "_Unsigned") == "true":
        packed = packed.astype(packed.dtype.str.replace("i", "u"))
    elif apply_valid_range:
        limits = attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)
        low, high = np.asarray(attributes.get("valid_range", limits), dtype=float)
        scaled = "scale_factor" in attributes or "add_offset" in attributes
        if not scaled:  # writers disagree on whether the limits apply before or after unpacking
            missing |= (packed < low) | (packed > high)
    scale_factor = float(attributes.get("scale_factor", 1))
    add_offset = float(attributes.get("add_offset", 0))
    values = packed.astype(float) * scale_factor + add_offset
    return np.where(missing | np.isinf(values), np.nan, values)


def text_attribute(array: xr.DataArray | xr.Dataset, attribute: str) -> str:
    """Return an attribute as lower-case text, which is empty if the attribute is absent."""
    value = array.attrs.get(attribute, "")
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.strip("\0 ").lower()
