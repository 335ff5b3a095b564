"""A user's case of shallow water, on a plane or on the sphere."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from numa.amr.coarse.trees import CoarseMesh
from numa.cases.user.base import UserCase
from numa.core.errors import SettingError
from numa.data.time_dependent import TimeDependentField, combine_fields
from numa.data.topography.elevation import TopographyData
from numa.models.bathymetry import BathymetryCase, PatchCase
from numa.models.boundaries import boundary_mask
from numa.models.domain import Domain
from numa.models.shallow_water import layered
from numa.models.shallow_water.case import (
    FILTER_DEFAULTS,
    SHALLOW_WATER_DEFAULTS,
    WETTING_DRYING_DEFAULTS,
    PlanarShallowWaterCase,
    ShallowWaterCase,
    SphericalShallowWaterCase,
)
from numa.models.shallow_water.setup import Inlet, ShallowWaterSetup, ShallowWaterState, Values
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, PhysicsSettings, SettingGroups

COEFFICIENT_NAMES = "air_pressure", "wind_stress_x", "wind_stress_y", "manning"
AIR_PRESSURE_RANGE = 5e4, 1.5e5  # Pa; an anomaly, or a value in hPa, lies outside it


@dataclass(frozen=True)
class _UserShallowWaterBase(UserCase, BathymetryCase, ShallowWaterCase):
    """Builds the bed, the initial state, the coefficients and the inlet of shallow water from the user's definition."""

    supported_names: ClassVar[tuple[str, ...]] = ("relief", "boundary", "forcing", "coefficients", "tracers")
    initial_names: ClassVar[tuple[str, ...]] = ("surface", "depth", "u", "v", "buoyancy", "tracer")
    keys_that_yield = frozenset({"update_interval", "bathymetry", "positive"})
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTER_DEFAULTS}

    inlet: tuple[str, ...] = setting(("west",), "the names of the boundaries where `boundary` gives the surface")

    @property
    @abstractmethod
    def _bathymetry_data(self) -> TopographyData | None: ...

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        files = self._bathymetry_data
        has_function = "relief" in self.definition
        if files and has_function:
            raise SettingError("case.bathymetry", f"would replace the bed of {self.name}; give only one of them")

        def bed(points: np.ndarray) -> np.ndarray | float:
            if files:
                return files.elevation(points)
            return self.evaluate_relief(domain.chart, points) if has_function else 0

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
        if not (files or has_function or np.any(np.greater(initial(points).surface, 0))):
            raise self.definition.error("there is no water; give a bathymetry below 0, or let initial give a depth")
        coefficients = self.prescribed_components("coefficients", domain, COEFFICIENT_NAMES)
        if "manning" in coefficients and physics.manning:
            raise SettingError("physics.manning", f"would be replaced by the coefficients of {self.name}; leave it out")
        return ShallowWaterSetup(
            bed,
            initial,
            at_sea_level=bool(np.mean(np.less(bed(points), 0)) > 0.1),
            inlet=self._inlet(domain),
            notes=files.notes if files else (),
            wind_stress=_wind_stress(coefficients),
            air_pressure=self._within("air_pressure", coefficients, *AIR_PRESSURE_RANGE, "give all of it, in Pa"),
            manning=self._within("manning", coefficients, 0, 10, "give it in s/m^(1/3)"),
        )

    def forceable_fields(self, domain: Domain, settings: SettingGroups) -> tuple[str, ...]:
        if settings.method.space == "compatible":
            return layered.forceable_fields(settings.physics, self.tracer_names(domain))
        return ("depth", "u", "v", *self.tracer_names(domain))

    def fields_forced_after_steps(self, domain: Domain, settings: SettingGroups) -> tuple[str, ...]:
        """A stage could not keep the depth positive under a sink of water."""
        return super().fields_forced_after_steps(domain, settings) or ("depth",)

    def _within(
        self, name: str, fields: Mapping[str, TimeDependentField[np.ndarray]], lower: float, upper: float, remedy: str
    ) -> TimeDependentField[np.ndarray] | None:
        """Return the field of this `name`, if there is one, with a check on each of its records."""

        def checked(values: np.ndarray, points: np.ndarray) -> np.ndarray:
            outside = values[(values < lower) | (values > upper)]
            if outside.size:
                raise self.definition.error(f"the {name} of coefficients cannot be {outside[0]:g}; {remedy}")
            return values

        return fields[name].map(checked) if name in fields else None

    def _inlet(self, domain: Domain) -> Inlet | None:
        if "boundary" not in self.definition:
            if self.inlet != _UserShallowWaterBase.inlet:
                raise SettingError("case.inlet", f"has no effect, as {self.name} defines no boundary; leave it out")
            return None
        if not domain.boundary_names:
            raise self.definition.error("boundary has no effect on the whole sphere; set case.longitude and latitude")
        sides = boundary_mask("case.inlet", self.inlet, domain.boundary_names)
        if not (sides & ~np.isin(domain.boundary_names, domain.periodic_sides)).any():
            raise SettingError("case.inlet", "names no side that is a boundary, so nothing can come in; name one")
        boundary = self.prescribed_field("boundary", domain, ["surface"])
        return Inlet(sides, boundary.map(lambda values, points: values.get("surface", np.nan)))


