"""A user's case that solves their own conservation law, written in Cython."""

import inspect
import re
from collections.abc import Collection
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
from numa.data.time_dependent import interpolator
from numa.equations import Law
from numa.models.boundaries import boundary_kinds
from numa.models.catalogue import USER_LAW
from numa.models.domain import Domain
from numa.models.forcing import PrescribedForcing
from numa.models.meshes import box_mesh, imported_mesh, plane_mesh
from numa.models.specification import MESH_FILE_KEYS, PLANE_KEYS
from numa.nodal.prescribed import PrescribedValues
from numa.nodal.problem import Fields, NodalProblem
from numa.physics.equations.fluid import BOUNDARIES
from numa.physics.equations.user_law import MAX_VARIABLES, UserLawEquations
from numa.settings.declaration import keys
from numa.settings.groups import MeshSettings, PhysicsSettings, SettingGroups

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


@dataclass(frozen=True)
class UserEquationsCase(UserCase):
    """A user's case whose model is a .pyx file. `user_equations_case` makes a subclass for each `law`."""

    law: ClassVar[type[Law]]
    supported_names: ClassVar[tuple[str, ...]] = ("coefficients", "boundary", "forcing")
    model = USER_LAW
    domain_keys = PLANE_KEYS | MESH_FILE_KEYS | keys("mesh", "z")
    defaults: ClassVar[dict[str, Any]] = {"mesh.elements": (16, 16)}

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

    def problem(self, domain: Domain, settings: SettingGroups) -> NodalProblem:
        if "boundary" in self.definition and not settings.physics.open:
            raise self.definition.error("boundary has no effect without an open side; set physics.open")
        with report_user_errors(self.definition.path):
            law = self.law(len(domain.size))
            for name in self.parameters.keys() & self.model_parameters():
                setattr(law, name, self.parameters[name])
        return UserLawProblem(self, law, domain, settings)

    def forceable_fields(self, domain: Domain, settings: SettingGroups) -> tuple[str, ...]:
        return self.initial_names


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


class UserLawProblem(NodalProblem):
    """The problem that CG and DG solve for a user's law."""

    field_set = "own"
    vorticity_fields = ()
    non_negative_fields = ("wave_speed",)
    wave_description = "waves"
    flow_description = "the flow"
    minimum_mach = 0
    has_prognostic_velocity = False
    remedy = "use method.stabilization='filter' or physics.viscosity, and check the law's speed"

    def __init__(self, case: UserEquationsCase, law: Law, domain: Domain, settings: SettingGroups) -> None:
        physics = settings.physics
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
        self.variable_names = ("fluid", *law.variables)
        self.settable_fields = case.initial_names
        self._coefficients = case.prescribed_components("coefficients", domain, law.coefficients)
        for name in law.coefficients:
            if name not in self._coefficients:
                raise case.definition.error(f"the equations need {name}; let a function named coefficients give it")
        self.varying_auxiliaries = {
            index: PrescribedValues(self._coefficients[name], lambda record, points, aux: record[..., None], 1)
            for index, name in enumerate(law.coefficients, 1)
            if not self._coefficients[name].is_steady
        }
        is_open = self.boundary_kinds == BOUNDARIES["open"]
        if is_open.any():
            boundary = case.boundary_field(domain, case.initial_names)
            self.exterior_data = PrescribedValues(boundary, self._law_variables, len(law.variables), boundaries=is_open)
        forcing = case.stage_forcing(domain, settings)
        self.processes = (PrescribedForcing(forcing, law.variables, domain.chart),) if forcing else ()

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        """Return (element, node, value): a constant 1, and the law's coefficients at the start."""
        coefficients = [interpolator(self._coefficients[name], positions)(0) for name in self._law.coefficients]
        return np.dstack([np.ones(positions.shape[:-1]), *coefficients])

    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        return self.state_from_fields(self._case.evaluate_initial(self._domain, positions), positions, aux)

    def state_from_fields(self, fields: Fields, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """The dummy first variable is 0, and so is any that is not among the `fields`."""
        zero = np.zeros(points.shape[:-1])
        return np.dstack([zero, *(fields.get(name, zero) for name in self._law.variables)])

    def _law_variables(self, fields: Fields, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
        return self.state_from_fields(fields, points, aux)[..., 1:]

    def wave_speed(self, fields: Fields) -> np.ndarray:
        return fields["wave_speed"]
