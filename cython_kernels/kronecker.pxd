cimport cython

from numa.cython_kernels.lanes cimport lanes

cdef enum:
    MOST_BLOCKS = 8


cdef struct Factor:
    const double* matrix
    int rows, columns, outer, inner


cdef struct Block:
    int source, target, size, count
    bint adds
    double scale
    Factor factors[3]


@cython.final
cdef class Kronecker:
    cdef readonly int rows, columns, room
    cdef readonly list terms
    cdef list matrices
    cdef Block blocks[MOST_BLOCKS]
    cdef int count

    cdef void apply(self, const lanes* values, lanes* out, lanes* work) noexcept nogil
