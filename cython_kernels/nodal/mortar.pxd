cimport cython

from numa.cython_kernels.core.half_interval cimport HalfIntervalMap
from numa.cython_kernels.core.lanes cimport lane_mask, lanes
from numa.cython_kernels.nodal.faces cimport FaceBatch


@cython.final
cdef class Mortar:
    cdef int dimension, refined_directions, points
    cdef readonly double area_fraction
    cdef HalfIntervalMap prolongation, projection

    cdef void prolong(self, const FaceBatch* faces, lane_mask use_nearest, int width, lanes* values) noexcept nogil
    cdef void project(self, const FaceBatch* faces, lane_mask use_nearest, int width, lanes* values) noexcept nogil
    cdef void apply_map(self, HalfIntervalMap line_map, const FaceBatch* faces, lane_mask use_nearest, int width,
                        lanes* values) noexcept nogil
