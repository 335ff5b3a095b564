from numa.cython_kernels.core.lanes cimport lanes
from numa.physics.equations.fluid cimport Fluid
from numa.physics.thermodynamics.ideal_gas cimport AirAtNode, GasProperties


cdef class Euler(Fluid):
    cdef GasProperties gas
    cdef bint simple_dry_air, low_mach, spherical, sponge, fully_implicit
    cdef int field_count
    cdef int environment_start, planet_start  # the indices of those blocks of auxiliary values, or 0 if absent
    cdef double gravity, coriolis, rotation, curvature, gas_constant, heat_capacity, standard_pressure, open_speed

    cdef lanes adiabatic_exponent(self, const lanes* q, const AirAtNode* air) noexcept nogil
