cimport cython

from numa.cython_kernels.core.lanes cimport lanes

cdef enum:
    MAX_BLOCKS = 8


# A one-dimensional matrix acts on the middle axis of data of the shape (outer, columns, inner).
cdef struct KroneckerFactor:
    const double* matrix
    int rows, columns, outer, inner


cdef struct KroneckerBlock:
    int first_column, first_row, rows, factor_count
    bint accumulates  # An earlier block has written the same rows.
    double scale
    KroneckerFactor factors[3]


@cython.final
cdef class Kronecker:
    cdef readonly int rows, columns, work_size
    cdef readonly list terms
    cdef list factor_arrays  # These own the memory to which the factors point.
    cdef KroneckerBlock blocks[MAX_BLOCKS]
    cdef int block_count

    cdef void apply(self, const lanes* values, lanes* out, lanes* work) noexcept nogil
