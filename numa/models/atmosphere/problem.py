"""The Euler equations with the data and the processes of an atmospheric case, for CG and DG."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from numa.core.errors import InputError, SettingError
from numa.core.process import Process
from numa.data.time_dependent import steady_field
from numa.models.atmosphere.processes import HeldSuarezForcing, Sponge, SurfaceDrag, WarmRain
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.boundaries import boundary_kinds
from numa.models.domain import Domain
from numa.models.forcing import PrescribedForcing
from numa.models.sponge import sponge_rate
from numa.models.tracers import Tracer, zero_tracer
from numa.nodal.prescribed import PrescribedValues
from numa.nodal.problem import Fields, NodalProblem
from numa.nodal.process import CompiledProcess
from numa.physics.equations.euler.dry import Euler
from numa.physics.equations.euler.moist import MAX_WATER_SPECIES, MoistEuler
from numa.physics.equations.fluid import BOUNDARIES
from numa.physics.processes.prescribed_forcing import AtmosphericForcingKernel
from numa.physics.thermodynamics import constants
from numa.physics.thermodynamics.moisture import RV_OVER_RD
from numa.settings.groups import MethodSettings, PhysicsSettings, SettingGroups

MAX_VAPOUR = 0.1  # A mixing ratio above this is taken to be in g/kg by mistake.
MIN_PRESSURE_RATIO = 0.05  # A pressure that is everywhere set so far below the present one is taken to be in hPa.


class EulerProblem(NodalProblem):
    """The compressible Euler equations, dry or moist, with the data of an atmospheric case, for CG and DG."""

    equations: Euler
    wave_description = "sound"
    flow_description = "the wind"
    minimum_mach = 0.01

    def __init__(self, setup: AtmosphereSetup, tracers: list[Tracer], domain: Domain, settings: SettingGroups) -> None:
        physics = settings.physics
        self._setup = setup
        self._domain = domain
        self._physics = physics
        self.notes = setup.notes
        self.boundary_kinds = boundary_kinds(domain.boundary_names, domain.periodic_sides, physics)
        is_open = self.boundary_kinds == BOUNDARIES["open"]
        _check_boundaries(domain, is_open, settings)
        self.open_speed = physics.open_speed or np.inf
        self._variable_coefficients = bool(domain.chart.radius or physics.beta)
        self._components = 3 if physics.coriolis else len(domain.lower)

        moist = physics.microphysics != "none"
        if moist:
            _check_moist_settings(setup, domain, physics, settings.method)
        microphysics = [WarmRain(physics)] if moist else []
        self._tracers = _order_tracers(microphysics, tracers)
        tracer_names = tuple(tracer.name for tracer in self._tracers)
        velocity_names = ("u", "v", "w") if self._components == 3 else ("u", "w")
        self.variable_names = ("density", *velocity_names, "theta", *tracer_names)
        environment = PrescribedValues(
            setup.environment or steady_field(setup.initial), self._state_variables, len(self.variable_names)
        )
        self.exterior_data = environment._replace(boundaries=is_open) if is_open.any() else None
        self.processes = (*self._dry_processes(environment), *microphysics)
        self.equations = self._build_equations(settings, is_open.any())

        self.forceable_fields = self.variable_names[1:]
        self.settable_fields = (*self.variable_names, "theta_perturbation", "pressure")
        names = self.equations.field_names
        integrated = [name for name in names if name in ("energy", "water") or name.endswith("_mass")]
        self.integrals = {"mass": "density"} | {name: name for name in integrated}
        self.fields = tuple(name for name in names if name not in integrated)
        self.field_set = "moist air" if moist else "air"
        self.ground_values = {"surface_pressure": "pressure"}
        self.non_negative_fields = ("density", "pressure")
        self.default_indicator_field = "theta_perturbation" if physics.gravity else "density"
        self.bounds = dict(enumerate((tracer.bounds for tracer in self._tracers), self.equations.first_tracer))
        self.source_rates = {"rotation": domain.max_coriolis(physics)}
        self.smooth = setup.smooth
        self.buoyancy_frequency = self._max_buoyancy_frequency()
        self._describe_numerics(settings)

    def _dry_processes(self, environment: PrescribedValues) -> list[CompiledProcess]:
        """Return the processes that the settings ask for, besides microphysics."""
        physics = self._physics
        processes: list[CompiledProcess] = []
        rate = sponge_rate(self._domain, physics)
        if rate:
            processes.append(Sponge(physics, rate, environment, self._components))
        if physics.bottom_drag:
            processes.append(SurfaceDrag(physics, self._domain, self.boundary_kinds))
        if self._setup.forcing:
            names = self.variable_names[1:]
            processes.append(
                PrescribedForcing(self._setup.forcing, names, self._domain.chart, AtmosphericForcingKernel)
            )
        if physics.forcing == "held_suarez":
            processes.append(HeldSuarezForcing(physics))
        return processes

    def _build_equations(self, settings: SettingGroups, has_open_side: bool) -> Euler:
        physics = settings.physics
        radius = self._domain.chart.radius
        kinds = [tracer.kind for tracer in self._tracers]
        equation_set: Callable[..., Euler] = Euler
        if "vapour" in kinds:
            equation_set = partial(MoistEuler, liquids=kinds.count("liquid"), ices=kinds.count("ice"))
        return equation_set(
            self._components,
            total_energy=physics.equations == "total_energy",
            low_mach=settings.method.flux == "lmars",
            gravity=physics.gravity,
            coriolis=physics.coriolis,
            implicit=settings.time.implicit,
            split_profiles=bool(physics.sponge_top or physics.sponge_sides),
            open_side=has_open_side,
            variable_gravity_and_rotation=self._variable_coefficients,
            spherical=radius > 0,
            rotation=physics.rotation if self._domain.deep else 0.0,
            curvature=1 / radius if radius and not self._domain.deep else 0,
            tracers=[tracer.name for tracer in self._tracers],
            open_speed=self.open_speed,
        )

    def _describe_numerics(self, settings: SettingGroups) -> None:
        """Set what the step limit, the closures and the message after a blow-up need to know."""
        physics = settings.physics
        method = settings.method
        total_energy = physics.equations == "total_energy"
        self.upwinds_at_flow_speed = method.flux == "lmars"
        thermal_noise = 0.01 * (constants.HEAT_CAPACITY if total_energy else 1)
        tracer_noise = [1e-3 if tracer.kind == "passive" else 1e-4 for tracer in self._tracers]
        self.noise_floor = (*[0.3] * self._components, thermal_noise, *tracer_noise)
        self.viscosity = physics.viscosity
        self.hyperviscosity = physics.hyperviscosity
        self.diffusion_ratio = constants.GAMMA if total_energy else 1
        filtered = "filter" in method.stabilization
        self.remedy = "add viscosity or " + ("elements" if filtered else "method.stabilization='filter'")
        if method.form != "split":
            self.remedy += ", or use method.form='split'"

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        """Return the reference state, and then gravity and the Coriolis parameter if they vary in space."""
        points = self._domain.chart.from_cartesian(positions)
        air = self._setup.reference(points)
        reference = self.equations.auxiliary(air.density, air.pressure, self._domain.height(points), air.water)
        if not self._variable_coefficients:
            return reference
        return np.concatenate([reference, self._gravity_and_coriolis(points)], axis=-1)

    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        points = self._domain.chart.from_cartesian(positions)
        return self._state_variables(self._setup.initial(points), points, aux)

    def state_from_fields(self, fields: Fields, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
        wind = self._domain.chart.cartesian_vectors(points, tuple(fields[name] for name in "uvw" if name in fields))
        mixing_ratios = [fields[tracer.name] for tracer in self._tracers]
        return self.equations.state(aux, fields["density"], wind, fields["pressure"], mixing_ratios)

    def with_increments(self, fields: Fields, changes: Fields) -> Fields:
        """A process acts at constant density, so that heating raises the pressure."""
        new = dict(super().with_increments(fields, changes))
        new["pressure"] = fields["pressure"] * self._moist_theta_ratio(new, fields) ** constants.GAMMA
        return new

    def with_values(self, fields: Fields, values: Fields) -> Fields:
        """Two of density, pressure and theta give the third, as p^(1 / gamma) is proportional to rho theta_m.

        The pressure is kept unless it is named or follows from the other two, and then theta is.
        """
        new = {**fields, **values}
        if "theta_perturbation" in values:
            if "theta" in values:
                raise InputError("set: theta and theta_perturbation are one quantity; give only one of them")
            new["theta"] = fields["theta"] + (values["theta_perturbation"] - fields["theta_perturbation"])
        for name in ("density", "pressure", "theta"):
            if (new[name] <= 0).any():
                raise InputError(f"set: {name} would be {new[name].min():g}; it must be above 0 everywhere")
        if "qv" in values and values["qv"].max(initial=0) >= MAX_VAPOUR:
            raise InputError(f"set: qv would be {values['qv'].max():g}; give it in kg/kg")
        if new["pressure"].size and (new["pressure"] < MIN_PRESSURE_RATIO * fields["pressure"]).all():
            raise InputError(f"set: pressure would fall to {new['pressure'].min():g}; give all of it, in Pa")
        theta_ratio = self._moist_theta_ratio(new, fields)
        density = fields["density"] * (new["pressure"] / fields["pressure"]) ** (1 / constants.GAMMA) / theta_ratio
        names_theta = "theta" in values or "theta_perturbation" in values
        if "density" not in values:
            new["density"] = density
        elif names_theta and "pressure" not in values:
            new["pressure"] = fields["pressure"] * (new["density"] / fields["density"] * theta_ratio) ** constants.GAMMA
        elif names_theta and not np.allclose(density, new["density"], rtol=1e-9, atol=0):
            raise InputError("set: density, pressure and theta break the equation of state; give at most two of them")
        return new

    def _moist_theta_ratio(self, new: Fields, old: Fields) -> np.ndarray:
        """Return the factor by which theta_m = theta (1 + qv Rv / R) changes."""
        if self.field_set == "air":
            return new["theta"] / old["theta"]
        return new["theta"] * (1 + RV_OVER_RD * new["qv"]) / (old["theta"] * (1 + RV_OVER_RD * old["qv"]))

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
        """Convert `air` to the prognostic variables, with any tracer that it lacks at its initial value.

        The density perturbation is kept, and added to the reference density in `aux`, which adaptation may have
        corrected.
        """
        density = air.density - self._setup.reference(points).density + self.mass_at_rest(aux)[0]
        velocity = air.velocity if self.equations.components == 3 else air.velocity[::2]
        mixing_ratios = list(air.water)
        for tracer in self._tracers[len(air.water) :]:
            mixing_ratios.append(air.tracers[tracer.name] if tracer.name in air.tracers else tracer.initial(points))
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


def _order_tracers(processes: Sequence[Process], tracers: list[Tracer]) -> list[Tracer]:
    """Return the species of the built-in `processes` and the other `tracers`, as vapour, liquid, ice and passive.

    A user's process may declare a species that one of ours has, and then shares it.
    """
    species = {name: kind for process in processes for name, kind in process.species.items()}
    built_in = [Tracer(name, zero_tracer, (0, np.inf), kind) for name, kind in species.items()]
    others = [tracer for tracer in tracers if species.get(tracer.name) != tracer.kind]
    ordered = sorted([*built_in, *others], key=lambda tracer: ("vapour", "liquid", "ice", "passive").index(tracer.kind))
    if sum(tracer.kind != "passive" for tracer in ordered) > MAX_WATER_SPECIES:
        raise SettingError("physics.processes", f"declare too many species of water; have at most {MAX_WATER_SPECIES}")
    return ordered


def _check_boundaries(domain: Domain, is_open: np.ndarray, settings: SettingGroups) -> None:
    physics = settings.physics
    needs_closed_columns = physics.gravity or settings.time.implicit == "vertical"
    if needs_closed_columns and {"bottom", "top"} & set(np.array(domain.boundary_names)[is_open]):
        raise SettingError(
            "physics.open",
            "cannot name the bottom or top under gravity or with time.implicit='vertical'; use physics.sponge_top",
        )
    if physics.open_speed and not is_open.any():
        raise SettingError("physics.open_speed", "has no effect without an open side; set physics.open")
    if physics.beta and len(domain.chart.axes) < 3:
        raise SettingError("physics.beta", "needs a direction y; give three values in mesh.elements")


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
    if "subcell" in method.stabilization:
        raise SettingError("method.stabilization", "cannot be subcell in moist air; use the filter or a viscosity")
    if physics.microphysics == "kessler" and method.quadrature == "exact":
        raise SettingError("method.quadrature", "cannot be exact with rain, which falls from node to node")
    if physics.microphysics == "kessler" and not physics.gravity:
        raise SettingError("physics.microphysics", "cannot be kessler without gravity; use adjustment")
