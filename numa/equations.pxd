"""This public module declares what a user's own equations may cimport: `Law`, `lanes` and the functions below."""

from numa.cython_kernels.lanes cimport dot, lanes, less, splat, vabs, vexp, vlog, vmax, vmin, vpow, vsqrt, where


cdef class Law:
    cdef readonly int dimension

    cdef void flux(self, const lanes* q, const lanes* c, const lanes* n, lanes* out) noexcept nogil
    cdef lanes speed(self, const lanes* q, const lanes* c) noexcept nogil
    cdef void source(self, const lanes* q, const lanes* c, lanes* out) noexcept nogil
    cdef void wall(self, const lanes* q, const lanes* c, const lanes* n, lanes* out) noexcept nogil
