"""A user's case of the atmosphere, in a box or over the globe."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.amr.coarse.trees import CoarseMesh
from numa.cases.user.base import UserCase
from numa.core.errors import SettingError
from numa.data.topography.raster import HeightFunction
from numa.models.atmosphere.base_state import Background, background_from_sounding
from numa.models.atmosphere.case import COMPATIBLE_UPWIND_DEFAULTS, NEARLY_HYDROSTATIC_SPACES, ShellCase
from numa.models.atmosphere.problem import MAX_VAPOUR
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.atmosphere.thermal import ThermalCase
from numa.models.domain import Domain
from numa.models.meshes import checked_interval
from numa.physics.thermodynamics import hydrostatic
from numa.physics.thermodynamics.constants import GAS_CONSTANT, HEAT_CAPACITY, STANDARD_PRESSURE
from numa.physics.thermodynamics.hydrostatic import Atmosphere
from numa.readers.soundings.profiles import Sounding
from numa.settings.declaration import keys
from numa.settings.groups import MeshSettings, PhysicsSettings, SettingGroups

THETA_NAMES = "theta", "theta_perturbation"
MIN_SURFACE_PRESSURE = 2e3  # Pa; a value in hPa lies below it
MAX_SURFACE_PRESSURE = 1e7
BACKGROUND_LEVELS = 4001  # the number of heights at which the base state is tabulated


def _is_plausible(theta: np.ndarray, vapour: np.ndarray | float) -> bool:
    """Return whether the potential temperature can be in K, and the vapour in kg/kg."""
    return bool(np.all((theta >= 100) & (vapour >= 0) & (vapour < MAX_VAPOUR)))


@dataclass(frozen=True)
class UserAtmosphereCase(UserCase, ThermalCase):
    """A user's case with model = "atmosphere", in a box."""

    supported_names: ClassVar[tuple[str, ...]] = ("relief", "background", "boundary", "forcing", "tracers")
    initial_names: ClassVar[tuple[str, ...]] = (
        "theta_perturbation",
        "theta",
        "pressure",
        "u",
        "v",
        "w",
        "qv",
        "tracer",
    )
    spaces: ClassVar[tuple[str, ...]] = NEARLY_HYDROSTATIC_SPACES
    space_defaults: ClassVar[dict[str, Any]] = COMPATIBLE_UPWIND_DEFAULTS
    defaults: ClassVar[dict[str, Any]] = {
        "mesh.elements": (20, 10),
        "mesh.x": (0.0, 20e3),
        "mesh.y": (0.0, 20e3),
        "mesh.z": (0.0, 10e3),
        "method.stabilization": ("filter",),
    }

    @property
    def has_topography(self) -> bool:
        return "relief" in self.definition or super().has_topography

    def topography(self, base: CoarseMesh, mesh: MeshSettings) -> HeightFunction:
        if "relief" not in self.definition:
            return super().topography(base, mesh)
        if self.relief:
            raise SettingError("case.relief", f"would replace the relief of {self.name}; give only one of them")
        return lambda points: self.evaluate_relief(base.chart, points) - checked_interval("mesh.z", mesh.z)[0]

    def default_background(self, domain: Domain, physics: PhysicsSettings) -> Background:
        if "background" not in self.definition:
            return super().default_background(domain, physics)
        height = np.linspace(0, domain.size[-1], BACKGROUND_LEVELS)
        moist = physics.microphysics != "none"
        allowed = ["theta", "u", "v", "surface_pressure"]
        if moist:
            allowed.append("qv")
        values = self.evaluate_profile("background", domain.lower[-1] + height, allowed)
        theta = values.get("theta", np.full_like(height, 300))
        vapour = values.get("qv", np.zeros_like(height))
        u = values.get("u", np.zeros_like(height))
        v = values.get("v", np.zeros_like(height))
        if not _is_plausible(theta, vapour):
            raise self.definition.error("background is out of range; give theta in K, and qv in kg/kg")
        surface_pressure = values.get("surface_pressure", np.array([STANDARD_PRESSURE]))
        if np.ptp(surface_pressure) or not MIN_SURFACE_PRESSURE <= surface_pressure[0] <= MAX_SURFACE_PRESSURE:
            raise self.definition.error("the surface_pressure of background must be one number; give it in Pa")
        sounding = Sounding(float(surface_pressure[0]), height, theta, vapour, u, v)
        return background_from_sounding(sounding, physics.gravity, moist)._replace(smooth=not np.ptp(theta))

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        return np.zeros_like(background.theta)

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        if self.sounding and "background" in self.definition:
            raise SettingError("case.sounding", f"would replace the background of {self.name}; give only one of them")
        unperturbed = super().atmosphere_setup(domain, physics)
        background = self._background(domain, physics).air
        carries_v = len(domain.size) == 3 or physics.coriolis
        tracer_names = self.tracer_names(domain)

        def to_state(function: str, points: np.ndarray, values: dict[str, np.ndarray]) -> AtmosphereState:
            base_state = background(domain.height(points))
            self.require_at_most_one(function, values, *THETA_NAMES)
            if "qv" in values and not base_state.water:
                raise self.definition.error(f"{function} gives qv, which needs physics.microphysics and a background")
            if not carries_v and np.any(values.get("v", 0)):
                raise self.definition.error(f"{function} gives v, which a slice carries only with physics.coriolis")
            theta = values.get("theta", base_state.theta + values.get("theta_perturbation", 0))
            exner = base_state.exner
            if "pressure" in values:
                exner = (values["pressure"].clip(0) / STANDARD_PRESSURE) ** (GAS_CONSTANT / HEAT_CAPACITY)
            if not (_is_plausible(theta, values.get("qv", 0)) and np.all(exner > base_state.exner / 2)):
                raise self.definition.error(
                    f"{function} is out of range; give theta in K, pressure in Pa and qv in kg/kg"
                )
            water = base_state.water and (values.get("qv", base_state.water[0]), *base_state.water[1:])
            wind = zip("uvw", unperturbed.initial(points).velocity, strict=True)
            velocity = tuple(values.get(name, default) for name, default in wind)
            tracers = {name: values[name] for name in tracer_names if name in values}
            return AtmosphereState.from_atmosphere(Atmosphere(theta, exner, water), velocity)._replace(tracers=tracers)

        carried = self.carried_tracers(domain)

        def initial(points: np.ndarray) -> AtmosphereState:
            """The tracers' own initialisers check their ranges."""
            values = self.evaluate_initial(domain, points)
            checked = {tracer.name: tracer.initial(points) for tracer in carried if tracer.name in values}
            return to_state("initial", points, values | checked)

        environment = None
        if "boundary" in self.definition:
            if not (physics.open or physics.sponge_top or physics.sponge_sides):
                raise self.definition.error("boundary has no effect without physics.open or a sponge; set one")
            boundary = self.boundary_field(domain, (*self.initial_names[:-1], *tracer_names), THETA_NAMES)
            environment = boundary.map(lambda values, points: to_state("boundary", points, values))
        return unperturbed._replace(initial=initial, environment=environment)

    def forceable_fields(self, domain: Domain, settings: SettingGroups) -> tuple[str, ...]:
        physics = settings.physics
        carries_v = len(domain.size) == 3 or physics.coriolis
        velocity = ["u", "v"] if carries_v else ["u"]
        if settings.method.space != "compatible":
            velocity.append("w")
        water = ("qv", "qc", "qr") if physics.microphysics != "none" else ()
        return (*velocity, "theta", *water, *self.tracer_names(domain))


@dataclass(frozen=True)
class UserGlobalAtmosphereCase(UserAtmosphereCase, ShellCase):
    """A user's case with model = "global atmosphere". Its default base state is at rest at 250 K."""

    unused_case_keys = keys("case", "tracers origin")
    defaults: ClassVar[dict[str, Any]] = {
        "mesh.elements": (6, 4),
        "mesh.z": (0.0, 30e3),
        "method.form": "split",
        "time.implicit": "vertical",
    }

    def default_background(self, domain: Domain, physics: PhysicsSettings) -> Background:
        if "background" in self.definition:
            return super().default_background(domain, physics)
        return Background(lambda z: hydrostatic.isothermal(z, physics.gravity, 250), lambda z: (0 * z, 0 * z))
