"""One-dimensional matrices, applied along the directions of an element by sum factorisation."""

from numa.cython_kernels.lookahead cimport Stream, stream

import numpy as np

cdef extern from "tensor.h" nogil:
    enum: MAX_POINTS
    void differentiate(int, bint, const double*, int, int, const lanes*, lanes*, const char*, long)
    void multiply(int, int, const double*, int, int, const lanes*, lanes*)


cdef class Derivative:
    """A matrix that changes sign when both its axes are reversed, as a derivative on symmetric nodes does."""

    def __init__(self, matrix):
        if not 2 <= len(matrix) <= MAX_POINTS or not np.allclose(matrix, -matrix[::-1, ::-1]):
            raise ValueError("not a derivative on symmetric nodes that the kernels can apply")
        self.points = len(matrix)
        half = self.points // 2
        upper = (self.points + 1) // 2
        from_even = (matrix + matrix[:, ::-1])[:half, :upper] / 2
        from_odd = (matrix - matrix[:, ::-1])[:upper, :half] / 2
        self.folded = np.concatenate([from_even.ravel(), from_odd.ravel()])

    cdef void apply(self, int direction, int nodes, int width, const lanes* values, lanes* out,
                    bint add) noexcept nogil:
        """Differentiate `values` (nodes, width) along one direction, into `out` or on top of it."""
        cdef int below = 1
        for _ in range(direction):
            below *= self.points
        cdef int outer = nodes // (below * self.points), inner = below * width
        cdef Stream ahead = stream(outer * inner * (self.points // 2))
        differentiate(self.points, add, &self.folded[0], outer, inner, values, out, ahead.next, ahead.step)


cdef class TensorProduct:
    """A matrix that acts in every direction: an interpolation, a projection or a filter."""

    def __init__(self, matrix):
        self.matrix = np.ascontiguousarray(matrix)
        self.rows, self.columns = matrix.shape

    cdef void apply(self, int dimension, int width, const lanes* values, lanes* out, lanes* work) noexcept nogil:
        """Map (columns^dimension, width) to (rows^dimension, width). `out` and `work` each hold the larger."""
        cdef int outer = 1, inner = width, remaining
        cdef lanes* target
        for _ in range(dimension - 1):
            outer *= self.columns
        for remaining in range(dimension, 0, -1):
            target = out if remaining & 1 else work
            multiply(self.rows, self.columns, &self.matrix[0, 0], outer, inner, values, target)
            values = target
            outer //= self.columns
            inner *= self.rows
