"""This module declares the kinds of boundary and the vector operations that the fluids share."""

from numa.cython_kernels.core.lanes cimport dot, lane_mask, lanes, less, splat, vsqrt, where
from numa.cython_kernels.nodal.equations cimport Equations

cdef enum Boundary:
    FREE_SLIP
    NO_SLIP
    OPEN  # radiates waves
    FORCED  # has a prescribed surface elevation


cdef class Fluid(Equations):
    pass


cdef inline void remove_normal_part(int components, double multiple, const lanes* normal, lanes* vector) noexcept nogil:
    """Subtract `multiple` times the part of `vector` along the unit `normal`, in place.

    A multiple of 1 leaves the tangential part, and 2 gives the mirror image.
    """
    cdef lanes normal_part = multiple * dot(components, normal, vector)
    cdef int c
    for c in range(components):
        vector[c] -= normal_part * normal[c]


cdef inline void east_and_north(const lanes* up, const lanes* vector, lanes* out) noexcept nogil:
    """Write the eastward and northward components of a Cartesian `vector` at the point whose unit vertical is `up`.

    At a pole, the directions are those of the meridian of longitude 0.
    """
    cdef lanes cos_latitude = vsqrt(dot(2, up, up))
    cdef lane_mask at_pole = less(cos_latitude, splat(1e-150))
    cdef lanes cos_longitude = where(at_pole, splat(1), up[0] / cos_latitude)
    cdef lanes sin_longitude = where(at_pole, splat(0), up[1] / cos_latitude)
    out[0] = cos_longitude * vector[1] - sin_longitude * vector[0]
    out[1] = cos_latitude * vector[2] - up[2] * (cos_longitude * vector[0] + sin_longitude * vector[1])
