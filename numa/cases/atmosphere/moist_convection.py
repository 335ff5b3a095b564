"""Cases of moist convection, from a single bubble to a supercell storm."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.cases.shapes import cosine_bell
from numa.core.errors import SettingError
from numa.data.time_dependent import steady_field
from numa.models.atmosphere.base_state import Background, background_from_sounding, weisman_klemp_sounding
from numa.models.atmosphere.case import TopographyCase
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.atmosphere.thermal import ThermalCase
from numa.models.domain import Domain
from numa.physics.thermodynamics import hydrostatic, moisture
from numa.physics.thermodynamics.constants import GAS_CONSTANT, STANDARD_PRESSURE
from numa.physics.thermodynamics.hydrostatic import Atmosphere
from numa.settings.declaration import setting
from numa.settings.groups import PhysicsSettings


def _bubble(points: np.ndarray, domain: Domain, radii: tuple[float, ...], height: float) -> np.ndarray:
    """Return a cosine bell centred at `height` above the middle of the domain, with `radii` along x, y and z (m)."""
    horizontal_offsets = (points - domain.centre)[..., :-1]
    vertical_offset = domain.height(points)[..., None] - height
    offsets = np.concatenate([horizontal_offsets, vertical_offset], axis=-1)
    if len(domain.size) != 3:
        radii = radii[::2]
    return cosine_bell(np.linalg.norm(offsets / radii, axis=-1))


@dataclass(frozen=True)
class MoistBubble(TopographyCase):
    """A warm bubble rises through a saturated, neutrally stable atmosphere (Bryan and Fritsch 2002).

    Without microphysics it is the dry bubble of the same paper. The hyperviscosity stands in for the numerical damping
    of their fifth-order upwind scheme on a 100 m grid.
    """

    name = "moist_bubble"
    total_water: ClassVar[float] = 0.02  # the mixing ratio, kg/kg
    surface_temperature: ClassVar[float] = 289.8486  # K
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 1000.0,
        "mesh.elements": (50, 25),
        "mesh.x": (0.0, 20e3),
        "mesh.y": (0.0, 20e3),
        "mesh.z": (0.0, 10e3),
        "method.form": "split",
        "physics.microphysics": "adjustment",
        "physics.hyperviscosity": 1e5,
        "output.interval": 250.0,
    }

    amplitude: float = setting(
        2.0,
        "the anomaly of potential temperature that would make dry air as buoyant; 0 leaves the atmosphere at rest",
        "K",
        minimum=-10,
        maximum=10,
    )

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        if domain.size[-1] * physics.gravity > 2e5:
            raise SettingError("mesh.z", "reaches past the top of this neutral atmosphere; keep its span under 20 km")
        adiabat = self._moist_adiabat(domain.size[-1], physics.gravity) if physics.microphysics != "none" else None

        def air(points: np.ndarray, amplitude: float = 0) -> AtmosphereState:
            height = domain.height(points)
            warming = amplitude * _bubble(points, domain, (2000,) * 3, 2000)
            if adiabat is None:
                return AtmosphereState.from_atmosphere(
                    hydrostatic.constant_stratification(height, physics.gravity, 300, 0).with_theta_perturbation(
                        warming
                    )
                )
            temperature, log_pressure = adiabat(height)
            return AtmosphereState.from_atmosphere(
                self._buoyant_saturated_state(temperature, log_pressure, warming / 300)
            )

        return AtmosphereSetup(air, lambda points: air(points, self.amplitude), environment=steady_field(air))

    def _moist_adiabat(self, top: float, gravity: float) -> Callable[[np.ndarray], np.ndarray]:
        """Integrate the hydrostatic, reversible moist adiabat from the ground to `top`.

        The result is a function of height that gives the temperature and ln(p / p0), stacked along a first axis.
        """
        from scipy.integrate import solve_ivp

        def derivatives(height: float, values: np.ndarray) -> tuple[float, float]:
            temperature = values[0]
            pressure = STANDARD_PRESSURE * np.exp(values[1])
            vapour = moisture.saturation_mixing_ratio(temperature, pressure)
            log_pressure_gradient = -gravity / (
                GAS_CONSTANT * temperature * moisture.density_temperature_factor(vapour, self.total_water - vapour)
            )
            return log_pressure_gradient * moisture.moist_adiabat_slope(
                temperature, pressure, self.total_water
            ), log_pressure_gradient

        start = self.surface_temperature, 0
        solution = solve_ivp(derivatives, (0, top), start, "DOP853", dense_output=True, rtol=1e-13, atol=1e-13).sol
        return lambda height: solution(np.append(height, 0))[:, :-1].reshape(2, *height.shape)

    def _buoyant_saturated_state(
        self, temperature: np.ndarray, log_pressure: np.ndarray, relative_anomaly: np.ndarray
    ) -> Atmosphere:
        """Return saturated air at the same pressure, whose density is lower by about the fraction `relative_anomaly`.

        A damped fixed-point iteration finds the temperature at which the density temperature has its target value.
        """
        pressure = STANDARD_PRESSURE * np.exp(log_pressure)

        def density_temperature(temperature: np.ndarray) -> np.ndarray:
            vapour = moisture.saturation_mixing_ratio(temperature, pressure)
            return temperature * moisture.density_temperature_factor(vapour, self.total_water - vapour)

        unperturbed = density_temperature(temperature)
        vapour = moisture.saturation_mixing_ratio(temperature, pressure)
        for _ in range(30):
            target = unperturbed * (1 + relative_anomaly * (1 + vapour) / (1 + self.total_water))
            temperature = temperature + 0.8 * (target - density_temperature(temperature))
            vapour = moisture.saturation_mixing_ratio(temperature, pressure)
        air = hydrostatic.from_temperature(temperature, log_pressure)
        return Atmosphere(air.theta, air.exner, (vapour, self.total_water - vapour))


@dataclass(frozen=True)
class StormCase(ThermalCase):
    """A convective storm that a warm bubble triggers, by default in the sounding of Weisman and Klemp (1982)."""

    amplitude: float = setting(
        3.0, "the anomaly of potential temperature that triggers the storm", "K", minimum=-100, maximum=100
    )

    @abstractmethod
    def wind(self, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the background wind (u, v) in m/s at `height` (m)."""

    def default_background(self, domain: Domain, physics: PhysicsSettings) -> Background:
        sounding = weisman_klemp_sounding(physics.gravity, domain.size[-1], 0.014, self.wind)
        return background_from_sounding(sounding, physics.gravity, physics.microphysics != "none")


