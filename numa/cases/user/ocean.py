"""A user's case of the ocean."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from numa.amr.coarse.extruded import Extruded
from numa.amr.coarse.trees import CoarseMesh
from numa.amr.geometry.chart import PLANE, sphere
from numa.cases.user.base import UserCase
from numa.core.errors import SettingError
from numa.data.time_dependent import NamedValues, TimeDependentField
from numa.data.topography.elevation import TopographyData
from numa.data.topography.raster import HeightFunction
from numa.models.bathymetry import PatchCase
from numa.models.domain import Domain
from numa.models.meshes import checked_interval
from numa.models.ocean import regional
from numa.models.ocean.case import OCEAN_DEFAULTS, OceanCase, drives_transverse_flow, horizontal_mesh_settings
from numa.ocean.problem import OceanSetup, PointFunction, prognostic_components, velocity_components
from numa.ocean.seawater import (
    MAX_RELATIVE_DENSITY_ANOMALY,
    REFERENCE_TEMPERATURE_SALINITY,
    OceanState,
    create_equation_of_state,
)
from numa.physics.thermodynamics.constants import EARTH_RADIUS
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, PhysicsSettings, SettingGroups

ACTIVE_TRACERS = "density", "temperature", "salinity"
STATE_NAMES = *ACTIVE_TRACERS, "u", "v", "w", "surface"


@dataclass(frozen=True)
class UserOceanCase(UserCase, PatchCase, OceanCase):
    """A user's case with model = "ocean", in a slice, a box, or a box of longitude and latitude.

    Bathymetry files give the depth, and in metres also the default domain.
    """

    supported_names: ClassVar[tuple[str, ...]] = ("relief", "background", "boundary", "forcing", "tracers")
    initial_names: ClassVar[tuple[str, ...]] = (*STATE_NAMES, "tracer")
    keys_that_yield = UserCase.keys_that_yield | {"bathymetry", "positive", "smoothing", "longitude", "latitude"}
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
    longitude: tuple[float, ...] | None = setting(
        None,
        "the longitudes of the west and east sides, in place of mesh.x",
        "degrees",
        minimum=-720,
        maximum=720,
        lengths=(2,),
    )
    latitude: tuple[float, ...] | None = setting(
        None,
        "the latitudes of the south and north sides, in place of mesh.y",
        "degrees",
        minimum=-89,
        maximum=89,
        lengths=(2,),
    )
    smoothing: float | None = regional.smoothing_setting()

    @classmethod
    def derived_defaults(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        given = {key for key in cls.keys_that_yield if cls.gives_key(key, values)}
        defaults = dict(super().derived_defaults(values))
        if "bathymetry" in given:
            defaults |= {"mesh.x": None, "mesh.z": None}
        if given & {"longitude", "latitude"}:
            defaults |= {"mesh.x": None, "mesh.elements": (6, 6, 4)}
        if "update_interval" in given:
            defaults["case.boundary_interval"] = values["case.update_interval"]
        return defaults

    @property
    def _is_geographic(self) -> bool:
        return bool(self.longitude or self.latitude)

    @cached_property
    def _bathymetry_data(self) -> TopographyData | None:
        return self._geographic_bathymetry if self._is_geographic else self._read_bathymetry(geographic=False)

    def horizontal_mesh(self, mesh: MeshSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        if not self._is_geographic:
            return super().horizontal_mesh(mesh, allow_multi_element_trees)
        corners = np.array(self._corners(None))
        return regional.longitude_latitude_box(corners, horizontal_mesh_settings(mesh), allow_multi_element_trees)

    def columns(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        if self._is_geographic:
            self._check_geographic(mesh, physics)
        if self._bathymetry_data:
            return self._columns_over_files(self._bathymetry_data, mesh, allow_multi_element_trees)
        if self.smoothing:
            raise SettingError("case.smoothing", "has no effect without case.bathymetry; leave it out")
        return super().columns(mesh, physics, allow_multi_element_trees)

    def _check_geographic(self, mesh: MeshSettings, physics: PhysicsSettings) -> None:
        if not (self.longitude and self.latitude):
            given, missing = ("longitude", "latitude") if self.longitude else ("latitude", "longitude")
            raise SettingError(f"case.{given}", f"needs case.{missing} too; give both")
        if len(mesh.elements) != 3:
            raise SettingError("mesh.elements", "takes 3 values with case.longitude; give them east, north and up")
        for key, value in (
            ("mesh.x", mesh.x),
            ("mesh.y", mesh.y),
            ("mesh.periodic", mesh.periodic),
            ("physics.coriolis", physics.coriolis),
            ("physics.beta", physics.beta),
        ):
            if value:
                raise SettingError(key, "has no effect with case.longitude and case.latitude; leave it out")

    def _columns_over_files(
        self, files: TopographyData, mesh: MeshSettings, allow_multi_element_trees: bool
    ) -> Extruded:
        """Build columns down to the smoothed bed of the `files`. A slice runs along the middle of `mesh.y`."""
        if "relief" in self.definition:
            raise SettingError("case.bathymetry", f"would replace the bed of {self.name}; give only one of them")
        if mesh.z:
            raise SettingError("mesh.z", "has no effect with case.bathymetry, whose surface is at 0; leave it out")
        if self._is_geographic:
            corners = np.array(self._corners(None))
            lengths = regional.displacement(corners)
            side_keys = "case.longitude", "case.latitude"
        else:
            x, y = zip(files.lower, files.upper, strict=True)
            mesh = replace(mesh, x=mesh.x or x, y=mesh.y or y)
            corners = np.array([checked_interval("mesh.x", mesh.x), checked_interval("mesh.y", mesh.y)]).T
            lengths = corners[1] - corners[0]
            side_keys = "mesh.x", "mesh.y"
        base = self.horizontal_mesh(mesh, allow_multi_element_trees)
        base.notes += files.notes

        def raw_depth(unit: np.ndarray) -> np.ndarray:
            if base.dimension == 1:
                unit = np.concatenate([unit, np.full(unit.shape, 0.5)], axis=-1)
            return -files.elevation(corners[0] + unit * (corners[1] - corners[0]))

        def land_error(fraction: float) -> SettingError:
            return SettingError(side_keys[0], f"and {side_keys[1]} hold {fraction:.0%} land; choose open sea")

        return regional.columns_over_bathymetry(
            base, lengths[: base.dimension], raw_depth, mesh, self.smoothing, land_error
        )

    def bed(self, mesh: MeshSettings) -> HeightFunction | None:
        floor, top = checked_interval("mesh.z", mesh.z)
        chart = sphere(EARTH_RADIUS) if self._is_geographic else PLANE

        def height(points: np.ndarray) -> np.ndarray:
            bed = self.evaluate_relief(chart, points)
            if (bed >= top).any():
                raise self.definition.error(
                    f"{self.definition.relief_name} reaches the surface at z = {top:g}; the ocean has no land"
                )
            return bed - floor

        return height if "relief" in self.definition else None

    def sponge(self, domain: Domain, physics: PhysicsSettings) -> PointFunction | None:
        if not self._is_geographic:
            return super().sponge(domain, physics)
        return regional.sponge_in_metres(domain, regional.displacement(np.array(self._corners(None))), physics)

    def forceable_fields(self, domain: Domain, settings: SettingGroups) -> tuple[str, ...]:
        physics = settings.physics
        components = velocity_components(len(domain.size), drives_transverse_flow(physics))
        active_tracers = create_equation_of_state(physics).names
        return (*prognostic_components(components, physics), *active_tracers, *self.tracer_names(domain))

    def ocean_setup(self, domain: Domain, physics: PhysicsSettings) -> OceanSetup:
        def initial(points: np.ndarray) -> OceanState:
            return self._to_state("initial", self.evaluate_initial(domain, points), points[..., -1], domain, physics)

        return OceanSetup(
            initial,
            self.current_speed,
            lambda heights: self._to_state("background", {}, heights, domain, physics),
            self._boundary_records(domain, physics),
            coriolis=(lambda points: regional.coriolis_at(points[..., 1])) if self._is_geographic else None,
        )

    def _boundary_records(self, domain: Domain, physics: PhysicsSettings) -> TimeDependentField[OceanState] | None:
        if "boundary" not in self.definition:
            return None
        if not (physics.open or physics.sponge_sides):
            raise self.definition.error("boundary has no effect without physics.open or physics.sponge_sides; set one")
        passive_names = self.tracer_names(domain)

        def to_state(values: NamedValues, points: np.ndarray) -> OceanState:
            state = self._to_state("boundary", values, points[..., -1], domain, physics)
            return state._replace(passive={name: values[name] for name in passive_names if name in values})

        names = *STATE_NAMES, *passive_names
        return self.boundary_field(domain, names, interval=self.boundary_interval).map(to_state)

    def _to_state(
        self, function: str, values: NamedValues, heights: np.ndarray, domain: Domain, physics: PhysicsSettings
    ) -> OceanState:
        """Check the `values` that a function gives, and complete them by the background at these `heights`."""
        error = self.definition.error
        values = self.evaluate_profile("background", heights, ACTIVE_TRACERS) | values
        carried = create_equation_of_state(physics).names
        not_carried = (values.keys() & ACTIVE_TRACERS) - set(carried)
        if not_carried:
            raise error(
                f"{min(not_carried)} is not carried with physics.equation_of_state='{physics.equation_of_state}'"
            )
        if np.any(values.get("v", 0)) and len(domain.size) == 2 and not drives_transverse_flow(physics):
            raise error(f"{function} gives v, which a slice carries only with physics.coriolis")
        density_anomaly = values.get("density", physics.reference_density) - physics.reference_density
        if np.any(np.abs(density_anomaly) > MAX_RELATIVE_DENSITY_ANOMALY * physics.reference_density):
            raise error("density is far from physics.reference_density; give all of it, in kg/m3")
        if physics.equation_of_state == "teos10" and np.any(np.abs(values.get("temperature", 0)) > 100):
            raise error("temperature is out of range; give it in degrees Celsius")
        velocity = values.get("u", 0), values.get("v", 0), values.get("w", 0)
        state = OceanState(velocity, values.get("surface", 0), density_anomaly)
        if "density" in carried:
            return state
        temperature, salinity = REFERENCE_TEMPERATURE_SALINITY
        return state._replace(
            temperature=values.get("temperature", temperature), salinity=values.get("salinity", salinity)
        )
