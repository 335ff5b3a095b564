"""The interface between the driver and any model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.amr.forest.refinement import MeshChange
from numa.core.batches import chunks
from numa.core.errors import InputError, UnphysicalStateError
from numa.core.field_metadata import FieldMetadata
from numa.core.process import Process
from numa.core.time_stepper import TimeStepper
from numa.cython_kernels.core.basis import Basis, gauss, interpolate

# This gives named values (element, node) in a slice of this rank's elements.
ElementValues = Callable[[slice], dict[str, np.ndarray]]
# Given a field's name and all the fields, this tells at which nodes that field has an impossible value.
ValidityTest = Callable[[str, dict[str, np.ndarray]], Any]


class ElementChunk(NamedTuple):
    """Named arrays (element, ...) for a slice of this rank's elements."""

    elements: slice
    values: dict[str, np.ndarray]


class FieldProcess(Process, ABC):
    """A process that works in NumPy on a model's named fields, after each step. It serves every model."""

    needs_columns = False

    @abstractmethod
    def validate(self, model: "Model", time: float) -> None:
        """Raise an InputError now if `advance` would fail later. Every rank must call it."""

    def check_data_cover(self, end_time: float) -> None:
        """Raise a SettingError if prescribed data end before `end_time`."""

    @abstractmethod
    def advance(self, model: "Model", time: float, dt: float) -> None:
        """Add its effect over the step from `time` to `time + dt`. Every rank must call it."""


