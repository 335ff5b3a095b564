"""Water changing phase at one node, at constant volume and internal energy."""

from numa.cython_kernels.lanes cimport (lane_mask, lanes, less, nowhere, splat, vabs, vexp, vexpm1, vlog1p, vmax, vmin,
                                        where)
from numa.physics.ideal_gas cimport (CLOUD, RAIN, REFERENCE_DENSITY, REFERENCE_GAMMA, REFERENCE_HEAT,
                                     REFERENCE_LOG_HEAT, REFERENCE_PRESSURE, VAPOUR, Gas, capacity, excess_pressure,
                                     moist_gamma, springiness)

cdef enum:
    MOST_ITERATIONS = 20


cdef struct Vapour:
    double dry_constant  # R
    double latent  # the internal energy of vapour at 0 K, over R
    # At saturation its density is (scale / T) exp(rate (T - freezing) / (T - pole)).
    double scale, rate, freezing, pole


cdef struct Saturation:
    lanes density, steepness  # of vapour, and d(ln density)/dT


cdef struct Parcel:
    lanes density, excess_pressure, temperature
    Saturation saturated
    lanes liquid  # as much as may evaporate
    lane_mask active  # where there is any liquid, or will be


cdef inline Saturation saturation(const Vapour* vapour, lanes temperature) noexcept nogil:
    cdef lanes inverse = splat(1) / (temperature * (temperature - vapour.pole))
    cdef lanes per_gap = inverse * temperature, per_kelvin = inverse * (temperature - vapour.pole)
    return Saturation(vapour.scale * per_kelvin * vexp(vapour.rate * (temperature - vapour.freezing) * per_gap),
                      vapour.rate * (vapour.freezing - vapour.pole) * per_gap * per_gap - per_kelvin)


cdef inline lanes latent_energy(const Gas* gas, const Vapour* vapour, lanes temperature) noexcept nogil:
    """Of evaporation at constant volume, over R."""
    return vapour.latent + (gas.vapour_capacity - gas.liquid_capacity) * temperature


cdef inline void examine(const Gas* gas, const Vapour* vapour, int components, const lanes* q, const lanes* aux,
                         Parcel* parcel) noexcept nogil:
    parcel.density = aux[REFERENCE_DENSITY] + q[0]
    parcel.excess_pressure = excess_pressure(gas, components, q, aux)
    parcel.temperature = (aux[REFERENCE_PRESSURE] + parcel.excess_pressure) / (
        vapour.dry_constant * springiness(gas, parcel.density, q + components + 2))


cdef inline void saturate(const Gas* gas, const Vapour* vapour, Parcel* parcel, lanes* water) noexcept nogil:
    """Condense, or evaporate first cloud and then rain, and change the pressure to match. By Newton's method; a lane
    stops once its next step, which is about the square of its last, would be round-off."""
    cdef lanes latent = latent_energy(gas, vapour, parcel.temperature), before = capacity(gas, parcel.density, water)
    cdef lanes gained = splat(0), cooling = latent / before, scale = splat(1) / cooling, change
    cdef Saturation saturated = parcel.saturated
    cdef lane_mask going = parcel.active
    for _ in range(MOST_ITERATIONS):
        change = (saturated.density - water[VAPOUR] - gained) / (
            1.0 + saturated.density * saturated.steepness * cooling * cooling * scale)
        change = where(going, vmin(change, parcel.liquid - gained), splat(0))
        gained += change
        cooling = latent / (before + (gas.vapour_capacity - gas.liquid_capacity) * gained)
        going = less(1e-8 * parcel.density, vabs(change)) & less(gained, parcel.liquid)
        if nowhere(going):
            break
        saturated = saturation(vapour, parcel.temperature - cooling * gained)
    water[VAPOUR] += gained
    water[RAIN] -= vmax(vmin(gained - water[CLOUD], water[RAIN]), splat(0))
    water[CLOUD] = vmax(water[CLOUD] - gained, splat(0))
    parcel.excess_pressure += vapour.dry_constant * gained * (
        gas.lightness * parcel.temperature - cooling * springiness(gas, parcel.density, water))


cdef inline lanes heat_of(const Gas* gas, const Parcel* parcel, const lanes* water, const lanes* aux) noexcept nogil:
    """The departure that gives the parcel's pressure."""
    cdef lanes gamma = moist_gamma(gas, parcel.density, water)
    return aux[REFERENCE_HEAT] * vexpm1((vlog1p(parcel.excess_pressure / aux[REFERENCE_PRESSURE])
                                         - (gamma - aux[REFERENCE_GAMMA]) * aux[REFERENCE_LOG_HEAT]) / gamma)
