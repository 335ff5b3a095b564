"""The base classes of the cases of shallow water, on a plane and on a sphere."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from numa.amr.coarse.trees import CoarseMesh
from numa.compatible.problem import LayeredProblem
from numa.core.errors import SettingError
from numa.models.catalogue import SHALLOW_WATER
from numa.models.domain import Domain
from numa.models.meshes import cubed_sphere_mesh, plane_mesh
from numa.models.shallow_water.layered import LayeredShallowWaterProblem
from numa.models.shallow_water.problem import ShallowWaterProblem
from numa.models.shallow_water.setup import ShallowWaterSetup
from numa.models.specification import BETA_PLANE_KEYS, MESH_FILE_KEYS, PLANE_KEYS, SPHERE_KEYS
from numa.models.tracers import PassiveTracerCase
from numa.nodal.problem import NodalProblem
from numa.settings.groups import (
    MeshSettings,
    PhysicsSettings,
    SettingGroups,
)

SHALLOW_WATER_DEFAULTS = {"physics.equations": "shallow_water", "method.flux": "hllc"}
WETTING_DRYING_DEFAULTS = {
    **SHALLOW_WATER_DEFAULTS,
    "method.limiter": "bounds",
    "method.stabilization": ("subcell",),
    "mesh.degree": 3,
}
FILTER_DEFAULTS = {"method.limiter": "none", "method.stabilization": ("filter",)}


@dataclass(frozen=True)
class ShallowWaterCase(PassiveTracerCase):
    """A case of the shallow-water equations."""

    model = SHALLOW_WATER
    spaces: ClassVar[tuple[str, ...]] = ("dg", "cg", "compatible")

    @abstractmethod
    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        """Return the bathymetry, the initial state, the forcing and any exact solution."""

    def problem(self, domain: Domain, settings: SettingGroups) -> NodalProblem | LayeredProblem:
        if not settings.physics.gravity:
            raise SettingError("physics.gravity", "must be above 0 for shallow water")
        setup = self.shallow_water_setup(domain, settings.physics)._replace(
            forcing=self.stage_forcing(domain, settings)
        )
        tracers = self.carried_tracers(domain)
        if settings.method.space == "compatible":
            return LayeredShallowWaterProblem(setup, tracers, domain, settings.physics)
        return ShallowWaterProblem(setup, tracers, domain, settings)


@dataclass(frozen=True)
class PlanarShallowWaterCase(ShallowWaterCase):
    """A shallow-water case on a plane: in a box, or on an imported mesh."""

    domain_keys = PLANE_KEYS | MESH_FILE_KEYS | BETA_PLANE_KEYS

    @property
    def is_one_dimensional(self) -> bool:
        """Whether nothing varies along y, so that one element suffices in that direction."""
        return False

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        return plane_mesh(mesh, allow_multi_element_trees, self.is_one_dimensional)


@dataclass(frozen=True)
class SphericalShallowWaterCase(ShallowWaterCase):
    """A shallow-water case on the sphere."""

    domain_keys = SPHERE_KEYS

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        return cubed_sphere_mesh(mesh, physics, allow_multi_element_trees)


def is_unforced(physics: PhysicsSettings, *allowed: str) -> bool:
    """Return whether the settings add no rotation, friction, wind stress or layers, and keep the equations nonlinear.

    An exact solution may hold in spite of some of these. `allowed` names their keys, or "linear" for the linearised
    equations.
    """
    keys = {"coriolis", "beta", "viscosity", "hyperviscosity", "manning", "drag", "wind_stress", "reduced_gravity"}
    linear = physics.equations == "linear_shallow_water" and "linear" not in allowed
    return not (linear or any(np.any(getattr(physics, key)) for key in keys - set(allowed)))
