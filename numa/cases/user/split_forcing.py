"""Prescribed forcing that is added after each step, where a method cannot add it in each stage."""

from collections.abc import Callable, Collection
from functools import lru_cache

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.core.errors import InputError
from numa.core.model import FieldProcess, Model
from numa.data.time_dependent import NamedValues, TimeDependentField


class SplitForcing(FieldProcess):
    """Adds dt times the `rates` of the fields in `names`, at the middle of each step: the midpoint rule."""

    name = "forcing"

    def __init__(self, rates: TimeDependentField[NamedValues], names: Collection[str]) -> None:
        self._rates = rates
        self._names = names
        self._mesh: Mesh | None = None
        self._records: dict[int, Callable[[float], NamedValues]] = {}  # by the first of some elements of that mesh

    def validate(self, model: Model, time: float) -> None:
        with model.mesh.ranks.collective_errors(InputError):
            for elements in model.chunks():
                self._changes(model, elements, time, 1)
        self._mesh = None

    def check_data_cover(self, end_time: float) -> None:
        self._rates.check_covers(end_time)

    def advance(self, model: Model, time: float, dt: float) -> None:
        model.add_increments(lambda elements: self._changes(model, elements, time + dt / 2, dt), time + dt)

    def _changes(self, model: Model, elements: slice, time: float, dt: float) -> NamedValues:
        if model.mesh is not self._mesh:
            self._mesh = model.mesh
            self._records = {}
        if elements.start not in self._records:
            points = model.mesh.coarse.chart.from_cartesian(model.mesh.positions(elements, model.basis))
            self._records[elements.start] = lru_cache(maxsize=2)(self._rates.sampler(points))
        changes: dict[str, np.ndarray] = {}
        for record_time, weight in self._rates.weights(time).items():
            for name, rate in self._records[elements.start](record_time).items():
                if name in self._names:
                    changes[name] = changes.get(name, 0) + dt * weight * rate
        return changes
