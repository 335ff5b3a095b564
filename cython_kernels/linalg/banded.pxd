cimport cython

from numa.cython_kernels.core.lanes cimport lanes
from numa.cython_kernels.core.storage cimport Array


@cython.final
cdef class BandedLU:
    cdef const int[::1] first_column, last_column, lower_start, upper_start
    cdef int rows, lines
    cdef Array lower, upper, row

    cdef lanes* start_row(self, int i) noexcept nogil
    cdef void eliminate(self, int stack, int i) noexcept nogil
    cdef void solve(self, int stack, lanes* x) noexcept nogil
