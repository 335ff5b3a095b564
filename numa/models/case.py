"""The base class of all cases."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from numa.amr.coarse.extruded import Extruded
from numa.amr.coarse.trees import CoarseMesh
from numa.compatible.problem import LayeredProblem
from numa.core.errors import SettingError
from numa.core.model import Model
from numa.hdg.problem import ScalarProblem
from numa.models.domain import Domain
from numa.nodal.problem import NodalProblem
from numa.ocean.problem import OceanProblem
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, MethodSettings, OutputSettings, PhysicsSettings, TimeSettings


@dataclass(frozen=True)
class Case(ABC):
    """A test case, which builds the coarse mesh and the problem that a model solves on it.

    The fields of a subclass are the keys of `&case`. Its docstring goes on the reference page, and the first sentence
    of that into the list that `numa cases` prints.
    """

    name: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]]  # the case's defaults for keys of the other groups
    spaces: ClassVar[tuple[str, ...]] = ("dg", "cg")
    space_defaults: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # further defaults for each method.space
    has_default_sponge: ClassVar[bool] = False  # whether the case has a sponge layer even if no key asks for one
    idle: ClassVar[tuple[str, ...]]  # the keys that have no effect on this case
    choices: ClassVar[Mapping[str, tuple[str, ...]]]  # the allowed values of keys that the case restricts
    file: ClassVar[Path | None] = None  # the Python file that defines a user's case
    law_file: ClassVar[Path | None] = None  # the Cython file that defines a user's equations
    presets: ClassVar[Mapping[str, Any]] = {}  # the settings in a user's case, validated like a namelist's

    tracers: tuple[str, ...] = setting((), "passive tracers")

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
    def problem(
        self,
        domain: Domain,
        physics: PhysicsSettings,
        method: MethodSettings,
        time: TimeSettings,
        output: OutputSettings,
    ) -> NodalProblem | OceanProblem | LayeredProblem | ScalarProblem:
        """Build the problem (equations, initial state and boundary conditions) for the chosen discretisation."""

    def examine(self, model: Model, time: float) -> None:  # noqa: B027
        """Raise an InputError now if `force`, `diagnostics` or `errors` would fail later. Every rank must call it."""

    def force(self, model: Model, time: float, dt: float) -> None:  # noqa: B027
        """Apply the case's forcing after a step of length `dt` from `time`. Every rank must call it."""

    def diagnostics(self, model: Model, time: float) -> dict[str, float]:
        """Return the global diagnostics, by name. Every rank must call it."""
        return model.diagnostics()

    def errors(self, model: Model, time: float) -> dict[str, float]:
        """Return the errors against the exact solution, if there is one. Every rank must call it."""
        return model.errors(time)
