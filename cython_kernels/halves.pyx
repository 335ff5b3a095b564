"""One-dimensional maps between an interval and one of its halves, which may be another half in each lane."""

cimport cython

from numa.cython_kernels.lanes cimport splat, where

import numpy as np


@cython.final
cdef class Halves:
    """The matrices (half, row, column) `first`, and `second` for lanes that ask for those."""

    def __init__(self, first, second=None):
        self.points = first.shape[1]
        self.choices = np.array([first, first if second is None else second], order="C")
        self.matrix = Array(1, self.points, self.points)
        self.line = Array(1, self.points, 1)

    cdef void choose(self, lane_mask upper, lane_mask second) noexcept nogil:
        cdef int i, size = self.points * self.points
        cdef const double* c = &self.choices[0, 0, 0, 0]
        for i in range(size):
            self.matrix.data[i] = where(second, where(upper, splat(c[3 * size + i]), splat(c[2 * size + i])),
                                        where(upper, splat(c[size + i]), splat(c[i])))

    cdef void apply(self, lane_mask chosen, int stride, int width, lanes* values) noexcept nogil:
        """Map in place, in the `chosen` lanes, a line of nodes that are `stride` nodes apart."""
        cdef int i, j, v, points = self.points
        cdef lanes* line = self.line.data
        cdef const lanes* matrix = self.matrix.data
        cdef lanes total
        for v in range(width):
            for j in range(points):
                line[j] = values[j * stride * width + v]
            for i in range(points):
                total = matrix[i * points] * line[0]
                for j in range(1, points):
                    total += matrix[i * points + j] * line[j]
                values[i * stride * width + v] = where(chosen, total, line[i])
