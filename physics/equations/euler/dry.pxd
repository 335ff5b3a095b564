from numa.cython_kernels.core.lanes cimport lanes
from numa.physics.equations.fluid cimport Fluid
from numa.physics.thermodynamics.ideal_gas cimport AirAtNode, GasProperties


cdef class Euler(Fluid):
    cdef GasProperties gas
    cdef bint simple_dry_air, low_mach, spherical, fully_implicit
    cdef int field_count
    cdef int planet_start  # the index of that block of auxiliary values, or 0 if it is absent
    cdef double gravity, coriolis, rotation, curvature, gas_constant, heat_capacity, standard_pressure, open_speed

    cdef lanes adiabatic_exponent(self, const lanes* q, const AirAtNode* air) noexcept nogil
