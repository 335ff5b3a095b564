"""A user's case of the ocean."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.amr.geometry.chart import PLANE
from numa.cases.user.base import UserCase
from numa.data.topography.raster import HeightFunction
from numa.models.domain import Domain
from numa.models.meshes import checked_interval
from numa.models.ocean.case import OCEAN_DEFAULTS, OceanCase
from numa.ocean import seawater
from numa.ocean.problem import OceanSetup
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, PhysicsSettings, SettingGroups


@dataclass(frozen=True)
class UserOceanCase(UserCase, OceanCase):
    """A user's case with model = "ocean"."""

    supported_names: ClassVar[tuple[str, ...]] = ("relief", "background", "boundary", "forcing", "tracers")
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

    def forceable_fields(self, domain: Domain, settings: SettingGroups) -> tuple[str, ...]:
        active_tracers = ["density"] if settings.physics.equation_of_state == "density" else ["temperature", "salinity"]
        return ("u", "v", "w", *active_tracers, *self.tracer_names(domain))

    def fields_forced_after_steps(self, domain: Domain, settings: SettingGroups) -> tuple[str, ...]:
        return self.forceable_fields(domain, settings)

    def ocean_setup(self, domain: Domain, physics: PhysicsSettings) -> OceanSetup:
        active_tracers = ["density"] if physics.equation_of_state == "density" else ["temperature", "salinity"]

        def to_state(function: str, heights: np.ndarray, values: dict[str, np.ndarray]) -> seawater.OceanState:
            scalar_names = self.initial_names[:3]
            values = self.evaluate_profile("background", heights, scalar_names) | values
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

        records = None
        if "boundary" in self.definition:
            if not (physics.open or physics.sponge_sides):
                raise self.definition.error(
                    "boundary has no effect without physics.open or physics.sponge_sides; set one"
                )
            boundary = self.boundary_field(domain, self.initial_names[:-1], interval=self.boundary_interval)
            records = boundary.map(lambda values, points: to_state("boundary", points[..., -1], values))
        return OceanSetup(
            lambda points: to_state("initial", points[..., -1], self.evaluate_initial(domain, points)),
            self.current_speed,
            lambda heights: to_state("background", heights, {}),
            records,
        )
