"""The problem that a case hands to the ocean model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numa.core.errors import SettingError
from numa.ocean.seawater import OceanState, Values, create_equation_of_state
from numa.settings.groups import PhysicsSettings

Field = Callable[[np.ndarray], Values]  # a function of points

DRIFT_PER_FRICTION_VELOCITY = 30  # A typical wind-driven surface current is this many friction velocities.


class OceanRecords(NamedTuple):
    """Describes an ocean that is known at `times` (s), and is linear in time between them.

    `reader_at` takes points, and returns a function from a record's index to its state there. `description` names
    the records in messages.
    """

    times: np.ndarray
    reader_at: Callable[[np.ndarray], Callable[[int], OceanState]]
    description: str = ""

    def interpolation_weights(self, time: float) -> dict[int, float]:
        """Return the weight of each record around `time`, by its index."""
        if len(self.times) == 1:
            return {0: 1}
        first = int(np.clip(np.searchsorted(self.times, time) - 1, 0, len(self.times) - 2))
        fraction = (time - self.times[first]) / (self.times[first + 1] - self.times[first])
        return {first: 1 - fraction, first + 1: fraction}

    def state_at(self, points: np.ndarray, time: float) -> OceanState:
        """Interpolate the state at `points` to `time`. The records must have temperature and salinity."""
        read_record = self.reader_at(points)
        weighted_records = []
        for index, weight in self.interpolation_weights(time).items():
            if weight:
                state = read_record(index)
                assert state.temperature is not None
                fields = *state.velocity, state.surface, state.density_anomaly, state.temperature, state.salinity
                weighted_records.append([weight * field for field in fields])
        u, v, w, *scalars = map(sum, zip(*weighted_records, strict=True))
        return OceanState((u, v, w), *scalars)


class OceanSetup(NamedTuple):
    """Describes the ocean of a case.

    Its functions take points (line, level, axis) in the chart's coordinates, where the points of a line are above each
    other. Only `background` takes heights instead. It gives the base state, which would stay at rest and is not
    diffused.
    """

    initial: Callable[[np.ndarray], OceanState]
    # The speed (m/s) of the waves or currents that will form. The initial stratification's is used if it is greater.
    characteristic_speed: float
    background: Callable[[np.ndarray], OceanState] = lambda heights: OceanState()
    boundary_records: OceanRecords | None = None  # beyond open sides and in sponges; by default the initial state
    exact: Callable[[np.ndarray, float], OceanState] | None = None
    compared: tuple[str, ...] = ()  # the fields that `exact` gives
    period: float = math.inf  # of a wave that the step must resolve (s)
    coriolis: Field | None = None  # replaces the Coriolis parameter of the settings
    heading: float | None = None  # of a section through a wider flow, in radians anticlockwise from east
    notes: tuple[str, ...] = ()


@dataclass
class OceanProblem:
    """Joins a case's `OceanSetup` to the settings and the boundary conditions.

    `open` and `no_slip` hold a flag for each boundary. The initial `passive_tracers`, the Coriolis parameter and the
    sponge's rate are functions of points. `components` names the velocity's components in the model's order: a slice
    has u and w, followed by v if it `has_transverse_velocity`.
    """

    setup: OceanSetup
    physics: PhysicsSettings
    dimension: int
    open: np.ndarray
    no_slip: np.ndarray
    passive_tracers: Sequence[Field]
    coriolis: Field
    sponge: Field | None
    has_transverse_velocity: bool

    def __post_init__(self) -> None:
        self.seawater = create_equation_of_state(self.physics)
        self.notes = self.setup.notes
        if self.dimension == 3:
            self.components = "uvw"
        else:
            self.components = "uwv" if self.has_transverse_velocity else "uw"
        numbers = range(1, len(self.passive_tracers) + 1)
        self.passive_names = tuple("tracer" if number == 1 else f"tracer{number}" for number in numbers)
        self.tracer_names = self.seawater.names + self.passive_names

    @property
    def forced_speed(self) -> float:
        """Estimate the speed (m/s) of the currents that the tide and the wind may raise."""
        physics = self.physics
        friction_velocity = math.sqrt(math.hypot(*physics.wind_stress) / physics.reference_density)
        return math.hypot(*physics.tide_current) + DRIFT_PER_FRICTION_VELOCITY * friction_velocity

    def check_end_time(self, time: float) -> None:
        """Refuse a run that ends at a `time` after the last boundary record."""
        records = self.setup.boundary_records
        if records and len(records.times) > 1 and time > records.times[-1] + 1e-3:
            raise SettingError(
                "run.end_time", f"is after the end of {records.description}; make it at most {records.times[-1]:g} s"
            )

    def stack_velocity(self, uvw: Sequence[Values], points: np.ndarray) -> np.ndarray:
        """Stack the model's components of a velocity (u, v, w) at `points` along a last axis."""
        return _stack([uvw["uvw".index(name)] for name in self.components], points)

    def horizontal_components(self, vector: Sequence[float]) -> np.ndarray:
        """Return the model's components of a vector that is given along x and y, or east and north."""
        rotated = complex(*vector) * np.exp(-1j * (self.setup.heading or 0))
        return self.stack_velocity((rotated.real, rotated.imag, 0), np.zeros(self.dimension))

    def stack_tracers(self, state: OceanState, points: np.ndarray) -> np.ndarray:
        """Stack the active tracers of a `state`, and then the passive ones, along a last axis."""
        active = self.seawater.tracers(state)
        passive = [tracer(points) for tracer in self.passive_tracers]
        return _stack([*active, *passive], points)

    def background(self, points: np.ndarray) -> np.ndarray:
        """Stack the tracers of the base state along a last axis. The passive ones are zero."""
        active = self.seawater.tracers(self.setup.background(points[..., -1]))
        passive = [0] * len(self.passive_tracers)
        return _stack([*active, *passive], points)


def _stack(fields: Sequence[Values], points: np.ndarray) -> np.ndarray:
    return np.stack([np.broadcast_to(field, points.shape[:-1]) for field in fields], axis=-1, dtype=float)
