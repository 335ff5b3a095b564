"""A content, carried with a layer's mass flux; and the force that is its adjoint."""

from typing import NamedTuple

import numpy as np

from numa.compatible.surface import OUTWARD, Surface
from numa.cython_kernels.products import blend, scale
from numa.cython_kernels.storage import Array
from numa.hdg.skeleton import Skeleton


class Ratio(NamedTuple):
    """Of a content to the mass. On the faces both sides agree, and it is multiplied by the quadrature's weights."""

    within: Array
    on_faces: Array


class Transport:
    """A face takes the mean of its sides, or the `upwind` one. Energy is conserved either way.

    The wind is that of the step's start, which keeps an implicit step's equations smooth. All methods are collective.
    """

    def __init__(self, surface: Surface, layers: int, upwind: bool) -> None:
        self._surface = surface
        self._upwind = upwind
        points = surface.rule.points
        self._skeleton = Skeleton(surface.mesh, surface.layout, points)
        self._traces = surface.densities.traces([[(0, 1)] * 4])
        self._outflow = surface.fluxes.traces([OUTWARD])
        self._own, self._other, self._weights, *self._shares = (self._on_faces() for _ in range(3 + layers))
        self._weights.values[:] = _weights(surface)
        self._mass = surface.array()
        self._form = surface.array(2)
        for share in self._shares:
            share.values[:] = 0.5

    def begin(self, velocity: np.ndarray) -> None:
        """Finds the share of the other side, for each layer's `velocity`. Next to nothing crossing counts as half."""
        for vector, share in zip(velocity, self._shares if self._upwind else (), strict=False):
            outflow = self._outflow.evaluate(vector, share).values
            outflow[:] = 0.5 - 0.5 * outflow / (np.abs(outflow) + 1e-6 * self._surface.greatest(outflow) + 1e-300)

    def ratio(self, layer: int, content: np.ndarray, mass: np.ndarray) -> Ratio:
        surface = self._surface
        values = self._surface.densities.values
        within = values.evaluate(content, surface.array())
        faces = self._traces.evaluate(content, self._on_faces())
        within.values[:] /= values.evaluate(mass, self._mass).values
        faces.values[:] /= self._traces.evaluate(mass, self._own).values
        self._skeleton.mix(0, 1, faces, self._other)
        blend(self._shares[layer], self._other, faces)
        scale(self._weights, faces, faces)
        return Ratio(within, faces)

    def rate(self, ratio: Ratio, flux: np.ndarray, tolerance: float) -> np.ndarray:
        """Of the content's change: -div(ratio flux)."""
        surface = self._surface
        part = np.zeros(self._surface.densities.size)
        surface.fluxes.values.evaluate(flux, self._form)
        surface.densities.gradient.integrate(surface.bracket.wedge(ratio.within, self._form, self._form), part)
        scale(ratio.on_faces, self._outflow.evaluate(flux, self._own), self._own)
        self._traces.integrate(self._own, part, -1)
        return surface.density_of(part, tolerance)

    def push(self, ratio: Ratio, by_content: Array, force: Array, force_part: np.ndarray, tolerance: float) -> None:
        """Adds -ratio grad(the energy's derivative): to the `force` within elements, and on faces to `force_part`."""
        surface = self._surface
        part = np.zeros(self._surface.densities.size)
        surface.densities.values.integrate(by_content, part)
        potential = surface.density_of(part, tolerance)
        surface.densities.gradient.evaluate(potential, self._form)
        force.values[:] += surface.bracket.wedge(ratio.within, self._form, self._form).values
        scale(ratio.on_faces, self._traces.evaluate(potential, self._own), self._own)
        self._outflow.integrate(self._own, force_part)

    def _on_faces(self) -> Array:
        return Array(self._surface.layout.batches, 4 * self._surface.rule.points, 1)


def _weights(surface: Surface) -> np.ndarray:
    return np.tile(surface.rule.weights, 4)[:, None, None]
