"""Air with vapour, cloud and rain, which changes phase and falls after each step.

Density and momentum are the dry air's, and the three mixing ratios q are tracers. With their sum q_t,

    d(rho u)/dt + div(rho u u) = -(grad p' + g k (rho (1 + q_t))') / (1 + q_t)

The heat is (p0 / R) (p / p0)^(1 / gamma), for the mixture's own gamma. That is conserved while no water changes phase,
so the heat capacities of the water are all kept. A change of phase keeps the internal energy.
"""

from numa.cython_kernels.equations cimport Nodes, Shaft
from numa.cython_kernels.lanes cimport (Strided, at, dot, lane_mask, lanes, less, nowhere, splat, vabs, vexp, vexpm1,
                                        vlog, vlog1p, vmax, vmin, where)
from numa.physics.euler cimport Euler
from numa.physics.ideal_gas cimport (CLOUD, GEOPOTENTIAL, RAIN, REFERENCE_CLOUD, REFERENCE_DENSITY, REFERENCE_GAMMA,
                                     REFERENCE_HEAT, REFERENCE_LOG_HEAT, REFERENCE_PRESSURE, REFERENCE_VAPOUR, SPECIES,
                                     VAPOUR, Air, air_at, capacity, dry_share, excess_pressure, moist_gamma,
                                     springiness)
from numa.physics.kessler cimport collect, evaporation, fall

import numpy as np

from numa.physics import constants, moisture

cdef double GAS_CONSTANT = constants.GAS_CONSTANT, VAPOUR_GAS_CONSTANT = constants.VAPOUR_GAS_CONSTANT
cdef double FREEZING = constants.FREEZING
cdef double SCALE = constants.BOLTON[0], RATE = constants.BOLTON[1], POLE = constants.BOLTON[2]
cdef double LATENT = moisture.latent_heat(0) / GAS_CONSTANT  # vapour's internal energy at 0 K, over R

cdef enum:
    MOST_ITERATIONS = 20


cdef struct Saturation:
    lanes density, steepness  # of vapour, and d(ln density)/dT


cdef inline Saturation saturation(lanes temperature) noexcept nogil:
    cdef lanes inverse = splat(1) / (temperature * (temperature - POLE)), per_gap = inverse * temperature
    cdef lanes per_kelvin = inverse * (temperature - POLE)
    return Saturation(SCALE / VAPOUR_GAS_CONSTANT * per_kelvin * vexp(RATE * (temperature - FREEZING) * per_gap),
                      RATE * (FREEZING - POLE) * per_gap * per_gap - per_kelvin)


