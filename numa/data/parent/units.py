"""The units of a parent's variables, and the ranges of values that are plausible in an ocean."""

import re
from typing import NamedTuple

import xarray as xr

from numa.data.parent.catalogue import VariableCatalogue
from numa.readers.column_labels import METRES_PER_UNIT
from numa.readers.netcdf import text_attribute
from numa.readers.text import excerpt


class PhysicalQuantity(NamedTuple):
    """A quantity's `unit`, and its plausible range from `low` to `high`.

    `conversions` maps regular expressions for units to the factor and the offset that convert from them.
    """

    unit: str
    conversions: dict[str, tuple[float, float]]
    low: float
    high: float


_PER_SECOND = r"(/|per)(s|sec|second)|(s|sec|second)-1"
_LENGTHS = {word: (size, 0.0) for word, size in METRES_PER_UNIT.items()}

CELSIUS = PhysicalQuantity(
    "degrees_C",
    {r"(°|deg|degrees?)?(c|celsius|celcius|centigrade)": (1, 0), r"(deg|degrees?)?(k|kelvins?)": (1, -273.15)},
    -5,
    50,
)
PER_MILLE = PhysicalQuantity(
    "1e-3",
    {r"|1|1e-0?3|0?001|psu|pss(-?78)?|ppt|g/kg|gkg-1|nondimensional": (1, 0), r"kg/kg|kgkg-1": (1000, 0)},
    -1,
    70,
)
SPEED = PhysicalQuantity("m s-1", {f"{word}({_PER_SECOND})": size for word, size in _LENGTHS.items()}, -15, 15)
HEIGHT = PhysicalQuantity("m", _LENGTHS, -20, 20)
DEPTH = PhysicalQuantity("m", _LENGTHS, 0, 12000)


def unit_conversion(
    catalogue: VariableCatalogue, array: xr.DataArray, quantity: PhysicalQuantity
) -> tuple[float, float]:
    """Return the factor and the offset that convert a variable to the quantity's unit."""
    units = text_attribute(array, "units")
    for pattern, factor_and_offset in quantity.conversions.items():
        if re.fullmatch(pattern, re.sub(r"[ _.*^]", "", units)):
            return factor_and_offset
    if not units and quantity is not SPEED:  # a slow current in cm/s would pass for a fast one in m/s
        catalogue.note(f"{array.name} has no units, and is taken to be in {quantity.unit}")
        return 1, 0
    problem = f"the unknown units {excerpt(units)}" if units else "no units"
    raise catalogue.error(f"{array.name} has {problem}; give it units such as '{quantity.unit}'")
