cimport cython

from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.hanging_nodes cimport HangingNodeInterpolation


@cython.final
cdef class SharedNodeGroups:
    cdef const int[::1] positions
    cdef const double[::1] weights
    cdef const Py_ssize_t[:, ::1] runs

    cdef void average(self, Py_ssize_t first, Py_ssize_t last, double* values, int width) noexcept nogil


@cython.final
cdef class GatherScatter:
    cdef Array values, copies, register, scratch
    cdef HangingNodeInterpolation constraints
    cdef double[4] stage_coefficients
    cdef SharedNodeGroups local, shared
    cdef const Py_ssize_t[::1] first_run, owned_positions, sent_positions
    cdef double[:, ::1] outgoing, incoming
    cdef object exchange

    cdef set_stage_coefficients(self, to_state, to_register)
    cdef void gather(self, int batch) noexcept nogil
    cdef void dss(self, int batch) noexcept nogil
    cdef start(self)
    cdef finish(self)
    cdef average_shared(self)
