"""The problem that a case hands to the compatible model: a fluid in layers over a surface."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.compatible.forcing import ForcingFields
from numa.core.errors import InputError
from numa.cython_kernels.core.basis import Basis
from numa.settings.groups import PhysicsSettings

Fields = Mapping[str, np.ndarray]  # named values (element, node)


class PotentialEnergyLaw(NamedTuple):
    """Holds the constants of a layer's potential energy C psi(s), in the order in which `Hamiltonian` takes them.

    From one layer to the next, s grows by `gain` times the mass between their middles, and psi(s) = scale s^exponent.
    Without fixed `buoyancies` for the layers, the fluid is thermal: buoyancy or theta is its first ratio.
    """

    gain: float = 1
    scale: float = 1
    exponent: float = 1
    buoyancies: np.ndarray | None = None


class LayerFields(NamedTuple):
    """Holds the state of the layers at some points. Water's count from the bed up, and the atmosphere's from the top.

    `column_constants` holds three values that are fixed in each column. The first is where s starts: the bed's height
    in water, or the pressure at the top of the atmosphere. The second is the geopotential of the ground under the
    atmosphere. The model does not use the third, but hands it back to the problem with the state.
    """

    masses: np.ndarray  # per area, as (layer, element, point)
    ratios: np.ndarray  # (kind, layer, element, point): buoyancy or theta in a thermal fluid, then any tracers
    velocity: np.ndarray  # (layer, element, point, Cartesian component)
    column_constants: np.ndarray  # (3, element, point)


class LayerChanges(NamedTuple):
    """Holds changes of the masses, the ratios and the velocity of `LayerFields`, in the same shapes."""

    masses: np.ndarray
    ratios: np.ndarray
    velocity: np.ndarray

    @classmethod
    def zeros_like(cls, layers: LayerFields) -> Self:
        return cls(np.zeros_like(layers.masses), np.zeros_like(layers.ratios), np.zeros_like(layers.velocity))


class LayerVorticities(NamedTuple):
    """Holds the relative and the potential vorticity, each as (layer, element, point)."""

    vorticity: np.ndarray
    potential_vorticity: np.ndarray


class LayerStack(NamedTuple):
    """Describes a layered fluid, its initial state and its forcing, at the points of a quadrature."""

    law: PotentialEnergyLaw
    initial: LayerFields
    coriolis: np.ndarray
    body_force: np.ndarray | None = None  # an acceleration (element, point, component) of every layer
    resting_masses: np.ndarray | None = None  # If these are given, the equations are linearised about them.
    mass_fractions: np.ndarray | None = None  # the fractions of a column's mass to which the layers are remapped


class LayeredProblem(ABC):
    """Translates between a case and the layers of the compatible model."""

    field_set: str
    physics: PhysicsSettings
    notes: tuple[str, ...]
    no_slip: np.ndarray  # a flag for each boundary
    minimum_mach: float  # The step is as short as if the fluid moved at this fraction of its fastest wave's speed.
    positive_fields: tuple[str, ...]  # the fields that must stay positive
    content_names: tuple[str, ...]  # the names of the integrals of mass times each ratio
    forceable_fields: tuple[str, ...]  # the fields to which a process may add
    settable_fields: tuple[str, ...]  # the fields that a program may replace
    forcing = ForcingFields()
    dry_depth: float | None = None

    @abstractmethod
    def stack(self, mesh: Mesh, degree: int, rule: Basis) -> LayerStack:
        """Build the layers at the points of `rule` on the mesh's footprint."""

    @abstractmethod
    def fields(
        self, mesh: Mesh, basis: Basis, columns: np.ndarray, layers: LayerFields, vorticities: LayerVorticities
    ) -> dict[str, np.ndarray]:
        """Return the fields (element, node) in the elements over the footprint's `columns`.

        `layers` and `vorticities` hold the state on the nodes of `basis` in those columns.
        """

    @abstractmethod
    def changes_from_increments(
        self, mesh: Mesh, basis: Basis, layers: LayerFields, increments: Fields
    ) -> LayerChanges:
        """Return the changes of the `layers` that add `increments` to some of the `forceable_fields`.

        The `layers` are given on the nodes of `basis` in all this rank's columns, of which there is at least one.
        """

    @abstractmethod
    def changes_from_values(self, mesh: Mesh, basis: Basis, layers: LayerFields, values: Fields) -> LayerChanges:
        """Return the changes of the `layers` that give some of the `settable_fields` new `values`.

        They are exactly zero for the present values. Values that cannot be taken raise an InputError.
        """

    @abstractmethod
    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        """Return the fields whose exact values are known."""


def check_tracer_names(names: Iterable[str], taken: Collection[str]) -> None:
    """Refuse a tracer whose name is `taken` by another field."""
    for name in names:
        if name in taken:
            raise InputError(f"a tracer or a process's field is named {name}, as a field is; rename it")
