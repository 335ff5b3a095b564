"""The base class of all cases."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from numa.amr.coarse.extruded import Extruded
from numa.amr.coarse.trees import CoarseMesh
from numa.core.errors import SettingError
from numa.core.model import FieldProcess, Model
from numa.core.process import Process
from numa.data.time_dependent import NamedValues, TimeDependentField
from numa.models.domain import Domain
from numa.models.specification import Choices, ModelSpec
from numa.settings.declaration import declarations, setting
from numa.settings.groups import MeshSettings, PhysicsSettings, SettingGroups


@dataclass(frozen=True)
class Case(ABC):
    """A test case, which builds the coarse mesh and the problem that a model solves on it.

    The fields of a subclass are the keys of `&case`. Its docstring goes on the reference page, and the first sentence
    of that into the list that `numa cases` prints.
    """

    name: ClassVar[str]
    model: ClassVar[ModelSpec]
    domain_keys: ClassVar[frozenset[str]]  # the keys of its domain's shape and rotation, besides the model's keys
    unused_case_keys: ClassVar[frozenset[str]] = frozenset()  # any that it inherits from a base class and cannot use
    spaces: ClassVar[tuple[str, ...]] = ("dg", "cg")  # those of the model's methods that suit it
    choices: ClassVar[Choices] = {}  # where it allows fewer values than the model does
    defaults: ClassVar[Mapping[str, Any]]  # the case's defaults for keys of the other groups
    space_defaults: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # further defaults for each method.space
    has_default_sponge: ClassVar[bool] = False  # whether the case has a sponge layer even if no key asks for one
    declared_processes: ClassVar[Sequence[Process]] = ()  # those that a user's case lists
    notes: ClassVar[tuple[str, ...]] = ()  # for the user, at start-up
    file: ClassVar[Path | None] = None  # the Python file that defines a user's case
    law_file: ClassVar[Path | None] = None  # the Cython file that defines a user's equations
    presets: ClassVar[Mapping[str, Any]] = {}  # the settings in a user's case, validated like a namelist's

    tracers: tuple[str, ...] = setting((), "passive tracers")
    processes: tuple[FieldProcess, ...] = field(default=(), kw_only=True)  # the user's, which follow the model's own

    @classmethod
    def accepted_keys(cls, space: str) -> frozenset[str]:
        """Return the keys that have an effect on this case with the method `space`."""
        own_keys = {f"case.{name}" for name in declarations(cls)} - cls.unused_case_keys
        return cls.model.accepted_keys(space) | cls.domain_keys | own_keys

    @classmethod
    def allowed_values(cls, space: str) -> Choices:
        """Return the values that are allowed with the method `space`, for the keys that do not allow all."""
        return {"method.space": cls.spaces, **cls.model.choices(space), **cls.choices}

    @classmethod
    def derived_defaults(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return the defaults that depend on the `values` of other keys."""
        return cls.space_defaults.get(values["method.space"], {})

    @abstractmethod
    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        """Build the coarse mesh.

        With `allow_multi_element_trees`, elements may be grouped into larger trees of the forest; otherwise each
        element is a tree.
        """

    def columns(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        """Build the same elements as `mesh` does, but as vertical columns extruded from a horizontal mesh."""
        raise SettingError("time.implicit", f"cannot be vertical, as {self.name} has no vertical direction; use schur")

    @abstractmethod
    def problem(self, domain: Domain, settings: SettingGroups) -> Any:
        """Build the problem (equations, initial state and boundary conditions) that the chosen solver takes."""

    def stage_forcing(self, domain: Domain, settings: SettingGroups) -> TimeDependentField[NamedValues] | None:
        """Return any rates of change, by the names of fields, that are prescribed in every stage."""
        return None

    def field_processes(self, domain: Domain, settings: SettingGroups) -> tuple[FieldProcess, ...]:
        """Return the processes that act on the model's fields after each step."""
        return self.processes

    def user_units(self) -> dict[str, str]:
        """Return the unit, or "", of each field that the user has named."""
        return {
            name: process.units.get(name, "")
            for process in self.processes
            for name in (*process.species, *process.surface_fields)
        }

    def validate(self, model: Model, time: float) -> None:  # noqa: B027
        """Raise an InputError now if `diagnostics` or `errors` would fail later. Every rank must call it."""

    def diagnostics(self, model: Model, time: float) -> dict[str, float]:
        """Return the global diagnostics, by name. Every rank must call it."""
        return model.diagnostics()

    def errors(self, model: Model, time: float) -> dict[str, float]:
        """Return the errors against the exact solution, if there is one. Every rank must call it."""
        return model.errors(time)
