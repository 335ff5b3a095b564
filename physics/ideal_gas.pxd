"""The state of air at one node, from its departure from a reference state.

The first variable is the dry air's density. Moist air has the partial densities of vapour, cloud and rain as its
first tracers, and its own exponent in p = p0 (R heat / p0)^gamma.
"""

from numa.cython_kernels.lanes cimport (dot, everywhere, lane_mask, lanes, less, polynomial, splat, vabs, vexpm1,
                                        vlog1p, vpow, vsqrt, where)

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

cdef enum:  # those that follow in moist air
    REFERENCE_GAMMA = STRATIFIED
    REFERENCE_LOG_HEAT  # ln(R heat / p0)
    REFERENCE_VAPOUR  # mixing ratios
    REFERENCE_CLOUD
    MOIST  # how many there are then

cdef enum:  # a block of auxiliary values, where gravity and rotation vary
    UP  # a unit vector
    GRAVITY = UP + 3
    CORIOLIS  # the part of twice the rotation that is about the vertical
    PLANET  # how many those are

cdef enum:  # among the tracers
    VAPOUR
    CLOUD
    RAIN
    SPECIES


cdef struct Gas:
    bint total_energy  # whether "heat", which follows the momentum, is total energy or rho theta
    bint moist, two_sided
    int width  # of the state
    double gamma  # of dry air
    double series[SERIES_TERMS]  # of ((1 + x)^gamma - 1) / x
    # As multiples of dry air's gas constant: vapour's, and the heat capacities at constant volume.
    double lightness, dry_capacity, vapour_capacity, liquid_capacity


cdef struct Air:
    lanes density, volume, pressure, excess_pressure
    lanes carried  # what the velocity carries of the heat: rho theta, or rho E + p
    lanes velocity[3]


cdef inline Gas plain(Gas gas, int components) noexcept nogil:
    """The same, if it is dry, one-sided and without tracers: a loop that is given this loses its branches."""
    gas.moist = False
    gas.two_sided = False
    gas.width = components + 2
    return gas


cdef inline lanes relative_pressure(const Gas* gas, lanes x) noexcept nogil:
    """(1 + x)^gamma - 1, which is p' / p for x = (rho theta)' / (rho theta). The series is exact to round-off."""
    cdef lane_mask small = less(vabs(x), splat(0.0625))
    cdef lanes series = x * polynomial(gas.series, SERIES_TERMS, x)
    if everywhere(small):
        return series
    return where(small, series, vpow(1.0 + x, gas.gamma) - 1.0)


cdef inline lanes springiness(const Gas* gas, lanes density, const lanes* water) noexcept nogil:
    """p / (R T)."""
    return density + gas.lightness * water[VAPOUR]


cdef inline lanes capacity(const Gas* gas, lanes density, const lanes* water) noexcept nogil:
    """The heat capacity of a volume, over R."""
    return (gas.dry_capacity * density + gas.vapour_capacity * water[VAPOUR]
            + gas.liquid_capacity * (water[CLOUD] + water[RAIN]))


cdef inline lanes moist_gamma(const Gas* gas, lanes density, const lanes* water) noexcept nogil:
    return 1.0 + springiness(gas, density, water) / capacity(gas, density, water)


cdef inline lanes dry_share(int components, const lanes* q, const lanes* aux) noexcept nogil:
    """Of the mass of moist air."""
    cdef const lanes* water = q + components + 2
    cdef lanes density = aux[REFERENCE_DENSITY] + q[0]
    return density / (density + water[VAPOUR] + water[CLOUD] + water[RAIN])


cdef inline lanes excess_weight(const Gas* gas, int components, const lanes* q, const lanes* aux) noexcept nogil:
    """The density that gravity acts on, for the momentum of the dry air alone."""
    cdef const lanes* water = q + components + 2
    if not gas.moist:
        return q[0]
    return dry_share(components, q, aux) * (
        q[0] + (water[VAPOUR] - aux[REFERENCE_DENSITY] * aux[REFERENCE_VAPOUR])
        + (water[CLOUD] - aux[REFERENCE_DENSITY] * aux[REFERENCE_CLOUD]) + water[RAIN])


cdef inline lanes excess_pressure(const Gas* gas, int components, const lanes* q, const lanes* aux) noexcept nogil:
    cdef lanes gamma
    if gas.total_energy:
        return (gas.gamma - 1) * (q[components + 1] - q[0] * aux[GEOPOTENTIAL]
                                  - 0.5 * (splat(1) / (aux[REFERENCE_DENSITY] + q[0])) * dot(components, q + 1, q + 1))
    if gas.moist:
        gamma = moist_gamma(gas, aux[REFERENCE_DENSITY] + q[0], q + components + 2)
        return aux[REFERENCE_PRESSURE] * vexpm1(gamma * vlog1p(q[components + 1] / aux[REFERENCE_HEAT])
                                                + (gamma - aux[REFERENCE_GAMMA]) * aux[REFERENCE_LOG_HEAT])
    return aux[REFERENCE_PRESSURE] * relative_pressure(gas, q[components + 1] / aux[REFERENCE_HEAT])


cdef inline lanes reference_sound_speed(const Gas* gas, const lanes* aux) noexcept nogil:
    """In the dry air alone at the whole pressure, which is never slower than the true one."""
    return vsqrt(gas.gamma * aux[REFERENCE_PRESSURE] * aux[REFERENCE_VOLUME])


cdef inline Air air_with(const Gas* gas, int components, const lanes* q, const lanes* aux,
                         lanes excess) noexcept nogil:
    cdef Air air
    cdef int c
    air.density = aux[REFERENCE_DENSITY] + q[0]
    air.volume = splat(1) / air.density
    air.velocity[2] = splat(0)
    for c in range(components):
        air.velocity[c] = air.volume * q[1 + c]
    air.carried = aux[REFERENCE_HEAT] + q[components + 1]
    air.excess_pressure = excess
    air.pressure = aux[REFERENCE_PRESSURE] + air.excess_pressure
    if gas.total_energy:
        air.carried += air.pressure
    return air


cdef inline Air air_at(const Gas* gas, int components, const lanes* q, const lanes* aux) noexcept nogil:
    return air_with(gas, components, q, aux, excess_pressure(gas, components, q, aux))


cdef inline lanes excess_ratio(lanes excess, lanes reference, const lanes* q, const lanes* aux,
                               lanes volume) noexcept nogil:
    """The departure of X / rho from the reference, given X', without cancellation."""
    return volume * (excess - q[0] * reference / aux[REFERENCE_DENSITY])
