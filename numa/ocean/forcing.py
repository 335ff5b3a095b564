"""Forcing that is prescribed in space and time, as a source in every explicit stage."""

from functools import lru_cache

import numpy as np

from numa.core.errors import InputError
from numa.cython_kernels.core.products import add_product
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.data.time_dependent import NamedValues, TimeDependentField
from numa.numerics.krylov import Vector, linear_combination
from numa.ocean.grid import OceanGrid


class OceanForcing:
    """Holds the prescribed `rates` of change at one stage. Every rank must call its methods.

    `acceleration` is the rate of the velocity, and `content_rate` is (1 + stretch) times the rates of the tracers.
    """

    def __init__(self, grid: OceanGrid, rates: TimeDependentField[NamedValues]) -> None:
        self._grid = grid
        self._rates = rates
        with grid.mesh.ranks.collective_errors(InputError):
            self._read_record = rates.sampler(grid.coordinates)
        self._cached_record = lru_cache(maxsize=2)(self._load_record)
        self.acceleration = grid.node_array(grid.component_count)
        self.content_rate = grid.node_array(grid.tracer_count)
        self._tracer_rate = grid.node_array(grid.tracer_count)

    def update(self, time: float, stretch: Array) -> None:
        """Evaluate the forcing at `time` (s), when the columns have this `stretch`."""
        terms = [(weight, self._cached_record(when)) for when, weight in self._rates.weights(time).items()]
        linear_combination((self.acceleration, self._tracer_rate), *terms)
        LinearCombination((1, self._tracer_rate)).into(self.content_rate)
        add_product(1, stretch, self._tracer_rate, self.content_rate)

    def _load_record(self, record_time: float) -> Vector:
        grid = self._grid
        with grid.mesh.ranks.collective_errors(InputError):
            rates = self._read_record(record_time)
        zero = np.zeros(grid.volumes.shape)
        return tuple(
            grid.pack_lines(np.stack([zero + rates.get(name, 0) for name in names], axis=-1))
            for names in (grid.problem.components, grid.problem.tracer_names)
        )
