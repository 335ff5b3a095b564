"""The standard flows of dry air in a spherical shell."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from numa.cases.air import Air, Flow
from numa.cases.atmosphere import HYDROSTATIC, UPWINDED, ShellCase
from numa.cases.case import Domain
from numa.cases.thermals import bell
from numa.errors import SettingError
from numa.physics import hydrostatic
from numa.physics.constants import GAS_CONSTANT
from numa.physics.hydrostatic import Atmosphere
from numa.settings.declaration import setting
from numa.settings.groups import Physics

DAY = 86400.0
SHELL = {"time.implicit": "vertical", "physics.gravity": 9.80616}
WAVES = {**SHELL, "mesh.z": (0.0, 10e3), "physics.rotation": 0.0}
WEATHER = {
    **SHELL,
    "mesh.z": (0.0, 30e3),
    "mesh.stretch": (3.0,),
    "method.stabilization": "filter",
    "method.filter_upward": False,
    "method.form": "split",
    "physics.rotation": 7.29212e-5,
}
BALANCED = ("u", "v", "pressure")


def _bearing(points: np.ndarray, domain: Domain, longitude: float, latitude: float) -> tuple[np.ndarray, ...]:
    """The angle (radians) to a place, and the east and north parts of the place's unit vector."""
    place = domain.chart.frame(np.array([longitude, latitude, 0]))[2]
    east, north, up = np.moveaxis((domain.chart.frame(points) * place).sum(axis=-1), -1, 0)
    return np.arctan2(np.hypot(east, north), up), east, north


def _undisturbed(case: ShellCase, physics: Physics) -> bool:
    """Whether nothing acts on a balanced zonal flow."""
    friction = physics.viscosity or physics.hyperviscosity or physics.no_slip
    return not (friction or case.hilly or physics.forcing != "none")


@dataclass(frozen=True)
class AcousticWave(ShellCase):
    """A pulse of pressure circles the globe through isothermal air at rest (Tomita and Satoh 2004)."""

    name = "acoustic_wave"
    temperature: ClassVar[float] = 300
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 33 * 3600.0,
        "mesh.elements": (10, 2),
        "output.interval": 4 * 3600.0,
        **WAVES,
    }

    amplitude: float = setting(100.0, "of the pulse, over longitude and latitude 0", "Pa", least=-1e4, most=1e4)

    def flow(self, domain: Domain, physics: Physics) -> Flow:
        def reference(points: np.ndarray) -> Air:
            air = hydrostatic.isothermal(domain.height(points), physics.gravity, self.temperature)
            return Air(air.density, air.pressure)

        def initial(points: np.ndarray) -> Air:
            pulse = bell(3 * _bearing(points, domain, 0, 0)[0]) * np.sin(np.pi * domain.shares(points)[..., 2])
            pressure = reference(points).pressure + self.amplitude * pulse
            return Air(pressure / (GAS_CONSTANT * self.temperature), pressure)

        return Flow(reference, initial, environment=reference)


