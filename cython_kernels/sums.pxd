cimport cython

from numa.cython_kernels.lanes cimport lanes

cdef enum:
    MOST_TERMS = 16


@cython.final
cdef class Sum:
    cdef list arrays
    cdef int terms, size
    cdef double factors[MOST_TERMS]
    cdef const lanes* data[MOST_TERMS]

    cdef void write(self, Py_ssize_t batch, lanes* out) noexcept nogil
