"""Mountain waves in a uniform wind over a ridge, which lies along y in the middle of the box."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from numa.amr.coarse.trees import CoarseMesh
from numa.core.errors import SettingError
from numa.data.topography.raster import HeightFunction
from numa.models.atmosphere.case import TopographyCase
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.domain import Domain
from numa.physics.thermodynamics import hydrostatic
from numa.physics.thermodynamics.hydrostatic import Atmosphere
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, PhysicsSettings

HOUR = 3600.0
RIDGE_DEFAULTS = {"mesh.y": (0.0, 10e3), "mesh.periodic": ("x", "y"), "output.interval": HOUR, "time.implicit": "schur"}


def _height_setting(default: float) -> Any:
    return setting(default, "the height of the ridge", "m", minimum=-1e4, maximum=1e4)


def _half_width_setting(default: float) -> Any:
    return setting(default, "the half-width of the ridge", "m", above=0)


def _wind_setting(default: float) -> Any:
    return setting(default, "the wind along x; 0 leaves the atmosphere at rest", "m/s", minimum=-200, maximum=200)


@dataclass(frozen=True)
class MountainCase(TopographyCase):
    """A case of flow over a ridge, by default a witch of Agnesi under a buoyancy frequency of 0.01/s."""

    height: float = _height_setting(1.0)
    half_width: float = _half_width_setting(1000.0)
    wind: float = _wind_setting(10.0)

    @property
    def has_topography(self) -> bool:
        return True

    def ridge(self, x: np.ndarray) -> np.ndarray:
        """Return the height (m) of the ground at a distance `x` from the crest."""
        return self.height / (1 + (x / self.half_width) ** 2)

    def background(self, height: np.ndarray, gravity: float) -> Atmosphere:
        """Return the hydrostatic base state at `height` (m)."""
        return hydrostatic.constant_stratification(height, gravity, 280, 0.01)

    def topography(self, base: CoarseMesh, mesh: MeshSettings) -> HeightFunction:
        if super().has_topography:
            for key in fields(self):
                if key.name in ("height", "half_width", "wavelength") and getattr(self, key.name) != key.default:
                    raise SettingError(f"case.{key.name}", "shapes the ridge that case.relief replaces; leave it out")
            return super().topography(base, mesh)
        return lambda points: self.ridge(points[..., 0] - (base.lower[0] + base.upper[0]) / 2)

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        if self.background(domain.size[-1:], physics.gravity).exner[0] <= 0:
            raise SettingError("mesh.z", f"spans {domain.size[-1]:g} m, past the top of this atmosphere; lower it")
        wind_factor = 1 if domain.allows_throughflow(physics)[0] else 0
        wind = self.wind * wind_factor

        def reference(points: np.ndarray) -> AtmosphereState:
            air = self.background(domain.height(points), physics.gravity)
            return AtmosphereState(air.density, air.pressure)

        def initial(points: np.ndarray) -> AtmosphereState:
            return reference(points)._replace(velocity=(wind, 0, 0))

        notes = ("the wind is kept only if x is periodic or open",) if wind != self.wind else ()
        return AtmosphereSetup(reference, initial, notes=notes)


@dataclass(frozen=True)
class HydrostaticMountain(MountainCase):
    """Linear hydrostatic mountain waves rise above a wide, low ridge (Giraldo and Restelli 2008).

    The ridge is a witch of Agnesi, and the atmosphere is isothermal at 250 K.
    """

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
        **RIDGE_DEFAULTS,
    }

    half_width: float = _half_width_setting(10e3)
    wind: float = _wind_setting(20.0)

    def background(self, height: np.ndarray, gravity: float) -> Atmosphere:
        return hydrostatic.isothermal(height, gravity, 250)


@dataclass(frozen=True)
class NonhydrostaticMountain(MountainCase):
    """Linear non-hydrostatic mountain waves trail downwind of a narrow, low ridge (Giraldo and Restelli 2008).

    The ridge is a witch of Agnesi, and the buoyancy frequency is 0.01/s.
    """

    name = "nonhydrostatic_mountain"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 8 * HOUR,
        "mesh.elements": (72, 18),
        "mesh.stretch": (3.0,),
        "mesh.x": (-72e3, 72e3),
        "mesh.z": (0.0, 30e3),
        "physics.sponge_top": 15e3,
        "physics.sponge_sides": 32e3,
        **RIDGE_DEFAULTS,
    }


@dataclass(frozen=True)
class ScharMountain(MountainCase):
    """A uniform wind crosses a Gaussian ridge with small-scale ripples (Schär et al. 2002).

    The short waves decay with height, and the long ones propagate upward. The buoyancy frequency is 0.01/s.
    """

    name = "schar_mountain"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 5 * HOUR,
        "mesh.elements": (40, 14),
        "mesh.x": (-25e3, 25e3),
        "mesh.z": (0.0, 21e3),
        "physics.sponge_top": 8e3,
        "physics.sponge_sides": 5e3,
        **RIDGE_DEFAULTS,
    }

    height: float = _height_setting(250.0)
    half_width: float = _half_width_setting(5000.0)
    wavelength: float = setting(4000.0, "the wavelength of the ripples on the ridge", "m", above=0)

    def ridge(self, x: np.ndarray) -> np.ndarray:
        return self.height * np.exp(-((x / self.half_width) ** 2)) * np.cos(np.pi * x / self.wavelength) ** 2
