"""Air with vapour, cloud and rain, which changes phase and falls after each step.

Density and momentum are the dry air's, and the three mixing ratios q are tracers. With their sum q_t,

    d(rho u)/dt + div(rho u u) = -(grad p' + g k (rho (1 + q_t))') / (1 + q_t)

The heat is (p0 / R) (p / p0)^(1 / gamma), for the mixture's own gamma. That is conserved while no water changes phase,
so the heat capacities of the water are all kept. A change of phase keeps the internal energy.
"""

from numa.cython_kernels.equations cimport Nodes, Shaft
from numa.cython_kernels.lanes cimport (Strided, advanced, at, dot, lanes, less, nowhere, splat, vabs, vexp, vlog, vmax,
                                        vmin, where)
from numa.physics.air_faces cimport lmars
from numa.physics.air_volume cimport advective_flux
from numa.physics.euler cimport Euler
from numa.physics.ideal_gas cimport (CLOUD, GEOPOTENTIAL, RAIN, REFERENCE_CLOUD, REFERENCE_DENSITY, REFERENCE_PRESSURE,
                                     REFERENCE_VAPOUR, SPECIES, VAPOUR, Air, Gas, capacity, dry_share, moist_gamma,
                                     springiness)
from numa.physics.kessler cimport collect, evaporation, fall
from numa.physics.phases cimport Parcel, Vapour, examine, heat_of, latent_energy, saturate, saturation

import numpy as np

from numa.physics import constants, moisture

cdef double GAS_CONSTANT = constants.GAS_CONSTANT

cdef enum:
    NODES_AT_ONCE = 32


cdef inline Gas known(Gas gas, int components) noexcept nogil:
    """The same, for the compiler to see, where water is the only tracer."""
    gas.total_energy = False
    gas.moist = True
    gas.two_sided = True
    gas.width = components + 2 + SPECIES
    return gas