@dataclass(frozen=True)
class GlobalGravityWave(ShellCase):
    """Gravity waves spread from a warm spot in a zonal wind on a small planet (DCMIP 2012, test 3-1)."""

    name = "global_gravity_wave"
    spaces: ClassVar[tuple[str, ...]] = HYDROSTATIC
    temperature: ClassVar[float] = 300  # at the ground on the equator, K
    frequency: ClassVar[float] = 0.01  # of buoyancy, 1/s
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 3600.0,
        "mesh.elements": (12, 2),
        "physics.small_planet": 125.0,
        "output.interval": 600.0,
        **WAVES,
    }

    amplitude: float = setting(1.0, "the anomaly of theta; 0 leaves the wind steady", "K", least=-100, most=100)
    half_width: float = setting(5000.0, "of the anomaly, on the equator at 120 E", "m", above=0)
    wind: float = setting(20.0, "on the equator", "m/s", least=-100, most=100)

    def flow(self, domain: Domain, physics: Physics) -> Flow:
        if not physics.gravity:
            raise SettingError("physics.gravity", f"cannot be 0 for {self.name}, whose waves it drives")
        equator_and_pole = self._column(domain.height(domain.upper), np.array([0, np.pi / 2]), physics)
        if not (equator_and_pole.exner > 0).all():
            raise SettingError("mesh.z", f"spans {domain.size[-1]:g} m, past the top of this atmosphere; lower it")

        def reference(points: np.ndarray) -> Air:
            air = self._column(domain.height(points), np.array(np.pi / 4), physics)
            return Air(air.density, air.pressure)

        def zonal(points: np.ndarray, time: float = 0, anomaly: np.ndarray | float = 0) -> Air:
            latitude = np.radians(points[..., 1])
            air = self._column(domain.height(points), latitude, physics).warmed(np.asarray(anomaly))
            return Air(air.density, air.pressure, (self.wind * np.cos(latitude), 0, 0))

        def initial(points: np.ndarray) -> Air:
            distance = physics.radius * _bearing(points, domain, 120, 0)[0] / self.half_width
            shape = np.sin(np.pi * domain.shares(points)[..., 2]) / (1 + distance**2)
            return zonal(points, anomaly=self.amplitude * shape)

        notes = ("the wind is balanced only in a shallow atmosphere",) if domain.deep and self.wind else ()
        steady = not (self.amplitude or notes) and _undisturbed(self, physics)
        return Flow(reference, initial, zonal if steady else None, BALANCED, zonal, notes)

    def _column(self, height: np.ndarray, latitude: np.ndarray, physics: Physics) -> Atmosphere:
        """In gradient-wind balance, the equator's column sinks by u0 (u0 / 2 + a Omega) sin^2(latitude) / g."""
        sinking = self.wind * (self.wind / 2 + physics.radius * physics.rotation) / physics.gravity
        raised = height + sinking * np.sin(latitude) ** 2
        return hydrostatic.stratified(raised, physics.gravity, self.temperature, self.frequency)