def _wind_stress(
    coefficients: Mapping[str, TimeDependentField[np.ndarray]],
) -> TimeDependentField[tuple[Values, Values]] | None:
    components = {name: field for name, field in coefficients.items() if name.startswith("wind_stress")}
    if not components:
        return None
    return combine_fields(components).map(
        lambda values, points: (values.get("wind_stress_x", 0), values.get("wind_stress_y", 0))
    )


@dataclass(frozen=True)
class UserShallowWaterCase(_UserShallowWaterBase, PlanarShallowWaterCase):
    """A user's case with model = "shallow_water", on a plane. Any bathymetry files give its default domain."""

    defaults: ClassVar[dict[str, Any]] = {
        "mesh.elements": (20,),
        "mesh.x": (0.0, 1e3),
        "mesh.y": (0.0, 1e3),
        **WETTING_DRYING_DEFAULTS,
    }

    @classmethod
    def derived_defaults(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        extent = {"mesh.x": None, "mesh.y": None} if cls.gives_key("bathymetry", values) else {}
        return {**extent, **super().derived_defaults(values)}

    @cached_property
    def _bathymetry_data(self) -> TopographyData | None:
        return self._read_bathymetry(geographic=False)

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        if self._bathymetry_data:
            x, y = zip(self._bathymetry_data.lower, self._bathymetry_data.upper, strict=True)
            mesh = replace(mesh, x=mesh.x or x, y=mesh.y or y)
        return super().mesh(mesh, physics, allow_multi_element_trees)


@dataclass(frozen=True)
class UserGlobalShallowWaterCase(_UserShallowWaterBase, PatchCase, SphericalShallowWaterCase):
    """A user's case with model = "global shallow_water", on the whole sphere or on a patch of it.

    With bathymetry files or on a patch, wetting and drying is the default.
    """

    keys_that_yield = _UserShallowWaterBase.keys_that_yield | {"inlet"}
    defaults: ClassVar[dict[str, Any]] = {"mesh.elements": (8,), "method.form": "split", **SHALLOW_WATER_DEFAULTS}

    @classmethod
    def derived_defaults(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        has_coasts = any(cls.gives_key(key, values) for key in ("bathymetry", "longitude", "latitude"))
        coastal = {**WETTING_DRYING_DEFAULTS, "method.form": "weak"} if has_coasts else {}
        return {**(coastal if values["method.space"] == "dg" else {}), **super().derived_defaults(values)}

    @property
    def _bathymetry_data(self) -> TopographyData | None:
        return self._geographic_bathymetry

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        return self._patch_mesh(mesh, physics, allow_multi_element_trees)
