cimport cython

from numa.cython_kernels.core.lanes cimport Strided, lanes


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
    cdef int plane_nodes
    cdef Py_ssize_t filled, capacity, free_nodes
    cdef Strided* batches
    cdef bint* constant_in_planes
    cdef list blocks
    cdef dict address_by_hash

    cdef lanes* reserve(self, int nodes) except NULL
