"""How a flow of air becomes a problem for the Euler equations."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from numa.cases.case import Domain
from numa.cases.regions import boundary_kinds
from numa.cases.sponge import sponge_rate
from numa.cases.tracers import Pattern
from numa.errors import SettingError
from numa.nodal.problem import Fields, Problem, changed
from numa.physics import constants
from numa.physics.euler import Euler
from numa.physics.fluid import BOUNDARIES, tracer_names
from numa.physics.held_suarez import HeldSuarez
from numa.physics.hydrostatic import Atmosphere
from numa.physics.moist_air import MoistAir
from numa.physics.moisture import LIGHTNESS
from numa.settings.groups import Method, Physics, Time


class Air(NamedTuple):
    """At some points. The velocity is (u, v, w), of which a 2D run without rotation drops v.

    Moist air has the mixing ratios of vapour and cloud as its `water`, and its density is that of the dry air.
    """

    density: np.ndarray
    pressure: np.ndarray
    velocity: tuple[np.ndarray | float, ...] = (0, 0, 0)
    water: tuple[np.ndarray, ...] = ()

    @classmethod
    def of(cls, atmosphere: Atmosphere, velocity: tuple[np.ndarray | float, ...] = (0, 0, 0)) -> "Air":
        return cls(atmosphere.density, atmosphere.pressure, velocity, atmosphere.water)

    def fields(self) -> dict[str, np.ndarray]:
        exner = (self.pressure / constants.STANDARD_PRESSURE) ** (constants.GAS_CONSTANT / constants.HEAT_CAPACITY)
        theta = self.pressure / (constants.GAS_CONSTANT * self.density * exner)
        wind = {name: np.broadcast_to(part, theta.shape) for name, part in zip("uvw", self.velocity, strict=True)}
        return {"density": self.density, "pressure": self.pressure, "theta": theta, **wind}


class Flow(NamedTuple):
    """Functions of points in the chart's coordinates."""

    reference: Callable[[np.ndarray], Air]  # at rest, and so a function of `Domain.height` alone
    initial: Callable[[np.ndarray], Air]
    exact: Callable[[np.ndarray, float], Air] | None = None
    compared: tuple[str, ...] = ("density",)  # the fields whose error is reported
    environment: Callable[[np.ndarray], Air] | None = None  # of sponges and open sides; by default the initial state
    notes: tuple[str, ...] = ()
    smooth: bool = True  # whether the state at rest is

    def known(self, points: np.ndarray, time: float) -> dict[str, np.ndarray]:
        """The fields whose exact values are."""
        fields = self.exact(points, time).fields() if self.exact else {}
        return {name: fields[name] for name in self.compared if fields}


