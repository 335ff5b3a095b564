"""Warm and cold anomalies in a box."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.cases.atmosphere import ThermalCase
from numa.cases.case import Domain
from numa.physics.hydrostatic import Atmosphere
from numa.settings.declaration import setting


def bell(radius: np.ndarray) -> np.ndarray:
    return np.where(radius < 1, np.cos(np.pi * radius / 2) ** 2, 0)


@dataclass(frozen=True)
class DensityCurrent(ThermalCase):
    """A cold bubble falls and spreads along the ground (Straka et al. 1993). The left wall is a mirror plane."""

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

    amplitude: float = setting(-15.0, "the temperature anomaly at the bubble's centre", "K", least=-100, most=100)

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        radius = np.hypot((positions[..., 0] - domain.lower[0]) / 4000, (domain.height(positions) - 3000) / 2000)
        return self.amplitude * bell(radius) / background.exner


@dataclass(frozen=True)
class RisingBubble(ThermalCase):
    """A warm bubble rises and rolls up (Giraldo and Restelli 2008), in 2D or 3D, on any mesh."""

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
        0.5, "the anomaly of theta at the centre; 0 leaves air at rest", "K", least=-100, most=100
    )
    height: float = setting(0.35, "of the centre, as a share of the mesh's height", least=0, most=1)
    radius: float = setting(0.25, "as a share of the mesh's extent in each direction", above=0)

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        centre = [*[0.5] * (len(domain.lower) - 1), self.height]
        return self.amplitude * bell(np.linalg.norm(domain.shares(positions) - centre, axis=-1) / self.radius)


@dataclass(frozen=True)
class GravityWaves(ThermalCase):
    """Gravity waves spread from a small anomaly in a stratified, periodic channel (Skamarock and Klemp 1994)."""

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

    amplitude: float = setting(0.01, "the anomaly of theta", "K", least=-100, most=100)
    half_width: float = setting(5000.0, "of the anomaly, a third of the way along the channel", "m", above=0)
    buoyancy_frequency: float = setting(0.01, "of the background", "1/s", least=0, most=0.1)
    wind: float = setting(20.0, "of the background", "m/s", least=-200, most=200)

    def stratification(self) -> tuple[float, float]:
        return self.buoyancy_frequency, self.wind

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        shares = domain.shares(positions)
        distance = (shares[..., 0] - 1 / 3) * domain.size[0] / self.half_width
        return self.amplitude * np.sin(np.pi * shares[..., -1]) / (1 + distance**2)
