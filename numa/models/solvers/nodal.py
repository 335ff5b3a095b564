"""What the nodal solver, CG and DG, accepts."""

import math
from collections.abc import Sequence
from typing import ClassVar

from numa.amr.coarse.box import Box
from numa.amr.coarse.trees import CoarseMesh
from numa.amr.forest.mesh import Mesh
from numa.amr.parallel.ranks import Ranks
from numa.core.errors import SettingError
from numa.core.model import FieldProcess, Model
from numa.models.solvers.levels import check_levels
from numa.models.specification import AMR_KEYS, ITERATION_KEYS, Choices, SolverSpec
from numa.nodal.implicit.helmholtz import FLAT_ASPECT_RATIO
from numa.nodal.model import NodalModel, bytes_per_element, nodal_space
from numa.nodal.problem import NodalProblem
from numa.numerics.imex import IMEX_SCHEMES
from numa.numerics.runge_kutta import EXPLICIT_SCHEMES
from numa.settings.declaration import keys
from numa.settings.groups import CLOSURES, SettingGroups

MIN_NODES_PER_CUBE_EDGE = 12  # for adaptive CG with HEVI
# These keys tune one stabilisation each.
TUNING_KEYS = {
    "filter": keys("method", "filter_strength filter_order filter_upward"),
    "vms": keys("method", "capturing"),
    "smagorinsky": keys("method", "smagorinsky"),
}


