"""A balanced vortex, carried by a current."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.cases.case import Domain
from numa.cases.sea import Sea, Water
from numa.cases.water import FILTERED, WATER, PlaneCase, unforced
from numa.settings.declaration import setting
from numa.settings.groups import Physics


@dataclass(frozen=True)
class Vortex(PlaneCase):
    """A hurricane-like vortex in gradient-wind balance crosses a periodic f-plane unchanged.

    It stands in for the case of Hendricks et al. (2016), with other constants. The Coriolis force acts on the
    departure from the current.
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
        **WATER,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTERED}

    depth: float = setting(4000.0, "far from the vortex", "m", above=0)
    swirl: float = setting(40.0, "the greatest", "m/s")
    radius: float = setting(40e3, "of the greatest swirl", "m", above=0)
    current: float = setting(10.0, "along x", "m/s")

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        def flow(points: np.ndarray, time: float = 0) -> Water:
            shares = domain.shares(points - (self.current * time, 0))
            x, y = np.moveaxis(((shares % 1 if time else shares) - 0.5) * domain.size / self.radius, -1, 0)
            swirl = self.swirl * np.exp((1 - x**2 - y**2) / 2)
            dip = (swirl**2 / 2 + physics.coriolis * self.radius * swirl) / physics.gravity
            return Water(-dip, (self.current - swirl * y, swirl * x))

        known = unforced(physics, "coriolis") and all(domain.periodic)
        return Sea(
            lambda points: -self.depth, flow, flow if known else None, at_sea_level=True, current=(self.current, 0)
        )