class EulerProblem(Problem):
    equations: Euler
    waves = "sound"
    flow = "the wind"
    least_mach = 0.01

    def __init__(
        self, flow: Flow, tracers: list[Pattern], domain: Domain, physics: Physics, method: Method, time: Time
    ) -> None:
        self._tracers = tracers
        moist = physics.microphysics != "none"
        self._flow = flow
        self._domain = domain
        self._physics = physics
        self.notes = flow.notes
        self.boundary_kinds = boundary_kinds(domain.boundary_names, domain.joined, physics)
        chart = domain.chart
        self._sponge = sponge_rate(domain, physics)
        is_open = self.boundary_kinds == BOUNDARIES["open"]
        closed_columns = physics.gravity or time.implicit == "vertical"
        if closed_columns and {"bottom", "top"} & set(np.array(domain.boundary_names)[is_open]):
            raise SettingError(
                "physics.open",
                "cannot hold the bottom or top under gravity or with time.implicit='vertical'; use physics.sponge_top",
            )
        if physics.open_speed and not is_open.any():
            raise SettingError("physics.open_speed", "has no effect without an open side; set physics.open")
        self.open_speed = physics.open_speed or np.inf
        if physics.beta and len(chart.axes) < 3:
            raise SettingError("physics.beta", "needs a direction y; give three values in mesh.elements")
        self._surrounded = bool(self._sponge or is_open.any())
        self._varying = bool(chart.radius or physics.beta)
        total_energy = physics.equations == "total_energy"
        shallow = chart.radius and not domain.deep
        kind: Callable[..., Euler] = Euler
        if moist:
            _check_moist(flow, domain, physics, method)
            kind = partial(MoistAir, rains=physics.microphysics == "kessler")
        elif physics.forcing == "held_suarez":
            kind = partial(HeldSuarez, faster=physics.small_planet)
        self.equations = kind(
            3 if physics.coriolis else len(domain.lower),
            total_energy=total_energy,
            low_mach=method.flux == "lmars",
            gravity=physics.gravity,
            coriolis=physics.coriolis,
            implicit=time.implicit,
            sponge=bool(self._sponge),
            open_side=is_open.any(),
            varying=self._varying,
            spherical=chart.radius > 0,
            rotation=physics.rotation * domain.deep,
            curvature=1 / chart.radius if shallow else 0,
            tracers=len(tracers),
            open_speed=self.open_speed,
        )
        self.sources = {"rotation": domain.turning(physics), "the sponge": physics.sponge_rate * bool(self._sponge)}
        self.smooth = flow.smooth
        self.telling_field = "theta_perturbation" if physics.gravity else "density"
        names = self.equations.field_names
        first = self.equations.tracer
        integrated = [name for name in names if name in ("energy", "water") or name.endswith("_mass")]
        self.integrals = {"mass": "density"} | {name: name for name in integrated}
        self.fields = tuple(name for name in names if name not in integrated)
        self.positive = ("density", "pressure")
        self._carried = (*["qv", "qc", "qr"] * moist, *tracer_names(len(tracers)))
        self.forced = (*(name for name in "uvw" if name in names), "theta", *self._carried)
        self.bounds = dict(enumerate([(0, np.inf)] * 3 * moist + [(0, 1)] * len(tracers), first))
        self.upwinds = method.flux == "lmars"
        self.medium = "moist air" if moist else "air"
        warmth = 0.01 * (constants.HEAT_CAPACITY if total_energy else 1)
        self.faint = (*[0.3] * self.equations.components, warmth, *[1e-4] * 3 * moist, *[1e-3] * len(tracers))
        self.buoyancy_frequency = self._greatest_frequency()
        filtered = method.stabilization == "filter"
        self.remedy = "add viscosity or " + ("elements" if filtered else "method.stabilization='filter'")
        self.remedy += ", or use method.form='split'" * (method.form != "split")
        self.at_ground = {"surface_pressure": "pressure"}
        self.viscosity = physics.viscosity
        self.hyperviscosity = physics.hyperviscosity
        self.diffusion_ratio = constants.GAMMA if total_energy else 1

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        points = self._domain.chart.from_space(positions)
        flow = self._flow
        air = flow.reference(points)
        parts = [self.equations.auxiliary(air.density, air.pressure, self._domain.height(points), air.water)]
        if self._surrounded:
            rate = self._sponge(points) if self._sponge else 0 * air.density
            parts += [self._state((flow.environment or flow.initial)(points), points, parts[0]), rate[..., None]]
        return np.concatenate([*parts, self._planet(points)] if self._varying else parts, axis=-1)

    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        points = self._domain.chart.from_space(positions)
        return self._state(self._flow.initial(points), points, aux)

    def increment(self, fields: Fields, changes: Fields, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """At the same density, so that heating raises the pressure."""
        points = self._domain.chart.from_space(positions)

        def springiness(air: Fields) -> np.ndarray:
            return air["theta"] * (1 + LIGHTNESS * air.get("qv", 0))

        def state(air: Fields) -> np.ndarray:
            wind = self._domain.chart.vectors(points, tuple(air[name] for name in "uvw" if name in air))
            pressure = air["pressure"] * (springiness(air) / springiness(fields)) ** constants.GAMMA
            return self.equations.state(aux, air["density"], wind, pressure, [air[name] for name in self._carried])

        return state(changed(fields, changes)) - state(fields)

    def amended(self, aux: np.ndarray, extra: np.ndarray) -> np.ndarray:
        return self.equations.with_density(aux, self.resting(aux)[0] + extra)

    def calm_waves(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.resting(aux)[0], self.equations.sound_speed(aux)

    def wave_speed(self, fields: Fields) -> np.ndarray:
        return np.sqrt(constants.GAMMA * fields["pressure"] / fields["density"])

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        known = self._flow.known(self._domain.chart.from_space(positions), time)
        return {name: values for name, values in known.items() if name in self.fields}

    def _greatest_frequency(self) -> float:
        points = np.tile(self._domain.centre, (1, 101, 1))
        points[0, :, -1] = np.linspace(self._domain.lower[-1], self._domain.upper[-1], 101)
        rises = np.diff(np.log(self._flow.reference(points).fields()["theta"])) / np.diff(points[..., -1])
        return float(np.sqrt(self._physics.gravity * rises.max(initial=0)))

    def _state(self, air: Air, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
        density = air.density - self._flow.reference(points).density + self.resting(aux)[0]
        parts = air.velocity if self.equations.components == 3 else air.velocity[::2]
        ratios = [*air.water, 0 * density] if air.water else []
        ratios += [pattern(points) for pattern in self._tracers]
        return self.equations.state(aux, density, self._domain.chart.vectors(points, parts), air.pressure, ratios)

    def _planet(self, points: np.ndarray) -> np.ndarray:
        """The way up, gravity, and what turns the air about the vertical alone."""
        domain = self._domain
        physics = self._physics
        up = domain.chart.frame(points)[..., 2, :]
        gravity = np.full(points.shape[:-1], physics.gravity)
        if domain.deep:
            return np.dstack([up, gravity / (1 + points[..., 2] / domain.chart.radius) ** 2, 0 * gravity])
        if domain.chart.radius:
            return np.dstack([up, gravity, 2 * physics.rotation * up[..., 2]])
        return np.dstack([up, gravity, physics.coriolis + physics.beta * (points[..., 1] - domain.centre[1])])


def _check_moist(flow: Flow, domain: Domain, physics: Physics, method: Method) -> None:
    if not flow.reference(domain.centre[None, None]).water:
        raise SettingError(
            "physics.microphysics", "has no effect, as this air is dry; give a case.sounding, or take a moist case"
        )
    if physics.equations == "total_energy":
        raise SettingError("physics.equations", "cannot be total_energy in moist air; use potential_temperature")
    if method.stabilization == "subcell":
        raise SettingError("method.stabilization", "cannot be subcell in moist air; use the filter or a viscosity")
    if physics.microphysics == "kessler" and method.quadrature == "exact":
        raise SettingError("method.quadrature", "cannot be exact with rain, which falls from node to node")
    if physics.microphysics == "kessler" and not physics.gravity:
        raise SettingError("physics.microphysics", "cannot be kessler without gravity; use adjustment")
