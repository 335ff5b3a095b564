cimport cython

from numa.cython_kernels.core.half_interval cimport HalfIntervalMap
from numa.cython_kernels.core.lanes cimport lanes
from numa.cython_kernels.core.storage cimport Array, Coefficients


@cython.final
cdef class HangingNodeInterpolation:
    cdef int refined_directions, batches
    cdef readonly int count
    cdef const int[::1] constrained_index, constrained_batches
    cdef const int[:, :, ::1] lines
    cdef Array hanging_lines, hanging_nodes, upper
    cdef readonly Array mass
    cdef Coefficients element_mass
    cdef HalfIntervalMap interpolation, transpose

    cdef void apply_map(self, HalfIntervalMap line_map, int index, int width, lanes* values) noexcept nogil
    cdef void gather(self, int batch, Array values, const lanes* guess, lanes* work) noexcept nogil
    cpdef void scatter(self, Array values)
