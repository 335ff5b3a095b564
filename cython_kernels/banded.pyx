"""Banded systems side by side: one for each line of nodes in each lane."""

cimport cython
from libc.string cimport memset

from numa.cython_kernels.lanes cimport splat

import numpy as np


@cython.final
cdef class Banded:
    """The LU factors, without pivoting, of `stacks` of `lines` matrices, each a product of two with the
    non-zero `pattern` (row, column).

    Only the envelope is kept. Each row of the upper factor starts with the inverse of its diagonal.
    """

    def __init__(self, pattern, int stacks, int lines):
        rows = np.arange(len(pattern))
        first = np.minimum.accumulate(pattern.argmax(axis=1)[::-1])[::-1]
        last = np.maximum.accumulate(rows[::-1][pattern[:, ::-1].argmax(axis=1)])
        first = first[first]
        last = last[last]
        self.rows = len(rows)
        self.lines = lines
        self.first = first.astype(np.intc)
        self.last = last.astype(np.intc)
        self.lower_start, self.upper_start = [
            (lines * np.append(0, sizes.cumsum())).astype(np.intc) for sizes in (rows - first, last - rows + 1)]
        self.lower = Array(stacks, self.lower_start[self.rows], 1)
        self.upper = Array(stacks, self.upper_start[self.rows], 1)
        self.row = Array(1, (last - first).max() + 1, lines)

    cdef lanes* blank_row(self, int i) noexcept nogil:
        """Row i as (column, line), all zero, to be filled and then eliminated."""
        memset(self.row.data, 0, (self.last[i] - self.first[i] + 1) * self.lines * sizeof(lanes))
        return self.row.data - self.first[i] * self.lines

    cdef void eliminate(self, int stack, int i) noexcept nogil:
        cdef int lines = self.lines, first = self.first[i], size, line, j, k
        cdef lanes* row = self.row.data - first * lines
        cdef lanes* lower = self.lower.batch(stack) + self.lower_start[i]
        cdef lanes* upper
        cdef lanes factor
        for k in range(first, i):
            upper = self.upper.batch(stack) + self.upper_start[k]
            size = self.last[k] - k + 1
            for line in range(lines):
                lower[line * (i - first) + k - first] = factor = row[k * lines + line] * upper[0]
                for j in range(1, size):
                    row[(k + j) * lines + line] -= factor * upper[j]
                upper += size
        upper = self.upper.batch(stack) + self.upper_start[i]
        size = self.last[i] - i + 1
        for line in range(lines):
            upper[0] = splat(1) / row[i * lines + line]
            for j in range(1, size):
                upper[j] = row[(i + j) * lines + line]
            upper += size

    cdef void solve(self, int stack, lanes* x) noexcept nogil:
        """In place, on (row, line)."""
        cdef int lines = self.lines, size, line, i, j
        cdef const lanes* factors = self.lower.batch(stack)
        cdef const lanes* known
        cdef lanes total
        for i in range(self.rows):
            size = i - self.first[i]
            known = x + self.first[i] * lines
            for line in range(lines):
                total = x[i * lines + line]
                for j in range(size):
                    total -= factors[j] * known[j * lines + line]
                x[i * lines + line] = total
                factors += size
        for i in range(self.rows - 1, -1, -1):
            size = self.last[i] - i + 1
            known = x + i * lines
            factors = self.upper.batch(stack) + self.upper_start[i]
            for line in range(lines):
                total = known[line]
                for j in range(size - 1, 0, -1):
                    total -= factors[j] * known[j * lines + line]
                x[i * lines + line] = factors[0] * total
                factors += size
