"""What CG's weak derivative needs at hanging faces, so that waves keep their energy.

Between equal elements the face terms of an integration by parts cancel. At a hanging face the two sides' quadratures
differ on the highest mode, and waves would grow. Adding half of that difference makes the derivative skew-symmetric.
It has no mean, so it conserves, and the coarse element finds it from its own values.
"""

cimport cython

from numa.cython_kernels.lanes cimport LANES, less, nowhere, splat, vabs

import numpy as np

from numa.cython_kernels.basis import node_lines


@cython.final
cdef class Seams:
    """`coarse` (slot, face) tells where finer elements lie beyond. No flux has over `width` values."""

    def __init__(self, grid, basis, coarse, int width):
        self.halved = grid.halved
        self.block = basis.points ** (grid.halved - 1)
        self.lines = node_lines(grid.dimension, basis.points)
        listed = coarse.reshape(grid.batches, LANES * coarse.shape[1]).any(axis=1)
        self.number = np.where(listed, listed.cumsum() - 1, -1).astype(np.intc)
        weights = coarse[listed.repeat(LANES)] * np.tile([-0.5, 0.5], grid.dimension) / basis.weights[0]
        self.weights = Array(listed.sum(), coarse.shape[1], 1)
        self.scratch = Array(3, grid.face_nodes, width)
        self.weights.write(np.arange(len(weights)), weights[..., None])
        self.by_halves = TensorProduct((basis.adjoint(basis.to_halves) @ basis.to_halves).mean(axis=0))

    cdef void add(self, int batch, int direction, int width, const lanes* flux, lanes* out) noexcept nogil:
        """To `out`, the weak derivative of `flux` along a halved `direction`, in a batch that has a `number`."""
        cdef int count = self.lines.shape[1], side, end, node, i, v
        cdef lanes* own = self.scratch.batch(0)
        cdef lanes* finer = self.scratch.batch(1)
        cdef lanes weight
        for side in range(2):
            weight = self.weights.batch(self.number[batch])[2 * direction + side]
            end = side * (self.lines.shape[2] - 1)
            if nowhere(less(splat(0), vabs(weight))):
                continue
            for i in range(count):
                for v in range(width):
                    own[i * width + v] = flux[self.lines[direction, i, end] * width + v]
            for i in range(count // self.block):
                self.by_halves.apply(self.halved - 1, width, own + i * self.block * width,
                                     finer + i * self.block * width, self.scratch.batch(2))
            for i in range(count):
                node = self.lines[direction, i, end]
                for v in range(width):
                    out[node * width + v] += weight * (own[i * width + v] - finer[i * width + v])
