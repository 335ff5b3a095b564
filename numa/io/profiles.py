"""What the readers of soundings share: their result, and numbers checked against a plausible range."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numa.errors import InputError
from numa.io.text import parse_real

MISSING_CODES = {99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999}


@dataclass(frozen=True)
class Sounding:
    """Profiles on strictly increasing heights, of which the first is the surface."""

    surface_pressure: float  # Pa
    height: NDArray[np.float64]  # m above the surface
    theta: NDArray[np.float64]  # potential temperature, K
    vapour: NDArray[np.float64]  # mixing ratio, kg/kg
    u: NDArray[np.float64]  # m/s
    v: NDArray[np.float64]  # m/s
    notes: tuple[str, ...] = ()  # for the user: what was shifted, left out or filled in


class Column(NamedTuple):
    """A quantity in the file's unit, with its plausible range and the usual way out of that range."""

    name: str
    unit: str
    low: float
    high: float
    remedy: str

    def read(self, cell: str, where: str) -> float:
        try:
            value = parse_real(cell)
        except ValueError as error:
            raise InputError(f"{where}: {error}; give the {self.name} in {self.unit}") from None
        if self.low <= value <= self.high:
            return value
        if abs(value) in MISSING_CODES:
            raise self.missing(value, where)
        raise InputError(
            f"{where}: {self.name} {value:g} is outside {self.low:g} to {self.high:g} {self.unit}; {self.remedy}"
        )

    def missing(self, code: float, where: str) -> InputError:
        return InputError(
            f"{where}: {self.name} {code:g} looks like a missing-value code; fill it in or drop the level"
        )
