"""Cases of dry air, and how they become a problem for the Euler equations."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from numa.cases.case import Case, Domain
from numa.errors import SettingError
from numa.io.sounding import read_sounding
from numa.nodal.problem import Problem
from numa.physics import constants, hydrostatic
from numa.physics.euler import BOUNDARIES, Euler
from numa.physics.hydrostatic import Atmosphere
from numa.settings.declaration import setting, suggestion
from numa.settings.groups import Method, Physics


class Air(NamedTuple):
    """At some points. The velocity is (u, v, w), of which a 2D run without rotation drops v."""

    density: np.ndarray
    pressure: np.ndarray
    velocity: tuple[np.ndarray | float, ...] = (0, 0, 0)


class Flow(NamedTuple):
    """Functions of position: the state at rest, the initial state and, of time too, any exact density."""

    reference: Callable[[np.ndarray], Air]
    initial: Callable[[np.ndarray], Air]
    exact: Callable[[np.ndarray, float], Air] | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class AirCase(Case):
    @abstractmethod
    def flow(self, domain: Domain, physics: Physics) -> Flow: ...

    def problem(self, domain: Domain, physics: Physics, method: Method) -> Problem:
        return EulerProblem(self.flow(domain, physics), domain, physics, method)


class EulerProblem(Problem):
    equations: Euler

    def __init__(self, flow: Flow, domain: Domain, physics: Physics, method: Method) -> None:
        self._flow, self._domain, self.notes = flow, domain, flow.notes
        total_energy = physics.equations == "total_energy"
        self.equations = Euler(
            3 if physics.coriolis else len(domain.lower),
            total_energy=total_energy,
            low_mach=method.flux == "lmars",
            gravity=physics.gravity,
            coriolis=physics.coriolis,
        )
        self.boundary_kinds = _walls(domain.boundary_names, physics)
        self.integrals, self.positive = {"mass": "density", "energy": "energy"}, ("density", "pressure")
        self.fields = tuple(name for name in self.equations.field_names if name != "energy")
        self.viscosity, self.hyperviscosity = physics.viscosity, physics.hyperviscosity
        self.diffusion_ratio = constants.GAMMA if total_energy else 1

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        air = self._flow.reference(positions)
        return self.equations.auxiliary(air.density, air.pressure, self._domain.height(positions))

    def initial(self, positions: np.ndarray) -> np.ndarray:
        air = self._flow.initial(positions)
        parts = air.velocity if self.equations.components == 3 else air.velocity[::2]
        velocity = np.stack([np.broadcast_to(part, air.density.shape) for part in parts], axis=-1)
        return self.equations.state(self.auxiliary(positions), air.density, velocity, air.pressure)

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return {} if self._flow.exact is None else {"density": self._flow.exact(positions, time).density}


def _walls(names: tuple[str, ...], physics: Physics) -> np.ndarray:
    known, sticky = [name.lower() for name in names], [name.lower() for name in physics.no_slip]
    for name in sticky:
        if name not in (*known, "all"):
            raise SettingError(
                "physics.no_slip", f"names {name!r}, which is no wall; {suggestion(name, [*known, 'all'])}"
            )
    if sticky and not (physics.viscosity or physics.hyperviscosity):
        raise SettingError("physics.no_slip", "has no effect on air without viscosity; set physics.viscosity")
    return np.array([BOUNDARIES["no_slip" if {name, "all"} & set(sticky) else "free_slip"] for name in known], int)


@dataclass(frozen=True)
class ThermalCase(AirCase):
    """An anomaly of potential temperature, at the pressure of a hydrostatic background."""

    surface_theta: ClassVar[float] = 300

    sounding: Path | None = setting(None, "a WRF or CM1 input_sounding, in place of the case's own background")

    def stratification(self) -> tuple[float, float]:
        """The buoyancy frequency (1/s) and wind along x (m/s) of the case's own background."""
        return 0, 0

    @abstractmethod
    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray: ...

    def flow(self, domain: Domain, physics: Physics) -> Flow:
        background, wind, notes = self._background(domain, physics)
        if background(domain.size[-1:]).exner[0] <= 0:
            raise SettingError("mesh.z", f"spans {domain.size[-1]:g} m, past the top of this atmosphere; lower it")
        # Wind into a wall would only start with a bang.
        blows = domain.periodic[0], domain.periodic[1] if len(domain.lower) == 3 else physics.coriolis != 0
        if any(
            np.any(part) and not free for part, free in zip(wind(np.linspace(0, domain.size[-1])), blows, strict=True)
        ):
            notes += ("the background wind is kept only along periodic directions",)

        def reference(positions: np.ndarray) -> Air:
            air = background(domain.height(positions))
            return Air(air.density, air.pressure)

        def initial(positions: np.ndarray) -> Air:
            height = domain.height(positions)
            air, (u, v) = background(height), wind(height)
            air = air.warmed(self.anomaly(positions, domain, air))
            return Air(air.density, air.pressure, (u * blows[0], v * blows[1], 0))

        return Flow(reference, initial, notes=notes)

    def _background(
        self, domain: Domain, physics: Physics
    ) -> tuple[Callable[[np.ndarray], Atmosphere], Callable[[np.ndarray], tuple[np.ndarray, ...]], tuple[str, ...]]:
        """The atmosphere and the wind (u, v) as functions of height, and notes on them."""
        if self.sounding is None:
            frequency, speed = self.stratification()
            return (
                lambda z: hydrostatic.stratified(z, physics.gravity, self.surface_theta, frequency),
                lambda z: (np.full_like(z, speed), np.zeros_like(z)),
                (),
            )
        table = read_sounding(self.sounding)
        if table.height[-1] < domain.size[-1] * (1 - 1e-9):
            raise SettingError(
                "case.sounding",
                f"ends at {table.height[-1]:g} m, below the model top at {domain.size[-1]:g} m; "
                "lower the top, or add levels to the sounding",
            )
        return (
            lambda z: hydrostatic.tabulated(z, physics.gravity, table.height, table.theta, table.surface_pressure),
            lambda z: (np.interp(z, table.height, table.u), np.interp(z, table.height, table.v)),
            ("the air is dry: the sounding's vapour is not used",) if table.vapour.any() else (),
        )
