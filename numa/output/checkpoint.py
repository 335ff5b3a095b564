"""Checkpoints, which hold all that a run needs to go on as if it had never stopped, on any number of ranks."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from numa.amr.coarse.extruded import Extruded
from numa.amr.forest.refinement import rebuild_mesh
from numa.core.errors import InputError
from numa.core.field_metadata import FieldMetadata
from numa.core.hdf5 import open_hdf5, write_elements
from numa.core.model import AdaptiveModel, ElementChunk, Model
from numa.cython_kernels.core.profiler import TIMER_NAMES, TRAFFIC_COUNTERS
from numa.numerics.clock import Clock
from numa.output.series import RecordedSeries

MAX_LEVELS = 32  # more than any mesh has


@dataclass
class RunCounters:
    """The totals of a run since time 0. Their names are those of a checkpoint's attributes."""

    snapshots: int = 0
    stages: int = 0
    iterations: int = 0
    node_steps: int = 0
    stepping_seconds: float = 0
    wall_seconds: float = 0
    adaptations: int = 0
    adapting_seconds: float = 0
    deciding_seconds: float = 0
    mass_from_adaptation: float = 0
    seconds: tuple[float, ...] = (0.0,) * len(TIMER_NAMES)  # the mean over the ranks
    traffic: tuple[float, ...] = (0.0,) * len(TRAFFIC_COUNTERS)  # that of the busiest rank


@dataclass
class RunHistory:
    """A run's clock, counters and time series. Only the root rank keeps the series."""

    clock: Clock = field(default_factory=Clock)
    counters: RunCounters = field(default_factory=RunCounters)
    series: dict[str, RecordedSeries] = field(
        default_factory=lambda: {"diagnostics": RecordedSeries(), "gauges": RecordedSeries()}
    )

    def save_series(self, file: h5py.File, metadata: FieldMetadata) -> None:
        for name, series in self.series.items():
            series.save(file.create_group(name), replace(metadata, for_integrals=name == "diagnostics"))


class CheckpointHeader(NamedTuple):
    """All of a checkpoint but its state. Those of the first release have none of the last four parts."""

    time: Fraction
    steps: int
    state_shape: tuple[int, ...]  # that of one element's row
    fixed_settings: dict[str, Any]  # those that a restart must share, with a digest in place of each file
    resolved_settings: dict[str, Any]  # all that have an effect, with absolute paths
    state_names: list[str]
    field_moments: dict[str, list[float]]
    in_columns: bool | None  # whether the elements are numbered column by column


def field_moments(model: Model) -> dict[str, list[float]]:
    """Return the mean and the root mean square over the nodes of each settable field. Every rank must call it.

    The state is a departure from a base state or a bed. These tell whether other settings give it the same meaning.
    """
    sums = np.zeros((len(model.settable_fields), 2))
    for chunk in model.chunks():
        sums += [(values.sum(), (values**2).sum()) for values in model.fields(chunk, model.settable_fields).values()]
    means = (model.mesh.ranks.sum(sums) / model.nodes).tolist()
    return {name: [mean, square**0.5] for name, (mean, square) in zip(model.settable_fields, means, strict=True)}


def write_checkpoint(
    path: Path, model: Model, history: RunHistory, fixed_settings: dict[str, Any], resolved_settings: dict[str, Any]
) -> None:
    """Write the model's mesh and state, with the run's history and settings. Every rank must call it."""
    moments = field_moments(model)

    def annotate(file: h5py.File) -> None:
        file.attrs.update(time=str(history.clock.time), step=history.clock.steps, **asdict(history.counters))
        file["settings"] = json.dumps(fixed_settings)
        file["resolved_settings"] = json.dumps(resolved_settings, default=str)
        file["state_names"] = json.dumps(model.state_names)
        file["field_moments"] = json.dumps(moments)
        file["in_columns"] = json.dumps(isinstance(model.mesh.coarse, Extruded))
        history.save_series(file, model.metadata)

    mesh = model.mesh
    levels = [ElementChunk(slice(0, mesh.count), {"refinement": mesh.refinement.astype(float)})] if mesh.count else []
    shapes = {"state": model.state_shape, "refinement": ()}
    write_elements(path, "checkpoint", mesh, shapes, chain(model.state(), levels), annotate)


