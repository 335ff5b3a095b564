"""Bounds on the speed and the frequency of the internal waves that a stratification carries."""

import math

import numpy as np

from numa.cython_kernels.core.storage import Array
from numa.ocean.grid import OceanGrid


class InternalWaveBounds:
    """Bounds the internal waves of water with these `tracers`. Every rank must construct it.

    The squared speeds of a column's long-wave modes add up to the integral of N^2 z (1 - z / H) over the depth. Its
    root is exact for two layers, and is 1.3 times the first mode's speed for a constant N. `speed` (m/s) is the
    greatest such root, or the speed that the case or its forcing gives if that is more.
    """

    def __init__(self, grid: OceanGrid, tracers: Array) -> None:
        problem = grid.problem
        self._hydrostatic = problem.physics.hydrostatic
        self.speed = max(long_wave_speed(grid, tracers), problem.setup.characteristic_speed, problem.forced_speed)
        buoyancy = _buoyancy_on_lines(grid, tracers)
        buoyancy_range = grid.global_max(buoyancy.max(axis=1) - buoyancy.min(axis=1))
        self._reduced_gravity = max(buoyancy_range, 4 * self.speed**2 / grid.global_max(grid.water_depth))

    def max_frequency(self, wavenumber: float) -> float:
        """Return the greatest frequency (rad/s) of a wave with this horizontal `wavenumber` (rad/m).

        Non-hydrostatic waves are no faster than those on one sharp interface in deep water, omega^2 = g' k / 2.
        """
        long_wave_frequency = self.speed * wavenumber
        if self._hydrostatic:
            return long_wave_frequency
        return min(long_wave_frequency, math.sqrt(self._reduced_gravity * wavenumber / 2))


def long_wave_speed(grid: OceanGrid, tracers: Array) -> float:
    """Return the greatest root of the integral of N^2 z (1 - z / H) over a column (m/s). Every rank must call it."""
    # Integration by parts turns N^2 into the buoyancy itself.
    kernel = 2 * grid.node_depth / grid.water_depth - 1
    squared_speeds = (_buoyancy_on_lines(grid, tracers) * kernel * grid.volumes / grid.line_area).sum(axis=1)
    return math.sqrt(grid.global_max(squared_speeds))


def _buoyancy_on_lines(grid: OceanGrid, tracers: Array) -> np.ndarray:
    buoyancy = grid.node_array()
    grid.problem.seawater.compute_buoyancy(tracers, grid.depth_below_surface, buoyancy)
    return grid.to_lines(grid.unpack(buoyancy))[..., 0]
