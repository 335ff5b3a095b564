"""Exact solutions of the Euler equations without gravity, advected through a periodic box by a uniform wind."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.core.errors import SettingError
from numa.models.atmosphere.case import AtmosphereCase
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.domain import Domain
from numa.physics.thermodynamics.constants import GAMMA
from numa.settings.declaration import setting
from numa.settings.groups import PhysicsSettings

PERIODIC_BOX_DEFAULTS = {
    "mesh.periodic": ("x", "y", "z"),
    "method.flux": "rusanov",
    "physics.gravity": 0.0,
    "physics.equations": "total_energy",
}


@dataclass(frozen=True)
class AdvectedSolutionCase(AtmosphereCase):
    """A case whose solution is steady in the frame that moves with a uniform wind."""

    warp: bool = setting(False, "whether to warp the box, so that its elements are curved")
    wind: float = setting(
        1.0, "the component of the uniform wind along each direction", "m/s", minimum=-100, maximum=100
    )

    @property
    def warp_amplitude(self) -> float:
        return 0.03 if self.warp else 0.0

    @abstractmethod
    def comoving_state(self, offset: np.ndarray, domain: Domain) -> AtmosphereState:
        """Return the state in the frame of the wind, at `offset` (m) from the centre of the box."""

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        if physics.gravity:
            raise SettingError("physics.gravity", f"must be 0 for {self.name}, whose background is uniform")

        def uniform(positions: np.ndarray) -> AtmosphereState:
            return AtmosphereState(np.ones(positions.shape[:-1]), np.ones(positions.shape[:-1]))

        def advected(positions: np.ndarray, time: float = 0) -> AtmosphereState:
            unit = domain.unit_coordinates(positions - self.wind * time)
            if time:
                unit = unit % 1
            air = self.comoving_state((unit - 0.5) * domain.size, domain)
            return air._replace(velocity=tuple(component + self.wind for component in air.velocity))

        forces = physics.viscosity, physics.hyperviscosity, domain.max_coriolis(physics), physics.sponge_top
        if all(domain.periodic) and not (any(forces) or physics.sponge_sides):
            return AtmosphereSetup(uniform, advected, advected)
        return AtmosphereSetup(
            uniform, advected, notes=("with walls, viscosity, rotation or sponges there is no exact solution",)
        )


@dataclass(frozen=True)
class DensityWave(AdvectedSolutionCase):
    """A sine wave of density is advected through a periodic box, in 2D or 3D.

    The density is 1 + A sin(2 pi (x + y + z)) and the pressure is 1. The wave returns to its start each second.
    """

    name = "density_wave"
    defaults: ClassVar[dict[str, Any]] = {"run.end_time": 1.0, "mesh.elements": (8, 8), **PERIODIC_BOX_DEFAULTS}

    amplitude: float = setting(
        0.2, "the amplitude A of the wave; 0 leaves a uniform flow", "kg/m3", minimum=-0.99, maximum=0.99
    )

    def comoving_state(self, offset: np.ndarray, domain: Domain) -> AtmosphereState:
        density = 1 + self.amplitude * np.sin(2 * np.pi * (offset / domain.size + 0.5).sum(axis=-1))
        return AtmosphereState(density, np.ones_like(density))


@dataclass(frozen=True)
class IsentropicVortex(AdvectedSolutionCase):
    """The isentropic vortex of Shu (1998) is advected through a periodic box.

    The vortex has unit radius and lies in the x-z plane. The box is wide enough for the solution to be periodic to
    round-off.
    """

    name = "isentropic_vortex"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 20.0,
        "mesh.elements": (32, 32),
        **{f"mesh.{axis}": (-10.0, 10.0) for axis in "xyz"},
        **PERIODIC_BOX_DEFAULTS,
    }

    strength: float = setting(
        5.0,
        "the strength of the vortex, whose largest azimuthal velocity is this over 2 pi",
        "m2/s",
        minimum=-10,
        maximum=10,
    )

    def comoving_state(self, offset: np.ndarray, domain: Domain) -> AtmosphereState:
        x = offset[..., 0]
        z = offset[..., -1]
        angular_velocity = self.strength / (2 * np.pi) * np.exp((1 - x**2 - z**2) / 2)
        density = (1 - (GAMMA - 1) / (2 * GAMMA) * angular_velocity**2) ** (1 / (GAMMA - 1))
        return AtmosphereState(density, density**GAMMA, (-angular_velocity * z, 0, angular_velocity * x))