def read_header(path: Path) -> CheckpointHeader:
    with open_hdf5(path, "checkpoint") as file:

        def optional(name: str, default: Any) -> Any:
            return json.loads(file[name][()]) if name in file else default

        return CheckpointHeader(
            Fraction(file.attrs["time"]),
            int(file.attrs["step"]),
            file["state"].shape[1:],
            json.loads(file["settings"][()]),
            optional("resolved_settings", {}),
            optional("state_names", []),
            optional("field_moments", {}),
            optional("in_columns", None),
        )


def restore_mesh(path: Path, model: Model) -> None:
    """Refine the model's unrefined mesh as the checkpoint's was. Every rank must call it."""
    mesh = model.mesh
    ranks = mesh.ranks
    layers = mesh.coarse.layers
    with ranks.collective_errors(InputError), open_hdf5(path, "checkpoint") as file:
        columns, remainder = divmod(len(file["refinement"]), layers)
        if remainder:
            raise _another_mesh(path)
        first = columns * ranks.rank // ranks.size * layers
        end = columns * (ranks.rank + 1) // ranks.size * layers
        refinement = file["refinement"][first:end].clip(0, MAX_LEVELS - 1).astype(np.int8)
    counts = ranks.sum(np.bincount(refinement, minlength=MAX_LEVELS)).astype(int).tolist()
    children = 2**mesh.coarse.refined_directions
    if sum(Fraction(count, children**level) for level, count in enumerate(counts)) != mesh.total:
        raise _another_mesh(path)
    if isinstance(model, AdaptiveModel) and any(counts[1:]):
        model.remesh(rebuild_mesh(mesh, refinement[::layers]))


def restore_state(
    path: Path, model: Model, variables: Sequence[int] | None = None, elements: np.ndarray | None = None
) -> RunHistory:
    """Restore the state on the restored mesh, and return the run's history. Every rank must call it.

    `variables` gives the stored variable for each of the model's, or -1 for one that is not stored. `elements` gives
    the stored element for each of this rank's. By default both are in the model's order.
    """
    with model.mesh.ranks.collective_errors(InputError), open_hdf5(path, "checkpoint") as file:
        state = file["state"]
        if elements is not None:
            state = _SelectedElements(state, elements, model.mesh.first)
        if variables is not None:
            state = _SelectedVariables(state, variables, model.absent_values)
        if state.shape != (model.mesh.total, *model.state_shape):
            raise _another_mesh(path)
        counters = {name: file.attrs[name].tolist() for name in asdict(RunCounters()) if name in file.attrs}
        history = RunHistory(Clock(Fraction(file.attrs["time"]), int(file.attrs["step"])), RunCounters(**counters))
        model.restore(state, float(history.clock.time))
        if model.mesh.ranks.is_root:
            for name, series in history.series.items():
                series.load(file[name])
    return history


class _SelectedElements:
    """A view of a stored state in which this rank's rows, from `first` on, are the stored `elements`."""

    def __init__(self, state: h5py.Dataset, elements: np.ndarray, first: int) -> None:
        self._state = state
        self._elements = elements
        self._first = first
        self.shape = state.shape

    def __getitem__(self, rows: slice) -> np.ndarray:
        wanted = self._elements[rows.start - self._first : rows.stop - self._first]
        rising, order = np.unique(wanted, return_inverse=True)
        return self._state[rising][order]


class _SelectedVariables:
    """A view of a stored state (element, node, variable) with other variables, which reads only the rows asked for."""

    def __init__(self, state: Any, variables: Sequence[int], absent_values: float | Sequence[float]) -> None:
        self._state = state
        self._variables = np.array(variables)
        self._absent_values = absent_values
        self.shape = (*state.shape[:-1], len(variables))

    def __getitem__(self, rows: slice) -> np.ndarray:
        return np.where(self._variables >= 0, self._state[rows][..., self._variables], self._absent_values)


def _another_mesh(path: Path) -> InputError:
    return InputError(f"{path}: holds the state of another mesh; use --overwrite to start afresh")
