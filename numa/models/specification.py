"""The lists of what each model and each solver accepts. Refusals, help and the reference page all come from them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from numa.amr.coarse.trees import CoarseMesh
from numa.amr.forest.mesh import Mesh
from numa.amr.parallel.ranks import Ranks
from numa.core.model import FieldProcess, Model
from numa.settings.declaration import declarations, keys
from numa.settings.groups import AmrSettings, RunSettings, SettingGroups

Problem = TypeVar("Problem")
Choices = Mapping[str, tuple[Any, ...]]  # the allowed values of some keys

PROCESS_FEATURES = "species", "condensates", "columns", "surface fields"

COMMON_KEYS = (
    keys("run", " ".join(declarations(RunSettings)))
    | keys("mesh", "elements degree stretch")
    | keys("method", "space")
    | keys("time", "scheme dt cfl implicit")
    | keys("amr", "max_level")
    | keys("output", "interval checkpoint_interval diagnostics_steps gauges gauge_interval")
    | keys("physics", "processes")
)
AMR_KEYS = keys("amr", " ".join(declarations(AmrSettings)))
ITERATION_KEYS = keys("time", "tolerance max_iterations")
PLANE_KEYS = keys("mesh", "x y periodic")
MESH_FILE_KEYS = keys("mesh", "file scale")
BETA_PLANE_KEYS = keys("physics", "coriolis beta")
SPHERE_KEYS = keys("physics", "radius rotation")


class SolverSpec(ABC, Generic[Problem]):
    """A family of numerical methods: the keys that it reads, and how it is built from its kind of problem."""

    description: ClassVar[str]  # how a message names it
    setting_keys: ClassVar[frozenset[str]]
    choices: ClassVar[Choices] = {}
    defaults: ClassVar[Mapping[str, Any]] = {}

    def default_scheme(self, settings: SettingGroups) -> str:
        """Return the time scheme for a run that names none."""
        return self.choices["time.scheme"][0]

    def check_settings(self, settings: SettingGroups, changed: frozenset[str]) -> None:
        """Refuse values that are allowed singly but not together. The user `changed` some keys from their defaults."""

    def needs_columns(self, settings: SettingGroups) -> bool:
        """Tell whether the mesh must be made of vertical columns."""
        return False

    def prefers_columns(self, settings: SettingGroups, coarse: CoarseMesh) -> bool:
        """Tell whether the solver would be faster if this mesh were made of columns."""
        return False

    @abstractmethod
    def bytes_per_element(self, settings: SettingGroups, dimension: int, tracers: int) -> int:
        """Estimate the memory of one element."""

    @abstractmethod
    def check_problem(self, problem: Problem, coarse: CoarseMesh, settings: SettingGroups, ranks: Ranks) -> None:
        """Refuse a problem that cannot be solved on this mesh or on these ranks. It does not communicate."""

    @abstractmethod
    def build(self, problem: Problem, mesh: Mesh, settings: SettingGroups, processes: Sequence[FieldProcess]) -> Model:
        """Return the model with the user's `processes`, without its state yet. Every rank must call it."""


@dataclass(frozen=True)
class MethodSpec:
    """What a model accepts with one `solver`, besides that solver's own keys and choices."""

    solver: SolverSpec[Any]
    keys: frozenset[str] = frozenset()
    choices: Choices = field(default_factory=dict)
    process_features: tuple[str, ...] = ()  # which of PROCESS_FEATURES a user's process may use


@dataclass(frozen=True)
class ModelSpec:
    """A model's `methods` by their `method.space`, and the `keys` that it accepts with all of them."""

    name: str
    keys: frozenset[str]
    methods: Mapping[str, MethodSpec]
    tolerated_keys: frozenset[str] = frozenset()  # these have no effect, but may be given at their defaults

    def accepted_keys(self, space: str) -> frozenset[str]:
        method = self.methods[space]
        return COMMON_KEYS | self.keys | method.keys | method.solver.setting_keys

    def choices(self, space: str) -> Choices:
        method = self.methods[space]
        return {**method.solver.choices, **method.choices}
