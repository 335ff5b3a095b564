"""A layer's potential vorticity q, from <gamma, mass q> = <gamma, f + curl u>."""

import numpy as np

from numa.compatible.inverse import Inverse
from numa.compatible.surface import Surface
from numa.cython_kernels.forms import Form
from numa.cython_kernels.storage import Array


class Vorticity:
    def __init__(self, surface: Surface, coriolis: np.ndarray) -> None:
        self._surface = surface
        spins = surface.spins
        self._planet_part = np.zeros(spins.size)
        self._weights = surface.mass_weights(0)
        self._walls = surface.along_walls()
        spins.values.integrate(surface.weighed(0, coriolis[..., None]), self._planet_part)
        self._inverse = Inverse(spins, [(1, Form(spins.values, self._weights, spins.values))])

    def improve(self, q: np.ndarray, vector: np.ndarray, velocity: Array, mass: Array, tolerance: float) -> None:
        """The velocity is given twice: as its `vector`, and as `Bracket.move` leaves it. Collective."""
        part = self._planet_part.copy()
        self._surface.spins.slopes.integrate(velocity, part)
        if self._walls:
            self._walls.add(vector, part)
        np.multiply(mass.values, self._surface.point_weights, self._weights.values)
        self._inverse.reweighed()
        self._inverse.solve(part, q, tolerance)
