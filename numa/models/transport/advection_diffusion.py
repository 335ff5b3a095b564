"""The base class of the cases of advection and diffusion of one tracer, which HDG solves too."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from numa.amr.coarse.extruded import Extruded
from numa.amr.coarse.trees import CoarseMesh
from numa.amr.geometry.chart import LINE
from numa.core.errors import SettingError
from numa.hdg.problem import ScalarProblem
from numa.models.domain import Domain
from numa.models.meshes import box_mesh, checked_interval, plane_mesh
from numa.models.transport.case import IDLE, TransportCase
from numa.nodal.problem import NodalProblem
from numa.settings.groups import MeshSettings, MethodSettings, OutputSettings, PhysicsSettings, TimeSettings

HDG_SCHEMES = "ars343", "ars232"  # the IMEX schemes whose implicit tableau can be used alone

IMPLICIT_DEFAULTS = {"time.implicit": "full", "time.scheme": HDG_SCHEMES[0]}


@dataclass(frozen=True)
class AdvectionDiffusionCase(TransportCase):
    """A case of the advection-diffusion equation for one tracer, which HDG can solve as well as CG and DG."""

    spaces: ClassVar[tuple[str, ...]] = ("dg", "cg", "hdg")
    space_defaults: ClassVar[Mapping[str, Mapping[str, Any]]] = {"hdg": IMPLICIT_DEFAULTS}
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {
        key: values for key, values in TransportCase.choices.items() if key != "time.implicit"
    }
    idle: ClassVar[tuple[str, ...]] = (
        *IDLE,
        "physics.radius",
        "mesh.periodic",
        "time.tolerance",
        "time.max_iterations",
    )
    has_1d_form: ClassVar[bool] = True  # whether the case has a form that varies along x alone

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        """Build a plane, or a strip that is refined along x alone if `mesh.elements` has one value."""
        if len(mesh.elements) > 1 or not self.has_1d_form:
            return plane_mesh(mesh, allow_multi_element_trees)
        line = box_mesh(LINE, mesh, allow_multi_element_trees=False)
        return Extruded(line, 1, checked_interval("mesh.y", mesh.y), periodic=True, axis="y")

    def columns(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        raise SettingError("time.implicit", f"cannot be vertical, as {self.name} has no vertical direction")

    def problem(
        self,
        domain: Domain,
        physics: PhysicsSettings,
        method: MethodSettings,
        time: TimeSettings,
        output: OutputSettings,
    ) -> NodalProblem | ScalarProblem:
        needed = "full" if method.space == "hdg" else "none"
        if time.implicit != needed:
            raise SettingError("time.implicit", f"must be {needed} with method.space='{method.space}'; leave it out")
        if method.space != "hdg":
            return super().problem(domain, physics, method, time, output)
        if time.scheme not in HDG_SCHEMES:
            raise SettingError("time.scheme", f"cannot be {time.scheme} with HDG here; use {' or '.join(HDG_SCHEMES)}")
        return self._hdg_problem(domain, physics)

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