class Model(ABC):
    """A discretised set of equations with its state, on a fixed mesh.

    Every rank must call each method, except those that take or give this rank's elements.
    """

    mesh: Mesh
    basis: Basis  # Fields are given on its nodes.
    stepper: TimeStepper
    processes: tuple[Process, ...] = ()  # in the order in which they act
    field_names: tuple[str, ...]
    gauge_names: tuple[str, ...]  # the fields that are cheap enough for gauges
    forceable_fields: tuple[str, ...]  # those that `add_increments` can change
    settable_fields: tuple[str, ...]  # those that `set_fields` can replace
    metadata: FieldMetadata
    dry_depth: float | None = None  # Shallow water counts as dry under this depth (m).
    state_shape: tuple[int, ...]  # that of one element's row in a checkpoint
    state_names: tuple[str, ...] = ()  # the variables along the last axis of that row, where it has such an axis
    absent_values: float | Sequence[float] = 0  # what `restore` is given for each of those that a checkpoint lacks
    steady: bool = False  # whether `initialise` solves for a steady state

    @property
    def nodes(self) -> int:
        """The number of nodes of all elements on all ranks."""
        return self.mesh.total * self.basis.points**self.mesh.dimension

    @property
    def field_processes(self) -> list[FieldProcess]:
        """The processes that follow the time stepper, which has applied the compiled ones."""
        return [process for process in self.processes if isinstance(process, FieldProcess)]

    @abstractmethod
    def initialise(self) -> None:
        """Set the initial state."""

    @abstractmethod
    def state(self) -> Iterator[ElementChunk]:
        """Yield all that `restore` needs, under the name "state"."""

    @abstractmethod
    def restore(self, state: np.ndarray, time: float = 0) -> None:
        """Read this rank's rows of the global `state`, which may be on disk."""

    @abstractmethod
    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        """Return the named fields, or all, as (element, node)."""

    @abstractmethod
    def add_increments(self, changes: ElementValues, time: float) -> None:
        """Add to some of the `forceable_fields`, at the end of a step.

        An InputError in `changes` is raised on all ranks.
        """

    @abstractmethod
    def set_fields(self, values: Mapping[str, np.ndarray], time: float) -> None:
        """Replace some of the `settable_fields` by finite `values` (element, node) on this rank's elements.

        The nearest state that the method can represent is taken. Values that are not physical, or that contradict
        each other, raise an InputError on all ranks and change nothing.
        """

    @abstractmethod
    def diagnostics(self) -> dict[str, float]:
        """Return integrals and extrema over the domain."""

    @abstractmethod
    def errors(self, time: float) -> dict[str, float]:
        """Return the root-mean-square error of each field whose exact value is known."""

    @abstractmethod
    def _locate_blow_up(self) -> UnphysicalStateError:
        """Return the `_unphysical_state_error` of a state that has blown up."""

    def step(self, time: float, dt: float) -> int:
        """Advance by `dt`: the time stepper, and then each field process. Return the iterations of any solves."""
        iterations = self.stepper.step(time, dt)
        if self.field_processes and not math.isnan(self.stepper.max_time_step()):
            for process in self.field_processes:
                process.advance(self, time, dt)
        return iterations

    def check_data_cover(self, end_time: float) -> None:
        """Raise a SettingError if prescribed data end before `end_time`."""
        for process in self.field_processes:
            process.check_data_cover(end_time)

    def max_time_step(self) -> float:
        """Return the stability limit (s), or raise an `UnphysicalStateError` if the state has blown up."""
        limit = self.stepper.max_time_step()
        if math.isnan(limit):
            raise self._locate_blow_up()
        return limit

    def integrals(self, integrands: ElementValues) -> dict[str, float]:
        """Integrate over the domain at rest. An InputError in `integrands` is raised on all ranks."""
        mesh = self.mesh
        parts = dict[str, list[np.ndarray]]()
        with mesh.ranks.collective_errors(InputError):
            for part in self.chunks():
                geometry = mesh.coarse.geometry(mesh.positions(part, self.basis), self.basis)
                weights = geometry.jacobian(self.basis) * self.basis.volume_weights(mesh.dimension)
                for name, values in integrands(part).items():
                    parts.setdefault(name, []).append((weights * values).sum(axis=1))
        names = mesh.ranks.first_not_none(list(parts) or None)
        if not names:
            return {}
        totals = mesh.ranks.reproducible_sums(np.concatenate([[], *parts.get(name, [])]) for name in names)
        return dict(zip(names, map(float, totals), strict=True))

    def snapshot(self) -> Iterator[ElementChunk]:
        """Yield the coordinates and every field."""
        for part in self.chunks():
            yield ElementChunk(part, {"coordinates": self.mesh.positions(part, self.basis), **self.fields(part)})

    def errors_against(self, known: Callable[[np.ndarray], dict[str, np.ndarray]]) -> dict[str, float]:
        """Return the root-mean-square errors against the fields that are `known` at any positions.

        An InputError there is raised on all ranks.
        """
        dimension = self.mesh.dimension
        rule = gauss(self.basis.degree + 1)
        matrix = self.basis.interpolation(rule.nodes)
        nowhere = self.mesh.positions(slice(0), self.basis)
        squares = {name: np.empty(self.mesh.count) for name in known(nowhere)}
        if not squares:
            return {}
        volume = np.empty(self.mesh.count)
        with self.mesh.ranks.collective_errors(InputError):
            for part in self.chunks():
                positions = self.mesh.positions(part, self.basis)
                fields = self.fields(part, list(squares))
                geometry = self.mesh.coarse.geometry(positions, self.basis)
                weights = geometry.jacobian(rule) * rule.volume_weights(dimension)
                volume[part] = weights.sum(axis=1)
                for name, exact in known(interpolate(matrix, positions, dimension)).items():
                    computed = interpolate(matrix, fields[name][..., None], dimension)[..., 0]
                    squares[name][part] = (weights * (computed - exact) ** 2).sum(axis=1)
        total = self.mesh.ranks.reproducible_sum
        return {name: math.sqrt(total(values) / total(volume)) for name, values in squares.items()}

    def chunks(self) -> Iterator[slice]:
        """Yield slices of this rank's elements that are small enough for NumPy's temporaries."""
        return chunks(self.mesh.count, self.basis.points**self.mesh.dimension)

    def _extrema(self, names: Sequence[str]) -> dict[str, float]:
        """Return the minimum and the maximum of each named field. Minima are negated, so one reduction finds both."""
        extrema = np.full((len(names), 2), -np.inf)
        for chunk in self.chunks():
            fields = self.fields(chunk, names).values()
            extrema = np.maximum(extrema, [(-field.min(), field.max()) for field in fields])
        values = {}
        for name, (negated_minimum, maximum) in zip(names, self.mesh.ranks.maximum(extrema), strict=True):
            values[f"min_{name}"] = 0.0 - negated_minimum
            values[f"max_{name}"] = maximum
        return values

    def _unphysical_state_error(self, names: Sequence[str], invalid: ValidityTest, remedy: str) -> UnphysicalStateError:
        """Return an error that names the first place where one of these fields is not finite, or is `invalid`."""
        place = self.mesh.ranks.first_not_none(self._first_invalid_value(names, invalid))
        return UnphysicalStateError(place or "the state is not physical between nodes", remedy)

    def _first_invalid_value(self, names: Sequence[str], invalid: ValidityTest) -> str | None:
        for chunk in self.chunks():
            with np.errstate(all="ignore"):
                fields = self.fields(chunk, names)
            for name, values in fields.items():
                bad = ~np.isfinite(values) | invalid(name, fields)
                if bad.any():
                    point = self.mesh.coarse.chart.from_cartesian(self.mesh.positions(chunk, self.basis)[bad][0])
                    return f"{name} is {values[bad][0]:.6g} at ({', '.join(f'{x:.6g}' for x in point)})"
        return None


class AdaptiveModel(Model):
    """A model whose mesh can be refined and coarsened."""

    default_indicator_field: str
    flow_names: tuple[str, ...]  # the fields from which the speeds of the flow and of its waves follow

    @abstractmethod
    def remesh(self, mesh: Mesh) -> None:
        """Take a refinement of the first mesh. The state must then be initialised or restored."""

    @abstractmethod
    def adapt(self, change: MeshChange, time: float) -> float:
        """Transfer the state to another mesh, and return the mass that it gains."""

    def wave_speed(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the speed of the fastest waves relative to the fluid, from `fields` that hold the `flow_names`."""
        return np.zeros_like(fields["u"])

    def speeds(self, fields: Mapping[str, np.ndarray], of_waves: bool) -> np.ndarray:
        """Return the largest speed in each element: of the fluid, or of its fastest waves."""
        current = np.sqrt(sum(fields[name] ** 2 for name in "uvw" if name in self.flow_names))
        return (current + (self.wave_speed(fields) if of_waves else 0)).max(axis=1)
