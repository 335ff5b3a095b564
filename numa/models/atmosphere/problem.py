"""The set-up of an atmospheric case, and the CG or DG problem for the Euler equations that is built from it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from numa.core.errors import SettingError
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.boundaries import boundary_kinds
from numa.models.domain import Domain
from numa.models.sponge import sponge_rate
from numa.models.tracers import TracerInitialiser
from numa.nodal.problem import Fields, NodalProblem, apply_changes
from numa.physics.equations.euler.dry import Euler
from numa.physics.equations.euler.held_suarez import HeldSuarezEuler
from numa.physics.equations.euler.moist import MoistEuler
from numa.physics.equations.fluid import BOUNDARIES, tracer_names
from numa.physics.thermodynamics import constants
from numa.physics.thermodynamics.moisture import RV_OVER_RD
from numa.settings.groups import MethodSettings, PhysicsSettings, TimeSettings


class EulerProblem(NodalProblem):
    """The compressible Euler equations, dry or moist, with the data of an atmospheric case, for CG and DG."""

    equations: Euler
    wave_description = "sound"
    flow_description = "the wind"
    minimum_mach = 0.01

    def __init__(
        self,
        setup: AtmosphereSetup,
        tracers: list[TracerInitialiser],
        domain: Domain,
        physics: PhysicsSettings,
        method: MethodSettings,
        time: TimeSettings,
    ) -> None:
        self._tracers = tracers
        moist = physics.microphysics != "none"
        self._setup = setup
        self._domain = domain
        self._physics = physics
        self.notes = setup.notes
        self.boundary_kinds = boundary_kinds(domain.boundary_names, domain.periodic_sides, physics)
        chart = domain.chart
        self._sponge_rate = sponge_rate(domain, physics)
        is_open = self.boundary_kinds == BOUNDARIES["open"]
        needs_closed_columns = physics.gravity or time.implicit == "vertical"
        open_sides = set(np.array(domain.boundary_names)[is_open])
        if needs_closed_columns and {"bottom", "top"} & open_sides:
            raise SettingError(
                "physics.open",
                "cannot name the bottom or top under gravity or with time.implicit='vertical'; use physics.sponge_top",
            )
        if physics.open_speed and not is_open.any():
            raise SettingError("physics.open_speed", "has no effect without an open side; set physics.open")
        self.open_speed = physics.open_speed or np.inf
        if physics.beta and len(chart.axes) < 3:
            raise SettingError("physics.beta", "needs a direction y; give three values in mesh.elements")
        self._needs_environment = bool(self._sponge_rate or is_open.any())
        self._variable_coefficients = bool(chart.radius or physics.beta)
        total_energy = physics.equations == "total_energy"
        shallow = chart.radius and not domain.deep
        equation_set: Callable[..., Euler] = Euler
        if moist:
            _check_moist_settings(setup, domain, physics, method)
            equation_set = partial(MoistEuler, kessler_rain=physics.microphysics == "kessler")
        elif physics.forcing == "held_suarez":
            equation_set = partial(HeldSuarezEuler, small_planet_factor=physics.small_planet)
        self.equations = equation_set(
            3 if physics.coriolis else len(domain.lower),
            total_energy=total_energy,
            low_mach=method.flux == "lmars",
            gravity=physics.gravity,
            coriolis=physics.coriolis,
            implicit=time.implicit,
            sponge=bool(self._sponge_rate),
            open_side=is_open.any(),
            variable_gravity_and_rotation=self._variable_coefficients,
            spherical=chart.radius > 0,
            rotation=physics.rotation if domain.deep else 0.0,
            curvature=1 / chart.radius if shallow else 0,
            tracers=len(tracers),
            open_speed=self.open_speed,
        )

        max_sponge_rate = physics.sponge_rate if self._sponge_rate else 0.0
        self.source_rates = {"rotation": domain.max_coriolis(physics), "the sponge": max_sponge_rate}
        self.smooth = setup.smooth
        self.default_indicator_field = "theta_perturbation" if physics.gravity else "density"
        names = self.equations.field_names
        first_scalar = self.equations.first_tracer
        integrated = [name for name in names if name in ("energy", "water") or name.endswith("_mass")]
        self.integrals = {"mass": "density"} | {name: name for name in integrated}
        self.fields = tuple(name for name in names if name not in integrated)
        self.non_negative_fields = ("density", "pressure")
        water_species = ["qv", "qc", "qr"] if moist else []
        self._scalar_names = (*water_species, *tracer_names(len(tracers)))
        self.forceable_fields = (*(name for name in "uvw" if name in names), "theta", *self._scalar_names)
        scalar_bounds = [(0, np.inf)] * len(water_species) + [(0, 1)] * len(tracers)
        self.bounds = dict(enumerate(scalar_bounds, first_scalar))
        self.upwinds_at_flow_speed = method.flux == "lmars"
        self.field_set = "moist air" if moist else "air"
        velocity_noise = [0.3] * self.equations.components
        thermal_noise = 0.01 * (constants.HEAT_CAPACITY if total_energy else 1)
        scalar_noise = [1e-4] * len(water_species) + [1e-3] * len(tracers)
        self.noise_floor = (*velocity_noise, thermal_noise, *scalar_noise)
        self.buoyancy_frequency = self._max_buoyancy_frequency()
        filtered = method.stabilization == "filter"
        self.remedy = "add viscosity or " + ("elements" if filtered else "method.stabilization='filter'")
        if method.form != "split":
            self.remedy += ", or use method.form='split'"
        self.surface_fields = {"surface_pressure": "pressure"}
        self.viscosity = physics.viscosity
        self.hyperviscosity = physics.hyperviscosity
        self.diffusion_ratio = constants.GAMMA if total_energy else 1

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        """Return the auxiliary variables (element, node, value).

        The reference state comes first. The environment and the sponge's rate follow if there is a sponge or an open
        side, and then gravity and the Coriolis parameter if they vary in space.
        """
        points = self._domain.chart.from_cartesian(positions)
        setup = self._setup
        air = setup.reference(points)
        reference = self.equations.auxiliary(air.density, air.pressure, self._domain.height(points), air.water)
        blocks = [reference]
        if self._needs_environment:
            rate = self._sponge_rate(points) if self._sponge_rate else 0 * air.density
            environment = setup.environment or setup.initial
            blocks.append(self._state_variables(environment(points), points, reference))
            blocks.append(rate[..., None])
        if self._variable_coefficients:
            blocks.append(self._gravity_and_coriolis(points))
        return np.concatenate(blocks, axis=-1)

    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        points = self._domain.chart.from_cartesian(positions)
        return self._state_variables(self._setup.initial(points), points, aux)

    def state_increment(self, fields: Fields, changes: Fields, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """Return the change of state for `changes` of the fields at constant density, so that heating raises the
        pressure.
        """
        points = self._domain.chart.from_cartesian(positions)

        def moist_theta(air: Fields) -> np.ndarray:
            return air["theta"] * (1 + RV_OVER_RD * air.get("qv", 0))

        def state(air: Fields) -> np.ndarray:
            wind = self._domain.chart.cartesian_vectors(points, tuple(air[name] for name in "uvw" if name in air))
            pressure = air["pressure"] * (moist_theta(air) / moist_theta(fields)) ** constants.GAMMA
            mixing_ratios = [air[name] for name in self._scalar_names]
            return self.equations.state(aux, air["density"], wind, pressure, mixing_ratios)

        return state(apply_changes(fields, changes)) - state(fields)

    def add_mass_at_rest(self, aux: np.ndarray, extra: np.ndarray) -> np.ndarray:
        return self.equations.with_density(aux, self.mass_at_rest(aux)[0] + extra)

    def reference_wave_coefficients(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.mass_at_rest(aux)[0], self.equations.sound_speed(aux)

    def wave_speed(self, fields: Fields) -> np.ndarray:
        return np.sqrt(constants.GAMMA * fields["pressure"] / fields["density"])

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        exact_fields = self._setup.exact_fields(self._domain.chart.from_cartesian(positions), time)
        return {name: values for name, values in exact_fields.items() if name in self.fields}

    def _max_buoyancy_frequency(self) -> float:
        """Return the largest N = sqrt(g d(ln theta)/dz) of the reference state (1/s), in the central column."""
        points = np.tile(self._domain.centre, (1, 101, 1))
        points[0, :, -1] = np.linspace(self._domain.lower[-1], self._domain.upper[-1], 101)
        theta = self._setup.reference(points).fields()["theta"]
        log_theta_gradient = np.diff(np.log(theta)) / np.diff(points[..., -1])
        return float(np.sqrt(self._physics.gravity * log_theta_gradient.max(initial=0)))

    def _state_variables(self, air: AtmosphereState, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """Convert `air` to the prognostic variables, with no rain and with the tracers at their initial values.

        The density perturbation is kept, and added to the reference density in `aux`, which adaptation may have
        corrected.
        """
        density = air.density - self._setup.reference(points).density + self.mass_at_rest(aux)[0]
        velocity = air.velocity if self.equations.components == 3 else air.velocity[::2]
        mixing_ratios = [*air.water, 0 * density] if air.water else []
        mixing_ratios += [tracer(points) for tracer in self._tracers]
        return self.equations.state(
            aux, density, self._domain.chart.cartesian_vectors(points, velocity), air.pressure, mixing_ratios
        )

    def _gravity_and_coriolis(self, points: np.ndarray) -> np.ndarray:
        """Return the upward unit vector, gravity and the Coriolis parameter, as (element, node, 5).

        The Coriolis parameter is that of the traditional approximation. It is zero in a deep atmosphere, whose
        equations apply the full rotation vector themselves.
        """
        domain = self._domain
        physics = self._physics
        up = domain.chart.frame(points)[..., 2, :]
        gravity = np.full(points.shape[:-1], physics.gravity)
        if domain.deep:
            return np.dstack([up, gravity / (1 + points[..., 2] / domain.chart.radius) ** 2, 0 * gravity])
        if domain.chart.radius:
            return np.dstack([up, gravity, 2 * physics.rotation * up[..., 2]])
        return np.dstack([up, gravity, physics.coriolis + physics.beta * (points[..., 1] - domain.centre[1])])


def _check_moist_settings(
    setup: AtmosphereSetup, domain: Domain, physics: PhysicsSettings, method: MethodSettings
) -> None:
    """Raise a SettingError if a setting cannot be combined with microphysics."""
    if not setup.reference(domain.centre[None, None]).water:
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
