"""The base class of the cases of advection and diffusion of one tracer, which HDG solves too."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from numa.amr.coarse.extruded import Extruded
from numa.amr.coarse.trees import CoarseMesh
from numa.amr.geometry.chart import LINE
from numa.core.errors import SettingError
from numa.hdg.problem import ScalarProblem
from numa.models.domain import Domain
from numa.models.meshes import box_mesh, checked_interval, plane_mesh
from numa.models.transport.case import TransportCase
from numa.nodal.problem import NodalProblem
from numa.settings.declaration import keys
from numa.settings.groups import MeshSettings, PhysicsSettings, SettingGroups


@dataclass(frozen=True)
class AdvectionDiffusionCase(TransportCase):
    """A case of the advection-diffusion equation for one tracer, which HDG can solve as well as CG and DG."""

    spaces: ClassVar[tuple[str, ...]] = ("dg", "cg", "hdg")
    domain_keys = keys("mesh", "x y")
    has_1d_form: ClassVar[bool] = True  # whether the case has a form that varies along x alone

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        """Build a plane, or a strip that is refined along x alone if `mesh.elements` has one value."""
        if len(mesh.elements) > 1 or not self.has_1d_form:
            return plane_mesh(mesh, allow_multi_element_trees)
        line = box_mesh(LINE, mesh, allow_multi_element_trees=False)
        return Extruded(line, 1, checked_interval("mesh.y", mesh.y), periodic=True, axis="y")

    def columns(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        raise SettingError("time.implicit", f"cannot be vertical, as {self.name} has no vertical direction")

    def problem(self, domain: Domain, settings: SettingGroups) -> NodalProblem | ScalarProblem:
        if settings.method.space != "hdg":
            return super().problem(domain, settings)
        return self._hdg_problem(domain, settings.physics)

    def _hdg_problem(self, domain: Domain, physics: PhysicsSettings) -> ScalarProblem:
        return ScalarProblem(
            wind=lambda points: domain.chart.cartesian_vectors(points, self.wind_patterns(points, domain)[0]),
            amplitude=lambda time: self.wind_amplitudes(time)[0],
            diffusivity=physics.viscosity,
            source=zero_field,
            boundary_value=zero_field,
            dirichlet_boundaries=(),
            initial=self.tracer_shape(self.tracers[0], domain).initial,
            exact=lambda points, time: self.exact(points, domain, physics, time),
        )


def zero_field(points: np.ndarray) -> np.ndarray:
    return np.zeros(points.shape[:-1])
