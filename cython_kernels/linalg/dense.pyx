"""This module stores, multiplies and inverts small dense matrices side by side, one in each lane."""

cimport cython
from libc.string cimport memcpy

from numa.cython_kernels.core.lanes cimport splat

import numpy as np


@cython.final
cdef class DenseMatrices:
    """This holds `count` batches of square matrices of this `size`.

    Rows are interleaved in blocks of four. The rows of a `symmetric` matrix end at the diagonal block, which halves the
    memory that a product reads. `entry_index` (row, column) locates each entry in the storage.
    """

    def __init__(self, Py_ssize_t count, int size, bint symmetric):
        self.size = size
        self.padded_size = (size + 3) // 4 * 4
        self.symmetric = symmetric
        row, column = np.indices((size, size))
        if symmetric:
            row, column = np.where(column // 4 > row // 4, (column, row), (row, column))
        block = row // 4
        if symmetric:
            block_start = 8 * block * (block + 1)
            entry_count = self.padded_size * (self.padded_size + 4) // 2
        else:
            block_start = block * 4 * self.padded_size
            entry_count = self.padded_size * self.padded_size
        self.entry_index = (block_start + 4 * column + row % 4).astype(np.intc)
        self.entries = Array(count, entry_count, 1)
        self.scratch = Array(2, self.padded_size, 1)

    @staticmethod
    def from_array(matrices, bint symmetric):
        """Return the matrices that are given as an array (batch, lane, row, column)."""
        cdef DenseMatrices self = DenseMatrices(len(matrices), matrices.shape[3], symmetric)
        self.entries.values[:, np.asarray(self.entry_index), 0] = np.moveaxis(matrices, 1, 3)
        return self

    def submatrix(self, rows, columns):
        """Return the entries (batch, lane, row, column) in the slices `rows` and `columns`."""
        return np.moveaxis(self.entries.values[:, np.asarray(self.entry_index)[rows, columns], 0], 3, 1)

    cdef void store(self, int index, const lanes* matrix) noexcept nogil:
        """Store a row-major `matrix` as the batch `index`. Only the lower triangle of a symmetric one is read."""
        cdef int i, j
        for i in range(self.size):
            for j in range(i + 1 if self.symmetric else self.size):
                self.entries.batch(index)[self.entry_index[i, j]] = matrix[i * self.size + j]
                if self.symmetric:
                    self.entries.batch(index)[self.entry_index[j, i]] = matrix[i * self.size + j]

    cdef const lanes* matvec(self, int index, const lanes* vector) noexcept nogil:
        """Return the product of the batch `index` with `vector`, in a buffer that the next product overwrites."""
        cdef const lanes* a = self.entries.batch(index)
        cdef lanes* x = self.scratch.batch(0)
        cdef lanes* y = self.scratch.batch(1)
        cdef lanes y0, y1, y2, y3, x0, x1, x2, x3
        cdef int i, j, mirrored
        memcpy(x, vector, self.size * sizeof(lanes))
        for i in range(0, self.padded_size, 4):
            x0 = x[i]
            x1 = x[i + 1]
            x2 = x[i + 2]
            x3 = x[i + 3]
            mirrored = i if self.symmetric else 0  # the columns whose entries also stand for their transposes
            y0 = y1 = y2 = y3 = splat(0)
            for j in range(mirrored):
                y0 = y0 + a[0] * x[j]
                y1 = y1 + a[1] * x[j]
                y2 = y2 + a[2] * x[j]
                y3 = y3 + a[3] * x[j]
                y[j] = y[j] + a[0] * x0 + a[1] * x1 + a[2] * x2 + a[3] * x3
                a += 4
            for j in range(mirrored, i + 4 if self.symmetric else self.padded_size):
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
    """Invert a row-major `matrix` in place, by Gauss-Jordan elimination.

    There is no pivoting, so the symmetric part of the matrix must be definite.
    """
    cdef lanes* pivot_row
    cdef lanes* row
    cdef lanes factor
    cdef int i, j, k
    for k in range(size):
        pivot_row = matrix + k * size
        factor = splat(1) / pivot_row[k]
        pivot_row[k] = splat(1)
        for j in range(size):
            pivot_row[j] *= factor
        for i in range(size):
            if i != k:
                row = matrix + i * size
                factor = row[k]
                row[k] = splat(0)
                for j in range(size):
                    row[j] -= factor * pivot_row[j]
