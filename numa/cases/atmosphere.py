"""Cases of dry air, and how they become a problem for the Euler equations."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from numa.amr.chart import upright
from numa.amr.coarse import CoarseMesh
from numa.cases.case import Case, Domain
from numa.cases.regions import boundary_kinds, box, imported
from numa.errors import SettingError
from numa.io.sounding import read_sounding
from numa.nodal.problem import Problem
from numa.physics import constants, hydrostatic
from numa.physics.euler import Euler
from numa.physics.hydrostatic import Atmosphere
from numa.settings.declaration import setting
from numa.settings.groups import Mesh, Method, Output, Physics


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
    smooth: bool = True  # whether the state at rest is


@dataclass(frozen=True)
class AirCase(Case):
    idle: ClassVar[tuple[str, ...]] = (
        *(f"physics.{name}" for name in ("beta", "rotation", "radius", "open")),
        *(f"physics.{name}" for name in ("manning", "drag", "wind_stress", "dry_depth")),
        "output.arrival_height",
    )
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "physics.equations": ("potential_temperature", "total_energy"),
        "method.flux": ("lmars", "rusanov"),
    }

    @property
    def bend(self) -> float:
        """How far a box's interior is warped, as a share of its size."""
        return 0

    @abstractmethod
    def flow(self, domain: Domain, physics: Physics) -> Flow: ...

    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        if mesh.file:
            if self.bend:
                raise SettingError("case.warp", "bends a box; it cannot be used with mesh.file")
            return imported(mesh, periodic=(True, True, not physics.gravity))
        if physics.gravity and "z" in mesh.periodic:
            raise SettingError("mesh.periodic", "cannot hold z under gravity; remove z, or set physics.gravity=0")
        if len(mesh.elements) == 1:
            raise SettingError("mesh.elements", "takes 2 or 3 values for air, not 1; give them along x,z or x,y,z")
        return box(upright(len(mesh.elements)), mesh, grouped, self.bend)

    def problem(self, domain: Domain, physics: Physics, method: Method, output: Output) -> Problem:
        return EulerProblem(self.flow(domain, physics), domain, physics, method)


class EulerProblem(Problem):
    equations: Euler
    medium = "air"
    remedy = "add viscosity or method.stabilization='filter'"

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
        self.boundary_kinds = boundary_kinds(domain.boundary_names, physics)
        self.source_rate, self.smooth = abs(physics.coriolis), flow.smooth
        self.telling_field = "theta_perturbation" if physics.gravity else "density"
        self.integrals, self.positive = {"mass": "density", "energy": "energy"}, ("density", "pressure")
        self.fields = tuple(name for name in self.equations.field_names if name != "energy")
        self.viscosity, self.hyperviscosity = physics.viscosity, physics.hyperviscosity
        self.diffusion_ratio = constants.GAMMA if total_energy else 1

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        air = self._flow.reference(positions)
        return self.equations.auxiliary(air.density, air.pressure, self._domain.height(positions))

    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        air = self._flow.initial(positions)
        density = air.density - self._flow.reference(positions).density + self.resting(aux)[0]
        parts = air.velocity if self.equations.components == 3 else air.velocity[::2]
        velocity = np.stack([np.broadcast_to(part, air.density.shape) for part in parts], axis=-1)
        return self.equations.state(aux, density, velocity, air.pressure)

    def resting(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return aux[..., self.equations.reference], aux[..., self.equations.reference]

    def amended(self, aux: np.ndarray, extra: np.ndarray) -> np.ndarray:
        return self.equations.with_density(aux, self.resting(aux)[0] + extra)

    def wave_speed(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.sqrt(constants.GAMMA * fields["pressure"] / fields["density"])

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return {} if self._flow.exact is None else {"density": self._flow.exact(positions, time).density}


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

        return Flow(reference, initial, notes=notes, smooth=not self.sounding)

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
