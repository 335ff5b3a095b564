cimport cython

from numa.cython_kernels.faces cimport FaceBatch
from numa.cython_kernels.halves cimport Halves
from numa.cython_kernels.lanes cimport lane_mask, lanes


@cython.final
cdef class Mortar:
    cdef int dimension, halved, points
    cdef readonly double share
    cdef Halves down, up

    cdef void restrict(self, const FaceBatch* faces, lane_mask rough, int width, lanes* values) noexcept nogil
    cdef void project(self, const FaceBatch* faces, lane_mask rough, int width, lanes* values) noexcept nogil
    cdef void map(self, Halves halves, const FaceBatch* faces, lane_mask rough, int width,
                  lanes* values) noexcept nogil
