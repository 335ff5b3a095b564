"""A user's case of shallow water, or of the ocean."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from numa.amr.geometry.chart import PLANE
from numa.cases.user.base import UserCase
from numa.core.errors import SettingError
from numa.data.topography.raster import HeightFunction
from numa.models.boundaries import boundary_mask
from numa.models.domain import Domain
from numa.models.meshes import checked_interval
from numa.models.ocean.case import OCEAN_DEFAULTS, OceanCase
from numa.models.shallow_water.case import (
    FILTER_DEFAULTS,
    SHALLOW_WATER_DEFAULTS,
    WETTING_DRYING_DEFAULTS,
    PlanarShallowWaterCase,
    ShallowWaterCase,
    SphericalShallowWaterCase,
)
from numa.models.shallow_water.setup import Inlet, ShallowWaterSetup, ShallowWaterState
from numa.ocean import seawater
from numa.ocean.problem import OceanRecords, OceanSetup
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, PhysicsSettings

MAX_BOUNDARY_RECORDS = 10**6  # the number of times at which the ocean's boundary can be evaluated


@dataclass(frozen=True)
class _UserShallowWaterBase(UserCase, ShallowWaterCase):
    """Builds the bed and the initial state of shallow water from the user's functions."""

    initial_names: ClassVar[tuple[str, ...]] = ("surface", "depth", "u", "v", "buoyancy", "tracer")

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        def bed(points: np.ndarray) -> np.ndarray | float:
            return self.evaluate_relief(domain.chart, points) if "relief" in self.definition else 0

        def initial(points: np.ndarray) -> ShallowWaterState:
            values = self.evaluate_initial(domain, points)
            self.require_at_most_one("initial", values, "surface", "depth")
            if "buoyancy" in values and physics.equations != "thermal_shallow_water":
                raise self.definition.error(
                    "initial gives buoyancy, which needs physics.equations='thermal_shallow_water'"
                )
            surface = values["depth"] + bed(points) if "depth" in values else values.get("surface", 0)
            buoyancy_anomaly = values.get("buoyancy", physics.gravity) - physics.gravity
            return ShallowWaterState(surface, (values.get("u", 0), values.get("v", 0)), buoyancy_anomaly)

        points = domain.lower + domain.size * (np.indices((100, 100)).T + 0.5) / 100
        if "relief" not in self.definition and not np.any(np.greater(initial(points).surface, 0)):
            raise self.definition.error("there is no water; give a relief below 0, or let initial give a depth")
        fraction_below_sea_level = np.mean(np.less(bed(points), 0))
        return ShallowWaterSetup(bed, initial, at_sea_level=bool(fraction_below_sea_level > 0.1))


@dataclass(frozen=True)
class UserShallowWaterCase(_UserShallowWaterBase, PlanarShallowWaterCase):
    """A user's case with model = "water": shallow water on a plane."""

    supported_functions: ClassVar[tuple[str, ...]] = ("relief", "boundary", "forcing")
    idle: ClassVar[tuple[str, ...]] = (*PlanarShallowWaterCase.idle, "case.tracers")
    defaults: ClassVar[dict[str, Any]] = {
        "mesh.elements": (20,),
        "mesh.x": (0.0, 1e3),
        "mesh.y": (0.0, 1e3),
        **WETTING_DRYING_DEFAULTS,
    }
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTER_DEFAULTS}

    inlet: tuple[str, ...] = setting(("west",), "the names of the boundaries where `boundary` gives the surface")

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        def surface(time: float) -> float:
            values = self.evaluate_function("boundary", domain.chart, np.zeros(0), ["surface"], time=time)
            return float(values.get("surface", np.nan))

        sea = super().shallow_water_setup(domain, physics)
        if "boundary" not in self.definition:
            if self.inlet != UserShallowWaterCase.inlet:
                raise SettingError("case.inlet", f"has no effect, as {self.name} defines no boundary; leave it out")
            return sea
        sides = boundary_mask("case.inlet", self.inlet, domain.boundary_names)
        if not (sides & ~np.isin(domain.boundary_names, domain.periodic_sides)).any():
            raise SettingError("case.inlet", "names no side that is a boundary, so nothing can come in; name one")
        surface(0)
        return sea._replace(inlet=Inlet(sides, surface))


