"""The astronomical tide at one place, as a sum of constituents."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Constituent = Literal["m2", "s2", "n2", "k2", "k1", "o1", "p1", "q1", "m4", "ms4", "m6", "mf", "mm"]
ANGULAR_SPEEDS: dict[Constituent, float] = {  # degrees an hour
    "m2": 28.9841042,
    "s2": 30.0,
    "n2": 28.4397295,
    "k2": 30.0821373,
    "k1": 15.0410686,
    "o1": 13.9430356,
    "p1": 14.9589314,
    "q1": 13.3986609,
    "m4": 57.9682084,
    "ms4": 58.9841042,
    "m6": 86.9523127,
    "mf": 1.0980331,
    "mm": 0.5443747,
}


@dataclass(frozen=True)
class Tide:
    """The tidal elevation (m), which is the sum of A cos(speed t - phase) over the harmonic constituents.

    Phases are in degrees. The tide grows from 0 by the factor sin^2(pi t / (2 ramp)) over the first `ramp` seconds.
    """

    constituents: Sequence[Constituent]
    amplitudes: Sequence[float]
    phases: Sequence[float]
    ramp: float

    def __call__(self, time: float) -> float:
        terms = zip(self.constituents, self.amplitudes, self.phases, strict=True)
        height = sum(
            amplitude * math.cos(math.radians(ANGULAR_SPEEDS[name] * time / 3600 - phase))
            for name, amplitude, phase in terms
        )
        if time >= self.ramp:
            return height
        return height * math.sin(math.pi / 2 * time / self.ramp) ** 2
