"""A user's case that solves their own conservation law, written in Cython."""

import inspect
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from numa.amr.coarse.trees import CoarseMesh
from numa.amr.geometry.chart import PLANE, SPACE
from numa.cases.user.base import RESERVED_DIAGNOSTICS, UserCase
from numa.cases.user.compiling import compile_user_module
from numa.core.errors import InputError
from numa.core.user_code import report_user_errors
from numa.equations import Law
from numa.models.boundaries import boundary_kinds
from numa.models.domain import Domain
from numa.models.meshes import box_mesh, imported_mesh, plane_mesh
from numa.nodal.problem import Fields, NodalProblem
from numa.physics.equations.user_law import MAX_VARIABLES, UserLawEquations
from numa.settings.declaration import declarations
from numa.settings.groups import MeshSettings, MethodSettings, OutputSettings, PhysicsSettings, TimeSettings

RESERVED_NAMES = (
    "x",
    "y",
    "z",
    "coordinates",
    "wave_speed",
    "fluid",
    "mass",
    "bed",
    "dry",
    "gauge",
    *RESERVED_DIAGNOSTICS,
)
_IDLE = (
    *(
        f"physics.{name}"
        for name in declarations(PhysicsSettings)
        if name not in ("viscosity", "hyperviscosity", "open")
    ),
    *("method.flux", "method.filter_upward", "mesh.coordinate", "mesh.decay", "output.arrival_height"),
    *("time.tolerance", "time.max_iterations", "case.tracers"),
)


@dataclass(frozen=True)
class UserEquationsCase(UserCase):
    """A user's case whose model is a .pyx file. `user_equations_case` makes a subclass for each `law`."""

    law: ClassVar[type[Law]]
    supported_functions: ClassVar[tuple[str, ...]] = ("coefficients", "boundary", "forcing")
    idle: ClassVar[tuple[str, ...]] = _IDLE
    defaults: ClassVar[dict[str, Any]] = {"mesh.elements": (16, 16)}
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "time.implicit": ("none",),
        "method.form": ("weak", "strong"),
        "method.stabilization": ("none", "filter"),
        "method.limiter": ("none",),
    }

    @classmethod
    def model_parameters(cls) -> Collection[str]:
        """Return the `cdef public` members of the law, which parameters of the same name set."""
        return [name for name, value in inspect.getmembers(cls.law, inspect.isgetsetdescriptor) if name not in dir(Law)]

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        if not mesh.file:
            return (
                box_mesh(SPACE, mesh, allow_multi_element_trees)
                if len(mesh.elements) == 3
                else plane_mesh(mesh, allow_multi_element_trees, strip=True)
            )
        coarse = imported_mesh(mesh)
        coarse.chart = PLANE if coarse.dimension == 2 else SPACE
        return coarse

    def problem(
        self,
        domain: Domain,
        physics: PhysicsSettings,
        method: MethodSettings,
        time: TimeSettings,
        output: OutputSettings,
    ) -> NodalProblem:
        if "boundary" in self.definition and not physics.open:
            raise self.definition.error("boundary has no effect without an open side; set physics.open")
        with report_user_errors(self.definition.path):
            law = self.law(len(domain.size))
            for name in self.parameters.keys() & self.model_parameters():
                setattr(law, name, self.parameters[name])
        return ConservedProblem(self, law, domain, physics)


def user_equations_case(path: Path) -> type[UserCase]:
    """Compile a Cython file, and return the case class for the one `Law` that it defines."""
    classes = [value for value in vars(compile_user_module(path)).values() if isinstance(value, type)]
    laws = [candidate for candidate in classes if issubclass(candidate, Law) and candidate is not Law]
    if len(laws) != 1:
        raise InputError(
            f"{path}: defines {len(laws)} subclasses of Law; write exactly one, as `cdef class Name(Law):`"
        )
    variables = laws[0].variables
    coefficients = laws[0].coefficients
    if not (isinstance(variables, tuple | list) and isinstance(coefficients, tuple | list)):
        raise InputError(f"{path}: variables and coefficients must be lists of names, such as ['p', 'u']")
    if not 0 < len(variables) <= MAX_VARIABLES:
        raise InputError(f"{path}: has {len(variables)} variables; name from 1 to {MAX_VARIABLES}")
    names = [*variables, *coefficients]
    for index, name in enumerate(names):
        if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", str(name)) or name in (*RESERVED_NAMES, *names[:index]):
            raise InputError(f"{path}: cannot name anything {name!r}; choose one word that is not in use")
    attributes = {"law": laws[0], "law_file": path, "initial_names": tuple(variables)}
    return type("UserEquationsCase", (UserEquationsCase,), attributes)


class ConservedProblem(NodalProblem):
    """The problem that CG and DG solve for a user's law."""

    field_set = "own"
    vorticity_fields = ()
    non_negative_fields = ("wave_speed",)
    wave_description = "waves"
    flow_description = "the flow"
    minimum_mach = 0
    has_prognostic_velocity = False
    remedy = "use method.stabilization='filter' or physics.viscosity, and check the law's speed"

    def __init__(self, case: UserEquationsCase, law: Law, domain: Domain, physics: PhysicsSettings) -> None:
        self._case = case
        self._law = law
        self._domain = domain
        self.equations = UserLawEquations(law)
        self.boundary_kinds = boundary_kinds(domain.boundary_names, domain.periodic_sides, physics)
        self.fields = (*law.variables, "wave_speed")
        self.forceable_fields = case.initial_names
        self.default_indicator_field = law.variables[0]
        self.integrals = {"mass": "fluid"} | {f"total_{name}": name for name in law.variables}
        self.user_defined_names = (*self.fields, *self.integrals)
        self.flow_names = ("wave_speed",)
        self.viscosity = physics.viscosity
        self.hyperviscosity = physics.hyperviscosity
        self.source_rates = {}

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        """Return (element, node, value): a constant 1, the law's coefficients, and its variables outside open sides."""
        case = self._case
        names = self._law.coefficients
        ones = np.ones(positions.shape[:-1])
        coefficients = case.evaluate_function("coefficients", self._domain.chart, positions, names)
        for name in names:
            if name not in coefficients:
                raise case.definition.error(f"the equations need {name}; let a function named coefficients give it")
        boundary_state = self._stack_variables(
            case.evaluate_boundary(self._domain, positions, case.initial_names), positions
        )
        return np.dstack([ones, *(coefficients[name] for name in names), boundary_state[..., 1:]])

    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        return self._stack_variables(self._case.evaluate_initial(self._domain, positions), positions)

    def state_increment(self, fields: Fields, changes: Fields, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        return self._stack_variables(changes, positions)

    def wave_speed(self, fields: Fields) -> np.ndarray:
        return fields["wave_speed"]

    def _stack_variables(self, values: Fields, positions: np.ndarray) -> np.ndarray:
        """Return the state (element, node, variable). The dummy first variable and any not in `values` are 0."""
        zero = np.zeros(positions.shape[:-1])
        return np.dstack([zero, *(values.get(name, zero) for name in self._law.variables)])
