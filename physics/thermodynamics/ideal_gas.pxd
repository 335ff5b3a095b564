"""This module evaluates the equation of state of air at one node, from perturbations about a reference state.

The state `q` holds the perturbation of the dry air's density, the momentum, the perturbation of the thermodynamic
variable Theta (rho theta, or the total energy rho E), and the tracers. In moist air the first tracers, called `water`,
are the partial densities of vapour and of any number of condensates, first liquid and then ice. The pressure
p = p0 (R Theta / p0)^gamma has the mixture's own gamma.
"""

from numa.cython_kernels.core.lanes cimport (dot, everywhere, lane_mask, lanes, less, polynomial, splat, vabs, vexpm1,
                                             vlog1p, vpow, vsqrt, where)

cdef enum:
    SERIES_TERMS = 11

cdef enum:  # indices of the auxiliary values
    REFERENCE_DENSITY
    REFERENCE_THERMODYNAMIC
    REFERENCE_PRESSURE
    GEOPOTENTIAL
    # The rest exist only where the equations have non-conservative terms, as under gravity or with implicit sound.
    REFERENCE_THETA_OR_ENTHALPY  # with total energy, the total enthalpy E + p / rho
    REFERENCE_SPECIFIC_VOLUME
    STRATIFIED_AUXILIARIES  # the number of auxiliary values up to here

cdef enum:  # indices of the further auxiliary values of moist air
    REFERENCE_GAMMA = STRATIFIED_AUXILIARIES
    REFERENCE_LOG_THERMODYNAMIC  # ln(R Theta / p0)
    REFERENCE_VAPOUR  # a mixing ratio, as is the next
    REFERENCE_CLOUD
    MOIST_AUXILIARIES  # the number of auxiliary values up to here

cdef enum:  # offsets in the block of auxiliary values that exists where gravity and rotation vary in space
    UP  # a unit vector
    GRAVITY = UP + 3
    CORIOLIS  # the part of 2 Omega that is about the local vertical
    PLANET_AUXILIARIES  # the size of the block

cdef enum:  # The water species that a reference state may hold come first among the tracers.
    VAPOUR
    CLOUD


cdef struct GasProperties:
    bint total_energy  # whether Theta is rho E rather than rho theta
    bint moist, two_sided
    int width  # the number of variables in the state
    int water_species, first_ice  # the number of species in moist air, and the index of the first that is ice
    double gamma  # of dry air
    double series[SERIES_TERMS]  # the Taylor coefficients of ((1 + x)^gamma - 1) / x
    # The gas constant of vapour and the heat capacities at constant volume, each divided by dry air's gas constant.
    double rv_over_rd, cv_dry, cv_vapour, cv_liquid, cv_ice


cdef struct AirAtNode:
    lanes density, specific_volume, pressure, pressure_perturbation
    lanes rho_theta_or_enthalpy  # rho theta, or rho E + p: times the velocity, it is the flux of Theta
    lanes velocity[3]


cdef inline GasProperties specialise_dry(GasProperties gas, int components) noexcept nogil:
    """Return `gas` with literal flags for dry air without tracers or two-sided fluxes, which it must describe.

    The compiler then removes the branches from an inlined loop that is given the result.
    """
    gas.moist = False
    gas.two_sided = False
    gas.width = components + 2
    return gas


cdef inline lanes relative_pressure_perturbation(const GasProperties* gas, lanes x) noexcept nogil:
    """Return (1 + x)^gamma - 1, which is p' / p for x = (rho theta)' / (rho theta) and the reference's p and rho theta.

    The Taylor series is used where it is exact to round-off.
    """
    cdef lane_mask small = less(vabs(x), splat(0.0625))
    cdef lanes series = x * polynomial(gas.series, SERIES_TERMS, x)
    if everywhere(small):
        return series
    return where(small, series, vpow(1.0 + x, gas.gamma) - 1.0)


cdef inline lanes p_over_RT(const GasProperties* gas, lanes density, const lanes* water) noexcept nogil:
    """Return p / (R T), which is the density of the dry air times 1 + qv Rv / R."""
    return density + gas.rv_over_rd * water[VAPOUR]


cdef inline lanes add_species(lanes total, int first, int end, const lanes* water) noexcept nogil:
    """Return `total` plus the partial densities of the species from `first` up to `end`."""
    cdef int species
    for species in range(first, end):
        total += water[species]
    return total


cdef inline lanes volumetric_heat_capacity(const GasProperties* gas, lanes density, const lanes* water) noexcept nogil:
    """Return the heat capacity at constant volume of a unit volume of moist air, divided by R."""
    cdef lanes liquid = add_species(water[CLOUD], CLOUD + 1, gas.first_ice, water)
    cdef lanes capacity = gas.cv_dry * density + gas.cv_vapour * water[VAPOUR] + gas.cv_liquid * liquid
    if gas.first_ice < gas.water_species:
        capacity += gas.cv_ice * add_species(splat(0), gas.first_ice, gas.water_species, water)
    return capacity


