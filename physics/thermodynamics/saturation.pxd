"""This module performs the saturation adjustment at one node, at constant volume and internal energy."""

from numa.cython_kernels.core.lanes cimport (lane_mask, lanes, less, nowhere, splat, vabs, vexp, vexpm1, vlog1p, vmax,
                                             vmin, where)
from numa.physics.thermodynamics.ideal_gas cimport (CLOUD, REFERENCE_DENSITY, REFERENCE_GAMMA,
                                                    REFERENCE_LOG_THERMODYNAMIC, REFERENCE_PRESSURE,
                                                    REFERENCE_THERMODYNAMIC, VAPOUR, GasProperties, moist_gamma,
                                                    p_over_RT, pressure_perturbation, volumetric_heat_capacity)

cdef enum:
    RAIN = CLOUD + 1  # Saturation adjustment evaporates this species once the cloud is gone.
    MAX_ITERATIONS = 20


cdef struct VapourProperties:
    double dry_gas_constant  # R
    double latent_energy_at_zero  # the internal energy of vapour at 0 K, over R
    # By Bolton's formula, the density of saturated vapour is (scale / T) exp(rate (T - freezing) / (T - offset)).
    double scale, rate, freezing, offset


cdef struct Saturation:
    lanes density, log_derivative  # the density of saturated vapour, and d(ln density)/dT


cdef struct Parcel:
    lanes density, pressure_perturbation, temperature
    Saturation saturated
    lanes evaporable  # the most liquid that may evaporate in this step, in kg/m3
    lane_mask active  # where there is any liquid, or will be


cdef inline Saturation saturation_at(const VapourProperties* vapour, lanes temperature) noexcept nogil:
    """Return the density of saturated vapour (kg/m3) and its logarithmic derivative, with a single division."""
    cdef lanes inverse_product = splat(1) / (temperature * (temperature - vapour.offset))
    cdef lanes inverse_shifted = inverse_product * temperature
    cdef lanes inverse_temperature = inverse_product * (temperature - vapour.offset)
    cdef lanes density = (
        vapour.scale * inverse_temperature * vexp(vapour.rate * (temperature - vapour.freezing) * inverse_shifted)
    )
    cdef lanes log_derivative = (
        vapour.rate * (vapour.freezing - vapour.offset) * inverse_shifted * inverse_shifted - inverse_temperature
    )
    return Saturation(density, log_derivative)


cdef inline lanes latent_energy(const GasProperties* gas, const VapourProperties* vapour,
                                lanes temperature) noexcept nogil:
    """Return the latent heat of vaporisation at constant volume, divided by R."""
    return vapour.latent_energy_at_zero + (gas.cv_vapour - gas.cv_liquid) * temperature


cdef inline void diagnose_parcel(const GasProperties* gas, const VapourProperties* vapour, int components,
                                 const lanes* q, const lanes* aux, Parcel* parcel) noexcept nogil:
    """Set the `parcel`'s dry density, pressure perturbation and temperature from the state of a node."""
    parcel.density = aux[REFERENCE_DENSITY] + q[0]
    parcel.pressure_perturbation = pressure_perturbation(gas, components, q, aux)
    parcel.temperature = (aux[REFERENCE_PRESSURE] + parcel.pressure_perturbation) / (
        vapour.dry_gas_constant * p_over_RT(gas, parcel.density, q + components + 2)
    )


cdef inline void saturation_adjustment(const GasProperties* gas, const VapourProperties* vapour, Parcel* parcel,
                                       lanes* water) noexcept nogil:
    """Condense vapour, or evaporate first cloud and then rain, towards saturation, and update the pressure.

    Newton's method finds the mass that evaporates. A lane stops once its next step, which is about the square of its
    last, would be round-off.
    """
    cdef lanes latent = latent_energy(gas, vapour, parcel.temperature)
    cdef lanes initial_heat_capacity = volumetric_heat_capacity(gas, parcel.density, water)
    cdef lanes evaporated = splat(0)
    cdef lanes cooling = latent / initial_heat_capacity
    cdef lanes inverse_initial_cooling = splat(1) / cooling
    cdef lanes newton_step
    cdef Saturation saturated = parcel.saturated
    cdef lane_mask iterating = parcel.active
    for _ in range(MAX_ITERATIONS):
        newton_step = (saturated.density - water[VAPOUR] - evaporated) / (
            1.0 + saturated.density * saturated.log_derivative * cooling * cooling * inverse_initial_cooling
        )
        newton_step = where(iterating, vmin(newton_step, parcel.evaporable - evaporated), splat(0))
        evaporated += newton_step
        cooling = latent / (initial_heat_capacity + (gas.cv_vapour - gas.cv_liquid) * evaporated)
        iterating = less(1e-8 * parcel.density, vabs(newton_step)) & less(evaporated, parcel.evaporable)
        if nowhere(iterating):
            break
        saturated = saturation_at(vapour, parcel.temperature - cooling * evaporated)
    water[VAPOUR] += evaporated
    water[RAIN] -= vmax(vmin(evaporated - water[CLOUD], water[RAIN]), splat(0))
    water[CLOUD] = vmax(water[CLOUD] - evaporated, splat(0))
    parcel.pressure_perturbation += (
        vapour.dry_gas_constant
        * evaporated
        * (gas.rv_over_rd * parcel.temperature - cooling * p_over_RT(gas, parcel.density, water))
    )


cdef inline lanes thermodynamic_perturbation(const GasProperties* gas, const Parcel* parcel, const lanes* water,
                                             const lanes* aux) noexcept nogil:
    """Return the perturbation Theta' of the thermodynamic variable that gives the parcel's pressure."""
    cdef lanes gamma = moist_gamma(gas, parcel.density, water)
    cdef lanes log_ratio = (
        vlog1p(parcel.pressure_perturbation / aux[REFERENCE_PRESSURE])
        - (gamma - aux[REFERENCE_GAMMA]) * aux[REFERENCE_LOG_THERMODYNAMIC]
    )
    return aux[REFERENCE_THERMODYNAMIC] * vexpm1(log_ratio / gamma)
