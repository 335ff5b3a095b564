"""The units of a parent's variables, and the values that an ocean can have."""

import re
from typing import NamedTuple

import xarray as xr

from numa.io.labels import METRES
from numa.io.netcdf import text_of
from numa.io.parent.catalogue import Catalogue
from numa.io.text import excerpt


class Quantity(NamedTuple):
    """A kind of value. `spellings` maps patterns of units to the factor and the offset that convert from them."""

    unit: str
    spellings: dict[str, tuple[float, float]]
    low: float
    high: float


_PER_SECOND = r"(/|per)(s|sec|second)|(s|sec|second)-1"
_LENGTHS = {word: (size, 0.0) for word, size in METRES.items()}

CELSIUS = Quantity(
    "degrees_C",
    {r"(°|deg|degrees?)?(c|celsius|celcius|centigrade)": (1, 0), r"(deg|degrees?)?(k|kelvins?)": (1, -273.15)},
    -5,
    50,
)
PER_MILLE = Quantity(
    "1e-3",
    {r"|1|1e-0?3|0?001|psu|pss(-?78)?|ppt|g/kg|gkg-1|nondimensional": (1, 0), r"kg/kg|kgkg-1": (1000, 0)},
    -1,
    70,
)
SPEED = Quantity("m s-1", {f"{word}({_PER_SECOND})": size for word, size in _LENGTHS.items()}, -15, 15)
HEIGHT = Quantity("m", _LENGTHS, -20, 20)
DEPTH = Quantity("m", _LENGTHS, 0, 12000)


def conversion(catalogue: Catalogue, array: xr.DataArray, quantity: Quantity) -> tuple[float, float]:
    """The factor and the offset that bring a variable to the quantity's unit."""
    units = text_of(array, "units")
    for pattern, found in quantity.spellings.items():
        if re.fullmatch(pattern, re.sub(r"[ _.*^]", "", units)):
            return found
    if not units and quantity is not SPEED:  # a slow current in cm/s would pass for a fast one in m/s
        catalogue.note(f"{array.name} has no units, and is taken to be in {quantity.unit}")
        return 1, 0
    problem = f"the unknown units {excerpt(units)}" if units else "no units"
    raise catalogue.refusal(f"{array.name} has {problem}; give it units such as '{quantity.unit}'")
