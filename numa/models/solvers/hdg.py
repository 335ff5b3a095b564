"""What the HDG solvers, of the ocean and of one tracer, accept."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from numa.amr.coarse.trees import CoarseMesh
from numa.amr.forest.mesh import Mesh
from numa.amr.parallel.ranks import Ranks
from numa.core.errors import SettingError
from numa.core.model import FieldProcess, Model
from numa.hdg import model as tracer_model
from numa.hdg.problem import ScalarProblem
from numa.models.solvers.levels import check_levels
from numa.models.specification import AMR_KEYS, ITERATION_KEYS, Choices, SolverSpec
from numa.numerics import sparse
from numa.ocean import model as ocean_model
from numa.ocean.problem import OceanProblem
from numa.settings.declaration import keys
from numa.settings.groups import SettingGroups


class HdgTracerSolverSpec(SolverSpec[ScalarProblem]):
    """HDG for the advection and diffusion of one tracer, by the implicit tableau of an IMEX scheme alone."""

    description = "HDG"
    setting_keys = AMR_KEYS | keys("physics", "viscosity")
    choices: ClassVar[Choices] = {"time.implicit": ("full",), "time.scheme": ("ars343", "ars232")}
    defaults: ClassVar[Mapping[str, Any]] = {"time.implicit": "full"}

    def check_settings(self, settings: SettingGroups, changed: frozenset[str]) -> None:
        _check_degree(settings)

    def bytes_per_element(self, settings: SettingGroups, dimension: int, tracers: int) -> int:
        return tracer_model.bytes_per_element(settings.mesh.degree)

    def check_problem(self, problem: ScalarProblem, coarse: CoarseMesh, settings: SettingGroups, ranks: Ranks) -> None:
        sparse.check_available(ranks, "HDG")
        check_levels(settings.amr.max_level, coarse, self.bytes_per_element(settings, coarse.dimension, 1), True, ranks)

    def build(
        self, problem: ScalarProblem, mesh: Mesh, settings: SettingGroups, processes: Sequence[FieldProcess]
    ) -> Model:
        return tracer_model.ScalarModel(mesh, settings.mesh.degree, settings.time, problem, processes)


class OceanSolverSpec(SolverSpec[OceanProblem]):
    """HDG with a pressure projection, for the Boussinesq equations."""

    description = "HDG"
    setting_keys = ITERATION_KEYS | keys("method", "penalty") | keys("physics", "viscosity")
    choices: ClassVar[Choices] = {"time.implicit": ("full",), "time.scheme": ("ars222",)}
    defaults: ClassVar[Mapping[str, Any]] = {"time.implicit": "full"}

    def check_settings(self, settings: SettingGroups, changed: frozenset[str]) -> None:
        _check_degree(settings)
        if settings.amr.max_level:
            raise SettingError("amr.max_level", "must be 0 in the ocean, whose columns cannot hang; use more elements")

    def bytes_per_element(self, settings: SettingGroups, dimension: int, tracers: int) -> int:
        return ocean_model.bytes_per_element(settings.mesh.degree, dimension, tracers)

    def check_problem(self, problem: OceanProblem, coarse: CoarseMesh, settings: SettingGroups, ranks: Ranks) -> None:
        sparse.check_available(ranks, "HDG")

    def build(
        self, problem: OceanProblem, mesh: Mesh, settings: SettingGroups, processes: Sequence[FieldProcess]
    ) -> Model:
        return ocean_model.OceanModel(mesh, settings.mesh.degree, settings.method, settings.time, problem, processes)


HDG_TRACER_SOLVER = HdgTracerSolverSpec()
OCEAN_SOLVER = OceanSolverSpec()


def _check_degree(settings: SettingGroups) -> None:
    if not settings.mesh.degree:
        raise SettingError("mesh.degree", "can be 0 only with compatible elements; make it at least 1")
