from numa.cython_kernels.equations cimport Equations
from numa.cython_kernels.lanes cimport dot, lane_mask, lanes, less, splat, vsqrt, where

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


cdef inline void east_and_north(const lanes* up, const lanes* vector, lanes* out) noexcept nogil:
    """At a pole, as on the meridian of longitude 0."""
    cdef lanes radius = vsqrt(dot(2, up, up))
    cdef lane_mask pole = less(radius, splat(1e-150))
    cdef lanes cosine = where(pole, splat(1), up[0] / radius), sine = where(pole, splat(0), up[1] / radius)
    out[0] = cosine * vector[1] - sine * vector[0]
    out[1] = radius * vector[2] - up[2] * (cosine * vector[0] + sine * vector[1])
