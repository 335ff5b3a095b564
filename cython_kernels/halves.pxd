cimport cython

from numa.cython_kernels.lanes cimport lane_mask, lanes
from numa.cython_kernels.storage cimport Array


@cython.final
cdef class Halves:
    cdef int points
    cdef const double[:, :, :, ::1] choices
    cdef Array matrix, line

    cdef void choose(self, lane_mask upper, lane_mask second) noexcept nogil
    cdef void apply(self, lane_mask chosen, int stride, int width, lanes* values) noexcept nogil
