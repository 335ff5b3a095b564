from numa.cython_kernels.core.lanes cimport lanes


cdef class Law:
    cdef readonly int dimension

    cdef void flux(self, const lanes* q, const lanes* c, const lanes* n, lanes* out) noexcept nogil
    cdef lanes speed(self, const lanes* q, const lanes* c) noexcept nogil
    cdef void source(self, const lanes* q, const lanes* c, lanes* out) noexcept nogil
    cdef void wall(self, const lanes* q, const lanes* c, const lanes* n, lanes* out) noexcept nogil