@dataclass(frozen=True)
class UserGlobalShallowWaterCase(_UserShallowWaterBase, SphericalShallowWaterCase):
    """A user's case with model = "global water": shallow water on the sphere."""

    supported_functions: ClassVar[tuple[str, ...]] = ("relief", "forcing")
    idle: ClassVar[tuple[str, ...]] = (*SphericalShallowWaterCase.idle, "case.tracers")
    defaults: ClassVar[dict[str, Any]] = {"mesh.elements": (8,), "method.form": "split", **SHALLOW_WATER_DEFAULTS}
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTER_DEFAULTS}


@dataclass(frozen=True)
class UserOceanCase(UserCase, OceanCase):
    """A user's case with model = "ocean"."""

    supported_functions: ClassVar[tuple[str, ...]] = ("relief", "background", "boundary", "forcing")
    initial_names: ClassVar[tuple[str, ...]] = (
        "density",
        "temperature",
        "salinity",
        "u",
        "v",
        "w",
        "surface",
        "tracer",
    )
    idle: ClassVar[tuple[str, ...]] = (*OceanCase.idle, "case.tracers")
    defaults: ClassVar[dict[str, Any]] = {
        "mesh.elements": (20, 4),
        "mesh.degree": 3,
        "mesh.x": (0.0, 1e3),
        "mesh.z": (-100.0, 0.0),
        **OCEAN_DEFAULTS,
    }

    current_speed: float = setting(
        0.1, "of the currents that will form, which limits the first steps", "m/s", above=0, maximum=100
    )
    boundary_interval: float = setting(60.0, "between the times at which `boundary` is called", "s", minimum=1e-9)

    def bed(self, mesh: MeshSettings) -> HeightFunction | None:
        floor, top = checked_interval("mesh.z", mesh.z)

        def height(points: np.ndarray) -> np.ndarray:
            bed = self.evaluate_relief(PLANE, points)
            if (bed >= top).any():
                raise self.definition.error(f"relief reaches the surface at z = {top:g}; the ocean has no land")
            return bed - floor

        return height if "relief" in self.definition else None

    def ocean_setup(self, domain: Domain, physics: PhysicsSettings) -> OceanSetup:
        active_tracers = ["density"] if physics.equation_of_state == "density" else ["temperature", "salinity"]
        vertical_chart = replace(domain.chart, axes=("z",))

        def to_state(function: str, heights: np.ndarray, values: dict[str, np.ndarray]) -> seawater.OceanState:
            scalar_names = self.initial_names[:3]
            values = self.evaluate_function("background", vertical_chart, heights[..., None], scalar_names) | values
            not_carried = (values.keys() & set(scalar_names)) - set(active_tracers)
            if not_carried:
                raise self.definition.error(
                    f"{min(not_carried)} is not carried with physics.equation_of_state='{physics.equation_of_state}'"
                )
            if np.any(values.get("v", 0)) and len(domain.size) == 2 and not physics.coriolis:
                raise self.definition.error(f"{function} gives v, which a slice carries only with physics.coriolis")
            if np.any(np.abs(values.get("density", physics.reference_density) / physics.reference_density - 1) > 0.5):
                raise self.definition.error("density is far from physics.reference_density; give all of it, in kg/m3")
            if physics.equation_of_state == "teos10" and np.any(np.abs(values.get("temperature", 0)) > 100):
                raise self.definition.error("temperature is out of range; give it in degrees Celsius")
            return seawater.OceanState(
                (values.get("u", 0), values.get("v", 0), values.get("w", 0)),
                values.get("surface", 0),
                values.get("density", physics.reference_density) - physics.reference_density,
                values.get("temperature"),
                values.get("salinity", seawater.REFERENCE_TEMPERATURE_SALINITY[1]),
            )

        def boundary_state(points: np.ndarray, record: int) -> seawater.OceanState:
            values = self.evaluate_boundary(
                domain, points, self.initial_names[:-1], time=record * self.boundary_interval
            )
            return to_state("boundary", points[..., -1], values)

        records = None
        if "boundary" in self.definition:
            if not (physics.open or physics.sponge_sides):
                raise self.definition.error(
                    "boundary has no effect without physics.open or physics.sponge_sides; set one"
                )
            boundary_state(domain.centre[None, None], 0)
            times = self.boundary_interval * np.arange(MAX_BOUNDARY_RECORDS)
            description = "a million times case.boundary_interval"
            records = OceanRecords(times, lambda points: lambda record: boundary_state(points, record), description)
        return OceanSetup(
            lambda points: to_state("initial", points[..., -1], self.evaluate_initial(domain, points)),
            self.current_speed,
            lambda heights: to_state("background", heights, {}),
            records,
        )
