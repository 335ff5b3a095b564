from numa.cython_kernels.lanes cimport lanes
from numa.physics.fluid cimport Fluid
from numa.physics.ideal_gas cimport Air, Gas


cdef class Euler(Fluid):
    cdef Gas gas
    cdef bint plain, low_mach, spherical, sponge, implicit_sides
    cdef int field_count
    cdef int environment, planet  # where those blocks of auxiliary values start, or 0
    cdef double gravity, coriolis, rotation, curvature, gas_constant, heat_capacity, standard_pressure, open_speed

    cdef lanes lifted_gamma(self, const lanes* q, const Air* air) noexcept nogil
