"""All that a run needs to go on as if it had never stopped, on any number of ranks."""

import json
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from numa.amr.forest.refinement import rebuild_mesh
from numa.core.errors import InputError, SettingError
from numa.core.field_metadata import FieldMetadata
from numa.core.hdf5 import open_hdf5, write_elements
from numa.core.model import AdaptiveModel, ElementChunk, Model
from numa.cython_kernels.core.profiler import TIMER_NAMES, TRAFFIC_COUNTERS
from numa.numerics.clock import Clock
from numa.output.series import RecordedSeries

LEVELS = 32  # more than any mesh has


@dataclass
class RunCounters:
    """Counted since the first start."""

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
    seconds: tuple[float, ...] = (0.0,) * len(TIMER_NAMES)  # in the mean over the ranks
    traffic: tuple[float, ...] = (0.0,) * len(TRAFFIC_COUNTERS)  # of the busiest rank


@dataclass
class History:
    """A run's past. Only the first rank keeps the series."""

    clock: Clock = field(default_factory=Clock)
    counters: RunCounters = field(default_factory=RunCounters)
    series: dict[str, RecordedSeries] = field(
        default_factory=lambda: {"diagnostics": RecordedSeries(), "gauges": RecordedSeries()}
    )

    def save_series(self, file: h5py.File, glossary: FieldMetadata) -> None:
        for name, series in self.series.items():
            series.save(file.create_group(name), replace(glossary, for_integrals=name == "diagnostics"))


def write_checkpoint(path: Path, model: Model, history: History, settings: dict[str, Any]) -> None:
    def annotate(file: h5py.File) -> None:
        file.attrs.update(time=str(history.clock.time), step=history.clock.steps, **asdict(history.counters))
        file["settings"] = json.dumps(settings)
        history.save_series(file, model.metadata)

    levels = [ElementChunk(slice(0, model.mesh.count), {"refinement": 1.0 * model.mesh.refinement})] * bool(
        model.mesh.count
    )
    shapes = {"state": model.state_shape, "refinement": ()}
    write_elements(path, "checkpoint", model.mesh, shapes, chain(model.state(), levels), annotate)


def read_checkpoint(path: Path, model: Model, settings: dict[str, Any]) -> History:
    """Restores the model's mesh and state too. Collective."""
    mesh = model.mesh
    ranks = model.mesh.ranks
    with ranks.collective_errors(InputError):
        refinement = _refinement(path, model, settings)
    counts = ranks.sum(np.bincount(refinement, minlength=LEVELS)).astype(int).tolist()
    unrefined = sum(
        Fraction(count, 2 ** (mesh.coarse.refined_directions * level)) for level, count in enumerate(counts)
    )
    if unrefined != mesh.total:
        raise _another_mesh(path)
    if isinstance(model, AdaptiveModel) and any(counts[1:]):
        model.remesh(rebuild_mesh(mesh, refinement[:: mesh.coarse.layers]))
    with ranks.collective_errors(InputError):
        return _restore(path, model)


def _refinement(path: Path, model: Model, settings: dict[str, Any]) -> np.ndarray:
    """Of this rank's share of the columns. A key that the checkpoint's version did not have yet is not compared."""
    ranks = model.mesh.ranks
    layers = model.mesh.coarse.layers
    with open_hdf5(path, "checkpoint") as file:
        for key, before in json.loads(file["settings"][()]).items():
            if key in settings and settings[key] != before:
                raise SettingError(
                    key, f"is {settings[key]}, but {path} was written with {before}; restore that, or use --overwrite"
                )
        total = len(file["refinement"])
        if file["state"].shape != (total, *model.state_shape) or total % layers:
            raise _another_mesh(path)
        first, end = (total // layers * rank // ranks.size * layers for rank in (ranks.rank, ranks.rank + 1))
        return file["refinement"][first:end].clip(0, LEVELS - 1).astype(np.int8)


def _another_mesh(path: Path) -> InputError:
    return InputError(f"{path}: holds the state of another mesh; use --overwrite to start afresh")


def _restore(path: Path, model: Model) -> History:
    with open_hdf5(path, "checkpoint") as file:
        tally = RunCounters(**{name: file.attrs[name].tolist() for name in asdict(RunCounters()) if name in file.attrs})
        history = History(Clock(Fraction(file.attrs["time"]), int(file.attrs["step"])), tally)
        model.restore(file["state"], float(history.clock.time))
        if model.mesh.ranks.is_root:
            for name, series in history.series.items():
                series.load(file[name])
    return history