cdef class MoistAir(Euler):
    """Cloud forms and evaporates so that the air is never supersaturated. If it `rains`, that is by Kessler's rates."""
    cdef Vapour vapour

    def __init__(self, int components, *, bint rains, **arguments):
        super().__init__(components, moist=True, **arguments)
        self.forced = True
        self.sheds = rains
        self.record_names = ("rain",) * rains
        self.field_names += "temperature", "theta_e", "theta_e_perturbation", "water"
        self.field_count = len(self.field_names)
        self.gas.lightness = moisture.LIGHTNESS
        self.gas.dry_capacity = constants.HEAT_CAPACITY / GAS_CONSTANT - 1
        self.gas.vapour_capacity = constants.VAPOUR_HEAT_CAPACITY / GAS_CONSTANT - moisture.LIGHTNESS
        self.gas.liquid_capacity = constants.LIQUID_HEAT_CAPACITY / GAS_CONSTANT
        scale, rate, pole = constants.BOLTON
        self.vapour = Vapour(GAS_CONSTANT, moisture.latent_heat(0) / GAS_CONSTANT,
                             scale / constants.VAPOUR_GAS_CONSTANT, rate, constants.FREEZING, pole)

    def auxiliary(self, density, pressure, height, ratios=()):
        gamma = moisture.gamma(*ratios)
        more = np.stack([gamma, np.log(pressure / self.standard_pressure) / gamma, *ratios], axis=-1)
        return np.concatenate([super().auxiliary(density, pressure, height, ratios), more], axis=-1)

    def _heat(self, density, pressure, geopotential, ratios):
        gamma = moisture.gamma(ratios[VAPOUR], sum(ratios[CLOUD:SPECIES]))
        return self.standard_pressure / self.gas_constant * (pressure / self.standard_pressure) ** (1 / gamma)

    cdef void flux(self, Nodes nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        if self.tracers > SPECIES:
            Euler.flux(self, nodes, directions, metric, out)
        elif self.components == 2:
            advective_flux(known(self.gas, 2), 2, nodes, 2, metric, out)
        else:
            advective_flux(known(self.gas, 3), 3, nodes, directions, metric, out)

    cdef void numerical_flux(self, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
        if self.tracers > SPECIES or not self.low_mach:
            Euler.numerical_flux(self, left, right, normal, out)
        elif self.components == 2:
            lmars(known(self.gas, 2), 2, left, right, normal, out)
        else:
            lmars(known(self.gas, 3), 3, left, right, normal, out)

    cdef void force(self, Shaft shaft, int count, Strided aux, double dt, lanes* q) noexcept nogil:
        cdef int first
        while count:
            first = max(count - NODES_AT_ONCE, 0)
            settle(self, self.components, &shaft, first, count - first, aux, dt, q)
            count = first

    cdef void fields(self, Nodes nodes, lanes* out) noexcept nogil:
        cdef int i, components = self.components, last = self.field_count - 4
        cdef const lanes* q
        cdef const lanes* aux
        cdef lanes resting[SPECIES]
        cdef Thermal air, reference
        Euler.fields(self, nodes, out)
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            aux = at(nodes.aux, i)
            resting[VAPOUR] = aux[REFERENCE_DENSITY] * aux[REFERENCE_VAPOUR]
            resting[CLOUD] = aux[REFERENCE_DENSITY] * aux[REFERENCE_CLOUD]
            resting[RAIN] = splat(0)
            air = thermal(self, out[0], out[components + 1], q + self.tracer)
            reference = thermal(self, aux[REFERENCE_DENSITY], aux[REFERENCE_PRESSURE], resting)
            out[components + 2] = air.theta
            out[components + 3] = air.theta - reference.theta
            out[components + 4] = (out[0] * aux[GEOPOTENTIAL] + 0.5 * dot(components, q + 1, q + 1) / out[0]) / (
                dry_share(components, q, aux)) + GAS_CONSTANT * (
                capacity(&self.gas, out[0], q + self.tracer) * air.temperature
                + self.vapour.latent * q[self.tracer + VAPOUR])
            out[last] = air.temperature
            out[last + 1] = air.equivalent
            out[last + 2] = air.equivalent - reference.equivalent
            out[last + 3] = q[self.tracer + VAPOUR] + q[self.tracer + CLOUD] + q[self.tracer + RAIN]
            out += self.field_count

    cdef lanes lifted_gamma(self, const lanes* q, const Air* air) noexcept nogil:
        """A parcel in cloud stays saturated."""
        cdef const lanes* water = q + self.tracer
        cdef lanes spring = springiness(&self.gas, air.density, water)
        cdef lanes temperature = air.pressure / (GAS_CONSTANT * spring)
        cdef lanes slope = temperature * saturation(&self.vapour, temperature).steepness
        cdef lanes latent = water[VAPOUR] * latent_energy(&self.gas, &self.vapour, temperature) / temperature
        cdef lanes warming = (spring + latent) / (capacity(&self.gas, air.density, water) + latent * slope)
        cdef lanes saturated = warming + (air.density + self.gas.lightness * water[VAPOUR] * slope * warming) / spring
        return where(less(1e-6 * air.density, water[CLOUD]), saturated, moist_gamma(&self.gas, air.density, water))


cdef struct Thermal:
    lanes temperature, theta, equivalent


cdef inline Thermal thermal(MoistAir self, lanes density, lanes pressure, const lanes* water) noexcept nogil:
    """The equivalent potential temperature is that of the entropy, with all water liquid (Emanuel 1994)."""
    cdef lanes temperature = pressure / (GAS_CONSTANT * springiness(&self.gas, density, water))
    cdef lanes humidity = vmax(water[VAPOUR] / saturation(&self.vapour, temperature).density, splat(1e-100))
    cdef lanes entropy = water[VAPOUR] * (latent_energy(&self.gas, &self.vapour, temperature) / temperature
                                          + self.gas.lightness * (1.0 - vlog(humidity)))
    entropy -= density * vlog(GAS_CONSTANT / self.standard_pressure * density * temperature)
    entropy /= (self.gas.dry_capacity + 1) * density + self.gas.liquid_capacity * (
        water[VAPOUR] + water[CLOUD] + water[RAIN])
    return Thermal(temperature, temperature * vexp(-self.gas_constant / self.heat_capacity * vlog(
        pressure * (1 / self.standard_pressure))), temperature * vexp(entropy))


cdef inline void settle(MoistAir self, int components, const Shaft* shaft, int first, int count, Strided aux, double dt,
                        lanes* q) noexcept nogil:
    """The microphysics of `count` nodes from the `first`. Rain falls at the temperature of the air.

    Each part is a long chain of operations, so it has its own loop, in which the nodes overlap.
    """
    cdef Gas gas = self.gas
    cdef Vapour vapour = self.vapour
    cdef Parcel[NODES_AT_ONCE] parcels
    cdef Parcel* parcel
    cdef int i, line, width = gas.width
    cdef lanes* water
    cdef lanes* heat
    cdef lanes ground
    q = q + first * width
    aux = advanced(aux, first)
    for i in range(count):
        examine(&gas, &vapour, components, q + i * width, at(aux, i), parcels + i)
    for i in range(count):
        parcel = parcels + i
        water = q + i * width + components + 2
        parcel.saturated = saturation(&vapour, parcel.temperature)
        parcel.active = less(parcel.saturated.density, water[VAPOUR]) | less(
            splat(0), vabs(water[CLOUD]) + vabs(water[RAIN]))
        if self.sheds and not nowhere(parcel.active):
            collect(parcel.density, dt, water)
        parcel.liquid = water[CLOUD]
    for i in range(count * self.sheds - 1, -1, -1):
        parcel = parcels + i
        water = q + i * width + components + 2
        line = (first + i) % shaft.ground.count
        if not nowhere(less(splat(0), water[RAIN]) | less(splat(0), shaft.falling[line])):
            parcel.active |= less(splat(0), shaft.falling[line])
            ground = at(shaft.ground.aux, line)[REFERENCE_DENSITY] + shaft.ground.q[line * width]
            fall(ground / parcel.density, at(shaft.volume, first + i)[0], dt * shaft.area[line], shaft.falling + line,
                 water + RAIN)
    for i in range(count):
        parcel = parcels + i
        water = q + i * width + components + 2
        if not nowhere(less(splat(0), water[RAIN]) & less(water[VAPOUR], parcel.saturated.density)):
            parcel.liquid += vmin(vmax(water[RAIN], splat(0)), dt * evaporation(
                parcel.density, at(aux, i)[REFERENCE_PRESSURE] + parcel.excess_pressure, parcel.saturated.density,
                water))
    for i in range(count):
        if not nowhere(parcels[i].active):
            saturate(&gas, &vapour, parcels + i, q + i * width + components + 2)
    for i in range(count):
        heat = q + i * width + components + 1
        if not nowhere(parcels[i].active):
            heat[0] = where(parcels[i].active, heat_of(&gas, parcels + i, heat + 1, at(aux, i)), heat[0])
