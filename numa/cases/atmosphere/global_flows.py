"""The standard test cases of a dry atmosphere in a spherical shell."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from numa.cases.shapes import cosine_bell
from numa.core.errors import SettingError
from numa.data.time_dependent import steady_field
from numa.models.atmosphere.case import COMPATIBLE_UPWIND_DEFAULTS, NEARLY_HYDROSTATIC_SPACES, ShellCase
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.domain import Domain
from numa.physics.thermodynamics import hydrostatic
from numa.physics.thermodynamics.constants import GAS_CONSTANT
from numa.physics.thermodynamics.hydrostatic import Atmosphere
from numa.settings.declaration import setting
from numa.settings.groups import PhysicsSettings

DAY = 86400.0
SHELL_DEFAULTS = {"time.implicit": "vertical", "physics.gravity": 9.80616}
WAVE_DEFAULTS = {**SHELL_DEFAULTS, "mesh.z": (0.0, 10e3), "physics.rotation": 0.0}
CIRCULATION_DEFAULTS = {
    **SHELL_DEFAULTS,
    "mesh.z": (0.0, 30e3),
    "mesh.stretch": (3.0,),
    "method.stabilization": ("filter",),
    "method.filter_upward": False,
    "method.form": "split",
    "physics.rotation": 7.29212e-5,
}
BALANCED_FLOW_FIELDS = ("u", "v", "pressure")


def _angle_and_direction_to(
    points: np.ndarray, domain: Domain, longitude: float, latitude: float
) -> tuple[np.ndarray, ...]:
    """Return the great-circle angle (radians) from `points` to a target, given in degrees.

    The eastward and northward components of the target's unit position vector, at `points`, follow it.
    """
    target = domain.chart.frame(np.array([longitude, latitude, 0]))[2]
    east, north, up = np.moveaxis((domain.chart.frame(points) * target).sum(axis=-1), -1, 0)
    return np.arctan2(np.hypot(east, north), up), east, north


def _radius_ratio(z: np.ndarray, domain: Domain, physics: PhysicsSettings) -> np.ndarray | float:
    """Return r / a at height `z`, which is 1 under the shallow-atmosphere approximation."""
    return 1 + z / physics.radius if domain.deep else 1.0


def _is_unforced(case: ShellCase, physics: PhysicsSettings) -> bool:
    """Return whether a balanced zonal flow stays steady: there is no friction, topography or forcing."""
    friction = physics.viscosity or physics.hyperviscosity or physics.no_slip or physics.bottom_drag
    return not (friction or case.has_topography or physics.forcing != "none")


@dataclass(frozen=True)
class AcousticWave(ShellCase):
    """An acoustic wave circles the globe through an isothermal atmosphere at rest (Tomita and Satoh 2004)."""

    name = "acoustic_wave"
    temperature: ClassVar[float] = 300  # K
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 33 * 3600.0,
        "mesh.elements": (10, 2),
        "output.interval": 4 * 3600.0,
        **WAVE_DEFAULTS,
    }

    amplitude: float = setting(
        100.0,
        "the amplitude of the pressure pulse, which is centred on longitude and latitude 0",
        "Pa",
        minimum=-1e4,
        maximum=1e4,
    )

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        def reference(points: np.ndarray) -> AtmosphereState:
            air = hydrostatic.isothermal(domain.height(points), physics.gravity, self.temperature)
            return AtmosphereState(air.density, air.pressure)

        def initial(points: np.ndarray) -> AtmosphereState:
            angle, _, _ = _angle_and_direction_to(points, domain, 0, 0)
            pulse = cosine_bell(3 * angle) * np.sin(np.pi * domain.unit_coordinates(points)[..., 2])
            pressure = reference(points).pressure + self.amplitude * pulse
            return AtmosphereState(pressure / (GAS_CONSTANT * self.temperature), pressure)

        return AtmosphereSetup(reference, initial, environment=steady_field(reference))


@dataclass(frozen=True)
class GlobalGravityWave(ShellCase):
    """Gravity waves spread from a warm anomaly in a zonal wind on a small planet (DCMIP 2012, test 3-1)."""

    name = "global_gravity_wave"
    spaces: ClassVar[tuple[str, ...]] = NEARLY_HYDROSTATIC_SPACES
    temperature: ClassVar[float] = 300  # at the ground on the equator, K
    buoyancy_frequency: ClassVar[float] = 0.01  # 1/s
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 3600.0,
        "mesh.elements": (12, 2),
        "physics.small_planet": 125.0,
        "output.interval": 600.0,
        **WAVE_DEFAULTS,
    }

    amplitude: float = setting(
        1.0,
        "the amplitude of the anomaly of potential temperature; 0 leaves the flow steady",
        "K",
        minimum=-100,
        maximum=100,
    )
    half_width: float = setting(
        5000.0, "the half-width of the anomaly, which lies on the equator at 120 E", "m", above=0
    )
    wind: float = setting(20.0, "the zonal wind on the equator", "m/s", minimum=-100, maximum=100)

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        if not physics.gravity:
            raise SettingError("physics.gravity", f"cannot be 0 for {self.name}, whose waves it drives")
        equator_and_pole = self._balanced_state(domain.height(domain.upper), np.array([0, np.pi / 2]), physics)
        if not (equator_and_pole.exner > 0).all():
            raise SettingError("mesh.z", f"spans {domain.size[-1]:g} m, past the top of this atmosphere; lower it")

        def reference(points: np.ndarray) -> AtmosphereState:
            air = self._balanced_state(domain.height(points), np.array(np.pi / 4), physics)
            return AtmosphereState(air.density, air.pressure)

        def zonal(points: np.ndarray, time: float = 0, anomaly: np.ndarray | float = 0) -> AtmosphereState:
            latitude = np.radians(points[..., 1])
            air = self._balanced_state(domain.height(points), latitude, physics).with_theta_perturbation(
                np.asarray(anomaly)
            )
            return AtmosphereState(air.density, air.pressure, (self.wind * np.cos(latitude), 0, 0))

        def initial(points: np.ndarray) -> AtmosphereState:
            angle, _, _ = _angle_and_direction_to(points, domain, 120, 0)
            distance = physics.radius * angle / self.half_width
            shape = np.sin(np.pi * domain.unit_coordinates(points)[..., 2]) / (1 + distance**2)
            return zonal(points, anomaly=self.amplitude * shape)

        notes = ("the wind is balanced only in a shallow atmosphere",) if domain.deep and self.wind else ()
        steady = not (self.amplitude or notes) and _is_unforced(self, physics)
        return AtmosphereSetup(
            reference, initial, zonal if steady else None, BALANCED_FLOW_FIELDS, steady_field(zonal), notes
        )

    def _balanced_state(self, height: np.ndarray, latitude: np.ndarray, physics: PhysicsSettings) -> Atmosphere:
        """Return the state in gradient-wind balance with the zonal wind, at `latitude` (radians).

        It is the equator's column, displaced downward by u0 (u0 / 2 + a Omega) sin^2(latitude) / g.
        """
        polar_displacement = self.wind * (self.wind / 2 + physics.radius * physics.rotation) / physics.gravity
        equatorial_height = height + polar_displacement * np.sin(latitude) ** 2
        return hydrostatic.constant_stratification(
            equatorial_height, physics.gravity, self.temperature, self.buoyancy_frequency
        )


@dataclass(frozen=True)
class BaroclinicWave(ShellCase):
    """A baroclinic wave grows on a balanced mid-latitude jet on the sphere (Ullrich et al. 2014).

    The atmosphere may be shallow or deep. A local perturbation of the wind triggers the instability.
    """

    name = "baroclinic_wave"
    spaces: ClassVar[tuple[str, ...]] = NEARLY_HYDROSTATIC_SPACES
    space_defaults: ClassVar[dict[str, Any]] = COMPATIBLE_UPWIND_DEFAULTS
    equator_temperature: ClassVar[float] = 310  # at the ground, K
    pole_temperature: ClassVar[float] = 240  # at the ground, K
    lapse_rate: ClassVar[float] = 0.005  # K/m
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 10 * DAY,
        "mesh.elements": (15, 6),
        "output.interval": DAY,
        **CIRCULATION_DEFAULTS,
    }

    perturbation: float = setting(
        1.0,
        "the amplitude of the wind perturbation near 20 E, 40 N; 0 leaves the jet steady",
        "m/s",
        minimum=-100,
        maximum=100,
    )
    trigger: Literal["exponential", "streamfunction"] = setting(
        "exponential", "the form of the perturbation: a bump in the zonal wind, or a non-divergent vortex"
    )

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        def reference(points: np.ndarray) -> AtmosphereState:
            air, _ = self._balanced_state(points[..., 2], np.sqrt(0.5), domain, physics)
            return AtmosphereState(air.density, air.pressure)

        def jet(points: np.ndarray, time: float = 0) -> AtmosphereState:
            z = points[..., 2]
            axis_distance = _radius_ratio(z, domain, physics) * np.cos(np.radians(points[..., 1]))
            air, wind_term = self._balanced_state(z, axis_distance, domain, physics)
            equator_speed = physics.rotation * physics.radius
            u = axis_distance * (
                np.copysign(np.sqrt(np.maximum(equator_speed**2 + wind_term, 0)), equator_speed) - equator_speed
            )
            return AtmosphereState(air.density, air.pressure, (u, 0, 0))

        def initial(points: np.ndarray) -> AtmosphereState:
            air = jet(points)
            u, v = self._wind_perturbation(points, domain)
            return air._replace(velocity=(air.velocity[0] + u, v, 0))

        self._check(domain, physics)
        steady = not self.perturbation and _is_unforced(self, physics)
        return AtmosphereSetup(reference, initial, jet if steady else None, BALANCED_FLOW_FIELDS, steady_field(jet))

    def _check(self, domain: Domain, physics: PhysicsSettings) -> None:
        """Raise a SettingError unless the density is positive and a balanced wind exists up to the model top."""
        z, cosine = np.meshgrid(np.linspace(0, domain.upper[2], 200), np.linspace(0, 1))
        with np.errstate(all="ignore"):
            air, wind_term = self._balanced_state(z, _radius_ratio(z, domain, physics) * cosine, domain, physics)
            balanced = (air.density > 0) & (wind_term >= -((physics.rotation * physics.radius) ** 2))
        if not balanced.all():
            message = "leaves no balanced jet up to this top; lower the top"
            if domain.deep:
                raise SettingError("physics.atmosphere", message + ", or spin the planet faster")
            raise SettingError("mesh.z", message)

    def _balanced_state(
        self, z: np.ndarray, axis_distance: np.ndarray | float, domain: Domain, physics: PhysicsSettings
    ) -> tuple[Atmosphere, np.ndarray]:
        """Return the state at height `z`, and the term from which the balanced zonal wind u follows.

        `axis_distance` is s = r cos(latitude) / a, and the term is (u / s)^2 + 2 a Omega u / s. The pressure is given
        by ln(p / p0) = -g (I1(z) - I2(z) J(s)) / R, and tau1 and tau2 are the derivatives of I1 and I2.
        """
        mean_temperature = (self.equator_temperature + self.pole_temperature) / 2
        g = physics.gravity
        b = 1 / self.pole_temperature - 1 / mean_temperature
        c = 2.5 * (1 / self.pole_temperature - 1 / self.equator_temperature)
        scaled_z_squared = (g * z / (2 * GAS_CONSTANT * mean_temperature)) ** 2
        profile = z * np.exp(-scaled_z_squared)
        profile_gradient = (1 - 2 * scaled_z_squared) * np.exp(-scaled_z_squared)
        i1 = np.expm1(self.lapse_rate * z / mean_temperature) / self.lapse_rate + b * profile
        i2 = c * profile
        tau1 = np.exp(self.lapse_rate * z / mean_temperature) / mean_temperature + b * profile_gradient
        tau2 = c * profile_gradient
        j = axis_distance**3 - 0.6 * axis_distance**5
        temperature = 1 / (_radius_ratio(z, domain, physics) ** 2 * (tau1 - tau2 * j))
        air = hydrostatic.from_temperature(temperature, -g * (i1 - i2 * j) / GAS_CONSTANT)
        return air, 3 * g * i2 * (axis_distance - axis_distance**3) * temperature

    def _wind_perturbation(self, points: np.ndarray, domain: Domain) -> tuple[np.ndarray, np.ndarray]:
        """Return the perturbation (u, v) that triggers the wave, which tapers to zero at a height of 15 km."""
        angle, east, north = _angle_and_direction_to(points, domain, 20, 40)
        scaled_z = (points[..., 2] / 15e3).clip(0, 1)
        speed = self.perturbation * (1 - 3 * scaled_z**2 + 2 * scaled_z**3)
        if self.trigger == "exponential":
            return speed * np.exp(-((10 * angle) ** 2)) * (angle < 0.1), 0 * speed
        # The amplitude is the derivative of the streamfunction -cos^4(3 pi angle) / 12, divided by sin(angle).
        angle = np.minimum(angle, 1 / 6)
        amplitude = speed * 3 * np.pi**2 * np.cos(3 * np.pi * angle) ** 3 * np.sinc(3 * angle) / np.sinc(angle / np.pi)
        return amplitude * north, -amplitude * east


@dataclass(frozen=True)
class HeldSuarezClimate(ShellCase):
    """An idealised climate with mid-latitude jets develops from rest (Held and Suarez 1994).

    The forcing is a Newtonian relaxation of the temperature, and Rayleigh friction near the ground. With microphysics,
    the air starts with a mixing ratio of 0.008 exp(-z / 2 km), and a process of your own may supply more.
    """

    name = "held_suarez"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 200 * DAY,
        "mesh.elements": (6, 5),
        "physics.forcing": "held_suarez",
        "output.interval": 10 * DAY,
        **CIRCULATION_DEFAULTS,
    }

    amplitude: float = setting(
        0.1,
        "the amplitude of the perturbation of potential temperature that breaks the symmetry",
        "K",
        minimum=-10,
        maximum=10,
    )

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        def background(points: np.ndarray) -> Atmosphere:
            height = domain.height(points)
            dry = hydrostatic.tanh_temperature_profile(
                height, physics.gravity, surface_temperature=290, top_temperature=205, lapse_fraction=0.85
            )
            return dry if physics.microphysics == "none" else dry.with_vapour(0.008 * np.exp(-height / 2000))

        def reference(points: np.ndarray) -> AtmosphereState:
            return AtmosphereState.from_atmosphere(background(points))

        def initial(points: np.ndarray) -> AtmosphereState:
            x, y, z = np.moveaxis(domain.chart.frame(points)[..., 2, :], -1, 0)
            ripples = np.sin(5 * x + 3 * y + 2 * z + 1) * np.cos(2 * x - 4 * y + 3 * z + 2)
            air = background(points).with_theta_perturbation(
                self.amplitude * ripples * np.exp(-domain.height(points) / 5000)
            )
            return AtmosphereState.from_atmosphere(air)

        return AtmosphereSetup(reference, initial, environment=steady_field(reference))
