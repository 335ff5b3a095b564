"""Walls, for any equation set whose velocity is the first of its diffused potentials."""

from numa.cython_kernels.lanes cimport dot, lanes, splat

cdef enum Boundary:
    FREE_SLIP
    NO_SLIP


cdef inline void remove_normal_part(int components, double times, const lanes* normal, lanes* vector) noexcept nogil:
    """Once leaves the tangential part; twice, the mirror image."""
    cdef lanes part = times * dot(components, normal, vector)
    cdef int c
    for c in range(components):
        vector[c] -= part * normal[c]


cdef inline void wall_velocity(int kind, int components, const lanes* normal, lanes* velocity) noexcept nogil:
    cdef int c
    if kind == NO_SLIP:
        for c in range(components):
            velocity[c] = splat(0)
    else:
        remove_normal_part(components, 1, normal, velocity)


cdef inline void wall_flux(int kind, int components, int width, const lanes* normal, lanes* flux) noexcept nogil:
    """Nothing crosses a wall but momentum, and only its normal part where the flow slips."""
    cdef lanes part = dot(components, normal, flux)
    cdef int c
    if kind != NO_SLIP:
        for c in range(components):
            flux[c] = part * normal[c]
    for c in range(components, width):
        flux[c] = splat(0)
