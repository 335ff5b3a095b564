"""The base class of the 3D ocean cases, and the checks of their settings."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from numa.amr.coarse.extruded import Extruded, TopographyComponent
from numa.amr.coarse.trees import CoarseMesh
from numa.amr.geometry.chart import LINE, PLANE
from numa.core.errors import SettingError
from numa.data.topography.raster import HeightFunction
from numa.models.boundaries import boundary_kinds, boundary_mask
from numa.models.catalogue import OCEAN
from numa.models.domain import Domain
from numa.models.meshes import box_mesh, checked_interval, stretch_per_direction
from numa.models.specification import BETA_PLANE_KEYS, PLANE_KEYS
from numa.models.sponge import sponge_rate
from numa.models.tracers import PassiveTracerCase
from numa.ocean.problem import OceanProblem, OceanSetup, PointFunction
from numa.settings.declaration import keys
from numa.settings.groups import (
    MeshSettings,
    PhysicsSettings,
    SettingGroups,
)

OCEAN_DEFAULTS: dict[str, Any] = {
    "method.space": "hdg",
    "time.scheme": "ars222",
    "time.implicit": "full",
    "physics.equations": "boussinesq",
    "mesh.y": None,
}


@dataclass(frozen=True)
class OceanCase(PassiveTracerCase):
    """A case of the Boussinesq ocean, in a vertical slice or a 3D box.

    The surface at rest is at the top of `mesh.z`. If `mesh.y` is not given, the elements of a 3D box are horizontally
    square.
    """

    spaces: ClassVar[tuple[str, ...]] = ("hdg",)
    model = OCEAN
    domain_keys = PLANE_KEYS | BETA_PLANE_KEYS | keys("mesh", "z")

    @abstractmethod
    def ocean_setup(self, domain: Domain, physics: PhysicsSettings) -> OceanSetup:
        """Return the initial state, the background stratification, the boundary data and any exact solution."""

    def bed(self, mesh: MeshSettings) -> HeightFunction | None:
        """Return the bed's height (m) above the bottom of `mesh.z` as a function of points, or None if it is flat."""
        return None

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        return self.columns(mesh, physics, allow_multi_element_trees)

    def horizontal_mesh(self, mesh: MeshSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        """Build the mesh on which the columns stand."""
        horizontal = horizontal_mesh_settings(mesh)
        is_3d = len(horizontal.elements) == 2
        return box_mesh(PLANE if is_3d else LINE, horizontal, allow_multi_element_trees and is_3d)

    def columns(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        if len(mesh.elements) == 3 and mesh.x and not mesh.y:
            aspect = mesh.elements[1] / mesh.elements[0]
            mesh = replace(mesh, y=tuple(np.multiply(checked_interval("mesh.x", mesh.x), aspect)))
        base = self.horizontal_mesh(mesh, allow_multi_element_trees)
        bed = self.bed(mesh)
        terrain = [TopographyComponent(bed)] if bed else []
        vertical_stretch = mesh.stretch[-1] if mesh.stretch else 1
        return Extruded(base, mesh.elements[-1], checked_interval("mesh.z", mesh.z), vertical_stretch, terrain=terrain)

    def problem(self, domain: Domain, settings: SettingGroups) -> OceanProblem:
        physics = settings.physics
        _check_physics(physics, domain)
        setup = self.ocean_setup(domain, physics)
        viscous = replace(physics, viscosity=physics.viscosity or physics.vertical_viscosity or 0)
        is_lateral = np.array([name not in ("bottom", "top") for name in domain.boundary_names])
        is_open = boundary_mask("physics.open", physics.open, domain.boundary_names) & is_lateral
        boundary_kinds(domain.boundary_names, domain.periodic_sides, viscous)  # called only for its checks
        no_slip = boundary_mask("physics.no_slip", physics.no_slip, domain.boundary_names) & ~is_open
        no_slip[-1] &= physics.rigid_lid

        def coriolis(points: np.ndarray) -> np.ndarray | float:
            if not physics.beta:
                return physics.coriolis
            return physics.coriolis + physics.beta * (points[..., 1] - domain.centre[1])

        return OceanProblem(
            setup,
            physics,
            len(domain.size),
            is_open,
            no_slip,
            {tracer.name: tracer.initial for tracer in self.carried_tracers(domain)},
            setup.coriolis or coriolis,
            self.sponge(domain, physics),
            setup.coriolis is not None or drives_transverse_flow(physics),
            self.stage_forcing(domain, settings),
        )

    def sponge(self, domain: Domain, physics: PhysicsSettings) -> PointFunction | None:
        """Return the Rayleigh damping rate (1/s) as a function of points, or None if there is no sponge."""
        return sponge_rate(domain, physics)


def drives_transverse_flow(physics: PhysicsSettings) -> bool:
    """Tell whether rotation, the wind or the tide gives a slice the velocity v."""
    return bool(physics.coriolis or physics.wind_stress[1] or physics.tide_current[1])


def horizontal_mesh_settings(mesh: MeshSettings) -> MeshSettings:
    """Return the settings of the horizontal mesh from which the columns are extruded."""
    if len(mesh.elements) == 1:
        raise SettingError("mesh.elements", "takes 2 or 3 values for the ocean, not 1; give them along x,z or x,y,z")
    if "z" in mesh.periodic:
        raise SettingError("mesh.periodic", "cannot join the ocean's surface to its bed; remove z")
    stretch = stretch_per_direction(mesh)
    return replace(mesh, elements=mesh.elements[:-1], stretch=stretch and stretch[:-1])


def _check_physics(physics: PhysicsSettings, domain: Domain) -> None:
    """Raise a SettingError for a key of `&physics` that is impossible in the ocean, or would have no effect."""
    open_sides = {name.lower() for name in physics.open}
    no_slip_sides = {name.lower() for name in physics.no_slip}
    vertical_viscosity = physics.viscosity if physics.vertical_viscosity is None else physics.vertical_viscosity
    defaults = PhysicsSettings()
    if not physics.gravity:
        raise SettingError("physics.gravity", "must be above 0 in the ocean; give it a value")
    if open_sides & {"top", "bottom"}:
        raise SettingError("physics.open", "cannot name the ocean's top or bottom; name its sides")
    if "top" in no_slip_sides and not physics.rigid_lid:
        raise SettingError("physics.no_slip", "cannot apply to a free surface; set physics.rigid_lid=T")
    if physics.beta and len(domain.size) == 2:
        raise SettingError("physics.beta", "has no effect in a slice; leave it out")
    if physics.tide_period != defaults.tide_period and not any(physics.tide_current):
        raise SettingError("physics.tide_period", "has no effect without a tide; set physics.tide_current")
    for key, has_stress, side in (
        ("physics.wind_stress", any(physics.wind_stress), "top"),
        ("physics.bottom_drag", physics.bottom_drag, "bottom"),
    ):
        if has_stress and not vertical_viscosity:
            raise SettingError(key, "needs a viscosity to carry it into the water; set physics.vertical_viscosity")
        is_wall = side == "bottom" or physics.rigid_lid
        is_no_slip = side in no_slip_sides or ("all" in no_slip_sides and is_wall)
        if has_stress and is_no_slip:
            raise SettingError(key, f"has no effect, as physics.no_slip holds the {side}; choose one")
    for name in ("thermal_expansion", "haline_contraction"):
        if physics.equation_of_state != "linear" and getattr(physics, name) != getattr(defaults, name):
            raise SettingError(
                f"physics.{name}", "has no effect without physics.equation_of_state='linear'; set that, or leave it out"
            )