@dataclass(frozen=True)
class SquallLine(StormCase):
    """A squall line develops in low-level wind shear (after Gabersek, Giraldo and Doyle 2012).

    The sounding is that of Weisman and Klemp (1982). In 3D, the line of warm air that triggers the storms varies by a
    few per cent along y.
    """

    name = "squall_line"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 9000.0,
        "mesh.elements": (150, 20),
        "mesh.stretch": (2.0,),
        "mesh.x": (-75e3, 75e3),
        "mesh.y": (0.0, 24e3),
        "mesh.z": (0.0, 24e3),
        "mesh.periodic": ("x", "y"),
        "physics.microphysics": "kessler",
        "physics.viscosity": 200.0,
        "physics.sponge_top": 6000.0,
        "physics.sponge_rate": 0.01,
        "method.form": "split",
        "method.limit_by": "rescaling",
        "method.stabilization": ("filter",),
        "output.interval": 1500.0,
    }

    def wind(self, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return -12 * np.maximum(1 - height / 2500, 0), 0 * height

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        line = self.amplitude * _bubble(positions, domain, (10e3, np.inf, 1500), 2000)
        if len(domain.size) == 2:
            return line
        angle = 2 * np.pi * domain.unit_coordinates(positions)[..., 1]
        return line * (1 + 0.02 * sum(np.sin(wavenumber * angle + wavenumber**2) for wavenumber in (1, 2, 3)))


@dataclass(frozen=True)
class Supercell(StormCase):
    """A supercell storm splits in a wind with a quarter-circle hodograph (Weisman and Rotunno 2000).

    The sounding is that of Weisman and Klemp (1982), and the frame of reference moves with the storm.
    """

    name = "supercell"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 7200.0,
        "mesh.elements": (21, 21, 8),
        "mesh.x": (0.0, 84e3),
        "mesh.y": (0.0, 84e3),
        "mesh.z": (0.0, 19.5e3),
        "mesh.stretch": (2.0,),
        "mesh.periodic": ("x", "y"),
        "physics.microphysics": "kessler",
        "physics.sponge_top": 5000.0,
        "physics.sponge_rate": 0.01,
        "physics.viscosity": 500.0,
        "method.form": "split",
        "method.limit_by": "rescaling",
        "method.stabilization": ("filter",),
        "time.implicit": "vertical",
        "output.interval": 1800.0,
    }

    def wind(self, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angle = np.pi / 2 * np.minimum(height / 2000, 1)
        u = 7 * (1 - np.cos(angle)) + np.interp(height, (2000, 6000), (0, 24)) - 12.5
        v = 7 * np.sin(angle) - 3
        return u, v

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        return self.amplitude * _bubble(positions, domain, (10e3, 10e3, 1500), 1500)
