"""The state of dry air at one node, from its departure from a reference state."""

from numa.cython_kernels.lanes cimport (dot, everywhere, lane_mask, lanes, less, polynomial, splat, vabs, vpow, vsqrt,
                                        where)

cdef enum:
    SERIES_TERMS = 11

cdef enum:  # the auxiliary values
    REFERENCE_DENSITY
    REFERENCE_HEAT
    REFERENCE_PRESSURE
    GEOPOTENTIAL
    # Only under gravity, or where sound is implicit:
    REFERENCE_CARRIED  # theta, or total enthalpy
    REFERENCE_VOLUME
    STRATIFIED  # how many those are

cdef enum:  # a block of auxiliary values, where gravity and rotation vary
    UP  # a unit vector
    GRAVITY = UP + 3
    CORIOLIS  # the part of twice the rotation that is about the vertical
    PLANET  # how many those are


cdef struct Gas:
    bint total_energy  # whether the last variable, "heat", is total energy or rho theta
    double gamma
    double series[SERIES_TERMS]  # of ((1 + x)^gamma - 1) / x


cdef struct Air:
    lanes density, volume, pressure, excess_pressure
    lanes carried  # what the velocity carries of the last variable: rho theta, or rho E + p
    lanes velocity[3]


cdef inline lanes relative_pressure(const Gas* gas, lanes x) noexcept nogil:
    """(1 + x)^gamma - 1, which is p' / p for x = (rho theta)' / (rho theta). The series is exact to round-off."""
    cdef lane_mask small = less(vabs(x), splat(0.0625))
    cdef lanes series = x * polynomial(gas.series, SERIES_TERMS, x)
    if everywhere(small):
        return series
    return where(small, series, vpow(1.0 + x, gas.gamma) - 1.0)


cdef inline lanes excess_pressure(const Gas* gas, int components, const lanes* q, const lanes* aux) noexcept nogil:
    if gas.total_energy:
        return (gas.gamma - 1) * (q[components + 1] - q[0] * aux[GEOPOTENTIAL]
                                  - 0.5 * (splat(1) / (aux[REFERENCE_DENSITY] + q[0])) * dot(components, q + 1, q + 1))
    return aux[REFERENCE_PRESSURE] * relative_pressure(gas, q[components + 1] / aux[REFERENCE_HEAT])


cdef inline lanes reference_sound_speed(const Gas* gas, const lanes* aux) noexcept nogil:
    return vsqrt(gas.gamma * aux[REFERENCE_PRESSURE] * aux[REFERENCE_VOLUME])


cdef inline Air air_at(const Gas* gas, int components, const lanes* q, const lanes* aux) noexcept nogil:
    cdef Air air
    cdef int c
    air.density = aux[REFERENCE_DENSITY] + q[0]
    air.volume = splat(1) / air.density
    air.velocity[2] = splat(0)
    for c in range(components):
        air.velocity[c] = air.volume * q[1 + c]
    air.carried = aux[REFERENCE_HEAT] + q[components + 1]
    air.excess_pressure = excess_pressure(gas, components, q, aux)
    air.pressure = aux[REFERENCE_PRESSURE] + air.excess_pressure
    if gas.total_energy:
        air.carried += air.pressure
    return air
