"""The summation-by-parts (SBP) correction to CG's weak derivative at non-conforming (hanging) faces.

Between equal elements the face terms of an integration by parts cancel. At a hanging face the quadratures of the two
sides differ on the highest mode, and waves would grow. Adding half of that difference makes the derivative
skew-symmetric, so that waves keep their energy. The correction has zero mean, so it is conservative, and the coarse
element computes it from its own values.
"""

cimport cython

from numa.cython_kernels.core.lanes cimport LANES, less, nowhere, splat, vabs

import numpy as np

from numa.cython_kernels.core.basis import node_lines


@cython.final
cdef class HangingFaceCorrection:
    """Corrects the weak derivatives of the elements on the coarse side of hanging faces.

    `coarse` (slot, face) marks the faces that have finer neighbours. No flux may have more than `width` values.
    """

    def __init__(self, grid, basis, coarse, int width):
        self.refined_directions = grid.refined_directions
        self.block_nodes = basis.points ** (grid.refined_directions - 1)
        self.lines = node_lines(grid.dimension, basis.points)
        has_correction = coarse.reshape(grid.batches, LANES * coarse.shape[1]).any(axis=1)
        # Each element batch has a batch of `weights`, or -1.
        self.correction_index = np.where(has_correction, has_correction.cumsum() - 1, -1).astype(np.intc)
        weights = coarse[has_correction.repeat(LANES)] * np.tile([-0.5, 0.5], grid.dimension) / basis.weights[0]
        self.weights = Array(has_correction.sum(), coarse.shape[1], 1)
        self.scratch = Array(3, grid.face_nodes, width)
        self.weights.write(np.arange(len(weights)), weights[..., None])
        self.fine_quadrature = TensorProduct((basis.adjoint(basis.to_halves) @ basis.to_halves).mean(axis=0))

    cdef void add(self, int batch, int direction, int width, const lanes* flux, lanes* out) noexcept nogil:
        """Add the correction to `out`, the weak derivative of `flux` along a `direction` that refinement halves.

        The batch must have a hanging face, so that its `correction_index` is not negative.
        """
        cdef int side, end, node, i, v
        cdef int face_nodes = self.lines.shape[1]
        cdef lanes* coarse_flux = self.scratch.batch(0)
        cdef lanes* fine_flux = self.scratch.batch(1)
        cdef lanes weight
        for side in range(2):
            weight = self.weights.batch(self.correction_index[batch])[2 * direction + side]
            end = side * (self.lines.shape[2] - 1)
            if nowhere(less(splat(0), vabs(weight))):
                continue
            for i in range(face_nodes):
                for v in range(width):
                    coarse_flux[i * width + v] = flux[self.lines[direction, i, end] * width + v]
            for i in range(face_nodes // self.block_nodes):
                self.fine_quadrature.apply(self.refined_directions - 1, width,
                                           coarse_flux + i * self.block_nodes * width,
                                           fine_flux + i * self.block_nodes * width, self.scratch.batch(2))
            for i in range(face_nodes):
                node = self.lines[direction, i, end]
                for v in range(width):
                    out[node * width + v] += weight * (coarse_flux[i * width + v] - fine_flux[i * width + v])
