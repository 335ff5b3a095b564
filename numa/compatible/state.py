"""The coefficients of every layer, and their values at the quadrature points."""

import numpy as np

from numa.compatible.surface import SurfaceComplex


class LayeredState:
    """Holds the coefficients of all layers in one vector of `values`, which starts at zero.

    `velocity` (layer, entry) and `densities` (kind, layer, entry) are views of it. The first kind of density is the
    mass, and the others are its contents: the mass times buoyancy, theta or a tracer.
    """

    def __init__(self, surface: SurfaceComplex, kinds: int, layers: int) -> None:
        velocity_size = layers * surface.hdiv_space.size
        self.values = np.zeros(velocity_size + kinds * layers * surface.l2_space.size)
        self.velocity = self.values[:velocity_size].reshape(layers, -1)
        self.densities = self.values[velocity_size:].reshape(kinds, layers, -1)


class QuadratureValues:
    """Holds each layer's `velocity`, `mass` and first `content` at the quadrature points, in reference coordinates.

    In a fluid that is not thermal, the content is the mass.
    """

    def __init__(self, surface: SurfaceComplex, layers: int, thermal: bool) -> None:
        self._surface = surface
        self._thermal = thermal
        self.velocity = [surface.array(2) for _ in range(layers)]
        self.mass = [surface.array() for _ in range(layers)]
        self.content = [surface.array() for _ in range(layers)] if thermal else self.mass

    def evaluate(self, state: LayeredState) -> "QuadratureValues":
        """Fill the arrays from the coefficients of `state`, and return this object."""
        surface = self._surface
        for layer, velocity in enumerate(state.velocity):
            surface.hdiv_space.values.evaluate(velocity, self.velocity[layer])
            surface.l2_space.values.evaluate(state.densities[0, layer], self.mass[layer])
            if self._thermal:
                surface.l2_space.values.evaluate(state.densities[1, layer], self.content[layer])
        return self
