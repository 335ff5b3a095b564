from numa.physics.equations.euler.dry cimport Euler
from numa.physics.thermodynamics.saturation cimport VapourProperties


cdef class MoistEuler(Euler):
    cdef VapourProperties vapour
    cdef double ice_energy_at_zero  # the internal energy of ice at 0 K, divided by R; that of liquid is 0
    cdef bint only_warm_rain
