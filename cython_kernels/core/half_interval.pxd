cimport cython

from numa.cython_kernels.core.lanes cimport lane_mask, lanes
from numa.cython_kernels.core.storage cimport Array


@cython.final
cdef class HalfIntervalMap:
    cdef int points
    cdef const double[:, :, :, ::1] matrices
    cdef Array matrix, line

    cdef void choose(self, lane_mask upper, lane_mask use_alternative) noexcept nogil
    cdef void apply(self, lane_mask active, int stride, int width, lanes* values) noexcept nogil
