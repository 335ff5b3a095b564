cimport cython

from numa.cython_kernels.lanes cimport lanes
from numa.cython_kernels.storage cimport Array


@cython.final
cdef class Banded:
    cdef const int[::1] first, last, lower_start, upper_start
    cdef int rows, lines
    cdef Array lower, upper, row

    cdef lanes* blank_row(self, int i) noexcept nogil
    cdef void eliminate(self, int stack, int i) noexcept nogil
    cdef void solve(self, int stack, lanes* x) noexcept nogil
