"""The coefficients of every layer, and their values at the points."""

import numpy as np

from numa.compatible.surface import Surface


class State:
    """`velocity` (layer, entry) and `densities` (kind, layer, entry) are views of one vector of `values`.

    The first kind is the mass, and the others are its contents. They start at zero.
    """

    def __init__(self, surface: Surface, kinds: int, layers: int) -> None:
        split = layers * surface.fluxes.size
        self.values = np.zeros(split + kinds * layers * surface.densities.size)
        self.velocity = self.values[:split].reshape(layers, -1)
        self.densities = self.values[split:].reshape(kinds, layers, -1)


class Sample:
    """Each layer's flux, mass and `content` at the points. In a fluid that is not thermal, the content is the mass."""

    def __init__(self, surface: Surface, layers: int, thermal: bool) -> None:
        self._surface = surface
        self._thermal = thermal
        self.flux, self.mass = ([surface.array(size) for _ in range(layers)] for size in (2, 1))
        self.content = [surface.array() for _ in range(layers)] if thermal else self.mass

    def take(self, state: State) -> "Sample":
        for vector, out in zip(state.velocity, self.flux, strict=True):
            self._surface.fluxes.values.evaluate(vector, out)
        for vectors, arrays in zip(state.densities, [self.mass, self.content][: 1 + self._thermal], strict=False):
            for vector, out in zip(vectors, arrays, strict=True):
                self._surface.densities.values.evaluate(vector, out)
        return self
