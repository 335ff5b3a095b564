"""Kessler's warm rain, with the rates of Klemp and Wilhelmson (1978). `water` holds partial densities (kg/m3)."""

from numa.cython_kernels.lanes cimport lane_mask, lanes, less, splat, vexp, vlog, vmax, vsqrt, where
from numa.physics.ideal_gas cimport CLOUD, RAIN, VAPOUR


cdef inline lanes log_content(lanes rain) noexcept nogil:
    """Of g/cm3, which the rates were fitted in."""
    return vlog(1e-3 * vmax(rain, splat(1e-100)))


cdef inline void collect(lanes density, double dt, lanes* water) noexcept nogil:
    """Cloud over 1 g/kg turns to rain, and rain sweeps up cloud. Both are implicit, so no step is too long."""
    cdef lanes rain = vmax(water[RAIN] / density, splat(1e-100)), cloud = vmax(water[CLOUD], splat(0))
    cdef lanes swept = where(less(splat(0), water[RAIN]), 2.2 * dt * rain / vsqrt(vsqrt(vsqrt(rain))), splat(0))
    cdef lanes turned = 1e-3 * dt / (1 + 1e-3 * dt) * vmax(cloud - 1e-3 * density, splat(0))
    cdef lanes lost = cloud - (cloud - turned) / (1.0 + swept)
    water[CLOUD] -= lost
    water[RAIN] += lost


cdef inline void fall(lanes thinning, lanes volume, lanes sweep, lanes* falling, lanes* rain) noexcept nogil:
    """A node takes in the mass `falling` from above and lets out its own, upwind and implicitly. `sweep` is its area
    times the step, and `thinning` the air's density at the ground over its own.

    Where rain first arrives, its speed is that of the drops that come in.
    """
    cdef lanes content = vmax(rain[0], falling[0] / (volume + 10.0 * sweep))
    cdef lane_mask wet = less(splat(0), content) & less(splat(0), volume * rain[0] + falling[0])
    sweep *= 36.34 * vexp(0.1364 * log_content(content)) * vsqrt(thinning)
    rain[0] = where(wet, (volume * rain[0] + falling[0]) / (volume + sweep), rain[0] + falling[0] / volume)
    falling[0] = where(wet, sweep * rain[0], splat(0))


cdef inline lanes evaporation(lanes density, lanes pressure, lanes saturated, const lanes* water) noexcept nogil:
    """Of rain, in kg/m3/s, where vapour would be `saturated` at that density."""
    cdef lanes logarithm = log_content(water[RAIN])
    cdef lanes ventilated = (1.6 + 124.9 * vexp(0.2046 * logarithm)) * vexp(0.525 * logarithm)
    return 1e3 * ventilated * vmax(saturated - water[VAPOUR], splat(0)) / (
        5.4e5 * saturated + 2.55e8 * density / pressure)
