"""A case hands the nodal model its equations and their data as a `NodalProblem`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from numa.cython_kernels.nodal.equations import Equations
from numa.data.time_dependent import TimeDependentField
from numa.nodal.prescribed import PrescribedValues
from numa.nodal.process import CompiledProcess

Fields = Mapping[str, np.ndarray]  # by name, as (element, node)


class NodalProblem(ABC):
    """A problem is a set of equations with their initial state, auxiliary values and boundary conditions.

    `positions` are (element, node, component). Auxiliary values `aux` and states are (element, node, value).
    """

    equations: Equations
    field_set: str  # which set of names and units the fields have, such as "air" or "water"
    boundary_kinds: np.ndarray  # the equations' kind of boundary for each of the mesh's boundary names
    integrals: dict[str, str]  # each diagnostic integral, and the field that it integrates
    fields: tuple[str, ...]  # those of the equations' fields that are written
    vorticity_fields: tuple[str, ...] = ("vorticity",)  # the vorticity, and the `derived_fields`
    forceable_fields: tuple[str, ...]  # the fields to which a process may add
    settable_fields: tuple[str, ...]  # the fields that a program may replace
    variable_names: tuple[str, ...]  # of the state, by which a branch matches them with another run's
    processes: tuple[CompiledProcess, ...] = ()
    exterior_data: PrescribedValues | None = None  # what the equations read at open boundaries
    varying_auxiliaries: Mapping[int, PrescribedValues] = {}  # auxiliary values that change, by the index of the first
    flow_names: tuple[str, ...] = ()  # the fields that give flow and wave speeds; empty means all
    user_defined_names: tuple[str, ...] = ()  # the fields and integrals that belong to no standard set
    default_indicator_field: str  # the field that shows the flow best
    smooth: bool = True  # whether the state of rest is smooth, or may hide detail between nodes
    non_negative_fields: tuple[str, ...]  # a negative value of any of these means that the run has blown up
    remedy: str  # the advice for a run that blows up, besides a shorter step
    bounds: Mapping[int, tuple[float, float]] = {}  # the range of each tracer's mixing ratio, by variable
    upwinds_at_flow_speed: bool = False  # whether fluid leaves a node at its own speed, not at that of its waves
    has_prognostic_velocity: bool = True  # whether the velocity is among the variables
    noise_floor: tuple[float, ...]  # for each gradient variable, a range that is no more than noise
    initial_accumulated_value: float = 0  # what the accumulated diagnostics start as
    dry_depth: float | None = None  # the depth (m) below which shallow water counts as dry
    ground_values: Mapping[str, str] = {}  # in columns, each repeats another field's value at the ground
    source_rates: Mapping[str, float]  # the largest rate (1/s) of each source term but the processes'
    wave_description: str  # how a message names the fastest waves
    flow_description: str  # how a message names the fluid's own motion
    minimum_mach: float  # with implicit waves, the step allows for a flow at this fraction of their speed
    open_speed: float = np.inf  # the phase speed (m/s) at open boundaries, if below that of the fastest waves
    buoyancy_frequency: float = 0  # the largest Brunt-Vaisala frequency (1/s) of the reference state
    viscosity: float = 0  # m2/s
    hyperviscosity: float = 0  # m4/s
    diffusion_ratio: float = 1  # the largest diffusivity over that of momentum
    notes: tuple[str, ...] = ()  # for the user, at start-up

    @abstractmethod
    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        """Return the auxiliary values, such as the reference state or the bathymetry."""

    @abstractmethod
    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """Return the initial state."""

    def mass_at_rest(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the density or depth (element, node) at rest, and the scale of any correction that it may take."""
        return aux[..., self.equations.reference_mass_index], aux[..., self.equations.reference_mass_index]

    def add_mass_at_rest(self, aux: np.ndarray, extra: np.ndarray) -> np.ndarray:
        """Return a copy of the auxiliary values with `extra` (element, node) added to the density or depth at rest."""
        aux = aux.copy()
        density, _ = self.mass_at_rest(aux)  # a view of `aux`
        density += extra
        return aux

    def reference_wave_coefficients(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the density or depth (element, node) about which the fastest waves are linearised, and their speed."""
        return self.mass_at_rest(aux)[0], np.zeros(aux.shape[:2])

    @abstractmethod
    def state_from_fields(self, fields: Fields, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """Return the state that has these `fields`, at `points` in the coordinates of the chart."""

    def with_increments(self, fields: Fields, changes: Fields) -> Fields:
        """Return the `fields` after a process has added `changes` to some of the `forceable_fields`."""
        return {name: values + changes.get(name, 0) for name, values in fields.items()}

    def with_values(self, fields: Fields, values: Fields) -> Fields:
        """Return the `fields` after some of the `settable_fields` have taken new `values`, or raise an InputError."""
        return {**fields, **values}

    @property
    def prescribed_fields(self) -> list[TimeDependentField[Any]]:
        """All fields that the kernels read."""
        data = [self.exterior_data, *self.varying_auxiliaries.values()]
        for process in self.processes:
            data += [process.source_data, process.boundary_data]
        return [values.field for values in data if values]

    def bed(self, aux: np.ndarray) -> np.ndarray:
        """Return the height (element, node) on which the first variable stands, where there is a free surface."""
        return np.zeros(aux.shape[:2])

    @abstractmethod
    def wave_speed(self, fields: Fields) -> np.ndarray:
        """Return the speed (element, node) of the fastest waves relative to the fluid, in m/s."""

    def first_variable_at_rest(self, aux: np.ndarray) -> np.ndarray:
        """Return the first variable (element, node) in the state of rest that adaptation preserves."""
        return np.zeros(aux.shape[:2])

    def derived_fields(self, fields: Fields, positions: np.ndarray) -> dict[str, np.ndarray]:
        """Return the fields that are computed from the vorticity and the other `fields`."""
        return {}

    def transfer_accumulated_diagnostics(
        self, accumulated: np.ndarray, transfer_maximum: Callable[[np.ndarray], np.ndarray], datum: np.ndarray
    ) -> np.ndarray:
        """Return the `accumulated` diagnostics (..., diagnostic) on new elements, which have this `datum`.

        `transfer_maximum` takes values to the new nodes, keeping the largest where several meet.
        """
        return np.zeros((*datum.shape, 0))

    def set_time(self, time: float) -> None:  # noqa: B027
        """Update any of the equations' own constants that depend on time, before a stage or after a step."""

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        """Return the fields (element, node) of the exact solution, where it is known."""
        return {}
