cimport cython

from numa.cython_kernels.lanes cimport lanes
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.tensor cimport TensorProduct


@cython.final
cdef class Seams:
    cdef int halved, block
    cdef const int[::1] number
    cdef const int[:, :, ::1] lines
    cdef Array weights, scratch
    cdef TensorProduct by_halves

    cdef void add(self, int batch, int direction, int width, const lanes* flux, lanes* out) noexcept nogil
