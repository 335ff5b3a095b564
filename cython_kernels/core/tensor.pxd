from numa.cython_kernels.core.lanes cimport lanes


cdef class Derivative:
    cdef int points
    cdef const double[::1] even_odd

    cdef void apply(self, int direction, int nodes, int width, const lanes* values, lanes* out, bint add) noexcept nogil


cdef class TensorProduct:
    cdef int rows, columns
    cdef const double[:, ::1] matrix

    cdef void apply(self, int dimension, int width, const lanes* values, lanes* out, lanes* work) noexcept nogil
