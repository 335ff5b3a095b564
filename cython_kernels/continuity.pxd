cimport cython

from numa.cython_kernels.constraints cimport Constraints
from numa.cython_kernels.storage cimport Array


@cython.final
cdef class Groups:
    cdef const int[::1] positions
    cdef const double[::1] weights
    cdef const Py_ssize_t[:, ::1] runs

    cdef void average(self, Py_ssize_t first, Py_ssize_t last, double* values, int width) noexcept nogil


@cython.final
cdef class Continuity:
    cdef Array values, copies, register, scratch
    cdef Constraints constraints
    cdef double[4] stage_coefficients
    cdef Groups local, shared
    cdef const Py_ssize_t[::1] first_run, owned_positions, sent_positions
    cdef double[:, ::1] outgoing, incoming
    cdef object exchange

    cdef follow(self, to_state, to_register)
    cdef void gather(self, int batch) noexcept nogil
    cdef void dss(self, int batch) noexcept nogil
    cdef start(self)
    cdef finish(self)
    cdef average_shared(self)
