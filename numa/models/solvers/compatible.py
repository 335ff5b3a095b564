"""What the solver of compatible finite elements accepts."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from numa.amr.coarse.trees import CoarseMesh
from numa.amr.forest.mesh import Mesh
from numa.amr.parallel.ranks import Ranks
from numa.compatible.model import CompatibleModel, bytes_per_element
from numa.compatible.problem import LayeredProblem
from numa.core.errors import SettingError
from numa.core.model import FieldProcess, Model
from numa.models.specification import AMR_KEYS, ITERATION_KEYS, Choices, SolverSpec
from numa.numerics import sparse
from numa.settings.declaration import keys
from numa.settings.groups import SettingGroups

MAX_BERNSTEIN_DEGREE = 8


class CompatibleSolverSpec(SolverSpec[LayeredProblem]):
    """Compatible finite elements for a fluid in layers, with an implicit midpoint step."""

    description = "compatible elements"
    setting_keys = (
        AMR_KEYS
        | ITERATION_KEYS
        | keys("method", "family quadrature stabilization limiter")
        | keys("physics", "viscosity hyperviscosity")
    )
    choices: ClassVar[Choices] = {
        "method.stabilization": ("none", "upwind"),
        "method.limiter": ("none",),
        "time.implicit": ("schur",),
        "time.scheme": ("semi_implicit", "conserving"),
        "amr.max_level": (0,),
    }
    defaults: ClassVar[Mapping[str, Any]] = {
        "method.stabilization": ("none",),
        "method.limiter": "none",
        "method.quadrature": "exact",
        "time.implicit": "schur",
        "time.scheme": "semi_implicit",
    }

    def check_settings(self, settings: SettingGroups, changed: frozenset[str]) -> None:
        mesh = settings.mesh
        family = settings.method.family
        if settings.time.scheme == "semi_implicit" and "time.max_iterations" in changed:
            raise SettingError(
                "time.max_iterations", "bounds only the sweeps of time.scheme='conserving'; leave it out"
            )
        if family == "bernstein" and mesh.degree > MAX_BERNSTEIN_DEGREE:
            raise SettingError(
                "mesh.degree", f"must be at most {MAX_BERNSTEIN_DEGREE} for bernstein, which loses its digits beyond"
            )
        if family != "differences":
            return
        if mesh.degree % 2:
            raise SettingError("mesh.degree", "must be even for Galerkin differences, whose order is one more, and odd")
        if mesh.file or mesh.stretch or not {"x", "y"} <= set(mesh.periodic):
            raise SettingError(
                "method.family", "can be differences only on a uniform box with mesh.periodic='x','y'; use lagrange"
            )

    def needs_columns(self, settings: SettingGroups) -> bool:
        """The hydrostatic atmosphere keeps its layers in columns."""
        return settings.physics.equations == "potential_temperature"

    def bytes_per_element(self, settings: SettingGroups, dimension: int, tracers: int) -> int:
        return bytes_per_element(settings.mesh.degree, dimension, 1 + len(settings.physics.interfaces), tracers)

    def check_problem(self, problem: LayeredProblem, coarse: CoarseMesh, settings: SettingGroups, ranks: Ranks) -> None:
        sparse.check_available(ranks, "method.space='compatible'")

    def build(
        self, problem: LayeredProblem, mesh: Mesh, settings: SettingGroups, processes: Sequence[FieldProcess]
    ) -> Model:
        return CompatibleModel(mesh, settings.mesh.degree, settings.method, settings.time, problem, processes)


COMPATIBLE_SOLVER = CompatibleSolverSpec()
