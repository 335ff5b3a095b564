"""The base classes of the cases of shallow water, on a plane and on a sphere."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from numa.amr.coarse.trees import CoarseMesh
from numa.compatible.problem import LayeredProblem
from numa.core.errors import SettingError
from numa.models.domain import Domain
from numa.models.meshes import cubed_sphere_mesh, plane_mesh
from numa.models.shallow_water.layered import LayeredShallowWaterProblem
from numa.models.shallow_water.problem import ShallowWaterProblem
from numa.models.shallow_water.setup import ShallowWaterSetup
from numa.models.tracers import PassiveTracerCase
from numa.nodal.problem import NodalProblem
from numa.settings.groups import (
    GLOBAL_AIR,
    OF_LAYERS,
    MeshSettings,
    MethodSettings,
    OutputSettings,
    PhysicsSettings,
    TimeSettings,
)

SHALLOW_WATER_DEFAULTS = {"physics.equations": "shallow_water", "method.flux": "hllc"}
WETTING_DRYING_DEFAULTS = {
    **SHALLOW_WATER_DEFAULTS,
    "method.limiter": "bounds",
    "method.stabilization": "subcell",
    "mesh.degree": 3,
}
FILTER_DEFAULTS = {"method.limiter": "none", "method.stabilization": "filter"}
OF_AIR = (
    *GLOBAL_AIR,
    "physics.microphysics",
    "physics.open_speed",
    "mesh.z",
    "mesh.coordinate",
    "mesh.decay",
    "method.filter_upward",
    *(f"physics.sponge_{key}" for key in ("top", "sides", "rate")),
)


@dataclass(frozen=True)
class ShallowWaterCase(PassiveTracerCase):
    """A case of the shallow-water equations."""

    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "physics.equations": ("shallow_water", *OF_LAYERS),
        "method.flux": ("hllc",),
    }
    spaces: ClassVar[tuple[str, ...]] = ("dg", "cg", "compatible")

    @abstractmethod
    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        """Return the bathymetry, the initial state, the forcing and any exact solution."""

    def problem(
        self,
        domain: Domain,
        physics: PhysicsSettings,
        method: MethodSettings,
        time: TimeSettings,
        output: OutputSettings,
    ) -> NodalProblem | LayeredProblem:
        if not physics.gravity:
            raise SettingError("physics.gravity", "must be above 0 for shallow water")
        setup = self.shallow_water_setup(domain, physics)
        tracers = self.tracer_initialisers(domain)
        if method.space == "compatible":
            return LayeredShallowWaterProblem(setup, tracers, domain, physics)
        return ShallowWaterProblem(setup, tracers, domain, physics, method, time, output)


@dataclass(frozen=True)
class PlanarShallowWaterCase(ShallowWaterCase):
    """A shallow-water case on a plane: in a box, or on an imported mesh."""

    idle: ClassVar[tuple[str, ...]] = (*OF_AIR, "physics.rotation", "physics.radius")

    @property
    def is_one_dimensional(self) -> bool:
        """Whether nothing varies along y, so that one element suffices in that direction."""
        return False

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        return plane_mesh(mesh, allow_multi_element_trees, self.is_one_dimensional)


@dataclass(frozen=True)
class SphericalShallowWaterCase(ShallowWaterCase):
    """A shallow-water case on the sphere."""

    idle: ClassVar[tuple[str, ...]] = (
        *OF_AIR,
        *(f"mesh.{name}" for name in ("x", "y", "periodic", "file", "scale")),
        "physics.coriolis",
        "physics.beta",
    )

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
