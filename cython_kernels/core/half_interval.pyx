"""One-dimensional maps between an interval and one of its halves. Each lane may have a different half."""

cimport cython

from numa.cython_kernels.core.lanes cimport splat, where

import numpy as np


@cython.final
cdef class HalfIntervalMap:
    """Applies a `standard` or an `alternative` matrix to lines of nodes. Each is given as (half, row, column)."""

    def __init__(self, standard, alternative=None):
        self.points = standard.shape[1]
        if alternative is None:
            alternative = standard
        self.matrices = np.array([standard, alternative], order="C")
        self.matrix = Array(1, self.points, self.points)
        self.line = Array(1, self.points, 1)

    cdef void choose(self, lane_mask upper, lane_mask use_alternative) noexcept nogil:
        """Select each lane's matrix for the following calls of `apply`."""
        cdef int i
        cdef int size = self.points * self.points
        cdef const double* entries = &self.matrices[0, 0, 0, 0]
        cdef lanes standard_entry, alternative_entry
        for i in range(size):
            standard_entry = where(upper, splat(entries[size + i]), splat(entries[i]))
            alternative_entry = where(upper, splat(entries[3 * size + i]), splat(entries[2 * size + i]))
            self.matrix.data[i] = where(use_alternative, alternative_entry, standard_entry)

    cdef void apply(self, lane_mask active, int stride, int width, lanes* values) noexcept nogil:
        """Map a line of nodes, which lie `stride` nodes apart, in place and in the `active` lanes only."""
        cdef int i, j, v
        cdef int points = self.points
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
                values[i * stride * width + v] = where(active, total, line[i])
