"""What the driver asks of any model. Methods are collective unless they take or give this rank's elements."""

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
from numa.cython_kernels.core.basis import Basis, gauss, interpolate

ElementValues = Callable[[slice], dict[str, np.ndarray]]  # named values (element, node) in some of this rank's elements


class ElementChunk(NamedTuple):
    """Named arrays (element, ...) for some of this rank's elements."""

    elements: slice
    values: dict[str, np.ndarray]


class Model(ABC):
    """On a fixed mesh."""

    mesh: Mesh
    basis: Basis  # on whose nodes fields are given
    field_names: tuple[str, ...]
    gauge_names: tuple[str, ...]  # those that are quick to read
    metadata: FieldMetadata
    forceable_fields: tuple[str, ...] = ()  # the fields that `add_increments` can change
    dry_depth: float | None = None  # of shallow water
    state_shape: tuple[int, ...]  # of one element
    stages: int  # right-hand sides in the last step
    steady: bool = False  # whether `initialise` solves for a steady state

    @property
    def nodes(self) -> int:
        return self.mesh.total * self.basis.points**self.mesh.dimension

    @abstractmethod
    def initialise(self) -> None: ...

    @abstractmethod
    def state(self) -> Iterator[ElementChunk]:
        """All that `restore` needs, under the name "state"."""

    @abstractmethod
    def restore(self, state: np.ndarray, time: float = 0) -> None:
        """Read this rank's rows of the global `state`, which may be on disk."""

    @abstractmethod
    def step(self, time: float, dt: float) -> int:
        """From `time` to `time` + `dt`. Returns the iterations of implicit solves, or raises `ConvergenceError`."""

    @abstractmethod
    def max_time_step(self) -> float:
        """The limit of stability (s). Raises `UnphysicalStateError` on every rank if the state has blown up."""

    @abstractmethod
    def limiting_term(self) -> str:
        """The term that does most to set that limit."""

    @abstractmethod
    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        """Those named, or all, as (element, node)."""

    @abstractmethod
    def diagnostics(self) -> dict[str, float]:
        """Integrals and extrema over the domain."""

    @abstractmethod
    def errors(self, time: float) -> dict[str, float]:
        """The root-mean-square error of each field whose exact value is known."""

    def add_increments(self, changes: ElementValues, time: float) -> None:
        """Add to some fields, at the end of a step. An InputError in `changes` is raised on all ranks."""
        raise NotImplementedError

    def integrals(self, integrands: ElementValues) -> dict[str, float]:
        """Over the domain at rest. An InputError in `integrands` is raised on all ranks."""
        mesh = self.mesh
        parts = dict[str, list[np.ndarray]]()
        with mesh.ranks.collective_errors(InputError):
            for part in self._chunks():
                geometry = mesh.coarse.geometry(mesh.positions(part, self.basis), self.basis)
                weights = geometry.jacobian(self.basis) * self.basis.volume_weights(mesh.dimension)
                for name, values in integrands(part).items():
                    parts.setdefault(name, []).append((weights * values).sum(axis=1))
        if not (names := mesh.ranks.first_not_none(list(parts) or None)):
            return {}
        totals = mesh.ranks.reproducible_sums(np.concatenate([[], *parts.get(name, [])]) for name in names)
        return dict(zip(names, map(float, totals), strict=True))

    def snapshot(self) -> Iterator[ElementChunk]:
        """The coordinates and every field."""
        for part in self._chunks():
            yield ElementChunk(part, {"coordinates": self.mesh.positions(part, self.basis), **self.fields(part)})

    def errors_against(self, known: Callable[[np.ndarray], dict[str, np.ndarray]]) -> dict[str, float]:
        """Against the fields that are `known` at any positions. An InputError there is raised on all ranks."""
        dimension = self.mesh.dimension
        rule = gauss(self.basis.degree + 1)
        matrix = self.basis.interpolation(rule.nodes)
        nowhere = self.mesh.positions(slice(0), self.basis)
        squares = {name: np.empty(self.mesh.count) for name in known(nowhere)}
        volume = np.empty(self.mesh.count)
        with self.mesh.ranks.collective_errors(InputError):
            for part in self._chunks() if squares else ():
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

    def _chunks(self) -> Iterator[slice]:
        return chunks(self.mesh.count, self.basis.points**self.mesh.dimension)

    def _extrema(self, names: Sequence[str]) -> dict[str, float]:
        extremes = np.full((len(names), 2), -np.inf)
        for part in self._chunks():
            extremes = np.maximum(extremes, [(-one.min(), one.max()) for one in self.fields(part, names).values()])
        values = {}
        for name, (depth, height) in zip(names, self.mesh.ranks.maximum(extremes), strict=True):
            values[f"min_{name}"] = 0.0 - depth
            values[f"max_{name}"] = height
        return values

    def _unphysical_state_error(
        self, names: Sequence[str], wrong: Callable[[str, dict[str, np.ndarray]], Any], remedy: str
    ) -> UnphysicalStateError:
        """It names the first place where one of these fields is not finite, or is `wrong` given them all."""
        fault = UnphysicalStateError(
            self.mesh.ranks.first_not_none(next(self._faults(names, wrong), None))
            or "the state is not physical between nodes"
        )
        fault.remedy = remedy
        return fault

    def _faults(self, names: Sequence[str], wrong: Callable[[str, dict[str, np.ndarray]], Any]) -> Iterator[str]:
        for part in self._chunks():
            with np.errstate(all="ignore"):
                fields = self.fields(part, names)
            for name, values in fields.items():
                if (bad := ~np.isfinite(values) | wrong(name, fields)).any():
                    point = self.mesh.coarse.chart.from_cartesian(self.mesh.positions(part, self.basis)[bad][0])
                    yield f"{name} is {values[bad][0]:.6g} at ({', '.join(f'{x:.6g}' for x in point)})"


class AdaptiveModel(Model):
    default_indicator_field: str  # the one that shows the flow best
    flow_names: tuple[str, ...]  # the fields that tell how fast things move

    @abstractmethod
    def remesh(self, mesh: Mesh) -> None:
        """Take a refinement of the first mesh. The state must then be initialised or restored."""

    @abstractmethod
    def adapt(self, change: MeshChange, time: float) -> float:
        """Take the state to another mesh, and return the mass that it gains."""

    def wave_speed(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        """Of the fastest waves, at the nodes of `fields` that hold the `flow_names`."""
        return np.zeros_like(fields["u"])

    def speeds(self, fields: Mapping[str, np.ndarray], of_waves: bool) -> np.ndarray:
        """The greatest in each element: of the fluid, or of its fastest waves."""
        current = np.sqrt(sum(fields[name] ** 2 for name in "uvw" if name in self.flow_names))
        return (current + (self.wave_speed(fields) if of_waves else 0)).max(axis=1)
