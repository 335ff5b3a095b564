cimport cython

from numa.cython_kernels.core.lanes cimport lanes
from numa.cython_kernels.core.storage cimport Array


@cython.final
cdef class DenseMatrices:
    cdef int size, padded_size
    cdef bint symmetric
    cdef const int[:, ::1] entry_index
    cdef Array entries, scratch

    cdef void store(self, int index, const lanes* matrix) noexcept nogil
    cdef const lanes* matvec(self, int index, const lanes* vector) noexcept nogil


cdef void invert(int size, lanes* matrix) noexcept nogil
