"""Cases of rotating shallow water that is thermal or has several layers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.cases.shapes import cosine_bell
from numa.core.errors import SettingError
from numa.data.time_dependent import steady_field
from numa.models.domain import Domain
from numa.models.shallow_water.case import SHALLOW_WATER_DEFAULTS, PlanarShallowWaterCase, is_unforced
from numa.models.shallow_water.setup import ShallowWaterSetup, ShallowWaterState
from numa.settings.declaration import setting
from numa.settings.groups import PhysicsSettings

DAY = 86400.0
COMPATIBLE_DEFAULTS = {**SHALLOW_WATER_DEFAULTS, "method.space": "compatible"}
PERIODIC_DEFAULTS = {**COMPATIBLE_DEFAULTS, "mesh.periodic": ("x", "y")}
THERMAL_UPWIND_DEFAULTS = {"physics.equations": "thermal_shallow_water", "method.stabilization": ("upwind",)}


@dataclass(frozen=True)
class DoubleVortex(PlanarShallowWaterCase):
    """Two cyclones orbit each other and wind up the buoyancy in thermal shallow water (Eldred, Dubos and Kritsikis
    2019).

    CG and DG run the case without the buoyancy.
    """

    name = "double_vortex"
    defaults: ClassVar[dict[str, Any]] = {
        **PERIODIC_DEFAULTS,
        "run.end_time": 3 * DAY,
        "mesh.elements": (24, 24),
        "mesh.x": (0.0, 5e6),
        "mesh.y": (0.0, 5e6),
        "physics.gravity": 9.80616,
        "physics.coriolis": 6.147e-5,
        "output.interval": DAY / 2,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"compatible": THERMAL_UPWIND_DEFAULTS}

    depth: float = setting(750.0, "the mean depth", "m", above=0)
    amplitude: float = setting(75.0, "the depression of the surface in each vortex", "m")
    contrast: float = setting(
        0.05, "the amplitude of the buoyancy variation, as a fraction of gravity", minimum=-0.9, maximum=0.9
    )

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        if physics.equations != "thermal_shallow_water" and self.contrast not in (0, DoubleVortex.contrast):
            raise SettingError("case.contrast", "has no effect unless physics.equations='thermal_shallow_water'")
        width = 3 / 40  # as a fraction of the box
        g_over_f = physics.gravity / physics.coriolis if physics.coriolis else 0

        def initial(points: np.ndarray) -> ShallowWaterState:
            unit = domain.unit_coordinates(points)
            angles = np.pi * np.array([unit - 0.4, unit - 0.6])
            depressions = self.amplitude * np.exp(-((np.sin(angles) / (np.pi * width)) ** 2).sum(axis=-1) / 2)
            slope = (depressions[..., None] * np.sin(2 * angles)).sum(axis=0) / (2 * np.pi * width**2 * domain.size)
            return ShallowWaterState(
                self.depth + 4 * np.pi * width**2 * self.amplitude - depressions.sum(axis=0),
                (-g_over_f * slope[..., 1], g_over_f * slope[..., 0]),
                physics.gravity * self.contrast * np.sin(2 * np.pi * (unit[..., 0] - 0.5)),
            )

        return ShallowWaterSetup(lambda points: 0, initial)


@dataclass(frozen=True)
class ThermalInstability(PlanarShallowWaterCase):
    """A vortex that is balanced by buoyancy alone is unstable and breaks into arms (Eldred, Dubos and Kritsikis 2019).

    The case is non-dimensional: gravity, the Coriolis parameter, the depth and the radius of the vortex are all 1.
    """

    name = "thermal_instability"
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {"physics.equations": ("thermal_shallow_water",)}
    spaces: ClassVar[tuple[str, ...]] = ("compatible",)
    defaults: ClassVar[dict[str, Any]] = {
        **PERIODIC_DEFAULTS,
        "run.end_time": 100.0,
        "mesh.elements": (32, 32),
        "mesh.x": (-4.0, 4.0),
        "mesh.y": (-4.0, 4.0),
        "physics.gravity": 1.0,
        "physics.coriolis": 1.0,
        "output.interval": 10.0,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"compatible": THERMAL_UPWIND_DEFAULTS}

    amplitude: float = setting(
        0.01, "the amplitude of the perturbation; 0 leaves the vortex steady", minimum=-0.5, maximum=0.5
    )
    swirl: float = setting(0.1, "the largest azimuthal velocity", minimum=-1, maximum=1)

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        def solution(points: np.ndarray, time: float = 0) -> ShallowWaterState:
            x, y = np.moveaxis(points - domain.centre, -1, 0)
            swirl = self.swirl * np.exp((1 - x**2 - y**2) / 2)
            ring_offset = np.hypot(x, y) - 0.5
            perturbation = (
                self.amplitude
                * np.exp(-60 * ring_offset**2)
                * np.sin(6 * np.pi * ring_offset)
                * np.cos(4 * np.arctan2(y, x))
            )
            buoyancy = perturbation - 2 * physics.coriolis * swirl - swirl**2
            return ShallowWaterState(1 - perturbation, (perturbation - swirl * y, perturbation + swirl * x), buoyancy)

        steady = not self.amplitude and is_unforced(physics, "coriolis")
        return ShallowWaterSetup(lambda points: 0, solution, solution if steady else None, ("u", "v", "depth"))


@dataclass(frozen=True)
class LayeredGyre(PlanarShallowWaterCase):
    """Wind spins up a double gyre in a layered basin, with western boundary currents and a jet between the gyres."""

    name = "layered_gyre"
    spaces: ClassVar[tuple[str, ...]] = ("compatible",)
    defaults: ClassVar[dict[str, Any]] = {
        **COMPATIBLE_DEFAULTS,
        "run.end_time": 360 * DAY,
        "mesh.elements": (8, 16),
        "mesh.degree": 3,
        "mesh.x": (0.0, 1e6),
        "mesh.y": (0.0, 2e6),
        "physics.coriolis": 7e-5,
        "physics.beta": 2e-11,
        "physics.viscosity": 1000.0,
        "physics.drag": 1e-7,
        "physics.no_slip": ("all",),
        "physics.interfaces": (-500.0,),
        "physics.reduced_gravity": (0.02,),
        "output.interval": 30 * DAY,
    }

    depth: float = setting(4000.0, "the depth of the basin", "m", above=0)
    stress: float = setting(
        0.1,
        "the amplitude of the wind stress, which is eastward in the middle and westward in the north and south",
        "Pa",
    )

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        def stress(points: np.ndarray) -> tuple[np.ndarray, float]:
            return -self.stress * np.cos(2 * np.pi * domain.unit_coordinates(points)[..., 1]), 0

        return ShallowWaterSetup(
            lambda points: -self.depth,
            lambda points: ShallowWaterState(0),
            at_sea_level=True,
            wind_stress=steady_field(stress),
            slow_flow=True,
        )


@dataclass(frozen=True)
class LayeredBump(PlanarShallowWaterCase):
    """A bump in the interface between two layers at rest spreads as a ring of internal waves."""

    name = "layered_bump"
    spaces: ClassVar[tuple[str, ...]] = ("compatible",)
    defaults: ClassVar[dict[str, Any]] = {
        **COMPATIBLE_DEFAULTS,
        "run.end_time": 10800.0,
        "mesh.elements": (10, 10),
        "mesh.x": (0.0, 2000.0),
        "mesh.y": (0.0, 2000.0),
        "physics.interfaces": (-20.0,),
        "physics.reduced_gravity": (0.002,),
        "output.interval": 1800.0,
    }

    depth: float = setting(40.0, "the depth of the basin", "m", above=0)
    amplitude: float = setting(1.0, "the height of the bump, which is in the middle; 0 leaves a lake at rest", "m")
    mound: float = setting(0.0, "the height of a mound of the same shape on the bed", "m")
    radius: float = setting(250.0, "the radius of the bump and of the mound", "m", above=0)

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        def shape(points: np.ndarray) -> np.ndarray:
            return cosine_bell(np.linalg.norm(points - domain.centre, axis=-1) / self.radius)

        return ShallowWaterSetup(
            lambda points: self.mound * shape(points) - self.depth,
            lambda points: ShallowWaterState(0),
            at_sea_level=True,
            slow_flow=True,
            interface_displacement=lambda points: self.amplitude * shape(points),
        )
