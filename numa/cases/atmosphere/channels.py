"""Atmospheric waves in a channel that is periodic along x."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial.polynomial import polyval

from numa.core.errors import SettingError
from numa.data.time_dependent import steady_field
from numa.models.atmosphere.case import COMPATIBLE_UPWIND_DEFAULTS, NEARLY_HYDROSTATIC_SPACES, AtmosphereCase
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.domain import Domain
from numa.models.specification import MESH_FILE_KEYS
from numa.physics.thermodynamics import hydrostatic
from numa.physics.thermodynamics.constants import EARTH_RADIUS, EARTH_ROTATION, GAMMA, GAS_CONSTANT, STANDARD_PRESSURE
from numa.physics.thermodynamics.hydrostatic import Atmosphere
from numa.settings.declaration import setting
from numa.settings.groups import PhysicsSettings

DAY = 86400.0


def _x_offset(points: np.ndarray, domain: Domain, origin: float) -> np.ndarray:
    """Return the signed distance along x from `origin`, or from its nearest periodic image.

    `origin` is measured from the low end of the channel.
    """
    offset = points[..., 0] - domain.lower[0] - origin
    if not domain.periodic[0]:
        return offset
    length = domain.size[0]
    return offset - length * np.round(offset / length)


@dataclass(frozen=True)
class ChannelCase(AtmosphereCase):
    """An atmospheric case that needs a box, and so cannot use an imported mesh."""

    domain_keys = AtmosphereCase.domain_keys - MESH_FILE_KEYS


@dataclass(frozen=True)
class BaldaufBrdar(ChannelCase):
    """Sound and gravity waves spread from a warm anomaly in an isothermal channel (Baldauf and Brdar 2013).

    Errors are measured against the exact solution of the linearised equations.
    """

    name = "baldauf_brdar"
    temperature: ClassVar[float] = 250  # K
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 1800.0,
        "mesh.elements": (75, 4),
        "mesh.x": (0.0, 300e3),
        "mesh.y": (0.0, 10e3),
        "mesh.z": (0.0, 10e3),
        "mesh.periodic": ("x", "y"),
        "output.interval": 300.0,
    }

    amplitude: float = setting(
        0.001,
        "the amplitude of the temperature anomaly; the error of the linear solution is proportional to its square",
        "K",
        minimum=-10,
        maximum=10,
    )
    half_width: float = setting(
        5000.0, "the half-width of the anomaly, which lies a third of the way along the channel", "m", above=0
    )
    wind: float = setting(20.0, "the background wind along x", "m/s", minimum=-200, maximum=200)

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        length = domain.size[0]
        if not length / 1e4 <= self.half_width <= length:
            raise SettingError("case.half_width", f"does not suit mesh.x; keep it from {length / 1e4:g} to {length:g}")
        wind_factor = 1 if domain.allows_throughflow(physics)[0] else 0
        wind = self.wind * wind_factor
        inverse_scale_height = physics.gravity / (GAS_CONSTANT * self.temperature)
        images = length * np.arange(-6, 7) if domain.periodic[0] else np.zeros(1)
        waves = self._linear_waves(domain, physics)

        def reference(points: np.ndarray) -> AtmosphereState:
            air = hydrostatic.isothermal(domain.height(points), physics.gravity, self.temperature)
            return AtmosphereState(air.density, air.pressure)

        def environment(points: np.ndarray) -> AtmosphereState:
            return reference(points)._replace(velocity=(wind, 0, 0))

        def initial(points: np.ndarray) -> AtmosphereState:
            air = environment(points)
            z = domain.height(points)
            x = _x_offset(points, domain, length / 3)
            bump = sum(np.exp(-(((x + image) / self.half_width) ** 2)) for image in images)
            warming = self.amplitude * bump * np.exp(inverse_scale_height * z / 2) * np.sin(np.pi * z / domain.size[-1])
            return air._replace(density=air.density * (1 - warming / self.temperature))

        def exact(points: np.ndarray, time: float) -> AtmosphereState:
            air = reference(points)
            z = domain.height(points)
            x = _x_offset(points, domain, length / 3 + wind * time)
            u, v, w, relative_density, relative_pressure = waves(x, z, time)
            growth = np.exp(inverse_scale_height * z / 2)
            velocity = wind + growth * u, growth * v, growth * w
            return AtmosphereState(
                air.density * (1 + growth * relative_density), air.pressure * (1 + growth * relative_pressure), velocity
            )

        notes: tuple[str, ...] = ("the wind is kept only if x is periodic or open",) if wind != self.wind else ()
        reason = self._why_no_exact_solution(domain, physics)
        if reason:
            notes += (f"with {reason} there is no exact solution",)
        compared_fields = ("w", "u", "pressure", "density")
        return AtmosphereSetup(
            reference, initial, None if reason else exact, compared_fields, steady_field(environment), notes
        )

    def _why_no_exact_solution(self, domain: Domain, physics: PhysicsSettings) -> str | None:
        """Name the first feature of the run that the exact solution does not allow for, if there is one."""
        has_walls = not domain.periodic[0] or (physics.coriolis and not all(domain.periodic[:-1]))
        reasons = {
            "walls or open sides": has_walls or physics.open or physics.no_slip,
            "both wind and rotation": self.wind and physics.coriolis,
            "beta": physics.beta,
            "viscosity": physics.viscosity or physics.hyperviscosity,
            "surface drag": physics.bottom_drag,
            "sponges": physics.sponge_top or physics.sponge_sides,
            "a periodic z": domain.periodic[-1],
        }
        return next((name for name, present in reasons.items() if present), None)

    def _linear_waves(
        self, domain: Domain, physics: PhysicsSettings
    ) -> Callable[[np.ndarray, np.ndarray, float], np.ndarray]:
        """Return the linear solution as a function of x, z and time, in the frame of the wind.

        It gives (u, v, w, rho' / rho, p' / p), each divided by exp(delta z / 2), where delta = g / (R T). In these
        variables the linearised equations have constant coefficients, so each Fourier mode exp(ikx + imz) evolves
        independently, by a matrix exponential.
        """
        g = physics.gravity
        f = physics.coriolis
        rt = GAS_CONSTANT * self.temperature
        width = self.half_width
        fundamental = 2 * np.pi / domain.size[0]
        m = np.pi / domain.size[-1]
        half_delta = g / (2 * rt)
        # Beyond k = 12 / width, the spectrum of the Gaussian is below round-off.
        k = fundamental * np.arange(math.ceil(12 / (fundamental * width)) + 1)
        spectrum = fundamental * width / np.sqrt(np.pi) * np.exp(-((k * width / 2) ** 2)) / np.where(k, 1, 2)

        @lru_cache(maxsize=1)
        def modes(time: float) -> np.ndarray:
            """Return the Fourier coefficients at `time`, as (k, field, sign of m)."""
            from scipy.linalg import expm

            ik, im = np.meshgrid(1j * k, [1j * m, -1j * m], indexing="ij")
            matrix = np.zeros((*ik.shape, 5, 5), complex)
            u, v, w, relative_density, relative_pressure = range(5)
            matrix[..., u, v] = f
            matrix[..., u, relative_pressure] = -rt * ik
            matrix[..., v, u] = -f
            matrix[..., w, relative_density] = -g
            matrix[..., w, relative_pressure] = -rt * (im - half_delta)
            matrix[..., relative_density, u] = -ik
            matrix[..., relative_density, w] = half_delta - im
            matrix[..., relative_pressure, u] = -GAMMA * ik
            matrix[..., relative_pressure, w] = 2 * half_delta - GAMMA * (im + half_delta)
            initial_density = -self.amplitude / self.temperature * spectrum[:, None] * m / (2 * im)
            return (expm(matrix * time)[..., relative_density] * initial_density[..., None]).transpose(0, 2, 1)

        def waves(x: np.ndarray, z: np.ndarray, time: float) -> np.ndarray:
            unique_x, index = np.unique(x, return_inverse=True)
            sums = polyval(np.exp(1j * fundamental * unique_x), modes(time))[..., index]
            return (sums[:, 0] * np.exp(1j * m * z) + sums[:, 1] * np.exp(-1j * m * z)).real

        return waves


@dataclass(frozen=True)
class BaroclinicChannel(ChannelCase):
    """A baroclinic wave grows on a balanced jet in a channel (Ullrich, Reed and Jablonowski 2015).

    The channel is an f-plane or a beta-plane, and a Gaussian perturbation of the zonal wind triggers the instability.
    """

    name = "baroclinic_channel"
    spaces: ClassVar[tuple[str, ...]] = NEARLY_HYDROSTATIC_SPACES
    space_defaults: ClassVar[dict[str, Any]] = COMPATIBLE_UPWIND_DEFAULTS
    jet_speed: ClassVar[float] = 35  # m/s
    temperature: ClassVar[float] = 288  # at the ground, K
    lapse_rate: ClassVar[float] = 0.005  # K/m
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 12 * DAY,
        "mesh.elements": (60, 9, 6),
        "mesh.x": (0.0, 40000e3),
        "mesh.y": (0.0, 6000e3),
        "mesh.z": (0.0, 30e3),
        "mesh.stretch": (3.0,),
        "mesh.periodic": ("x",),
        "method.stabilization": ("filter",),
        "method.filter_upward": False,
        "method.form": "split",
        "time.implicit": "vertical",
        "physics.gravity": 9.80616,
        "physics.coriolis": math.sqrt(2) * EARTH_ROTATION,
        "physics.beta": math.sqrt(2) * EARTH_ROTATION / EARTH_RADIUS,
        "output.interval": DAY,
    }

    perturbation: float = setting(
        1.0,
        "the amplitude of the perturbation of the zonal wind; 0 leaves the jet steady",
        "m/s",
        minimum=-100,
        maximum=100,
    )

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        self._check(domain, physics)

        def reference(points: np.ndarray) -> AtmosphereState:
            air, _ = self._balanced_state(domain.height(points), 0, physics.gravity)
            return AtmosphereState.from_atmosphere(self.add_moisture(air, 0.5, physics))

        def jet(points: np.ndarray, time: float = 0) -> AtmosphereState:
            unit_y = domain.unit_coordinates(points)[..., 1]
            anomaly = self._geopotential_anomaly(unit_y, domain.size[1], physics)
            air, profile = self._balanced_state(domain.height(points), anomaly, physics.gravity)
            u = -self.jet_speed * np.sin(np.pi * unit_y) ** 2 * profile
            return AtmosphereState.from_atmosphere(self.add_moisture(air, unit_y, physics), (u, 0, 0))

        def initial(points: np.ndarray) -> AtmosphereState:
            air = jet(points)
            y_offset = points[..., 1] - domain.lower[1] - 5 / 12 * domain.size[1]
            distance = np.hypot(_x_offset(points, domain, 2000e3), y_offset)
            bump = self.perturbation * np.exp(-((distance / 600e3) ** 2))
            return air._replace(velocity=(air.velocity[0] + bump, 0, 0))

        steady = not (self.perturbation or physics.viscosity or physics.hyperviscosity or physics.bottom_drag)
        return AtmosphereSetup(reference, initial, jet if steady else None, ("u", "v", "pressure"), steady_field(jet))

    def add_moisture(self, air: Atmosphere, unit_y: np.ndarray | float, physics: PhysicsSettings) -> Atmosphere:
        """Return `air` with the case's moisture, at the fraction `unit_y` of the way across the channel."""
        return air

    def _check(self, domain: Domain, physics: PhysicsSettings) -> None:
        """Raise a SettingError if the domain cannot hold a balanced jet."""
        if len(domain.size) < 3:
            raise SettingError("mesh.elements", f"takes 3 values for {self.name}; give them along x,y,z")
        if not domain.allows_throughflow(physics)[0] or domain.periodic[1]:
            raise SettingError("mesh.periodic", "must let the jet through, and cannot join its two flanks; make it x")
        if not physics.gravity:
            raise SettingError("physics.gravity", f"cannot be 0 for {self.name}, whose jet is in thermal-wind balance")
        max_height = 0.9 * self.temperature / self.lapse_rate
        if domain.size[2] > max_height:
            raise SettingError("mesh.z", f"reaches air that is near 0 K; keep its span under {max_height:g} m")
        anomaly = self._geopotential_anomaly(np.linspace(0, 1), domain.size[1], physics)
        if np.abs(anomaly).max() > GAS_CONSTANT * self.temperature / 2:
            raise SettingError("mesh.y", "is too wide for a balanced jet; narrow it, or lower physics.coriolis or beta")

    def _geopotential_anomaly(self, unit_y: np.ndarray, width: float, physics: PhysicsSettings) -> np.ndarray:
        """Return Phi'(y) in m2/s2, at the fractions `unit_y` of the way across the channel.

        Phi' is the integral over y of f u0 sin^2(pi y / width), with the constant that makes its mean zero.
        """
        y = unit_y - 0.5
        sine = np.sin(2 * np.pi * unit_y)
        cosine = np.cos(2 * np.pi * unit_y)
        beta_term = y**2 - 1 / 12 - y * sine / np.pi - (1 + cosine) / (2 * np.pi**2)
        coriolis_term = y - sine / (2 * np.pi)
        return self.jet_speed * width / 2 * (physics.coriolis * coriolis_term + physics.beta * width / 2 * beta_term)

    def _balanced_state(
        self, height: np.ndarray, anomaly: np.ndarray | float, gravity: float
    ) -> tuple[Atmosphere, np.ndarray]:
        """Return the balanced state at `height`, and the jet's vertical profile l exp(-l^2 / 4), where l = ln(p / p0).

        The geopotential is its horizontal mean plus the `anomaly` Phi' times that profile.
        """
        exponent = GAS_CONSTANT * self.lapse_rate / gravity
        log_pressure = np.log1p(-self.lapse_rate * height / self.temperature) / exponent
        for _ in range(50):  # Newton's method, as dPhi/dl = -R T
            mean_temperature = self.temperature * np.exp(exponent * log_pressure)
            gaussian = np.exp(-(log_pressure**2) / 4)
            temperature = mean_temperature + anomaly / GAS_CONSTANT * (log_pressure**2 / 2 - 1) * gaussian
            residual = (
                gravity * ((self.temperature - mean_temperature) / self.lapse_rate - height)
                + anomaly * log_pressure * gaussian
            )
            if np.all(np.abs(residual) < 1e-9):
                break
            log_pressure = log_pressure + residual / (GAS_CONSTANT * temperature)
        return hydrostatic.from_temperature(temperature, log_pressure), log_pressure * gaussian


