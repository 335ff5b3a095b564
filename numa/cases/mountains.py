"""Waves that a uniform wind raises over a ridge, which lies along y in the middle of the box."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from numa.amr.coarse import CoarseMesh
from numa.cases.air import Air, Flow
from numa.cases.atmosphere import GroundedCase
from numa.cases.case import Domain
from numa.cases.terrain import Height
from numa.errors import SettingError
from numa.physics import hydrostatic
from numa.physics.hydrostatic import Atmosphere
from numa.settings.declaration import setting
from numa.settings.groups import Mesh, Physics

HOUR = 3600.0
RIDGE = {"mesh.y": (0.0, 10e3), "mesh.periodic": ("x", "y"), "output.interval": HOUR, "time.implicit": "schur"}


def _height(default: float) -> Any:
    return setting(default, "of the ridge", "m", least=-1e4, most=1e4)


def _half_width(default: float) -> Any:
    return setting(default, "of the ridge", "m", above=0)


def _wind(default: float) -> Any:
    return setting(default, "along x; 0 leaves air at rest", "m/s", least=-200, most=200)


@dataclass(frozen=True)
class MountainCase(GroundedCase):
    """Unless a subclass says otherwise, a witch of Agnesi in air with a buoyancy frequency of 0.01/s."""

    height: float = _height(1.0)
    half_width: float = _half_width(1000.0)
    wind: float = _wind(10.0)

    @property
    def hilly(self) -> bool:
        return True

    def ridge(self, x: np.ndarray) -> np.ndarray:
        """The ground's height at `x` from the crest."""
        return self.height / (1 + (x / self.half_width) ** 2)

    def background(self, height: np.ndarray, gravity: float) -> Atmosphere:
        return hydrostatic.stratified(height, gravity, 280, 0.01)

    def ground(self, base: CoarseMesh, mesh: Mesh) -> Height:
        if super().hilly:
            for key in fields(self):
                if key.name in ("height", "half_width", "wavelength") and getattr(self, key.name) != key.default:
                    raise SettingError(f"case.{key.name}", "shapes the ridge that case.relief replaces; leave it out")
            return super().ground(base, mesh)
        return lambda points: self.ridge(points[..., 0] - (base.lower[0] + base.upper[0]) / 2)

    def flow(self, domain: Domain, physics: Physics) -> Flow:
        if self.background(domain.size[-1:], physics.gravity).exner[0] <= 0:
            raise SettingError("mesh.z", f"spans {domain.size[-1]:g} m, past the top of this atmosphere; lower it")
        wind = self.wind * domain.passable(physics)[0]

        def reference(points: np.ndarray) -> Air:
            air = self.background(domain.height(points), physics.gravity)
            return Air(air.density, air.pressure)

        def initial(points: np.ndarray) -> Air:
            return reference(points)._replace(velocity=(wind, 0, 0))

        notes = ("the wind is kept only if x is periodic or open",) if wind != self.wind else ()
        return Flow(reference, initial, notes=notes)


@dataclass(frozen=True)
class HydrostaticMountain(MountainCase):
    """Linear waves rise straight above a wide, low ridge in isothermal air (Giraldo and Restelli 2008)."""

    name = "hydrostatic_mountain"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 12.5 * HOUR,
        "mesh.elements": (32, 22),
        "mesh.stretch": (3.0,),
        "mesh.x": (-120e3, 120e3),
        "mesh.z": (0.0, 30e3),
        "physics.sponge_top": 15e3,
        "physics.sponge_sides": 60e3,
        "physics.sponge_rate": 0.035,
        **RIDGE,
    }

    half_width: float = _half_width(10e3)
    wind: float = _wind(20.0)

    def background(self, height: np.ndarray, gravity: float) -> Atmosphere:
        return hydrostatic.isothermal(height, gravity, 250)


@dataclass(frozen=True)
class NonhydrostaticMountain(MountainCase):
    """Linear waves trail downwind of a narrow, low ridge (Giraldo and Restelli 2008)."""

    name = "nonhydrostatic_mountain"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 8 * HOUR,
        "mesh.elements": (72, 18),
        "mesh.stretch": (3.0,),
        "mesh.x": (-72e3, 72e3),
        "mesh.z": (0.0, 30e3),
        "physics.sponge_top": 15e3,
        "physics.sponge_sides": 32e3,
        **RIDGE,
    }


@dataclass(frozen=True)
class ScharMountain(MountainCase):
    """Over a rippled ridge, short waves fade with height and long ones rise (Schär et al. 2002)."""

    name = "schar_mountain"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 5 * HOUR,
        "mesh.elements": (40, 14),
        "mesh.x": (-25e3, 25e3),
        "mesh.z": (0.0, 21e3),
        "physics.sponge_top": 8e3,
        "physics.sponge_sides": 5e3,
        **RIDGE,
    }

    height: float = _height(250.0)
    half_width: float = _half_width(5000.0)
    wavelength: float = setting(4000.0, "of the ripples", "m", above=0)

    def ridge(self, x: np.ndarray) -> np.ndarray:
        return self.height * np.exp(-((x / self.half_width) ** 2)) * np.cos(np.pi * x / self.wavelength) ** 2
