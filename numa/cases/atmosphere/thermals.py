"""Atmospheric cases that start from a warm or cold anomaly in a box."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.cases.shapes import cosine_bell
from numa.models.atmosphere.thermal import ThermalCase
from numa.models.domain import Domain
from numa.physics.thermodynamics.hydrostatic import Atmosphere
from numa.settings.declaration import setting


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
    space_defaults: ClassVar[dict[str, Any]] = {"cg": {"method.stabilization": ("filter",)}}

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
        "method.stabilization": ("filter",),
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
