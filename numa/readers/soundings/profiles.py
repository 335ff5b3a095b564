"""The readers of soundings share these types: their result, and a column whose values are checked for range."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numa.core.errors import InputError
from numa.readers.text import parse_real

MISSING_CODES = {99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999}


@dataclass(frozen=True)
class Sounding:
    """A sounding holds vertical profiles of the atmosphere at strictly increasing heights, from the surface up."""

    surface_pressure: float  # Pa
    height: NDArray[np.float64]  # m above the surface
    theta: NDArray[np.float64]  # potential temperature, K
    vapour: NDArray[np.float64]  # mixing ratio, kg/kg
    u: NDArray[np.float64]  # m/s
    v: NDArray[np.float64]  # m/s
    notes: tuple[str, ...] = ()  # for the user: what was shifted, left out or filled in


class SoundingColumn(NamedTuple):
    """A column holds a quantity in the file's unit. `remedy` is the advice for a value outside its plausible range."""

    name: str
    unit: str
    lower_limit: float
    upper_limit: float
    remedy: str

    def parse_cell(self, cell: str, where: str) -> float:
        """Parse a number, and check that it is in the plausible range."""
        try:
            value = parse_real(cell)
        except ValueError as error:
            raise InputError(f"{where}: {error}; give the {self.name} in {self.unit}") from None
        if self.lower_limit <= value <= self.upper_limit:
            return value
        if abs(value) in MISSING_CODES:
            raise self.missing_code_error(value, where)
        raise InputError(
            f"{where}: {self.name} {value:g} is outside {self.lower_limit:g} to {self.upper_limit:g} {self.unit}; "
            f"{self.remedy}"
        )

    def missing_code_error(self, code: float, where: str) -> InputError:
        return InputError(
            f"{where}: {self.name} {code:g} looks like a missing-value code; fill it in or drop the level"
        )