@dataclass(frozen=True)
class MoistChannel(BaroclinicChannel):
    """The baroclinic wave of `baroclinic_channel` grows in moist air, with Kessler's warm rain.

    The temperature of the dry case becomes the virtual temperature, so the jet is still balanced. The humidity
    decreases towards the cold side, and vanishes at 300 hPa.
    """

    name = "moist_channel"
    spaces: ClassVar[tuple[str, ...]] = ChannelCase.spaces
    space_defaults: ClassVar[dict[str, Any]] = {}
    defaults: ClassVar[dict[str, Any]] = {
        **BaroclinicChannel.defaults,
        "physics.microphysics": "kessler",
        "method.limit_by": "rescaling",
    }

    humidity: float = setting(0.016, "the specific humidity at the ground on the warm side", minimum=0, maximum=0.04)

    def add_moisture(self, air: Atmosphere, unit_y: np.ndarray | float, physics: PhysicsSettings) -> Atmosphere:
        if physics.microphysics == "none":
            return air
        pressure_drop = np.minimum((1 - air.pressure / STANDARD_PRESSURE) / 0.7, 1)
        specific_humidity = (
            self.humidity * np.exp(-((unit_y * 6000 / 3200) ** 4)) * (1 + np.cos(np.pi * pressure_drop)) / 2
        )
        return air.with_vapour(specific_humidity / (1 - specific_humidity))
