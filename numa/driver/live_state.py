"""The state of a running model, as a program reads and sets it."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from numa.amr.geometry.chart import Chart
from numa.core.errors import InputError, suggestion
from numa.core.field_metadata import SURFACE_FIELDS
from numa.core.model import Model
from numa.core.user_functions import UserFunctions
from numa.fem.nodal_fields import NodalFields
from numa.fem.sampling import SnapshotMesh


class LiveState(NodalFields):
    """A view of a model's present state. Every rank must call every method but `field`, and all get the same result."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._ranks = model.mesh.ranks
        self._elements = slice(0, model.mesh.count)  # without the ghosts

    @property
    def fields(self) -> tuple[str, ...]:
        return self._model.field_names

    def field(self, name: str, index: int = -1) -> np.ndarray:
        """Return a field on this rank's elements."""
        self._check_name(name)
        return self._model.fields(self._elements, [name])[name]

    def gather_field(self, name: str) -> np.ndarray:
        return np.concatenate(self._ranks.allgather(self.field(name)))

    def gather_coordinates(self) -> np.ndarray:
        return np.concatenate(self._ranks.allgather(self._chart.from_cartesian(self._positions)))

    def sample(self, name: str, points: ArrayLike, vertical: str) -> np.ndarray:
        return self._checked_sample(name, points, -1, vertical)

    def set_fields(self, values: Mapping[str, Any], time: float) -> None:
        """Replace fields by numbers, arrays over the whole mesh, or functions of named coordinates and fields."""
        model = self._model
        with self._ranks.collective_errors(InputError):
            for name in values:
                if name not in model.settable_fields:
                    raise InputError(f"set: cannot set {name}; {suggestion(name, model.settable_fields)}")
            local_values = {name: self._local_values(name, value, time) for name, value in values.items()}
        if local_values:
            model.set_fields(local_values, time)

    def _local_values(self, name: str, value: Any, time: float) -> np.ndarray:
        """Return what a number, an array or a function gives on this rank's elements."""
        mesh = self._model.mesh
        nodes = self._positions.shape[1]
        functions = UserFunctions(Path("set"), {name: value})
        if not callable(value):
            whole = functions.checked_array(f"{name}, as ({mesh.total}, {nodes}),", value, (mesh.total, nodes))
            return whole[mesh.first : mesh.first + mesh.count]
        arguments = functions.state_arguments(name, self._model, self._elements, {"time": time})
        return functions.checked_array(name, functions.call(name, arguments), (mesh.count, nodes))

    @property
    def _label(self) -> str:
        return "the simulation"

    @property
    def _chart(self) -> Chart:
        return self._model.mesh.coarse.chart

    @property
    def _surface_fields(self) -> tuple[str, ...]:
        return (*SURFACE_FIELDS, *self._model.metadata.surface_fields)

    @cached_property
    def _positions(self) -> np.ndarray:
        return self._model.mesh.positions(self._elements, self._model.basis)

    def _snapshot_mesh(self, index: int) -> SnapshotMesh:
        return SnapshotMesh(self._chart, self._model.basis, self._positions, self._has_columns, self._model.dry_depth)

    def _sample(self, name: str, points: np.ndarray, index: int, vertical: str) -> tuple[np.ndarray, np.ndarray]:
        """Each point takes its value from the lowest rank that holds it."""
        values = np.full(points.shape[:-1], np.nan)
        inside = np.zeros(points.shape[:-1], bool)
        with self._ranks.collective_errors(InputError):
            if self._model.mesh.count:
                values, inside = super()._sample(name, points, index, vertical)
        owner = -self._ranks.maximum(np.where(inside, -self._ranks.rank, -np.inf))
        total = self._ranks.sum(np.where(owner == self._ranks.rank, values, 0))
        found = np.isfinite(owner)
        return np.where(found, total, np.nan), found