class NodalSolverSpec(SolverSpec[NodalProblem]):
    """Spectral elements (CG) and nodal DG, with explicit or IMEX Runge-Kutta schemes."""

    description = "CG and DG"
    setting_keys = (
        AMR_KEYS
        | keys("method", "form quadrature stabilization limiter limit_by")
        | keys("method", "filter_strength filter_order capturing smagorinsky")
        | keys("time", "mixing")
        | keys("physics", "viscosity hyperviscosity")
    )
    choices: ClassVar[Choices] = {
        "method.stabilization": ("none", "filter", "subcell", *CLOSURES),
        "time.scheme": (*EXPLICIT_SCHEMES, *IMEX_SCHEMES),
    }

    def default_scheme(self, settings: SettingGroups) -> str:
        method = settings.method
        implicit = settings.time.implicit
        if implicit == "vertical" and method.space == "dg":
            return "ars343"
        if implicit != "none" and method.space == "cg" and method.stabilization == ("none",):
            return "ark2"  # The others slowly amplify undamped waves, but they stand sharp fronts better.
        if implicit != "none":
            return "ark3"
        if "subcell" in method.stabilization or (method.preserves_bounds and method.flux == "hllc"):
            return "ssprk43"  # At bores and shorelines, an order over three gains nothing.
        # These are the cheapest of fourth order, given that DG's eigenvalues are damped and CG's are imaginary.
        return "lsrk54" if method.space == "cg" and not method.preserves_bounds else "ssprk104"

    def check_settings(self, settings: SettingGroups, changed: frozenset[str]) -> None:
        if not settings.mesh.degree:
            raise SettingError("mesh.degree", "can be 0 only with compatible elements; make it at least 1")
        _check_space(settings)
        _check_time_scheme(settings, changed)
        _check_stabilisation(settings, changed)

    def needs_columns(self, settings: SettingGroups) -> bool:
        return settings.time.implicit == "vertical" or settings.physics.microphysics == "kessler"

    def prefers_columns(self, settings: SettingGroups, coarse: CoarseMesh) -> bool:
        """Column solves precondition an implicit step on flat elements, unless those are to be refined."""
        is_flat = isinstance(coarse, Box) and coarse.aspect_ratio > FLAT_ASPECT_RATIO
        return is_flat and settings.time.implicit != "none" and not settings.amr.max_level

    def bytes_per_element(self, settings: SettingGroups, dimension: int, tracers: int) -> int:
        physics = settings.physics
        space = nodal_space(settings.method, settings.time, settings.mesh.degree)
        diffuses = bool(physics.viscosity or physics.hyperviscosity or settings.method.subgrid_closure)
        if physics.microphysics != "none":
            tracers += 3
        return bytes_per_element(space, dimension, tracers, diffuses, settings.amr.max_level > 0)

    def check_problem(self, problem: NodalProblem, coarse: CoarseMesh, settings: SettingGroups, ranks: Ranks) -> None:
        levels = settings.amr.max_level
        nodes_per_edge = math.isqrt(coarse.elements // coarse.layers // 6) * settings.mesh.degree
        is_cg_with_hevi = settings.method.space == "cg" and settings.time.implicit == "vertical"
        if levels and coarse.chart.is_shell and is_cg_with_hevi and nodes_per_edge < MIN_NODES_PER_CUBE_EDGE:
            raise SettingError(
                "mesh.elements",
                "is too coarse for CG to adapt with vertical solves, as the air must vary little along a hanging face; "
                f"make the elements along an edge, times the degree, at least {MIN_NODES_PER_CUBE_EDGE}, or use DG",
            )
        check_levels(levels, coarse, self.bytes_per_element(settings, coarse.dimension, 0), problem.smooth, ranks)

    def build(
        self, problem: NodalProblem, mesh: Mesh, settings: SettingGroups, processes: Sequence[FieldProcess]
    ) -> Model:
        return NodalModel(
            mesh, settings.mesh.degree, settings.method, settings.time, problem, settings.amr.max_level, processes
        )


NODAL_SOLVER = NodalSolverSpec()


def _check_space(settings: SettingGroups) -> None:
    method = settings.method
    if settings.mesh.file and not method.filter_upward:
        raise SettingError("method.filter_upward", "must be true on a mesh.file, whose elements have no levels")
    if method.quadrature == "exact" and method.space == "cg":
        raise SettingError("method.quadrature", "cannot be exact for CG, whose mass matrix would be global; use DG")
    if "subcell" in method.stabilization and method.space == "cg":
        raise SettingError("method.stabilization", "cannot be subcell for CG; use method.space='dg', or the filter")
    if method.preserves_bounds and method.quadrature == "exact":
        raise SettingError(
            "method.quadrature",
            "cannot be exact with a limiter or subcells, which act on nodes; leave it out, or set method.limiter=none",
        )


def _check_time_scheme(settings: SettingGroups, changed: frozenset[str]) -> None:
    time = settings.time
    method = settings.method
    if time.implicit == "none":
        if time.scheme not in EXPLICIT_SCHEMES:
            raise SettingError("time.scheme", f"cannot be {time.scheme} without implicit terms; set time.implicit")
        if method.preserves_bounds and not EXPLICIT_SCHEMES[time.scheme].ssp_coefficient:
            raise SettingError("time.scheme", "must be SSP with a limiter or subcells; use ssprk43 or ssprk104")
    elif time.scheme not in IMEX_SCHEMES:
        raise SettingError("time.scheme", f"is explicit; use one of {', '.join(IMEX_SCHEMES)}, or time.implicit='none'")
    elif "subcell" in method.stabilization:
        raise SettingError(
            "time.implicit",
            "must be none with subcells, as an implicit stage keeps no depth positive; where nothing dries, "
            "set method.stabilization='filter'",
        )
    elif method.quadrature == "exact":
        raise SettingError("method.quadrature", "cannot be exact with implicit terms, which need a diagonal mass")
    if time.implicit not in ("schur", "full") and changed & ITERATION_KEYS:
        raise SettingError(
            max(changed & ITERATION_KEYS), "has no effect without iterations; leave it out, or use schur"
        )


def _check_stabilisation(settings: SettingGroups, changed: frozenset[str]) -> None:
    method = settings.method
    chosen = method.stabilization
    if len(chosen) > 1 and set(chosen) != {"filter", method.subgrid_closure}:
        raise SettingError(
            "method.stabilization", f"cannot combine {' and '.join(chosen)}; only the filter combines, with one closure"
        )
    if method.limiter == "none" and method.limit_by and "method.limit_by" in changed:
        raise SettingError("method.limit_by", "has no effect without a limiter; set method.limiter")
    if "vms" in chosen and method.space == "dg":
        raise SettingError(
            "method.stabilization", "cannot be vms for DG, whose faces upwind already; use dynamic, or CG"
        )
    diffuses = method.subgrid_closure or settings.physics.viscosity or settings.physics.hyperviscosity
    if settings.time.mixing == "step" and not diffuses:
        raise SettingError("time.mixing", "has no effect without a viscosity or a closure; leave it out")
    for name, tuning_keys in TUNING_KEYS.items():
        if name not in chosen and changed & tuning_keys:
            what = "the filter" if name == "filter" else name
            raise SettingError(
                min(changed & tuning_keys), f"has no effect without {what}; add method.stabilization='{name}'"
            )
