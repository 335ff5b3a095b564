"""This module solves many banded linear systems side by side: one for each line of nodes in each lane."""

cimport cython
from libc.string cimport memset

from numa.cython_kernels.core.lanes cimport splat

import numpy as np


@cython.final
cdef class BandedLU:
    """This holds the LU factors, without pivoting, of `stacks` times `lines` matrices in each lane.

    Each matrix is a product of two that have the non-zero `pattern` (row, column). Only the envelope is stored, which
    in row i runs from `first_column[i]` to `last_column[i]`. Each row of the upper factor starts with the inverse of
    its diagonal entry.
    """

    def __init__(self, pattern, int stacks, int lines):
        rows = np.arange(len(pattern))
        first = np.minimum.accumulate(pattern.argmax(axis=1)[::-1])[::-1]
        last = np.maximum.accumulate(rows[::-1][pattern[:, ::-1].argmax(axis=1)])
        # The envelope of a product is that of one factor, followed through the other's.
        first = first[first]
        last = last[last]
        self.rows = len(rows)
        self.lines = lines
        self.first_column = first.astype(np.intc)
        self.last_column = last.astype(np.intc)
        lower_sizes = rows - first
        upper_sizes = last - rows + 1
        self.lower_start = (lines * np.append(0, lower_sizes.cumsum())).astype(np.intc)
        self.upper_start = (lines * np.append(0, upper_sizes.cumsum())).astype(np.intc)
        self.lower = Array(stacks, self.lower_start[self.rows], 1)
        self.upper = Array(stacks, self.upper_start[self.rows], 1)
        self.row = Array(1, (last - first).max() + 1, lines)

    cdef lanes* start_row(self, int i) noexcept nogil:
        """Return row i as (column, line), set to zero, for the caller to fill and then `eliminate`."""
        memset(self.row.data, 0, (self.last_column[i] - self.first_column[i] + 1) * self.lines * sizeof(lanes))
        return self.row.data - self.first_column[i] * self.lines

    cdef void eliminate(self, int stack, int i) noexcept nogil:
        """Factor the row i that has just been filled. The rows before it must have been eliminated already."""
        cdef int lines = self.lines
        cdef int first = self.first_column[i]
        cdef int size, line, j, k
        cdef lanes* row = self.row.data - first * lines
        cdef lanes* lower = self.lower.batch(stack) + self.lower_start[i]
        cdef lanes* upper
        cdef lanes factor
        for k in range(first, i):
            upper = self.upper.batch(stack) + self.upper_start[k]
            size = self.last_column[k] - k + 1
            for line in range(lines):
                factor = row[k * lines + line] * upper[0]
                lower[line * (i - first) + k - first] = factor
                for j in range(1, size):
                    row[(k + j) * lines + line] -= factor * upper[j]
                upper += size
        upper = self.upper.batch(stack) + self.upper_start[i]
        size = self.last_column[i] - i + 1
        for line in range(lines):
            upper[0] = splat(1) / row[i * lines + line]
            for j in range(1, size):
                upper[j] = row[(i + j) * lines + line]
            upper += size

    cdef void solve(self, int stack, lanes* x) noexcept nogil:
        """Replace the right-hand sides `x` (row, line) by the solutions, by forward and back substitution."""
        cdef int lines = self.lines
        cdef int size, line, i, j
        cdef const lanes* factors = self.lower.batch(stack)
        cdef const lanes* solved
        cdef lanes total
        for i in range(self.rows):
            size = i - self.first_column[i]
            solved = x + self.first_column[i] * lines
            for line in range(lines):
                total = x[i * lines + line]
                for j in range(size):
                    total -= factors[j] * solved[j * lines + line]
                x[i * lines + line] = total
                factors += size
        for i in range(self.rows - 1, -1, -1):
            size = self.last_column[i] - i + 1
            solved = x + i * lines
            factors = self.upper.batch(stack) + self.upper_start[i]
            for line in range(lines):
                total = solved[line]
                for j in range(size - 1, 0, -1):
                    total -= factors[j] * solved[j * lines + line]
                x[i * lines + line] = factors[0] * total
                factors += size
