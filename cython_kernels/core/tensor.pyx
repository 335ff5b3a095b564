"""One-dimensional matrices that are applied along the directions of an element by sum factorisation."""

from numa.cython_kernels.core.prefetch cimport PrefetchStream, prefetch_stream

import numpy as np

cdef extern from "tensor.h" nogil:
    enum: MAX_POINTS
    void differentiate(int, bint, const double*, int, int, const lanes*, lanes*, const char*, long)
    void multiply(int, int, const double*, int, int, const lanes*, lanes*)


cdef class Derivative:
    """A differentiation matrix on symmetric nodes, which is applied by the even-odd decomposition.

    The matrix must change sign when both of its axes are reversed.
    """

    def __init__(self, matrix):
        if not 2 <= len(matrix) <= MAX_POINTS or not np.allclose(matrix, -matrix[::-1, ::-1]):
            raise ValueError("not a derivative on symmetric nodes that the kernels can apply")
        self.points = len(matrix)
        half = self.points // 2
        upper = (self.points + 1) // 2
        from_even = (matrix + matrix[:, ::-1])[:half, :upper] / 2
        from_odd = (matrix - matrix[:, ::-1])[:upper, :half] / 2
        self.even_odd = np.concatenate([from_even.ravel(), from_odd.ravel()])

    cdef void apply(self, int direction, int nodes, int width, const lanes* values, lanes* out,
                    bint add) noexcept nogil:
        """Differentiate `values` (nodes, width) along one direction, and write the result to `out` or `add` it."""
        cdef int stride = 1
        for _ in range(direction):
            stride *= self.points
        cdef int outer = nodes // (stride * self.points)
        cdef int inner = stride * width
        cdef PrefetchStream ahead = prefetch_stream(outer * inner * (self.points // 2))
        differentiate(self.points, add, &self.even_odd[0], outer, inner, values, out, ahead.next, ahead.step)


cdef class TensorProduct:
    """A matrix that acts in every direction, such as an interpolation, a projection or a filter."""

    def __init__(self, matrix):
        self.matrix = np.ascontiguousarray(matrix)
        self.rows, self.columns = matrix.shape

    cdef void apply(self, int dimension, int width, const lanes* values, lanes* out, lanes* work) noexcept nogil:
        """Map `values` (columns^dimension, width) to `out` (rows^dimension, width).

        `out` and `work` must each have room for the larger of the two shapes.
        """
        cdef int remaining
        cdef int outer = 1
        cdef int inner = width
        cdef lanes* target
        for _ in range(dimension - 1):
            outer *= self.columns
        for remaining in range(dimension, 0, -1):
            target = out if remaining & 1 else work
            multiply(self.rows, self.columns, &self.matrix[0, 0], outer, inner, values, target)
            values = target
            outer //= self.columns
            inner *= self.rows
