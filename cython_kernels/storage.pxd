cimport cython

from numa.cython_kernels.lanes cimport Strided, lanes


@cython.final
cdef class Array:
    cdef readonly object values
    cdef readonly int nodes, width
    cdef lanes* data

    cdef inline lanes* batch(self, Py_ssize_t index) noexcept nogil:
        return self.data + index * self.nodes * self.width


@cython.final
cdef class Coefficients:
    cdef readonly int nodes, width
    cdef int plane
    cdef Py_ssize_t filled, capacity, spare
    cdef Strided* batches
    cdef bint* even
    cdef list blocks
    cdef dict known

    cdef lanes* reserve(self, int nodes) except NULL
