"""Shallow water on the plane, with exact solutions."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from numa.cases.case import Domain
from numa.cases.sea import Sea, Water
from numa.cases.water import FILTERED, FLOODING, WATER, PlaneCase, unforced
from numa.errors import SettingError
from numa.physics.constants import WATER_DENSITY
from numa.settings.declaration import setting
from numa.settings.groups import Physics


@dataclass(frozen=True)
class Lake(PlaneCase):
    """Water at rest over hills and a ledge, on any mesh. It stays at rest, unless it is given a hump."""

    name = "lake"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 100.0,
        "mesh.elements": (16,),
        "mesh.x": (0.0, 100.0),
        "mesh.y": (0.0, 100.0),
        **FLOODING,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTERED}

    depth: float = setting(1.0, "away from the hills", "m", above=0)
    hills: float = setting(1.5, "their height, as a share of the depth; over 1 they are islands", least=0, most=100)
    amplitude: float = setting(0.0, "of a hump of water in the middle", "m")

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        def mound(points: np.ndarray, x: float, y: float, width: float) -> np.ndarray:
            return np.exp(-((domain.shares(points) - (x, y)) ** 2).sum(axis=-1) / width**2)

        def bed(points: np.ndarray) -> np.ndarray:
            ledge = np.abs(domain.shares(points) - (0.26, 0.76)).max(axis=-1) < 0.1234
            hills = np.max([mound(points, 0.75, 0.65, 0.15), mound(points, 0.3, 0.2, 0.08), ledge / 2], axis=0)
            return self.depth * (self.hills * hills - 1)

        def water(points: np.ndarray, time: float = 0) -> Water:
            return Water(self.amplitude * mound(points, 0.5, 0.5, 0.08))

        return Sea(bed, water, at_sea_level=True)


@dataclass(frozen=True)
class Thacker(PlaneCase):
    """Water sloshes in a parabolic bowl, 0.1 m deep at a radius of 1 m, over a moving shore (Thacker 1981).

    The period is 4.4857 s, or half that for the breathing motion.
    """

    name = "thacker"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 4.4857,
        "mesh.elements": (32,),
        "mesh.x": (-2.0, 2.0),
        "mesh.y": (-2.0, 2.0),
        "physics.dry_depth": 1e-5,
        **FLOODING,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTERED}

    motion: Literal["circling", "breathing", "rocking"] = setting(
        "circling", "a tilted plane that circles; a paraboloid that breathes; or a plane that rocks in a 1D channel"
    )

    @property
    def strip(self) -> bool:
        return self.motion == "rocking"

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        depth = 0.1
        reach = 0.5
        frequency = np.sqrt(2 * physics.gravity * depth)

        def bed(points: np.ndarray) -> np.ndarray:
            return depth * (points[..., 0] ** 2 + (not self.strip) * points[..., 1] ** 2)

        def tilted(points: np.ndarray, time: float = 0) -> Water:
            across = np.array([1, not self.strip])
            centre = reach * across * [np.cos(frequency * time), np.sin(frequency * time)]
            u, v = reach * frequency * across * [-np.sin(frequency * time), np.cos(frequency * time)]
            return Water(depth * (1 + (2 * points * centre - centre**2).sum(axis=-1)), (u, v))

        def breathing(points: np.ndarray, time: float = 0) -> Water:
            swing = (1 - 0.8**2) / (1 + 0.8**2)
            phase = 2 * frequency * time
            squeeze = np.sqrt(1 - swing**2) / (1 - swing * np.cos(phase))
            spread = frequency * swing * np.sin(phase) / (1 - swing * np.cos(phase))
            surface = depth * squeeze - bed(points) * (squeeze**2 - 1)
            return Water(surface, (spread * points[..., 0], spread * points[..., 1]))

        flow = breathing if self.motion == "breathing" else tilted
        return Sea(bed, flow, flow if unforced(physics) else None)


@dataclass(frozen=True)
class DamBreak(PlaneCase):
    """A dam across the middle of a flat channel vanishes: Stoker's bore, or Ritter's wave onto a dry bed.

    The exact solution holds until a wave reaches an end.
    """

    name = "dam_break"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 6.0,
        "mesh.elements": (100,),
        "mesh.x": (0.0, 10.0),
        "mesh.y": (0.0, 10.0),
        "physics.dry_depth": 1e-7,
        "output.arrival_height": 1e-4,
        **FLOODING,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTERED}

    upstream: float = setting(0.005, "the depth behind the dam, at low x", "m", above=0)
    downstream: float = setting(0.001, "the depth before the dam; 0 is a dry bed", "m", least=0)

    @property
    def strip(self) -> bool:
        return True

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        if self.downstream >= self.upstream:
            raise SettingError("case.downstream", f"must be less than case.upstream, which is {self.upstream:g}")
        g = physics.gravity
        low = self.downstream
        fastest = np.sqrt(g * self.upstream)
        middle = self._depth_behind_the_bore()
        current = 2 * (fastest - np.sqrt(g * middle))
        front = current * middle / (middle - low) if low else current

        def initial(points: np.ndarray) -> Water:
            # A node on the dam takes the side of its own element.
            inward = points[..., 0] + 1e-9 * (points[..., 0].mean(axis=-1, keepdims=True) - points[..., 0])
            return Water(np.where(inward < domain.centre[0], self.upstream, low))

        def exact(points: np.ndarray, time: float) -> Water:
            ray = (points[..., 0] - domain.centre[0]) / max(time, 1e-100)
            fan = ray.clip(-fastest, current - np.sqrt(g * middle))
            return Water(np.where(ray < front, (2 * fastest - fan) ** 2 / (9 * g), low))

        return Sea(lambda points: 0, initial, exact if unforced(physics) else None)

    def _depth_behind_the_bore(self) -> float:
        """Where the velocity from the rarefaction equals that from the jump conditions."""
        from scipy.optimize import brentq

        high = self.upstream
        low = self.downstream

        def mismatch(h: float) -> float:
            return 2 * (np.sqrt(high) - np.sqrt(h)) - (h - low) * np.sqrt((h + low) / (2 * h * low))

        return brentq(mismatch, low, high, xtol=1e-15 * high) if low else 0


@dataclass(frozen=True)
class Stommel(PlaneCase):
    """Wind drives a gyre on a beta-plane, with a western boundary current held by drag (Stommel 1948).

    The exact solution is that of the steady, linear equations, so the default wind is weak. Viscosity and no-slip
    walls in place of the drag give Munk's gyre.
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
        **WATER,
    }

    depth: float = setting(1000.0, "of the basin", "m", above=0)
    stress: float = setting(2e-4, "of the wind: westward in the south, eastward in the north", "Pa")

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        width = domain.size[0]
        wavenumber = np.pi / domain.size[1]

        def stress(points: np.ndarray) -> tuple[np.ndarray, float]:
            return -self.stress * np.cos(np.pi * domain.shares(points)[..., 1]), 0

        def steady(points: np.ndarray, time: float) -> Water:
            x, y = np.moveaxis(points - domain.lower, -1, 0)
            shift = physics.beta / (2 * physics.drag)
            rise = np.hypot(shift, wavenumber) - shift
            fall = np.hypot(shift, wavenumber) + shift
            ends = [[np.exp(-rise * width), 1], [1, np.exp(-fall * width)]]
            east, west = np.linalg.solve(ends, [1, 1])
            east = east * np.exp(rise * (x - width))
            west = west * np.exp(-fall * x)
            scale = self.stress / (WATER_DENSITY * self.depth * physics.drag * wavenumber)
            u = -scale * wavenumber * np.cos(wavenumber * y) * (1 - east - west)
            return Water(0, (u, scale * np.sin(wavenumber * y) * (fall * west - rise * east)))

        known = (
            physics.drag > 0 and unforced(physics, "coriolis", "beta", "drag", "linear") and not any(domain.periodic)
        )
        exact = steady if known else None
        return Sea(lambda points: -self.depth, lambda points: Water(0), exact, ("u", "v"), stress=stress, slow=True)


