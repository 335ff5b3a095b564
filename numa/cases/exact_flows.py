"""Solutions of the Euler equations without gravity that a uniform wind carries round a periodic box."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.cases.air import Air, Flow
from numa.cases.atmosphere import AirCase
from numa.cases.case import Domain
from numa.errors import SettingError
from numa.physics.constants import GAMMA
from numa.settings.declaration import setting
from numa.settings.groups import Physics

PERIODIC_BOX = {
    "mesh.periodic": ("x", "y", "z"),
    "method.flux": "rusanov",
    "physics.gravity": 0.0,
    "physics.equations": "total_energy",
}


@dataclass(frozen=True)
class CarriedFlow(AirCase):
    warp: bool = setting(False, "curve the box's elements")
    wind: float = setting(1.0, "along each direction", "m/s", least=-100, most=100)

    @property
    def bend(self) -> float:
        return 0.03 * self.warp

    @abstractmethod
    def pattern(self, offset: np.ndarray, domain: Domain) -> Air:
        """The air in the wind's frame, at `offset` from the box's centre."""

    def flow(self, domain: Domain, physics: Physics) -> Flow:
        if physics.gravity:
            raise SettingError("physics.gravity", f"must be 0 for {self.name}, whose background is uniform")

        def uniform(positions: np.ndarray) -> Air:
            return Air(np.ones(positions.shape[:-1]), np.ones(positions.shape[:-1]))

        def carried(positions: np.ndarray, time: float = 0) -> Air:
            shares = domain.shares(positions - self.wind * time)
            air = self.pattern(((shares % 1 if time else shares) - 0.5) * domain.size, domain)
            return air._replace(velocity=tuple(part + self.wind for part in air.velocity))

        forces = physics.viscosity, physics.hyperviscosity, domain.turning(physics), physics.sponge_top
        if all(domain.periodic) and not (any(forces) or physics.sponge_sides):
            return Flow(uniform, carried, carried)
        return Flow(uniform, carried, notes=("with walls, viscosity, rotation or sponges there is no exact solution",))


@dataclass(frozen=True)
class DensityWave(CarriedFlow):
    """Density 1 + A sin(2 pi (x + y + z)) at unit pressure, in 2D or 3D. It returns to its start each second."""

    name = "density_wave"
    defaults: ClassVar[dict[str, Any]] = {"run.end_time": 1.0, "mesh.elements": (8, 8), **PERIODIC_BOX}

    amplitude: float = setting(0.2, "A; 0 leaves a uniform flow", "kg/m3", least=-0.99, most=0.99)

    def pattern(self, offset: np.ndarray, domain: Domain) -> Air:
        density = 1 + self.amplitude * np.sin(2 * np.pi * (offset / domain.size + 0.5).sum(axis=-1))
        return Air(density, np.ones_like(density))


@dataclass(frozen=True)
class IsentropicVortex(CarriedFlow):
    """Shu's (1998) vortex of unit radius in the x-z plane, in a box wide enough that it is periodic to round-off."""

    name = "isentropic_vortex"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 20.0,
        "mesh.elements": (32, 32),
        **{f"mesh.{axis}": (-10.0, 10.0) for axis in "xyz"},
        **PERIODIC_BOX,
    }

    strength: float = setting(
        5.0, "the circulation scale; the fastest swirl is this over 2 pi", "m2/s", least=-10, most=10
    )

    def pattern(self, offset: np.ndarray, domain: Domain) -> Air:
        x = offset[..., 0]
        z = offset[..., -1]
        swirl = self.strength / (2 * np.pi) * np.exp((1 - x**2 - z**2) / 2)
        density = (1 - (GAMMA - 1) / (2 * GAMMA) * swirl**2) ** (1 / (GAMMA - 1))
        return Air(density, density**GAMMA, (-swirl * z, 0, swirl * x))
