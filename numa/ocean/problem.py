"""What the ocean model is asked to solve."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numa.errors import SettingError
from numa.ocean.seawater import Values, Water, seawater
from numa.settings.groups import Physics

Field = Callable[[np.ndarray], Values]


class Records(NamedTuple):
    """Water that is linear between `times`. `at` points, it gives a function of the record's number."""

    times: np.ndarray
    at: Callable[[np.ndarray], Callable[[int], Water]]
    described: str = ""

    def shares(self, time: float) -> dict[int, float]:
        """Of the records around a time."""
        if len(self.times) == 1:
            return {0: 1}
        first = int(np.clip(np.searchsorted(self.times, time) - 1, 0, len(self.times) - 2))
        share = (time - self.times[first]) / (self.times[first + 1] - self.times[first])
        return {first: 1 - share, first + 1: share}

    def water(self, points: np.ndarray, time: float) -> Water:
        """With temperature and salinity."""
        record = self.at(points)
        terms = [(share, record(index)) for index, share in self.shares(time).items() if share]
        parts = [[share * one for one in (*water.velocity, *water[1:])] for share, water in terms]  # type: ignore[operator]
        u, v, w, *rest = map(sum, zip(*parts, strict=True))
        return Water((u, v, w), *rest)


class Ocean(NamedTuple):
    """Functions of points (line, level, axis) in the chart's coordinates, where the points of a line are above each
    other. The `background` is a function of height alone: water that would stay at rest, and is not diffused."""

    initial: Callable[[np.ndarray], Water]
    speed: float  # of the waves or currents that will form, unless the initial stratification's are faster (m/s)
    background: Callable[[np.ndarray], Water] = lambda heights: Water()
    outside: Records | None = None  # beyond open sides and in sponges; by default the initial water
    exact: Callable[[np.ndarray, float], Water] | None = None
    compared: tuple[str, ...] = ()  # the fields that `exact` gives
    period: float = math.inf  # of a wave that the step must resolve
    coriolis: Field | None = None  # in place of the settings'
    heading: float | None = None  # of a section through a wider flow, in radians anticlockwise from east
    notes: tuple[str, ...] = ()


@dataclass
class OceanProblem:
    """`open` and `no_slip` tell of each boundary. `passive` tracers, `coriolis` and `sponge` take points."""

    ocean: Ocean
    physics: Physics
    dimension: int
    open: np.ndarray
    no_slip: np.ndarray
    passive: Sequence[Field]
    coriolis: Field
    sponge: Field | None
    rotates: bool

    def __post_init__(self) -> None:
        self.seawater = seawater(self.physics)
        self.notes = self.ocean.notes
        self.components = "uvw" if self.dimension == 3 else "uwv"[: 2 + self.rotates]
        self.passive_names = tuple(f"tracer{number + 1 if number else ''}" for number in range(len(self.passive)))
        self.tracer_names = self.seawater.names + self.passive_names

    @property
    def forced_speed(self) -> float:
        """Of the currents that the tide and the wind may raise; 30 friction velocities is a typical drift."""
        physics = self.physics
        return math.hypot(*physics.tide_current) + 30 * math.sqrt(
            math.hypot(*physics.wind_stress) / physics.reference_density
        )

    def check_end(self, time: float) -> None:
        outside = self.ocean.outside
        if outside and len(outside.times) > 1 and time > outside.times[-1] + 1e-3:
            raise SettingError(
                "run.end_time", f"is after the end of {outside.described}; make it at most {outside.times[-1]:g} s"
            )

    def velocity(self, parts: Sequence[Values], points: np.ndarray) -> np.ndarray:
        """From u, v and w to the model's components, along a last axis."""
        return _stacked([parts["uvw".index(name)] for name in self.components], points)

    def horizontal(self, vector: Sequence[float]) -> np.ndarray:
        """The model's components of a vector along x and y, or east and north."""
        turned = complex(*vector) * np.exp(-1j * (self.ocean.heading or 0))
        return self.velocity((turned.real, turned.imag, 0), np.zeros(self.dimension))

    def tracers(self, water: Water, points: np.ndarray) -> np.ndarray:
        return _stacked([*self.seawater.tracers(water), *(pattern(points) for pattern in self.passive)], points)

    def background(self, points: np.ndarray) -> np.ndarray:
        active = self.seawater.tracers(self.ocean.background(points[..., -1]))
        return _stacked([*active, *[0] * len(self.passive)], points)


def _stacked(values: Sequence[Values], points: np.ndarray) -> np.ndarray:
    return np.stack([np.broadcast_to(one, points.shape[:-1]) for one in values], axis=-1, dtype=float)
