cimport cython

from numa.cython_kernels.core.lanes cimport lanes

cdef enum:
    MAX_TERMS = 16


@cython.final
cdef class LinearCombination:
    cdef list arrays
    cdef int terms, size
    cdef double factors[MAX_TERMS]
    cdef const lanes* data[MAX_TERMS]

    cdef void write(self, Py_ssize_t batch, lanes* out) noexcept nogil
