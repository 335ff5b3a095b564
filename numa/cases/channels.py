"""Waves of air in a channel that is periodic along x."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial.polynomial import polyval

from numa.cases.air import Air, Flow
from numa.cases.atmosphere import HYDROSTATIC, UPWINDED, AirCase
from numa.cases.case import Domain
from numa.errors import SettingError
from numa.physics import hydrostatic
from numa.physics.constants import EARTH_RADIUS, EARTH_ROTATION, GAMMA, GAS_CONSTANT, STANDARD_PRESSURE
from numa.physics.hydrostatic import Atmosphere
from numa.settings.declaration import setting
from numa.settings.groups import Physics

DAY = 86400.0


def _along(points: np.ndarray, domain: Domain, place: float) -> np.ndarray:
    """How far along x the points are past a `place` that is measured from the low end, by the shortest way."""
    offset = points[..., 0] - domain.lower[0] - place
    length = domain.size[0]
    return offset - domain.periodic[0] * length * np.round(offset / length)


@dataclass(frozen=True)
class ChannelCase(AirCase):
    idle: ClassVar[tuple[str, ...]] = (*AirCase.idle, "mesh.file", "mesh.scale")


@dataclass(frozen=True)
class BaldaufBrdar(ChannelCase):
    """Sound and gravity waves in isothermal air, with their exact linear solution (Baldauf and Brdar 2013)."""

    name = "baldauf_brdar"
    temperature: ClassVar[float] = 250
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
        0.001, "of the temperature anomaly; the linear solution errs by its square", "K", least=-10, most=10
    )
    half_width: float = setting(5000.0, "of the anomaly, a third of the way along the channel", "m", above=0)
    wind: float = setting(20.0, "of the background", "m/s", least=-200, most=200)

    def flow(self, domain: Domain, physics: Physics) -> Flow:
        length = domain.size[0]
        free = domain.passable(physics)[0]
        if not length / 1e4 <= self.half_width <= length:
            raise SettingError("case.half_width", f"does not suit mesh.x; keep it from {length / 1e4:g} to {length:g}")
        wind = self.wind * free
        thinning = physics.gravity / (GAS_CONSTANT * self.temperature)
        images = length * np.arange(-6, 7) if domain.periodic[0] else np.zeros(1)
        waves = self._linear_waves(domain, physics)

        def reference(points: np.ndarray) -> Air:
            air = hydrostatic.isothermal(domain.height(points), physics.gravity, self.temperature)
            return Air(air.density, air.pressure)

        def environment(points: np.ndarray) -> Air:
            return reference(points)._replace(velocity=(wind, 0, 0))

        def initial(points: np.ndarray) -> Air:
            air = environment(points)
            z = domain.height(points)
            x = _along(points, domain, length / 3)
            bump = sum(np.exp(-(((x + image) / self.half_width) ** 2)) for image in images)
            warming = self.amplitude * bump * np.exp(thinning * z / 2) * np.sin(np.pi * z / domain.size[-1])
            return air._replace(density=air.density * (1 - warming / self.temperature))

        def exact(points: np.ndarray, time: float) -> Air:
            air = reference(points)
            z = domain.height(points)
            u, v, w, r, q = waves(_along(points, domain, length / 3 + wind * time), z, time)
            growth = np.exp(thinning * z / 2)
            velocity = wind + growth * u, growth * v, growth * w
            return Air(air.density * (1 + growth * r), air.pressure * (1 + growth * q), velocity)

        notes: tuple[str, ...] = ("the wind is kept only if x is periodic or open",) if wind != self.wind else ()
        if obstacle := self._obstacle(domain, physics):
            notes += (f"with {obstacle} there is no exact solution",)
        return Flow(
            reference, initial, None if obstacle else exact, ("w", "u", "pressure", "density"), environment, notes
        )

    def _obstacle(self, domain: Domain, physics: Physics) -> str | None:
        """What the exact solution does not allow for."""
        walled = not domain.periodic[0] or (physics.coriolis and not all(domain.periodic[:-1]))
        obstacles = {
            "walls or open sides": walled or physics.open or physics.no_slip,
            "both wind and rotation": self.wind and physics.coriolis,
            "beta": physics.beta,
            "viscosity": physics.viscosity or physics.hyperviscosity,
            "sponges": physics.sponge_top or physics.sponge_sides,
            "a periodic z": domain.periodic[-1],
        }
        return next((name for name, present in obstacles.items() if present), None)

    def _linear_waves(self, domain: Domain, physics: Physics) -> Callable[[np.ndarray, np.ndarray, float], np.ndarray]:
        """(u, v, w, rho' / rho, p' / p) over exp(g z / 2 R T), from x, z and time in the frame of the wind.

        Scaled so, the linear equations have constant coefficients, and modes exp(ikx + imz) evolve apart.
        """
        g = physics.gravity
        f = physics.coriolis
        rt = GAS_CONSTANT * self.temperature
        width = self.half_width
        first = 2 * np.pi / domain.size[0]
        m = np.pi / domain.size[-1]
        half = g / (2 * rt)
        k = first * np.arange(math.ceil(12 / (first * width)) + 1)  # beyond which the Gaussian's spectrum is round-off
        spectrum = first * width / np.sqrt(np.pi) * np.exp(-((k * width / 2) ** 2)) / np.where(k, 1, 2)

        @lru_cache(maxsize=1)
        def modes(time: float) -> np.ndarray:
            """As (k, field, sign of m)."""
            from scipy.linalg import expm

            ik, im = np.meshgrid(1j * k, [1j * m, -1j * m], indexing="ij")
            rates = np.zeros((*ik.shape, 5, 5), complex)
            u, v, w, r, q = range(5)
            rates[..., u, v] = f
            rates[..., u, q] = -rt * ik
            rates[..., v, u] = -f
            rates[..., w, r] = -g
            rates[..., w, q] = -rt * (im - half)
            rates[..., r, u] = -ik
            rates[..., r, w] = half - im
            rates[..., q, u] = -GAMMA * ik
            rates[..., q, w] = 2 * half - GAMMA * (im + half)
            start = -self.amplitude / self.temperature * spectrum[:, None] * m / (2 * im)
            return (expm(rates * time)[..., r] * start[..., None]).transpose(0, 2, 1)

        def waves(x: np.ndarray, z: np.ndarray, time: float) -> np.ndarray:
            distinct, index = np.unique(x, return_inverse=True)
            sums = polyval(np.exp(1j * first * distinct), modes(time))[..., index]
            return (sums[:, 0] * np.exp(1j * m * z) + sums[:, 1] * np.exp(-1j * m * z)).real

        return waves


@dataclass(frozen=True)
class BaroclinicChannel(ChannelCase):
    """A bump on a balanced jet grows into cyclones on an f- or beta-plane (Ullrich, Reed and Jablonowski 2015)."""

    name = "baroclinic_channel"
    spaces: ClassVar[tuple[str, ...]] = HYDROSTATIC
    space_defaults: ClassVar[dict[str, Any]] = UPWINDED
    speed: ClassVar[float] = 35  # m/s
    temperature: ClassVar[float] = 288  # at the ground, K
    lapse: ClassVar[float] = 0.005  # K/m
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 12 * DAY,
        "mesh.elements": (60, 9, 6),
        "mesh.x": (0.0, 40000e3),
        "mesh.y": (0.0, 6000e3),
        "mesh.z": (0.0, 30e3),
        "mesh.stretch": (3.0,),
        "mesh.periodic": ("x",),
        "method.stabilization": "filter",
        "method.filter_upward": False,
        "method.form": "split",
        "time.implicit": "vertical",
        "physics.gravity": 9.80616,
        "physics.coriolis": math.sqrt(2) * EARTH_ROTATION,
        "physics.beta": math.sqrt(2) * EARTH_ROTATION / EARTH_RADIUS,
        "output.interval": DAY,
    }

    perturbation: float = setting(1.0, "of the wind; 0 leaves the jet steady", "m/s", least=-100, most=100)

    def flow(self, domain: Domain, physics: Physics) -> Flow:
        self._check(domain, physics)

        def reference(points: np.ndarray) -> Air:
            return Air.of(self.watered(self._column(domain.height(points), 0, physics.gravity)[0], 0.5, physics))

        def jet(points: np.ndarray, time: float = 0) -> Air:
            across = domain.shares(points)[..., 1]
            tilt = self._tilt(across, domain.size[1], physics)
            air, profile = self._column(domain.height(points), tilt, physics.gravity)
            return Air.of(
                self.watered(air, across, physics), (-self.speed * np.sin(np.pi * across) ** 2 * profile, 0, 0)
            )

        def initial(points: np.ndarray) -> Air:
            air = jet(points)
            across = points[..., 1] - domain.lower[1] - 5 / 12 * domain.size[1]
            bump = self.perturbation * np.exp(-((np.hypot(_along(points, domain, 2000e3), across) / 600e3) ** 2))
            return air._replace(velocity=(air.velocity[0] + bump, 0, 0))

        steady = not (self.perturbation or physics.viscosity or physics.hyperviscosity)
        return Flow(reference, initial, jet if steady else None, ("u", "v", "pressure"), jet)

    def watered(self, air: Atmosphere, across: np.ndarray | float, physics: Physics) -> Atmosphere:
        return air

    def _check(self, domain: Domain, physics: Physics) -> None:
        if len(domain.size) < 3:
            raise SettingError("mesh.elements", f"takes 3 values for {self.name}; give them along x,y,z")
        if not domain.passable(physics)[0] or domain.periodic[1]:
            raise SettingError("mesh.periodic", "must let the jet through, and cannot join its two flanks; make it x")
        if not physics.gravity:
            raise SettingError("physics.gravity", f"cannot be 0 for {self.name}, whose jet is in thermal-wind balance")
        if domain.size[2] > (highest := 0.9 * self.temperature / self.lapse):
            raise SettingError("mesh.z", f"reaches air that is near 0 K; keep its span under {highest:g} m")
        tilt = self._tilt(np.linspace(0, 1), domain.size[1], physics)
        if np.abs(tilt).max() > GAS_CONSTANT * self.temperature / 2:
            raise SettingError("mesh.y", "is too wide for a balanced jet; narrow it, or lower physics.coriolis or beta")

    def _tilt(self, across: np.ndarray, width: float, physics: Physics) -> np.ndarray:
        """P, the integral over y of f u0 sin^2(pi y / width) that has no mean, at shares `across` the channel."""
        y = across - 0.5
        sine = np.sin(2 * np.pi * across)
        cosine = np.cos(2 * np.pi * across)
        of_beta = y**2 - 1 / 12 - y * sine / np.pi - (1 + cosine) / (2 * np.pi**2)
        of_coriolis = y - sine / (2 * np.pi)
        return self.speed * width / 2 * (physics.coriolis * of_coriolis + physics.beta * width / 2 * of_beta)

    def _column(self, height: np.ndarray, tilt: np.ndarray | float, gravity: float) -> tuple[Atmosphere, np.ndarray]:
        """The air, and l exp(-l^2 / 4) for l = ln(p / p0). P times the latter adds to the mean geopotential."""
        power = GAS_CONSTANT * self.lapse / gravity
        level = np.log1p(-self.lapse * height / self.temperature) / power
        for _ in range(50):  # Newton's method, as dPhi/dl = -R T
            mean = self.temperature * np.exp(power * level)
            bell = np.exp(-(level**2) / 4)
            temperature = mean + tilt / GAS_CONSTANT * (level**2 / 2 - 1) * bell
            excess = gravity * ((self.temperature - mean) / self.lapse - height) + tilt * level * bell
            if np.all(np.abs(excess) < 1e-9):
                break
            level = level + excess / (GAS_CONSTANT * temperature)
        return hydrostatic.of_temperature(temperature, level), level * bell


@dataclass(frozen=True)
class MoistChannel(BaroclinicChannel):
    """The baroclinic channel with rain. Its temperature is the virtual one, so the jet is still balanced, and its
    humidity falls off towards the cold side and to nothing at 300 hPa."""

    name = "moist_channel"
    spaces: ClassVar[tuple[str, ...]] = ChannelCase.spaces
    space_defaults: ClassVar[dict[str, Any]] = {}
    defaults: ClassVar[dict[str, Any]] = {
        **BaroclinicChannel.defaults,
        "physics.microphysics": "kessler",
        "method.limit_by": "rescaling",
    }

    humidity: float = setting(0.016, "the specific humidity at the ground on the warm side", least=0, most=0.04)

    def watered(self, air: Atmosphere, across: np.ndarray | float, physics: Physics) -> Atmosphere:
        if physics.microphysics == "none":
            return air
        lifted = np.minimum((1 - air.pressure / STANDARD_PRESSURE) / 0.7, 1)
        specific = self.humidity * np.exp(-((across * 6000 / 3200) ** 4)) * (1 + np.cos(np.pi * lifted)) / 2
        return air.moistened(specific / (1 - specific))
