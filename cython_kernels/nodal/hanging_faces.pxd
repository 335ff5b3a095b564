cimport cython

from numa.cython_kernels.core.lanes cimport lanes
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.core.tensor cimport TensorProduct


@cython.final
cdef class HangingFaceCorrection:
    cdef int refined_directions, block_nodes
    cdef const int[::1] correction_index
    cdef const int[:, :, ::1] lines
    cdef Array weights, scratch
    cdef TensorProduct fine_quadrature

    cdef void add(self, int batch, int direction, int width, const lanes* flux, lanes* out) noexcept nogil