@dataclass(frozen=True)
class BaroclinicWave(ShellCase):
    """A bump on a balanced jet grows into cyclones, in a shallow or a deep atmosphere (Ullrich et al. 2014)."""

    name = "baroclinic_wave"
    spaces: ClassVar[tuple[str, ...]] = HYDROSTATIC
    space_defaults: ClassVar[dict[str, Any]] = UPWINDED
    equator: ClassVar[float] = 310  # the temperature at the ground, K
    pole: ClassVar[float] = 240
    lapse: ClassVar[float] = 0.005  # K/m
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 10 * DAY,
        "mesh.elements": (15, 6),
        "output.interval": DAY,
        **WEATHER,
    }

    perturbation: float = setting(
        1.0, "of the wind near 20 E, 40 N; 0 leaves the jet steady", "m/s", least=-100, most=100
    )
    trigger: Literal["exponential", "streamfunction"] = setting(
        "exponential", "a bump of zonal wind, or a vortex without divergence"
    )

    def flow(self, domain: Domain, physics: Physics) -> Flow:
        def reference(points: np.ndarray) -> Air:
            air, _ = self._column(points[..., 2], np.sqrt(0.5), domain, physics)
            return Air(air.density, air.pressure)

        def jet(points: np.ndarray, time: float = 0) -> Air:
            z = points[..., 2]
            arm = (1 + domain.deep * z / physics.radius) * np.cos(np.radians(points[..., 1]))
            air, push = self._column(z, arm, domain, physics)
            spin = physics.rotation * physics.radius
            u = arm * (np.copysign(np.sqrt(np.maximum(spin**2 + push, 0)), spin) - spin)
            return Air(air.density, air.pressure, (u, 0, 0))

        def initial(points: np.ndarray) -> Air:
            air = jet(points)
            (u, v) = self._trigger(points, domain)
            return air._replace(velocity=(air.velocity[0] + u, v, 0))

        self._check(domain, physics)
        steady = not self.perturbation and _undisturbed(self, physics)
        return Flow(reference, initial, jet if steady else None, BALANCED, jet)

    def _check(self, domain: Domain, physics: Physics) -> None:
        z, cosine = np.meshgrid(np.linspace(0, domain.upper[2], 200), np.linspace(0, 1))
        with np.errstate(all="ignore"):
            air, push = self._column(z, (1 + domain.deep * z / physics.radius) * cosine, domain, physics)
            balanced = (air.density > 0) & (push >= -((physics.rotation * physics.radius) ** 2))
        if not balanced.all():
            raise SettingError(
                "physics.atmosphere" if domain.deep else "mesh.z",
                "leaves no balanced jet up to this top; lower the top" + ", or spin the planet faster" * domain.deep,
            )

    def _column(
        self, z: np.ndarray, arm: np.ndarray | float, domain: Domain, physics: Physics
    ) -> tuple[Atmosphere, np.ndarray]:
        """The air at `arm` radii from the axis, and the (u / arm)^2 + 2 a Omega u / arm that balances it.

        ln(p / p0) = -g (I1(z) - I2(z) J(arm)) / R, and tau1 and tau2 are the derivatives of I1 and I2.
        """
        mean = (self.equator + self.pole) / 2
        g = physics.gravity
        b = 1 / self.pole - 1 / mean
        c = 2.5 * (1 / self.pole - 1 / self.equator)
        square = (g * z / (2 * GAS_CONSTANT * mean)) ** 2
        hump = z * np.exp(-square)
        slope = (1 - 2 * square) * np.exp(-square)
        i1 = np.expm1(self.lapse * z / mean) / self.lapse + b * hump
        i2 = c * hump
        tau1 = np.exp(self.lapse * z / mean) / mean + b * slope
        tau2 = c * slope
        j = arm**3 - 0.6 * arm**5
        temperature = 1 / ((1 + domain.deep * z / physics.radius) ** 2 * (tau1 - tau2 * j))
        air = hydrostatic.of_temperature(temperature, -g * (i1 - i2 * j) / GAS_CONSTANT)
        return air, 3 * g * i2 * (arm - arm**3) * temperature

    def _trigger(self, points: np.ndarray, domain: Domain) -> tuple[np.ndarray, np.ndarray]:
        angle, east, north = _bearing(points, domain, 20, 40)
        share = (points[..., 2] / 15e3).clip(0, 1)
        speed = self.perturbation * (1 - 3 * share**2 + 2 * share**3)
        if self.trigger == "exponential":
            return speed * np.exp(-((10 * angle) ** 2)) * (angle < 0.1), 0 * speed
        # The slope of the streamfunction -cos^4(3 pi angle) / 12, over sin(angle).
        angle = np.minimum(angle, 1 / 6)
        swirl = speed * 3 * np.pi**2 * np.cos(3 * np.pi * angle) ** 3 * np.sinc(3 * angle) / np.sinc(angle / np.pi)
        return swirl * north, -swirl * east


@dataclass(frozen=True)
class HeldSuarez(ShellCase):
    """From rest, relaxed temperature and drag near the ground build a climate of jets (Held and Suarez 1994)."""

    name = "held_suarez"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 200 * DAY,
        "mesh.elements": (6, 5),
        "physics.forcing": "held_suarez",
        "output.interval": 10 * DAY,
        **WEATHER,
    }

    amplitude: float = setting(0.1, "of the ripples in theta that break the symmetry", "K", least=-10, most=10)

    def flow(self, domain: Domain, physics: Physics) -> Flow:
        def background(points: np.ndarray) -> Atmosphere:
            return hydrostatic.levelling(domain.height(points), physics.gravity, ground=290, aloft=205, lapse=0.85)

        def reference(points: np.ndarray) -> Air:
            air = background(points)
            return Air(air.density, air.pressure)

        def initial(points: np.ndarray) -> Air:
            x, y, z = np.moveaxis(domain.chart.frame(points)[..., 2, :], -1, 0)
            ripples = np.sin(5 * x + 3 * y + 2 * z + 1) * np.cos(2 * x - 4 * y + 3 * z + 2)
            air = background(points).warmed(self.amplitude * ripples * np.exp(-domain.height(points) / 5000))
            return Air(air.density, air.pressure)

        return Flow(reference, initial, environment=reference)
