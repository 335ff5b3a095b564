"""The weight of the water, and the hydrostatic pressure that it makes."""

import numpy as np

from numa.cython_kernels.products import accumulate, scale
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.ocean.basin import Basin


class Buoyancy:
    """`weight` is gravity times the relative excess of density over the `background` at the same height. A layer's
    `excess` is its weight times its thickness, and the `burden` is the integral of an excess up to the surface.

    `gradient` is the burden's at a fixed height, and `jumps` are its own side's traces less the mean of both sides'.
    """

    def __init__(self, basin: Basin) -> None:
        self._basin = basin
        self._seawater = basin.problem.seawater
        background = basin.problem.background
        self.weight, self.burden, self._resting = (basin.on_nodes() for _ in range(3))
        self.gradient = basin.on_nodes(basin.components)
        self.jumps = basin.on_faces()
        self.background = basin.from_lines(background(basin.nodes))
        self._lowered = basin.on_nodes(basin.tracers)
        self._seawater.weigh(self.background, basin.under, self._resting)
        self._tilt = basin.from_lines(basin.tilt)
        self._sides = basin.pack(basin.sides)
        hair = 1e-5 * basin.depth[..., None] * np.eye(basin.up + 1)[-1]
        lapse = (background(basin.nodes + hair) - background(basin.nodes - hair)) / (2 * hair[..., -1:])
        self._stretched = basin.from_lines(lapse * (basin.depth - basin.under_surface)[..., None])

    def weigh(self, tracers: Array, stretch: Array, excess: Array) -> None:
        Sum((1, tracers)).into(self._lowered)
        accumulate(-1, stretch, self._stretched, self._lowered)
        self._seawater.weigh(self._lowered, self._basin.under, excess)
        Sum((1, excess), (-1, self._resting)).into(self.weight)
        Sum((1, self.weight)).into(excess)
        accumulate(1, stretch, self.weight, excess)

    def press(self, excess: Array) -> None:
        """Collective among neighbours."""
        basin = self._basin
        basin.carrier.weigh(excess, self.burden)
        basin.elements.find_gradient(self.burden, self.find_jumps(), self.gradient, basin.up)
        accumulate(1, excess, self._tilt, self.gradient)

    def find_jumps(self) -> Array:
        """Returns the mean traces. Collective among neighbours."""
        own, mean = self._basin.both_sides(self.burden, 0.5)
        Sum((1, own), (-1, mean)).into(self.jumps)
        scale(self._sides, self.jumps, self.jumps)
        return mean
