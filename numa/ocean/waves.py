"""Bounds on the internal waves that a stratification carries."""

import math

import numpy as np

from numa.ocean.basin import Basin


class Waves:
    """From the `weight` (line, level) of the water, or the case's own speed if that is more. Collective.

    The squared speeds of a column's long waves add up to the integral of N^2 z (1 - z / H), which is exact for two
    layers and 1.3 times the first mode's speed for a constant N.
    """

    def __init__(self, basin: Basin, weight: np.ndarray) -> None:
        self._hydrostatic = basin.problem.physics.hydrostatic
        squares = (weight * (2 * basin.under_surface / basin.depth - 1) * basin.volumes / basin.area).sum(axis=1)
        self.speed = max(math.sqrt(basin.greatest(squares)), basin.problem.ocean.speed)
        contrast = basin.greatest(weight.max(axis=1) - weight.min(axis=1))
        self._contrast = max(contrast, 4 * self.speed**2 / basin.greatest(basin.depth))

    def frequency(self, wavenumber: float) -> float:
        """The greatest. Short waves are no faster than on one sharp interface in deep water."""
        long = self.speed * wavenumber
        return long if self._hydrostatic else min(long, math.sqrt(self._contrast * wavenumber / 2))
