from numa.physics.fluid cimport Fluid
from numa.physics.ideal_gas cimport Gas


cdef class Euler(Fluid):
    cdef Gas gas
    cdef bint low_mach, spherical, sponge
    cdef int environment, planet  # where those blocks of auxiliary values start, or 0
    cdef double gravity, coriolis, rotation, curvature, gas_constant, heat_capacity, standard_pressure
