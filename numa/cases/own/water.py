"""A user's case of shallow water, or of the ocean."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from numa.amr.chart import PLANE
from numa.cases.case import Domain
from numa.cases.ocean import OCEAN, OceanCase
from numa.cases.own.base import OwnCase
from numa.cases.regions import interval, named
from numa.cases.sea import Inlet, Sea, Water
from numa.cases.water import FILTERED, FLOODING, WATER, PlaneCase, SphereCase, WaterCase
from numa.earth.raster import Height
from numa.errors import SettingError
from numa.ocean import seawater
from numa.ocean.problem import Ocean, Records
from numa.settings.declaration import setting
from numa.settings.groups import Mesh, Physics

MOST_RECORDS = 10**6  # of the ocean's boundary


@dataclass(frozen=True)
class _OwnSea(OwnCase, WaterCase):
    starts: ClassVar[tuple[str, ...]] = ("surface", "depth", "u", "v", "buoyancy", "tracer")

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        def bed(points: np.ndarray) -> np.ndarray | float:
            return self.height(domain.chart, points) if "relief" in self.recipe else 0

        def initial(points: np.ndarray) -> Water:
            given = self.start(domain, points)
            self.one_of("initial", given, "surface", "depth")
            if "buoyancy" in given and physics.equations != "thermal_shallow_water":
                raise self.recipe.error("initial gives buoyancy, which needs physics.equations='thermal_shallow_water'")
            surface = given["depth"] + bed(points) if "depth" in given else given.get("surface", 0)
            extra = given.get("buoyancy", physics.gravity) - physics.gravity
            return Water(surface, (given.get("u", 0), given.get("v", 0)), extra)

        points = domain.lower + domain.size * (np.indices((100, 100)).T + 0.5) / 100
        if "relief" not in self.recipe and not np.any(np.greater(initial(points).surface, 0)):
            raise self.recipe.error("there is no water; give a relief below 0, or let initial give a depth")
        return Sea(bed, initial, at_sea_level=bool(np.mean(np.less(bed(points), 0)) > 0.1))


@dataclass(frozen=True)
class OwnWater(_OwnSea, PlaneCase):
    functions: ClassVar[tuple[str, ...]] = ("relief", "boundary", "forcing")
    idle: ClassVar[tuple[str, ...]] = (*PlaneCase.idle, "case.tracers")
    defaults: ClassVar[dict[str, Any]] = {
        "mesh.elements": (20,),
        "mesh.x": (0.0, 1e3),
        "mesh.y": (0.0, 1e3),
        **FLOODING,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTERED}

    inlet: tuple[str, ...] = setting(("west",), "the names of the boundaries where `boundary` gives the surface")

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        def surface(time: float) -> float:
            given = self.given("boundary", domain.chart, np.zeros(0), ["surface"], time=time)
            return float(given.get("surface", np.nan))

        sea = super().sea(domain, physics)
        if "boundary" not in self.recipe:
            if self.inlet != OwnWater.inlet:
                raise SettingError("case.inlet", f"has no effect, as {self.name} defines no boundary; leave it out")
            return sea
        sides = named("case.inlet", self.inlet, domain.boundary_names)
        if not (sides & ~np.isin(domain.boundary_names, domain.joined)).any():
            raise SettingError("case.inlet", "names no side that is a boundary, so nothing can come in; name one")
        surface(0)
        return sea._replace(inlet=Inlet(sides, surface))


@dataclass(frozen=True)
class OwnGlobalWater(_OwnSea, SphereCase):
    functions: ClassVar[tuple[str, ...]] = ("relief", "forcing")
    idle: ClassVar[tuple[str, ...]] = (*SphereCase.idle, "case.tracers")
    defaults: ClassVar[dict[str, Any]] = {"mesh.elements": (8,), "method.form": "split", **WATER}
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTERED}


@dataclass(frozen=True)
class OwnOcean(OwnCase, OceanCase):
    functions: ClassVar[tuple[str, ...]] = ("relief", "background", "boundary", "forcing")
    starts: ClassVar[tuple[str, ...]] = ("density", "temperature", "salinity", "u", "v", "w", "surface", "tracer")
    idle: ClassVar[tuple[str, ...]] = (*OceanCase.idle, "case.tracers")
    defaults: ClassVar[dict[str, Any]] = {
        "mesh.elements": (20, 4),
        "mesh.degree": 3,
        "mesh.x": (0.0, 1e3),
        "mesh.z": (-100.0, 0.0),
        **OCEAN,
    }

    current_speed: float = setting(
        0.1, "of the currents that will form, which limits the first steps", "m/s", above=0, most=100
    )
    boundary_interval: float = setting(60.0, "between the times at which `boundary` is called", "s", least=1e-9)

    def bed(self, mesh: Mesh) -> Height | None:
        floor, top = interval("mesh.z", mesh.z)

        def height(points: np.ndarray) -> np.ndarray:
            if ((bed := self.height(PLANE, points)) >= top).any():
                raise self.recipe.error(f"relief reaches the surface at z = {top:g}; the ocean has no land")
            return bed - floor

        return height if "relief" in self.recipe else None

    def ocean(self, domain: Domain, physics: Physics) -> Ocean:
        tracers = ["density"] if physics.equation_of_state == "density" else ["temperature", "salinity"]
        upright = replace(domain.chart, axes=("z",))

        def water(function: str, heights: np.ndarray, given: dict[str, np.ndarray]) -> seawater.Water:
            given = self.given("background", upright, heights[..., None], self.starts[:3]) | given
            for name in given.keys() & {*self.starts[:3]} - {*tracers}:
                raise self.recipe.error(
                    f"{name} is not carried with physics.equation_of_state='{physics.equation_of_state}'"
                )
            if np.any(given.get("v", 0)) and len(domain.size) == 2 and not physics.coriolis:
                raise self.recipe.error(f"{function} gives v, which a slice carries only with physics.coriolis")
            if np.any(np.abs(given.get("density", physics.reference_density) / physics.reference_density - 1) > 0.5):
                raise self.recipe.error("density is far from physics.reference_density; give all of it, in kg/m3")
            if physics.equation_of_state == "teos10" and np.any(np.abs(given.get("temperature", 0)) > 100):
                raise self.recipe.error("temperature is out of range; give it in degrees Celsius")
            return seawater.Water(
                (given.get("u", 0), given.get("v", 0), given.get("w", 0)),
                given.get("surface", 0),
                given.get("density", physics.reference_density) - physics.reference_density,
                given.get("temperature"),
                given.get("salinity", seawater.NEUTRAL[1]),
            )

        def outside(points: np.ndarray, record: int) -> seawater.Water:
            given = self.outside(domain, points, self.starts[:-1], time=record * self.boundary_interval)
            return water("boundary", points[..., -1], given)

        records = None
        if "boundary" in self.recipe:
            if not (physics.open or physics.sponge_sides):
                raise self.recipe.error("boundary has no effect without physics.open or physics.sponge_sides; set one")
            outside(domain.centre[None, None], 0)
            times = self.boundary_interval * np.arange(MOST_RECORDS)
            what = "a million times case.boundary_interval"
            records = Records(times, lambda points: lambda record: outside(points, record), what)
        return Ocean(
            lambda points: water("initial", points[..., -1], self.start(domain, points)),
            self.current_speed,
            lambda heights: water("background", heights, {}),
            records,
        )
