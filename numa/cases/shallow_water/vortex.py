"""A balanced shallow-water vortex that is advected by a uniform current."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.models.domain import Domain
from numa.models.shallow_water.case import FILTER_DEFAULTS, SHALLOW_WATER_DEFAULTS, PlanarShallowWaterCase, is_unforced
from numa.models.shallow_water.setup import ShallowWaterSetup, ShallowWaterState
from numa.settings.declaration import setting
from numa.settings.groups import PhysicsSettings


@dataclass(frozen=True)
class Vortex(PlanarShallowWaterCase):
    """A hurricane-like vortex in gradient-wind balance is advected unchanged across a periodic f-plane.

    It stands in for the case of Hendricks et al. (2016), with other constants. The Coriolis force acts on the departure
    from the uniform current.
    """

    name = "vortex"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 1e5,
        "mesh.elements": (8, 8),
        "mesh.x": (0.0, 1e6),
        "mesh.y": (0.0, 1e6),
        "mesh.periodic": ("x", "y"),
        "physics.coriolis": 5e-5,
        "amr.field": "potential_vorticity",
        **SHALLOW_WATER_DEFAULTS,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTER_DEFAULTS}

    depth: float = setting(4000.0, "the depth far from the vortex", "m", above=0)
    swirl: float = setting(40.0, "the largest azimuthal velocity", "m/s")
    radius: float = setting(40e3, "the radius of the largest azimuthal velocity", "m", above=0)
    current: float = setting(10.0, "the uniform current along x", "m/s")

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        def solution(points: np.ndarray, time: float = 0) -> ShallowWaterState:
            unit = domain.unit_coordinates(points - (self.current * time, 0))
            if time:
                unit = unit % 1
            x, y = np.moveaxis((unit - 0.5) * domain.size / self.radius, -1, 0)
            swirl = self.swirl * np.exp((1 - x**2 - y**2) / 2)
            depression = (swirl**2 / 2 + physics.coriolis * self.radius * swirl) / physics.gravity
            return ShallowWaterState(-depression, (self.current - swirl * y, swirl * x))

        exact = solution if is_unforced(physics, "coriolis") and all(domain.periodic) else None
        return ShallowWaterSetup(
            lambda points: -self.depth, solution, exact, at_sea_level=True, current=(self.current, 0)
        )
