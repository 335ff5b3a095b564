"""Atmospheric cases that start from a warm or cold anomaly in a box."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from numa.cases.air import AtmosphereSetup, AtmosphereState
from numa.cases.atmosphere import TopographyCase
from numa.cases.background import Background, background_from_sounding, extend_isothermally
from numa.cases.case import Domain
from numa.errors import SettingError
from numa.io.sounding import read_sounding
from numa.physics import hydrostatic
from numa.physics.hydrostatic import Atmosphere
from numa.settings.declaration import setting
from numa.settings.groups import PhysicsSettings


def cosine_bell(radius: np.ndarray) -> np.ndarray:
    """Return cos^2(pi r / 2) where the radius r is less than 1, and 0 elsewhere."""
    return np.where(radius < 1, np.cos(np.pi * radius / 2) ** 2, 0)


@dataclass(frozen=True)
class ThermalCase(TopographyCase):
    """A case that adds an anomaly of potential temperature to a hydrostatic base state.

    The anomaly changes the density, and leaves the pressure and the mixing ratios as they are.
    """

    sounding: Path | None = setting(
        None, "a WRF or CM1 input_sounding, or a University of Wyoming sounding, to replace the case's base state"
    )
    above_sounding: Literal["refuse", "isothermal"] = setting(
        "refuse", "what to do if the sounding ends below the model top: refuse it, or extend it isothermally"
    )

    def buoyancy_frequency_and_wind(self) -> tuple[float, float]:
        """Return the constant buoyancy frequency (1/s) and wind along x (m/s) of the default base state."""
        return 0, 0

    def default_background(self, domain: Domain, physics: PhysicsSettings) -> Background:
        """Return the base state that is used when no sounding is given."""
        frequency, speed = self.buoyancy_frequency_and_wind()
        return Background(
            lambda z: hydrostatic.constant_stratification(z, physics.gravity, 300, frequency),
            lambda z: (np.full_like(z, speed), np.zeros_like(z)),
        )

    @abstractmethod
    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        """Return the anomaly of potential temperature (K) at `positions`, where the base state is `background`."""

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        background, wind, notes, smooth = self._background(domain, physics)
        if not background(domain.size[-1:]).exner[0] > 0:
            raise SettingError("mesh.z", f"spans {domain.size[-1]:g} m, past the top of this atmosphere; lower it")
        # A wind into a wall would only launch a pressure wave at the start, so it is left out.
        throughflow = domain.allows_throughflow(physics)
        keeps_u = throughflow[0]
        keeps_v = throughflow[1] if len(domain.lower) == 3 else physics.coriolis != 0
        u_factor = 1 if keeps_u else 0
        v_factor = 1 if keeps_v else 0
        u_profile, v_profile = wind(np.linspace(0, domain.size[-1]))
        if (np.any(u_profile) and not keeps_u) or (np.any(v_profile) and not keeps_v):
            notes += ("the background wind is kept only along directions that are periodic or open",)

        def initial(positions: np.ndarray, perturbed: bool = True) -> AtmosphereState:
            height = domain.height(positions)
            air = background(height)
            if perturbed:
                air = air.with_theta_perturbation(self.anomaly(positions, domain, air))
            u, v = wind(height)
            return AtmosphereState.from_atmosphere(air, (u * u_factor, v * v_factor, 0))

        return AtmosphereSetup(
            lambda positions: AtmosphereState.from_atmosphere(background(domain.height(positions))),
            initial,
            environment=partial(initial, perturbed=False),
            notes=notes,
            smooth=smooth,
        )

    def _background(self, domain: Domain, physics: PhysicsSettings) -> Background:
        """Return the base state, from `case.sounding` if that is given."""
        if self.sounding is None:
            if self.above_sounding != "refuse":
                raise SettingError("case.above_sounding", "has no effect without case.sounding; leave it out")
            return self.default_background(domain, physics)
        sounding = read_sounding(self.sounding)
        top = domain.size[-1]
        moist = physics.microphysics != "none"
        if sounding.height[-1] < top * (1 - 1e-9):
            if self.above_sounding == "refuse":
                raise SettingError(
                    "case.sounding",
                    f"ends at {sounding.height[-1]:g} m, below the model top at {top:g} m; lower the top in mesh.z, "
                    "continue it with case.above_sounding='isothermal', or add levels to it",
                )
            sounding = extend_isothermally(sounding, physics.gravity, top)
        background = background_from_sounding(sounding, physics.gravity, moist)
        notes = []
        if sounding.vapour.any() and not moist:
            notes.append("the air is dry: the sounding's vapour is not used without physics.microphysics")
        if self.has_topography:
            notes.append(f"the sounding's heights count from z={domain.lower[-1]:g} m, not from the terrain")
        return background._replace(notes=(*background.notes, *notes))


@dataclass(frozen=True)
class DensityCurrent(ThermalCase):
    """A cold bubble falls and spreads along the ground as a density current (Straka et al. 1993).

    The base state is neutral, at 300 K. The left wall is a plane of symmetry.
    """

    name = "density_current"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 900.0,
        "mesh.elements": (64, 16),
        "mesh.x": (0.0, 25600.0),
        "mesh.y": (0.0, 6400.0),
        "mesh.z": (0.0, 6400.0),
        "physics.viscosity": 75.0,
        "output.interval": 300.0,
    }
    # At a resolution of 100 m the viscosity alone does not stabilise the front in CG, which has no upwind fluxes.
    space_defaults: ClassVar[dict[str, Any]] = {"cg": {"method.stabilization": "filter"}}

    amplitude: float = setting(-15.0, "the temperature anomaly at the bubble's centre", "K", minimum=-100, maximum=100)

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        radius = np.hypot((positions[..., 0] - domain.lower[0]) / 4000, (domain.height(positions) - 3000) / 2000)
        return self.amplitude * cosine_bell(radius) / background.exner


@dataclass(frozen=True)
class RisingBubble(ThermalCase):
    """A warm bubble rises through a neutral atmosphere and rolls up (Giraldo and Restelli 2008).

    The case runs in 2D or 3D, on any mesh.
    """

    name = "rising_bubble"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 700.0,
        "mesh.elements": (20, 20),
        "mesh.x": (0.0, 1000.0),
        "mesh.y": (0.0, 1000.0),
        "mesh.z": (0.0, 1000.0),
        "method.stabilization": "filter",
        "output.interval": 100.0,
    }

    amplitude: float = setting(
        0.5,
        "the anomaly of potential temperature at the centre; 0 leaves the atmosphere at rest",
        "K",
        minimum=-100,
        maximum=100,
    )
    height: float = setting(
        0.35, "the height of the bubble's centre, as a fraction of the mesh's height", minimum=0, maximum=1
    )
    radius: float = setting(
        0.25, "the radius of the bubble, as a fraction of the mesh's extent in each direction", above=0
    )

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        horizontal_centre = [0.5] * (len(domain.lower) - 1)
        centre = [*horizontal_centre, self.height]
        return self.amplitude * cosine_bell(
            np.linalg.norm(domain.unit_coordinates(positions) - centre, axis=-1) / self.radius
        )


@dataclass(frozen=True)
class GravityWaves(ThermalCase):
    """Inertia-gravity waves spread from a small warm anomaly in a periodic channel (Skamarock and Klemp 1994).

    The base state has a constant buoyancy frequency and a uniform wind.
    """

    name = "gravity_waves"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 3000.0,
        "mesh.elements": (100, 4),
        "mesh.x": (0.0, 300e3),
        "mesh.y": (0.0, 10e3),
        "mesh.z": (0.0, 10e3),
        "mesh.periodic": ("x", "y"),
        "output.interval": 500.0,
    }

    amplitude: float = setting(
        0.01, "the amplitude of the anomaly of potential temperature", "K", minimum=-100, maximum=100
    )
    half_width: float = setting(
        5000.0, "the half-width of the anomaly, which lies a third of the way along the channel", "m", above=0
    )
    buoyancy_frequency: float = setting(0.01, "the buoyancy frequency of the base state", "1/s", minimum=0, maximum=0.1)
    wind: float = setting(20.0, "the background wind along x", "m/s", minimum=-200, maximum=200)

    def buoyancy_frequency_and_wind(self) -> tuple[float, float]:
        return self.buoyancy_frequency, self.wind

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        unit = domain.unit_coordinates(positions)
        distance = (unit[..., 0] - 1 / 3) * domain.size[0] / self.half_width
        return self.amplitude * np.sin(np.pi * unit[..., -1]) / (1 + distance**2)
