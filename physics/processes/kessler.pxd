"""This module holds Kessler's warm-rain microphysics, with the rates of Klemp and Wilhelmson (1978).

`water` holds the partial densities of vapour, cloud and rain, and `density` is that of the dry air, all in kg/m3.
"""

from numa.cython_kernels.core.lanes cimport lane_mask, lanes, less, splat, vexp, vlog, vmax, vsqrt, where
from numa.physics.thermodynamics.ideal_gas cimport CLOUD, VAPOUR
from numa.physics.thermodynamics.saturation cimport RAIN


cdef inline lanes log_rain_content(lanes rain) noexcept nogil:
    """Return the logarithm of the rain content in g/cm3, the unit in which the rates were fitted."""
    return vlog(1e-3 * vmax(rain, splat(1e-100)))


cdef inline void autoconversion_and_accretion(lanes density, double dt, lanes* water) noexcept nogil:
    """Convert cloud to rain by autoconversion, above a threshold of 1 g/kg, and by accretion.

    The rates are 0.001 (qc - 0.001) and 2.2 qc qr^0.875 per second. Both are implicit, so any step is stable.
    """
    cdef lanes rain_mixing_ratio = vmax(water[RAIN] / density, splat(1e-100))
    cdef lanes cloud = vmax(water[CLOUD], splat(0))
    cdef lanes accretion = where(
        less(splat(0), water[RAIN]), 2.2 * dt * rain_mixing_ratio / vsqrt(vsqrt(vsqrt(rain_mixing_ratio))), splat(0)
    )
    cdef lanes autoconverted = 1e-3 * dt / (1 + 1e-3 * dt) * vmax(cloud - 1e-3 * density, splat(0))
    cdef lanes converted = cloud - (cloud - autoconverted) / (1.0 + accretion)
    water[CLOUD] -= converted
    water[RAIN] += converted


cdef inline void sedimentation(lanes density_ratio, lanes volume, lanes area_dt, lanes* falling_mass,
                               lanes* rain) noexcept nogil:
    """Apply the sedimentation of `rain` (kg/m3) to one node of this `volume`, upwind and implicitly.

    `falling_mass` enters from above, and is replaced by the mass that leaves below. `area_dt` is the node's horizontal
    area times the step, and `density_ratio` is the air's density at the ground over that at the node. Where rain first
    arrives, its terminal velocity is that of the incoming drops.
    """
    cdef lanes content = vmax(rain[0], falling_mass[0] / (volume + 10.0 * area_dt))
    cdef lane_mask raining = less(splat(0), content) & less(splat(0), volume * rain[0] + falling_mass[0])
    cdef lanes terminal_velocity = 36.34 * vexp(0.1364 * log_rain_content(content)) * vsqrt(density_ratio)
    cdef lanes swept_volume = area_dt * terminal_velocity
    rain[0] = where(
        raining, (volume * rain[0] + falling_mass[0]) / (volume + swept_volume), rain[0] + falling_mass[0] / volume
    )
    falling_mass[0] = where(raining, swept_volume * rain[0], splat(0))


cdef inline lanes rain_evaporation(lanes density, lanes pressure, lanes saturation_density,
                                   const lanes* water) noexcept nogil:
    """Return the rate of evaporation of rain, in kg/m3/s, given the vapour's `saturation_density`."""
    cdef lanes log_rain = log_rain_content(water[RAIN])
    cdef lanes ventilated_content = (1.6 + 124.9 * vexp(0.2046 * log_rain)) * vexp(0.525 * log_rain)
    cdef lanes deficit = vmax(saturation_density - water[VAPOUR], splat(0))
    return 1e3 * ventilated_content * deficit / (5.4e5 * saturation_density + 2.55e8 * density / pressure)
