from numa.cython_kernels.equations cimport Equations
from numa.cython_kernels.lanes cimport dot, lanes

cdef enum Boundary:
    FREE_SLIP
    NO_SLIP
    OPEN  # lets waves out
    FORCED  # has a given level


cdef class Fluid(Equations):
    pass


cdef inline void remove_normal_part(int components, double times, const lanes* normal, lanes* vector) noexcept nogil:
    """Once leaves the tangential part; twice, the mirror image."""
    cdef lanes part = times * dot(components, normal, vector)
    cdef int c
    for c in range(components):
        vector[c] -= part * normal[c]
