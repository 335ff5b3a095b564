"""Block matrices whose blocks are Kronecker products of one-dimensional matrices, applied by sum factorisation."""

cimport cython

from functools import reduce

import numpy as np

cdef extern from "kronecker.h" nogil:
    void contract(int, int, const double*, int, int, const lanes*, lanes*)


@cython.final
cdef class Kronecker:
    """Represents a sum of blocks, each of which is a Kronecker product.

    Each of the `terms` holds a block's first row, its first column, a scale, and a matrix for each direction. The
    blocks must reach every row and column. Identity matrices are skipped, so they cost nothing.
    """

    def __init__(self, terms):
        cdef KroneckerBlock* block
        cdef const double[:, ::1] view
        if not 0 < len(terms) <= MAX_BLOCKS:
            raise ValueError(f"a Kronecker matrix needs 1 to {MAX_BLOCKS} blocks, not {len(terms)}")
        self.terms = list(terms)
        self.factor_arrays = []
        self.block_count = len(terms)
        for index, (row, column, scale, matrices) in enumerate(terms):
            block = &self.blocks[index]
            shape = [matrix.shape[1] for matrix in matrices]
            block.first_column = column
            block.first_row = row
            block.scale = scale
            block.accumulates = any([row == earlier[0] for earlier in terms[:index]])
            self.columns = max(self.columns, column + np.prod(shape))
            # The directions that shrink the data most come first, which leaves the least work for the others.
            growth = [len(matrix) / matrix.shape[1] for matrix in matrices]
            for d in np.argsort(growth, kind="stable"):
                if len(matrices[d]) != shape[d] or np.abs(matrices[d] - np.eye(shape[d])).max() > 1e-14:
                    view = np.ascontiguousarray(block.scale * matrices[d], float)
                    self.factor_arrays.append(view)
                    outer = np.prod(shape[d + 1:], dtype=int)
                    inner = np.prod(shape[:d], dtype=int)
                    block.factors[block.factor_count] = KroneckerFactor(&view[0, 0], view.shape[0], shape[d], outer,
                                                                        inner)
                    shape[d] = view.shape[0]
                    block.scale = 1  # The first factor has absorbed it.
                    block.factor_count = block.factor_count + 1
                self.work_size = max(self.work_size, np.prod(shape))
            block.rows = np.prod(shape)
            self.rows = max(self.rows, row + block.rows)

    def transpose(self):
        terms = []
        for row, column, scale, matrices in self.terms:
            terms.append((column, row, scale, [matrix.T for matrix in matrices]))
        return Kronecker(terms)

    def square_entries(self):
        """Return the matrix in which each entry of each block is squared."""
        terms = []
        for row, column, scale, matrices in self.terms:
            terms.append((row, column, scale ** 2, [matrix ** 2 for matrix in matrices]))
        return Kronecker(terms)

    def to_dense(self):
        matrix = np.zeros((self.rows, self.columns))
        for row, column, scale, matrices in self.terms:
            block = scale * reduce(np.kron, matrices[::-1])
            matrix[row:row + len(block), column:column + block.shape[1]] += block
        return matrix

    cdef void apply(self, const lanes* values, lanes* out, lanes* work) noexcept nogil:
        """Multiply `values` by the matrix, into `out`. `work` must hold twice `work_size` entries."""
        cdef const KroneckerBlock* block
        cdef const KroneckerFactor* factor
        cdef const lanes* source
        cdef lanes* target
        cdef int b, f, i
        for b in range(self.block_count):
            block = &self.blocks[b]
            source = values + block.first_column
            for f in range(block.factor_count):
                factor = &block.factors[f]
                if f == block.factor_count - 1 and not block.accumulates:
                    target = out + block.first_row
                else:
                    target = work + f % 2 * self.work_size
                contract(factor.rows, factor.columns, factor.matrix, factor.outer, factor.inner, source, target)
                source = target
            target = out + block.first_row
            if block.accumulates:
                for i in range(block.rows):
                    target[i] += block.scale * source[i]
            elif not block.factor_count:
                for i in range(block.rows):
                    target[i] = block.scale * source[i]
