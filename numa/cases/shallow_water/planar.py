"""Shallow-water cases on a plane that have exact or reference solutions."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from numa.core.errors import SettingError
from numa.data.time_dependent import steady_field
from numa.models.domain import Domain
from numa.models.shallow_water.case import (
    FILTER_DEFAULTS,
    SHALLOW_WATER_DEFAULTS,
    WETTING_DRYING_DEFAULTS,
    PlanarShallowWaterCase,
    is_unforced,
)
from numa.models.shallow_water.setup import ShallowWaterSetup, ShallowWaterState
from numa.physics.thermodynamics.constants import WATER_DENSITY
from numa.settings.declaration import setting
from numa.settings.groups import PhysicsSettings


@dataclass(frozen=True)
class Lake(PlanarShallowWaterCase):
    """A lake at rest over hills and a discontinuous ledge tests that the scheme is well-balanced.

    The case runs on any mesh. The water stays at rest unless it is given an initial hump.
    """

    name = "lake"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 100.0,
        "mesh.elements": (16,),
        "mesh.x": (0.0, 100.0),
        "mesh.y": (0.0, 100.0),
        **WETTING_DRYING_DEFAULTS,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTER_DEFAULTS}

    depth: float = setting(1.0, "the depth of the water away from the hills", "m", above=0)
    hills: float = setting(
        1.5, "the height of the hills, as a fraction of the depth; above 1 they are islands", minimum=0, maximum=100
    )
    amplitude: float = setting(0.0, "the height of a Gaussian hump of water in the middle", "m")

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        def gaussian(points: np.ndarray, x: float, y: float, width: float) -> np.ndarray:
            return np.exp(-((domain.unit_coordinates(points) - (x, y)) ** 2).sum(axis=-1) / width**2)

        def bed(points: np.ndarray) -> np.ndarray:
            ledge = np.abs(domain.unit_coordinates(points) - (0.26, 0.76)).max(axis=-1) < 0.1234
            hills = np.max([gaussian(points, 0.75, 0.65, 0.15), gaussian(points, 0.3, 0.2, 0.08), ledge / 2], axis=0)
            return self.depth * (self.hills * hills - 1)

        def water(points: np.ndarray, time: float = 0) -> ShallowWaterState:
            return ShallowWaterState(self.amplitude * gaussian(points, 0.5, 0.5, 0.08))

        return ShallowWaterSetup(bed, water, at_sea_level=True)


@dataclass(frozen=True)
class Thacker(PlanarShallowWaterCase):
    """Water oscillates in a parabolic bowl with a moving shoreline (Thacker 1981).

    The exact solution tests wetting and drying. The bowl is 0.1 m deep at a radius of 1 m. The period is 4.4857 s, or
    half that for the breathing motion.
    """

    name = "thacker"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 4.4857,
        "mesh.elements": (32,),
        "mesh.x": (-2.0, 2.0),
        "mesh.y": (-2.0, 2.0),
        "physics.dry_depth": 1e-5,
        **WETTING_DRYING_DEFAULTS,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTER_DEFAULTS}

    motion: Literal["circling", "breathing", "rocking"] = setting(
        "circling",
        "a planar surface that rotates; a paraboloid that rises and falls; or a planar surface in a 1D channel",
    )

    @property
    def is_one_dimensional(self) -> bool:
        return self.motion == "rocking"

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        depth = 0.1
        excursion = 0.5
        frequency = np.sqrt(2 * physics.gravity * depth)

        def bed(points: np.ndarray) -> np.ndarray:
            if self.is_one_dimensional:
                return depth * points[..., 0] ** 2
            return depth * (points[..., 0] ** 2 + points[..., 1] ** 2)

        def planar(points: np.ndarray, time: float = 0) -> ShallowWaterState:
            moving_axes = np.array([1, 0] if self.is_one_dimensional else [1, 1])
            centre = excursion * moving_axes * [np.cos(frequency * time), np.sin(frequency * time)]
            u, v = excursion * frequency * moving_axes * [-np.sin(frequency * time), np.cos(frequency * time)]
            return ShallowWaterState(depth * (1 + (2 * points * centre - centre**2).sum(axis=-1)), (u, v))

        def breathing(points: np.ndarray, time: float = 0) -> ShallowWaterState:
            amplitude = (1 - 0.8**2) / (1 + 0.8**2)
            phase = 2 * frequency * time
            contraction = np.sqrt(1 - amplitude**2) / (1 - amplitude * np.cos(phase))
            expansion_rate = frequency * amplitude * np.sin(phase) / (1 - amplitude * np.cos(phase))
            surface = depth * contraction - bed(points) * (contraction**2 - 1)
            return ShallowWaterState(surface, (expansion_rate * points[..., 0], expansion_rate * points[..., 1]))

        solution = breathing if self.motion == "breathing" else planar
        return ShallowWaterSetup(bed, solution, solution if is_unforced(physics) else None)


@dataclass(frozen=True)
class DamBreak(PlanarShallowWaterCase):
    """A dam across the middle of a flat channel breaks, over a wet bed (Stoker's solution) or a dry one (Ritter's).

    The exact solution holds until a wave reaches an end of the channel.
    """

    name = "dam_break"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 6.0,
        "mesh.elements": (100,),
        "mesh.x": (0.0, 10.0),
        "mesh.y": (0.0, 10.0),
        "physics.dry_depth": 1e-7,
        "output.arrival_height": 1e-4,
        **WETTING_DRYING_DEFAULTS,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTER_DEFAULTS}

    upstream: float = setting(0.005, "the depth upstream of the dam, at low x", "m", above=0)
    downstream: float = setting(0.001, "the depth downstream of the dam; 0 is a dry bed", "m", minimum=0)

    @property
    def is_one_dimensional(self) -> bool:
        return True

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        if self.downstream >= self.upstream:
            raise SettingError("case.downstream", f"must be less than case.upstream, which is {self.upstream:g}")
        g = physics.gravity
        downstream = self.downstream
        upstream_celerity = np.sqrt(g * self.upstream)
        middle_depth = self._depth_behind_the_bore()
        middle_velocity = 2 * (upstream_celerity - np.sqrt(g * middle_depth))
        front_speed = middle_velocity * middle_depth / (middle_depth - downstream) if downstream else middle_velocity

        def initial(points: np.ndarray) -> ShallowWaterState:
            # A node on the dam takes the side of its own element.
            nudged_x = points[..., 0] + 1e-9 * (points[..., 0].mean(axis=-1, keepdims=True) - points[..., 0])
            return ShallowWaterState(np.where(nudged_x < domain.centre[0], self.upstream, downstream))

        def exact(points: np.ndarray, time: float) -> ShallowWaterState:
            x_over_t = (points[..., 0] - domain.centre[0]) / max(time, 1e-100)
            in_rarefaction = x_over_t.clip(-upstream_celerity, middle_velocity - np.sqrt(g * middle_depth))
            return ShallowWaterState(
                np.where(x_over_t < front_speed, (2 * upstream_celerity - in_rarefaction) ** 2 / (9 * g), downstream)
            )

        return ShallowWaterSetup(lambda points: 0, initial, exact if is_unforced(physics) else None)

    def _depth_behind_the_bore(self) -> float:
        """Return the depth at which the rarefaction and the Rankine-Hugoniot conditions give the same velocity."""
        from scipy.optimize import brentq

        upstream = self.upstream
        downstream = self.downstream

        def mismatch(h: float) -> float:
            return 2 * (np.sqrt(upstream) - np.sqrt(h)) - (h - downstream) * np.sqrt(
                (h + downstream) / (2 * h * downstream)
            )

        return brentq(mismatch, downstream, upstream, xtol=1e-15 * upstream) if downstream else 0


@dataclass(frozen=True)
class Stommel(PlanarShallowWaterCase):
    """Wind drives a gyre on a beta-plane, with a western boundary current set by linear drag (Stommel 1948).

    The exact solution is that of the steady, linear equations, so the default wind is weak. Viscosity and no-slip walls
    in place of the drag give Munk's gyre.
    """

    name = "stommel"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 200 * 86400.0,
        "mesh.elements": (6,),
        "mesh.x": (0.0, 1e6),
        "mesh.y": (0.0, 1e6),
        "physics.coriolis": 1e-4,
        "physics.beta": 1e-11,
        "physics.drag": 1e-6,
        **SHALLOW_WATER_DEFAULTS,
    }

    depth: float = setting(1000.0, "the depth of the basin", "m", above=0)
    stress: float = setting(
        2e-4, "the amplitude of the wind stress, which is westward in the south and eastward in the north", "Pa"
    )

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        width = domain.size[0]
        wavenumber = np.pi / domain.size[1]

        def stress(points: np.ndarray) -> tuple[np.ndarray, float]:
            return -self.stress * np.cos(np.pi * domain.unit_coordinates(points)[..., 1]), 0

        def steady(points: np.ndarray, time: float) -> ShallowWaterState:
            x, y = np.moveaxis(points - domain.lower, -1, 0)
            shift = physics.beta / (2 * physics.drag)
            east_rate = np.hypot(shift, wavenumber) - shift
            west_rate = np.hypot(shift, wavenumber) + shift
            boundary_matrix = [[np.exp(-east_rate * width), 1], [1, np.exp(-west_rate * width)]]
            east, west = np.linalg.solve(boundary_matrix, [1, 1])
            east = east * np.exp(east_rate * (x - width))
            west = west * np.exp(-west_rate * x)
            scale = self.stress / (WATER_DENSITY * self.depth * physics.drag * wavenumber)
            u = -scale * wavenumber * np.cos(wavenumber * y) * (1 - east - west)
            v = scale * np.sin(wavenumber * y) * (west_rate * west - east_rate * east)
            return ShallowWaterState(0, (u, v))

        has_exact_solution = (
            physics.drag > 0 and is_unforced(physics, "coriolis", "beta", "drag", "linear") and not any(domain.periodic)
        )
        exact = steady if has_exact_solution else None
        return ShallowWaterSetup(
            lambda points: -self.depth,
            lambda points: ShallowWaterState(0),
            exact,
            ("u", "v"),
            wind_stress=steady_field(stress),
            slow_flow=True,
        )


@dataclass(frozen=True)
class SolitaryBeach(PlanarShallowWaterCase):
    """A solitary wave runs up a plane beach (Synolakis 1987).

    The still-water shoreline is at x = 0, and the sea is at high x.
    """

    name = "solitary_beach"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 25.0,
        "mesh.elements": (500,),
        "mesh.x": (-4.0, 76.0),
        "mesh.y": (0.0, 80.0),
        "physics.open": ("east",),
        "physics.dry_depth": 1e-5,
        "output.arrival_height": 1e-3,
        **WETTING_DRYING_DEFAULTS,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTER_DEFAULTS}

    depth: float = setting(1.0, "the depth beyond the toe of the beach", "m", above=0)
    height: float = setting(0.019, "the height of the wave, as a fraction of the depth", above=0, maximum=1)
    run: float = setting(19.85, "the cotangent of the beach's slope: its length over its rise", above=0)

    @property
    def is_one_dimensional(self) -> bool:
        return True

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        wavenumber = np.sqrt(0.75 * self.height)
        crest = self.run + np.arccosh(np.sqrt(20)) / wavenumber

        def bed(points: np.ndarray) -> np.ndarray:
            return np.maximum(-points[..., 0] / self.run, -self.depth)

        def initial(points: np.ndarray) -> ShallowWaterState:
            phase = np.clip(wavenumber * (points[..., 0] / self.depth - crest), -300, 300)
            surface = self.height * self.depth / np.cosh(phase) ** 2
            return ShallowWaterState(surface, (-np.sqrt(physics.gravity / self.depth) * surface, 0))

        return ShallowWaterSetup(bed, initial, at_sea_level=True)
