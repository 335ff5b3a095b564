"""Block matrices whose blocks are products of one-dimensional matrices, applied by sum factorisation."""

cimport cython

from functools import reduce

import numpy as np

cdef extern from "kronecker.h" nogil:
    void contract(int, int, const double*, int, int, const lanes*, lanes*)


@cython.final
cdef class Kronecker:
    """Each of the `terms` is a block's first row, its first column, a scale, and a matrix for each direction.

    The blocks must reach every row and column. Identities cost nothing.
    """

    def __init__(self, terms):
        cdef Block* block
        cdef const double[:, ::1] view
        if not 0 < len(terms) <= MOST_BLOCKS:
            raise ValueError("too many blocks, or none")
        self.terms = list(terms)
        self.matrices = []
        self.count = len(terms)
        for index, (row, column, scale, matrices) in enumerate(terms):
            block = &self.blocks[index]
            shape = [matrix.shape[1] for matrix in matrices]
            block.source = column
            block.target = row
            block.scale = scale
            block.adds = any([row == earlier[0] for earlier in terms[:index]])
            self.columns = max(self.columns, column + np.prod(shape))
            for d in np.argsort([len(matrix) / matrix.shape[1] for matrix in matrices], kind="stable"):
                if len(matrices[d]) != shape[d] or np.abs(matrices[d] - np.eye(shape[d])).max() > 1e-14:
                    self.matrices.append(view := np.ascontiguousarray(block.scale * matrices[d], float))
                    outer = np.prod(shape[d + 1:], dtype=int)
                    inner = np.prod(shape[:d], dtype=int)
                    block.factors[block.count] = Factor(&view[0, 0], view.shape[0], shape[d], outer, inner)
                    shape[d] = view.shape[0]
                    block.scale = 1
                    block.count = block.count + 1
                self.room = max(self.room, np.prod(shape))
            block.size = np.prod(shape)
            self.rows = max(self.rows, row + block.size)

    def transposed(self):
        return Kronecker([(column, row, scale, [one.T for one in each]) for row, column, scale, each in self.terms])

    def squared(self):
        """Entry by entry."""
        return Kronecker([(*place, scale ** 2, [one ** 2 for one in each]) for *place, scale, each in self.terms])

    def dense(self):
        matrix = np.zeros((self.rows, self.columns))
        for row, column, scale, each in self.terms:
            block = scale * reduce(np.kron, each[::-1])
            matrix[row:row + len(block), column:column + block.shape[1]] += block
        return matrix

    cdef void apply(self, const lanes* values, lanes* out, lanes* work) noexcept nogil:
        """`work` holds twice the `room`."""
        cdef const Block* block
        cdef const Factor* factor
        cdef const lanes* source
        cdef lanes* target
        cdef int b, f, i
        for b in range(self.count):
            block = &self.blocks[b]
            source = values + block.source
            for f in range(block.count):
                factor = &block.factors[f]
                target = out + block.target if f == block.count - 1 and not block.adds else work + f % 2 * self.room
                contract(factor.rows, factor.columns, factor.matrix, factor.outer, factor.inner, source, target)
                source = target
            target = out + block.target
            if block.adds:
                for i in range(block.size):
                    target[i] += block.scale * source[i]
            elif not block.count:
                for i in range(block.size):
                    target[i] = block.scale * source[i]
