"""The problem that a case hands to the ocean model."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numa.data.time_dependent import NamedValues, TimeDependentField
from numa.ocean.seawater import OceanState, Values, create_equation_of_state
from numa.settings.groups import PhysicsSettings

PointFunction = Callable[[np.ndarray], Values]  # a function of points

DRIFT_PER_FRICTION_VELOCITY = 30  # A typical wind-driven surface current is this many friction velocities.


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
    # The ocean beyond open sides, to which sponges also relax. By default it is the initial state.
    boundary_records: TimeDependentField[OceanState] | None = None
    exact: Callable[[np.ndarray, float], OceanState] | None = None
    compared: tuple[str, ...] = ()  # the fields that `exact` gives
    period: float = math.inf  # of a wave that the step must resolve (s)
    coriolis: PointFunction | None = None  # replaces the Coriolis parameter of the settings
    heading: float | None = None  # of a section through a wider flow, in radians anticlockwise from east
    notes: tuple[str, ...] = ()


@dataclass
class OceanProblem:
    """Joins a case's `OceanSetup` to the settings and the boundary conditions.

    `open` and `no_slip` hold a flag for each boundary. The initial `passive_tracers`, by name, the Coriolis parameter
    and the sponge's rate are functions of points. `forcing` gives rates of change, by the names of `prognostic_names`.
    `components` names the velocity's components in the model's order: a slice has u and w, followed by v if it
    `has_transverse_velocity`.
    """

    setup: OceanSetup
    physics: PhysicsSettings
    dimension: int
    open: np.ndarray
    no_slip: np.ndarray
    passive_tracers: Mapping[str, PointFunction]
    coriolis: PointFunction
    sponge: PointFunction | None
    has_transverse_velocity: bool
    forcing: TimeDependentField[NamedValues] | None = None

    def __post_init__(self) -> None:
        self.seawater = create_equation_of_state(self.physics)
        self.notes = self.setup.notes
        self.components = velocity_components(self.dimension, self.has_transverse_velocity)
        self.prognostic_components = prognostic_components(self.components, self.physics)
        self.tracer_names = (*self.seawater.names, *self.passive_tracers)
        self.prognostic_names = (*self.prognostic_components, *self.tracer_names)

    @property
    def forced_speed(self) -> float:
        """Estimate the speed (m/s) of the currents that the tide and the wind may raise."""
        physics = self.physics
        friction_velocity = math.sqrt(math.hypot(*physics.wind_stress) / physics.reference_density)
        return math.hypot(*physics.tide_current) + DRIFT_PER_FRICTION_VELOCITY * friction_velocity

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
        passive = [
            state.passive[name] if name in state.passive else initial(points)
            for name, initial in self.passive_tracers.items()
        ]
        return _stack([*active, *passive], points)

    def background(self, points: np.ndarray) -> np.ndarray:
        """Stack the tracers of the base state along a last axis. The passive ones are zero."""
        active = self.seawater.tracers(self.setup.background(points[..., -1]))
        passive = [0] * len(self.passive_tracers)
        return _stack([*active, *passive], points)


def velocity_components(dimension: int, has_transverse_velocity: bool) -> str:
    """Name the components of the velocity, in the model's order."""
    if dimension == 3:
        return "uvw"
    return "uwv" if has_transverse_velocity else "uw"


def prognostic_components(components: str, physics: PhysicsSettings) -> tuple[str, ...]:
    """Return the `components` that have a momentum equation. The hydrostatic model diagnoses w from continuity."""
    return tuple(name for name in components if name != "w" or not physics.hydrostatic)


def _stack(fields: Sequence[Values], points: np.ndarray) -> np.ndarray:
    return np.stack([np.broadcast_to(field, points.shape[:-1]) for field in fields], axis=-1, dtype=float)
