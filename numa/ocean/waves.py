"""Bounds on the internal waves that a stratification carries."""

import math

from numa.cython_kernels.storage import Array
from numa.ocean.basin import Basin


class Waves:
    """From the water's `tracers`, or the case's own speed if that is more. Collective.

    The squared speeds of a column's long waves add up to the integral of N^2 z (1 - z / H), which is exact for two
    layers and 1.3 times the first mode's speed for a constant N.
    """

    def __init__(self, basin: Basin, tracers: Array) -> None:
        self._hydrostatic = basin.problem.physics.hydrostatic
        weighed = basin.on_nodes()
        basin.problem.seawater.weigh(tracers, basin.under, weighed)
        weight = basin.in_lines(basin.unpack(weighed))[..., 0]
        squares = (weight * (2 * basin.under_surface / basin.depth - 1) * basin.volumes / basin.area).sum(axis=1)
        self.speed = max(math.sqrt(basin.greatest(squares)), basin.problem.ocean.speed, basin.problem.forced_speed)
        contrast = basin.greatest(weight.max(axis=1) - weight.min(axis=1))
        self._contrast = max(contrast, 4 * self.speed**2 / basin.greatest(basin.depth))

    def frequency(self, wavenumber: float) -> float:
        """The greatest. Short waves are no faster than on one sharp interface in deep water."""
        long = self.speed * wavenumber
        return long if self._hydrostatic else min(long, math.sqrt(self._contrast * wavenumber / 2))
