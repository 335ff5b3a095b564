cimport cython

from numa.cython_kernels.halves cimport Halves
from numa.cython_kernels.lanes cimport lanes
from numa.cython_kernels.storage cimport Array, Coefficients


@cython.final
cdef class Constraints:
    cdef int halved, batches
    cdef readonly int count
    cdef const int[::1] number, listed
    cdef const int[:, :, ::1] lines
    cdef Array hanging_lines, hanging_nodes, upper
    cdef readonly Array mass
    cdef Coefficients own_mass
    cdef Halves down, up

    cdef void map(self, Halves halves, int index, int width, lanes* values) noexcept nogil
    cdef void gather(self, int batch, Array values, const lanes* guess, lanes* work) noexcept nogil
    cpdef void scatter(self, Array values)
