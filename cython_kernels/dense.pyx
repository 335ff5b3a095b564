"""Small dense matrices side by side, one in each lane."""

cimport cython
from libc.string cimport memcpy

from numa.cython_kernels.lanes cimport splat

import numpy as np


@cython.final
cdef class Matrices:
    """`count` batches of them. Rows are interleaved in fours. A `symmetric` matrix's end at the diagonal's block,
    which halves what a product reads."""

    def __init__(self, Py_ssize_t count, int size, bint symmetric):
        self.size = size
        self.padded = -(-size & -4)
        self.symmetric = symmetric
        row, column = np.indices((size, size))
        if symmetric:
            row, column = np.where(column // 4 > row // 4, (column, row), (row, column))
        start = 8 * (row // 4) * (row // 4 + 1) if symmetric else row // 4 * 4 * self.padded
        self.places = (start + 4 * column + row % 4).astype(np.intc)
        self.store = Array(count, self.padded * (self.padded + 4) // 2 if symmetric else self.padded ** 2, 1)
        self.scratch = Array(2, self.padded, 1)

    @staticmethod
    def of(matrices, bint symmetric):
        """From an array (batch, lane, row, column)."""
        cdef Matrices self = Matrices(len(matrices), matrices.shape[3], symmetric)
        self.store.values[:, np.asarray(self.places), 0] = np.moveaxis(matrices, 1, 3)
        return self

    def part(self, rows, columns):
        """The entries (batch, lane, row, column) in two slices."""
        return np.moveaxis(self.store.values[:, np.asarray(self.places)[rows, columns], 0], 3, 1)

    cdef void keep(self, int index, const lanes* matrix) noexcept nogil:
        """Of a symmetric one, the lower triangle counts."""
        cdef int i, j
        for i in range(self.size):
            for j in range(i + 1 if self.symmetric else self.size):
                self.store.batch(index)[self.places[i, j]] = matrix[i * self.size + j]
                if self.symmetric:
                    self.store.batch(index)[self.places[j, i]] = matrix[i * self.size + j]

    cdef const lanes* times(self, int index, const lanes* vector) noexcept nogil:
        """The product, which lasts until the next."""
        cdef const lanes* a = self.store.batch(index)
        cdef lanes* x = self.scratch.batch(0)
        cdef lanes* y = self.scratch.batch(1)
        cdef lanes y0, y1, y2, y3, x0, x1, x2, x3
        cdef int i, j, mirrored
        memcpy(x, vector, self.size * sizeof(lanes))
        for i in range(0, self.padded, 4):
            x0 = x[i]
            x1 = x[i + 1]
            x2 = x[i + 2]
            x3 = x[i + 3]
            mirrored = i * self.symmetric
            y0 = y1 = y2 = y3 = splat(0)
            for j in range(mirrored):
                y0 = y0 + a[0] * x[j]
                y1 = y1 + a[1] * x[j]
                y2 = y2 + a[2] * x[j]
                y3 = y3 + a[3] * x[j]
                y[j] = y[j] + a[0] * x0 + a[1] * x1 + a[2] * x2 + a[3] * x3
                a += 4
            for j in range(mirrored, i + 4 if self.symmetric else self.padded):
                y0 = y0 + a[0] * x[j]
                y1 = y1 + a[1] * x[j]
                y2 = y2 + a[2] * x[j]
                y3 = y3 + a[3] * x[j]
                a += 4
            y[i] = y0
            y[i + 1] = y1
            y[i + 2] = y2
            y[i + 3] = y3
        return y


cdef void invert(int size, lanes* matrix) noexcept nogil:
    """In place, by Gauss and Jordan. It does not pivot, so the symmetric part must be definite."""
    cdef lanes* pivots
    cdef lanes* row
    cdef lanes factor
    cdef int i, j, k
    for k in range(size):
        pivots = matrix + k * size
        factor = splat(1) / pivots[k]
        pivots[k] = splat(1)
        for j in range(size):
            pivots[j] *= factor
        for i in range(size):
            if i != k:
                row = matrix + i * size
                factor = row[k]
                row[k] = splat(0)
                for j in range(size):
                    row[j] -= factor * pivots[j]