cdef inline lanes moist_gamma(const GasProperties* gas, lanes density, const lanes* water) noexcept nogil:
    """Return the ratio cp / cv of moist air."""
    return 1.0 + p_over_RT(gas, density, water) / volumetric_heat_capacity(gas, density, water)


cdef inline lanes dry_mass_fraction(int species, int components, const lanes* q, const lanes* aux) noexcept nogil:
    """Return the fraction of the mass of moist air that is dry air, 1 / (1 + qt)."""
    cdef const lanes* water = q + components + 2
    cdef lanes density = aux[REFERENCE_DENSITY] + q[0]
    return density / add_species(density + water[VAPOUR] + water[CLOUD], CLOUD + 1, species, water)


cdef inline lanes buoyant_density(const GasProperties* gas, int components, const lanes* q,
                                  const lanes* aux) noexcept nogil:
    """Return the density perturbation on which gravity acts in the momentum equation of the dry air.

    It is rho' in dry air, and (rho (1 + qt))' / (1 + qt) in moist air.
    """
    cdef const lanes* water = q + components + 2
    if not gas.moist:
        return q[0]
    cdef lanes total_perturbation = (
        q[0]
        + (water[VAPOUR] - aux[REFERENCE_DENSITY] * aux[REFERENCE_VAPOUR])
        + (water[CLOUD] - aux[REFERENCE_DENSITY] * aux[REFERENCE_CLOUD])
    )
    total_perturbation = add_species(total_perturbation, CLOUD + 1, gas.water_species, water)
    return dry_mass_fraction(gas.water_species, components, q, aux) * total_perturbation


cdef inline lanes pressure_perturbation(const GasProperties* gas, int components, const lanes* q,
                                        const lanes* aux) noexcept nogil:
    """Return p', the pressure less the reference's, without subtracting two large numbers."""
    cdef lanes gamma, internal_energy, log_pressure_ratio
    if gas.total_energy:
        internal_energy = (
            q[components + 1]
            - q[0] * aux[GEOPOTENTIAL]
            - 0.5 * (splat(1) / (aux[REFERENCE_DENSITY] + q[0])) * dot(components, q + 1, q + 1)
        )
        return (gas.gamma - 1) * internal_energy
    if gas.moist:
        gamma = moist_gamma(gas, aux[REFERENCE_DENSITY] + q[0], q + components + 2)
        log_pressure_ratio = (
            gamma * vlog1p(q[components + 1] / aux[REFERENCE_THERMODYNAMIC])
            + (gamma - aux[REFERENCE_GAMMA]) * aux[REFERENCE_LOG_THERMODYNAMIC]
        )
        return aux[REFERENCE_PRESSURE] * vexpm1(log_pressure_ratio)
    return aux[REFERENCE_PRESSURE] * relative_pressure_perturbation(
        gas, q[components + 1] / aux[REFERENCE_THERMODYNAMIC]
    )


cdef inline lanes reference_sound_speed(const GasProperties* gas, const lanes* aux) noexcept nogil:
    """Return the reference state's speed of sound, from the total pressure and the dry air's density and gamma.

    In moist air this is never less than the true speed.
    """
    return vsqrt(gas.gamma * aux[REFERENCE_PRESSURE] * aux[REFERENCE_SPECIFIC_VOLUME])


cdef inline AirAtNode air_with_pressure(const GasProperties* gas, int components, const lanes* q, const lanes* aux,
                                        lanes p_prime) noexcept nogil:
    """Return the air at a node whose pressure perturbation is already known to be `p_prime`."""
    cdef AirAtNode air
    cdef int c
    air.density = aux[REFERENCE_DENSITY] + q[0]
    air.specific_volume = splat(1) / air.density
    air.velocity[2] = splat(0)
    for c in range(components):
        air.velocity[c] = air.specific_volume * q[1 + c]
    air.rho_theta_or_enthalpy = aux[REFERENCE_THERMODYNAMIC] + q[components + 1]
    air.pressure_perturbation = p_prime
    air.pressure = aux[REFERENCE_PRESSURE] + air.pressure_perturbation
    if gas.total_energy:
        air.rho_theta_or_enthalpy += air.pressure
    return air


cdef inline AirAtNode air_at(const GasProperties* gas, int components, const lanes* q, const lanes* aux) noexcept nogil:
    """Return the air at a node with the state `q` and the auxiliary values `aux`."""
    return air_with_pressure(gas, components, q, aux, pressure_perturbation(gas, components, q, aux))


cdef inline lanes specific_perturbation(lanes perturbation, lanes reference, const lanes* q, const lanes* aux,
                                        lanes specific_volume) noexcept nogil:
    """Return (X / rho)' without cancellation, given the `perturbation` X' and the `reference` value of X."""
    return specific_volume * (perturbation - q[0] * reference / aux[REFERENCE_DENSITY])