cdef class MoistAir(Euler):
    """Cloud forms and evaporates so that the air is never supersaturated. If it `rains`, that is by Kessler's rates."""

    def __init__(self, int components, *, bint rains, **arguments):
        super().__init__(components, moist=True, **arguments)
        self.forced, self.sheds, self.record_names = True, rains, ("rain",) * rains
        self.field_names += "temperature", "theta_e", "theta_e_perturbation", "water"
        self.field_count = len(self.field_names)
        self.gas.lightness, self.gas.dry_capacity = moisture.LIGHTNESS, constants.HEAT_CAPACITY / GAS_CONSTANT - 1
        self.gas.vapour_capacity = constants.VAPOUR_HEAT_CAPACITY / GAS_CONSTANT - moisture.LIGHTNESS
        self.gas.liquid_capacity = constants.LIQUID_HEAT_CAPACITY / GAS_CONSTANT

    def auxiliary(self, density, pressure, height, ratios=()):
        gamma = moisture.gamma(*ratios)
        more = np.stack([gamma, np.log(pressure / self.standard_pressure) / gamma, *ratios], axis=-1)
        return np.concatenate([super().auxiliary(density, pressure, height, ratios), more], axis=-1)

    def _heat(self, density, pressure, geopotential, ratios):
        gamma = moisture.gamma(ratios[VAPOUR], sum(ratios[CLOUD:SPECIES]))
        return self.standard_pressure / self.gas_constant * (pressure / self.standard_pressure) ** (1 / gamma)

    cdef void force(self, Shaft shaft, int count, Strided aux, double dt, lanes* q) noexcept nogil:
        cdef int level, line, i, lines = shaft.ground.count, width = self.variables
        for level in range(count // lines - 1, -1, -1):
            for line in range(lines):
                i = level * lines + line
                if self.components == 2:
                    settle(self, 2, &shaft, line, i, at(aux, i), dt, q + i * width)
                else:
                    settle(self, 3, &shaft, line, i, at(aux, i), dt, q + i * width)

    cdef void fields(self, Nodes nodes, lanes* out) noexcept nogil:
        cdef int i, components = self.components, last = self.field_count - 4
        cdef const lanes* q
        cdef const lanes* aux
        cdef lanes resting[SPECIES]
        cdef Thermal air, reference
        Euler.fields(self, nodes, out)
        for i in range(nodes.count):
            q, aux = nodes.q + i * self.variables, at(nodes.aux, i)
            resting[VAPOUR] = aux[REFERENCE_DENSITY] * aux[REFERENCE_VAPOUR]
            resting[CLOUD], resting[RAIN] = aux[REFERENCE_DENSITY] * aux[REFERENCE_CLOUD], splat(0)
            air = thermal(self, out[0], out[components + 1], q + self.tracer)
            reference = thermal(self, aux[REFERENCE_DENSITY], aux[REFERENCE_PRESSURE], resting)
            out[components + 2], out[components + 3] = air.theta, air.theta - reference.theta
            out[components + 4] = (out[0] * aux[GEOPOTENTIAL] + 0.5 * dot(components, q + 1, q + 1) / out[0]) / (
                dry_share(components, q, aux)) + GAS_CONSTANT * (
                capacity(&self.gas, out[0], q + self.tracer) * air.temperature + LATENT * q[self.tracer + VAPOUR])
            out[last], out[last + 1] = air.temperature, air.equivalent
            out[last + 2] = air.equivalent - reference.equivalent
            out[last + 3] = q[self.tracer + VAPOUR] + q[self.tracer + CLOUD] + q[self.tracer + RAIN]
            out += self.field_count

    cdef lanes lifted_gamma(self, const lanes* q, const Air* air) noexcept nogil:
        """A parcel in cloud stays saturated."""
        cdef const lanes* water = q + self.tracer
        cdef lanes spring = springiness(&self.gas, air.density, water)
        cdef lanes temperature = air.pressure / (GAS_CONSTANT * spring), slope = temperature * saturation(
            temperature).steepness
        cdef lanes latent = water[VAPOUR] * latent_energy(self, temperature) / temperature
        cdef lanes warming = (spring + latent) / (capacity(&self.gas, air.density, water) + latent * slope)
        cdef lanes saturated = warming + (air.density + self.gas.lightness * water[VAPOUR] * slope * warming) / spring
        return where(less(1e-6 * air.density, water[CLOUD]), saturated, moist_gamma(&self.gas, air.density, water))


cdef inline lanes latent_energy(MoistAir self, lanes temperature) noexcept nogil:
    """Of evaporation at constant volume, over R."""
    return LATENT + (self.gas.vapour_capacity - self.gas.liquid_capacity) * temperature


cdef struct Thermal:
    lanes temperature, theta, equivalent


cdef inline Thermal thermal(MoistAir self, lanes density, lanes pressure, const lanes* water) noexcept nogil:
    """The equivalent potential temperature is that of the entropy, with all water liquid (Emanuel 1994)."""
    cdef lanes temperature = pressure / (GAS_CONSTANT * springiness(&self.gas, density, water))
    cdef lanes humidity = vmax(water[VAPOUR] / saturation(temperature).density, splat(1e-100))
    cdef lanes entropy = (
        water[VAPOUR] * (latent_energy(self, temperature) / temperature + self.gas.lightness * (1.0 - vlog(humidity)))
        - density * vlog(GAS_CONSTANT / self.standard_pressure * density * temperature))
    entropy /= (self.gas.dry_capacity + 1) * density + self.gas.liquid_capacity * (
        water[VAPOUR] + water[CLOUD] + water[RAIN])
    return Thermal(temperature, temperature * vexp(-self.gas_constant / self.heat_capacity * vlog(
        pressure * (1 / self.standard_pressure))), temperature * vexp(entropy))


cdef inline void settle(MoistAir self, int components, const Shaft* shaft, int line, int node, const lanes* aux,
                        double dt, lanes* q) noexcept nogil:
    """One node's microphysics. Rain falls at the temperature of the air."""
    cdef lanes* water = q + components + 2
    cdef lanes density = aux[REFERENCE_DENSITY] + q[0], excess = excess_pressure(&self.gas, components, q, aux)
    cdef lanes spring = springiness(&self.gas, density, water)
    cdef lanes temperature = (aux[REFERENCE_PRESSURE] + excess) / (GAS_CONSTANT * spring)
    cdef Saturation saturated = saturation(temperature)
    cdef lane_mask active = less(saturated.density, water[VAPOUR]) | less(
        splat(0), vabs(water[CLOUD]) + vabs(water[RAIN]) + shaft.falling[line])
    cdef lanes gained, most, warming, gamma, ground
    if nowhere(active):
        return
    if self.sheds:
        collect(density, dt, water)
    most = water[CLOUD]
    if not nowhere(less(splat(0), vabs(water[RAIN]) + shaft.falling[line])):
        ground = at(shaft.ground.aux, line)[REFERENCE_DENSITY] + shaft.ground.q[line * self.variables]
        fall(ground / density, at(shaft.volume, node)[0], dt * shaft.area[line], shaft.falling + line, water + RAIN)
        most += vmin(vmax(water[RAIN], splat(0)),
                     dt * evaporation(density, aux[REFERENCE_PRESSURE] + excess, saturated.density, water))
    gained = where(active, saturate(self, density, temperature, saturated, most, water, &warming), splat(0))
    water[VAPOUR] += gained
    water[RAIN] -= vmax(vmin(gained - water[CLOUD], water[RAIN]), splat(0))
    water[CLOUD] = vmax(water[CLOUD] - gained, splat(0))
    excess += GAS_CONSTANT * (spring * warming + self.gas.lightness * gained * (temperature + warming))
    gamma = moist_gamma(&self.gas, density, water)
    q[components + 1] = where(active, aux[REFERENCE_HEAT] * vexpm1(
        (vlog1p(excess / aux[REFERENCE_PRESSURE]) - (gamma - aux[REFERENCE_GAMMA]) * aux[REFERENCE_LOG_HEAT]) / gamma),
        q[components + 1])


cdef inline lanes saturate(MoistAir self, lanes density, lanes temperature, Saturation saturated, lanes most,
                           const lanes* water, lanes* warming) noexcept nogil:
    """The vapour to gain, up to `most`, for saturation, and the `warming` that goes with it. By Newton's method; a
    lane stops once its next step, which is about the square of its last, would be round-off."""
    cdef lanes latent = latent_energy(self, temperature), before = capacity(&self.gas, density, water)
    cdef lanes gained = splat(0), cooling = latent / before, change
    cdef lane_mask going = less(splat(0), splat(1))
    for _ in range(MOST_ITERATIONS):
        change = (saturated.density - water[VAPOUR] - gained) / (
            1.0 + saturated.density * saturated.steepness * cooling * cooling * before / latent)
        change = where(going, vmin(change, most - gained), splat(0))
        gained += change
        cooling = latent / (before + (self.gas.vapour_capacity - self.gas.liquid_capacity) * gained)
        going = less(1e-9 * density, vabs(change)) & less(gained, most)
        if nowhere(going):
            break
        saturated = saturation(temperature - cooling * gained)
    warming[0] = -cooling * gained
    return gained