@dataclass(frozen=True)
class SolitaryBeach(PlaneCase):
    """A solitary wave runs up a plane beach (Synolakis 1987). The still shore is at x = 0 and the sea at high x."""

    name = "solitary_beach"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 25.0,
        "mesh.elements": (500,),
        "mesh.x": (-4.0, 76.0),
        "mesh.y": (0.0, 80.0),
        "physics.open": ("east",),
        "physics.dry_depth": 1e-5,
        "output.arrival_height": 1e-3,
        **FLOODING,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTERED}

    depth: float = setting(1.0, "beyond the toe of the beach", "m", above=0)
    height: float = setting(0.019, "of the wave, as a share of the depth", above=0, most=1)
    run: float = setting(19.85, "the beach's length over its rise", above=0)

    @property
    def strip(self) -> bool:
        return True

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        steepness = np.sqrt(0.75 * self.height)
        crest = self.run + np.arccosh(np.sqrt(20)) / steepness

        def bed(points: np.ndarray) -> np.ndarray:
            return np.maximum(-points[..., 0] / self.run, -self.depth)

        def initial(points: np.ndarray) -> Water:
            phase = np.clip(steepness * (points[..., 0] / self.depth - crest), -300, 300)
            surface = self.height * self.depth / np.cosh(phase) ** 2
            return Water(surface, (-np.sqrt(physics.gravity / self.depth) * surface, 0))

        return Sea(bed, initial, at_sea_level=True)
