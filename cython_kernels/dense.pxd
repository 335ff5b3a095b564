cimport cython

from numa.cython_kernels.lanes cimport lanes
from numa.cython_kernels.storage cimport Array


@cython.final
cdef class Matrices:
    cdef int size, padded_size
    cdef bint symmetric
    cdef const int[:, ::1] entry_index
    cdef Array entries, scratch

    cdef void keep(self, int index, const lanes* matrix) noexcept nogil
    cdef const lanes* times(self, int index, const lanes* vector) noexcept nogil


cdef void invert(int size, lanes* matrix) noexcept nogil
