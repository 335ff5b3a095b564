"""This module defines the Euler equations with vapour, cloud and rain, whose microphysics acts after each step.

The density and momentum are those of the dry air, and the three mixing ratios q are tracers. With their sum q_t,

    d(rho u)/dt + div(rho u u) = -(grad p' + g k (rho (1 + q_t))') / (1 + q_t)

The thermodynamic variable is Theta = (p0 / R) (p / p0)^(1 / gamma), for the mixture's own gamma. It is conserved while
no water changes phase, so the heat capacities of the water are all retained. A change of phase conserves the internal
energy.
"""

from numa.cython_kernels.core.lanes cimport (Strided, at, dot, lane_mask, lanes, less, nowhere, skip_nodes, splat, vabs,
                                             vexp, vlog, vmax, vmin, where)
from numa.cython_kernels.nodal.equations cimport ColumnContext, NodeStates
from numa.physics.equations.euler.dry cimport Euler
from numa.physics.equations.euler.face_fluxes cimport lmars
from numa.physics.equations.euler.kessler cimport autoconversion_and_accretion, rain_evaporation, sedimentation
from numa.physics.equations.euler.volume_fluxes cimport advective_flux
from numa.physics.thermodynamics.ideal_gas cimport (CLOUD, GEOPOTENTIAL, RAIN, REFERENCE_CLOUD, REFERENCE_DENSITY,
                                                    REFERENCE_PRESSURE, REFERENCE_VAPOUR, VAPOUR, WATER_SPECIES,
                                                    AirAtNode, GasProperties, dry_mass_fraction, moist_gamma, p_over_RT,
                                                    volumetric_heat_capacity)
from numa.physics.thermodynamics.saturation cimport (Parcel, VapourProperties, diagnose_parcel, latent_energy,
                                                     saturation_adjustment, saturation_at, thermodynamic_perturbation)

import numpy as np

from numa.physics.thermodynamics import constants, moisture

cdef double GAS_CONSTANT = constants.GAS_CONSTANT

cdef enum:
    NODES_PER_BLOCK = 32


cdef inline GasProperties specialise_moist(GasProperties gas, int components) noexcept nogil:
    """Return `gas` with literal flags for moist air whose only tracers are water, so that loops are specialised."""
    gas.total_energy = False
    gas.moist = True
    gas.two_sided = True
    gas.width = components + 2 + WATER_SPECIES
    return gas


cdef class MoistEuler(Euler):
    """These are the moist Euler equations, with saturation adjustment, so that the air is never supersaturated.

    With `kessler_rain`, rain forms, falls and evaporates by Kessler's scheme.
    """
    cdef VapourProperties vapour

    def __init__(self, int components, *, bint kessler_rain, **arguments):
        super().__init__(components, moist=True, **arguments)
        self.has_column_physics = True
        self.precipitates = kessler_rain
        self.accumulated_diagnostic_names = ("rain",) if kessler_rain else ()
        self.field_names += "temperature", "theta_e", "theta_e_perturbation", "water"
        self.field_count = len(self.field_names)
        self.gas.rv_over_rd = moisture.RV_OVER_RD
        self.gas.cv_dry = constants.HEAT_CAPACITY / GAS_CONSTANT - 1
        self.gas.cv_vapour = constants.VAPOUR_HEAT_CAPACITY / GAS_CONSTANT - moisture.RV_OVER_RD
        self.gas.cv_liquid = constants.LIQUID_HEAT_CAPACITY / GAS_CONSTANT
        scale, rate, offset = constants.BOLTON_COEFFICIENTS
        self.vapour = VapourProperties(
            GAS_CONSTANT,
            moisture.latent_heat(0) / GAS_CONSTANT,
            scale / constants.VAPOUR_GAS_CONSTANT,
            rate,
            constants.FREEZING_POINT,
            offset,
        )

    def auxiliary(self, density, pressure, height, mixing_ratios=()):
        """Return the dry auxiliary values, followed by gamma, ln(R Theta / p0) and the mixing ratios."""
        gamma = moisture.heat_capacity_ratio(*mixing_ratios)
        moist_values = np.stack([gamma, np.log(pressure / self.standard_pressure) / gamma, *mixing_ratios], axis=-1)
        return np.concatenate([super().auxiliary(density, pressure, height, mixing_ratios), moist_values], axis=-1)

    def _thermodynamic_at_rest(self, density, pressure, geopotential, mixing_ratios):
        gamma = moisture.heat_capacity_ratio(mixing_ratios[VAPOUR], sum(mixing_ratios[CLOUD:WATER_SPECIES]))
        return self.standard_pressure / self.gas_constant * (pressure / self.standard_pressure) ** (1 / gamma)

    cdef void flux(self, NodeStates nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        if self.tracers > WATER_SPECIES:
            Euler.flux(self, nodes, directions, metric, out)
        elif self.components == 2:
            advective_flux(specialise_moist(self.gas, 2), 2, nodes, 2, metric, out)
        else:
            advective_flux(specialise_moist(self.gas, 3), 3, nodes, directions, metric, out)

    cdef void numerical_flux(self, NodeStates left, NodeStates right, Strided normal, lanes* out) noexcept nogil:
        if self.tracers > WATER_SPECIES or not self.low_mach:
            Euler.numerical_flux(self, left, right, normal, out)
        elif self.components == 2:
            lmars(specialise_moist(self.gas, 2), 2, left, right, normal, out)
        else:
            lmars(specialise_moist(self.gas, 3), 3, left, right, normal, out)

    cdef void apply_column_physics(self, ColumnContext column, int count, Strided aux, double dt,
                                   lanes* q) noexcept nogil:
        """Apply the microphysics for a time `dt`, in blocks of nodes from the top down."""
        cdef int first
        while count:
            first = max(count - NODES_PER_BLOCK, 0)
            apply_microphysics(self, self.components, &column, first, count - first, aux, dt, q)
            count = first

    cdef void fields(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Write the dry equations' fields, replace theta and the energy by moist ones, and add four more."""
        cdef int components = self.components
        cdef int first_moist = self.field_count - 4
        cdef int i
        cdef const lanes* q
        cdef const lanes* aux
        cdef lanes reference_water[WATER_SPECIES]
        cdef lanes mechanical_energy, internal_energy_over_R
        cdef Temperatures air, reference
        Euler.fields(self, nodes, out)
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            aux = at(nodes.aux, i)
            reference_water[VAPOUR] = aux[REFERENCE_DENSITY] * aux[REFERENCE_VAPOUR]
            reference_water[CLOUD] = aux[REFERENCE_DENSITY] * aux[REFERENCE_CLOUD]
            reference_water[RAIN] = splat(0)
            air = diagnose_temperatures(self, out[0], out[components + 1], q + self.first_tracer)
            reference = diagnose_temperatures(self, aux[REFERENCE_DENSITY], aux[REFERENCE_PRESSURE], reference_water)
            out[components + 2] = air.theta
            out[components + 3] = air.theta - reference.theta
            mechanical_energy = out[0] * aux[GEOPOTENTIAL] + 0.5 * dot(components, q + 1, q + 1) / out[0]
            mechanical_energy /= dry_mass_fraction(components, q, aux)
            internal_energy_over_R = (
                volumetric_heat_capacity(&self.gas, out[0], q + self.first_tracer) * air.temperature
                + self.vapour.latent_energy_at_zero * q[self.first_tracer + VAPOUR]
            )
            out[components + 4] = mechanical_energy + GAS_CONSTANT * internal_energy_over_R
            out[first_moist] = air.temperature
            out[first_moist + 1] = air.theta_e
            out[first_moist + 2] = air.theta_e - reference.theta_e
            out[first_moist + 3] = q[self.first_tracer + VAPOUR] + q[self.first_tracer + CLOUD] + q[self.first_tracer + RAIN]
            out += self.field_count

    cdef lanes adiabatic_exponent(self, const lanes* q, const AirAtNode* air) noexcept nogil:
        """Return d(ln p) / d(ln rho) of a displaced parcel, which stays saturated if it is in cloud."""
        cdef const lanes* water = q + self.first_tracer
        cdef lanes virtual_density = p_over_RT(&self.gas, air.density, water)
        cdef lanes temperature = air.pressure / (GAS_CONSTANT * virtual_density)
        # These are d(ln saturation density) / d(ln T) and, below, d(ln T) / d(ln rho).
        cdef lanes saturation_exponent = temperature * saturation_at(&self.vapour, temperature).log_derivative
        cdef lanes latent = water[VAPOUR] * latent_energy(&self.gas, &self.vapour, temperature) / temperature
        cdef lanes temperature_exponent = (virtual_density + latent) / (
            volumetric_heat_capacity(&self.gas, air.density, water) + latent * saturation_exponent
        )
        cdef lanes saturated_gamma = (
            temperature_exponent
            + (air.density + self.gas.rv_over_rd * water[VAPOUR] * saturation_exponent * temperature_exponent)
            / virtual_density
        )
        cdef lane_mask in_cloud = less(1e-6 * air.density, water[CLOUD])
        return where(in_cloud, saturated_gamma, moist_gamma(&self.gas, air.density, water))


cdef struct Temperatures:
    lanes temperature, theta, theta_e


cdef inline Temperatures diagnose_temperatures(MoistEuler self, lanes density, lanes pressure,
                                               const lanes* water) noexcept nogil:
    """Return the temperature, the potential temperature and the equivalent potential temperature, in K.

    The last is defined by the entropy, with all water liquid (Emanuel 1994).
    """
    cdef lanes temperature = pressure / (GAS_CONSTANT * p_over_RT(&self.gas, density, water))
    cdef lanes relative_humidity = vmax(water[VAPOUR] / saturation_at(&self.vapour, temperature).density, splat(1e-100))
    cdef lanes entropy = water[VAPOUR] * (
        latent_energy(&self.gas, &self.vapour, temperature) / temperature
        + self.gas.rv_over_rd * (1.0 - vlog(relative_humidity))
    )
    entropy -= density * vlog(GAS_CONSTANT / self.standard_pressure * density * temperature)
    entropy /= (self.gas.cv_dry + 1) * density + self.gas.cv_liquid * (water[VAPOUR] + water[CLOUD] + water[RAIN])
    cdef lanes log_pressure = vlog(pressure * (1 / self.standard_pressure))
    cdef lanes theta = temperature * vexp(-self.gas_constant / self.heat_capacity * log_pressure)
    return Temperatures(temperature, theta, temperature * vexp(entropy))


cdef inline void apply_microphysics(MoistEuler self, int components, const ColumnContext* column, int first, int count,
                                    Strided aux, double dt, lanes* q) noexcept nogil:
    """Apply the microphysics to `count` nodes from the `first`. Rain falls at the temperature of the air.

    The processes are autoconversion and accretion, sedimentation, the evaporation of rain and saturation adjustment.
    Each is a long chain of dependent operations, so it has its own loop, in which the processor overlaps the nodes.
    """
    cdef GasProperties gas = self.gas
    cdef VapourProperties vapour = self.vapour
    cdef Parcel[NODES_PER_BLOCK] parcels
    cdef Parcel* parcel
    cdef int width = gas.width
    cdef int i, line
    cdef lanes* water
    cdef lanes* thermodynamic
    cdef lanes ground_density, pressure, rate, adjusted
    cdef lane_mask supersaturated, has_liquid
    q = q + first * width
    aux = skip_nodes(aux, first)
    for i in range(count):
        diagnose_parcel(&gas, &vapour, components, q + i * width, at(aux, i), parcels + i)
    for i in range(count):
        parcel = parcels + i
        water = q + i * width + components + 2
        parcel.saturated = saturation_at(&vapour, parcel.temperature)
        supersaturated = less(parcel.saturated.density, water[VAPOUR])
        has_liquid = less(splat(0), vabs(water[CLOUD]) + vabs(water[RAIN]))
        parcel.active = supersaturated | has_liquid
        if self.precipitates and not nowhere(parcel.active):
            autoconversion_and_accretion(parcel.density, dt, water)
        parcel.evaporable = water[CLOUD]
    if self.precipitates:
        for i in range(count - 1, -1, -1):
            parcel = parcels + i
            water = q + i * width + components + 2
            line = (first + i) % column.ground.count
            if not nowhere(less(splat(0), water[RAIN]) | less(splat(0), column.precipitation[line])):
                parcel.active |= less(splat(0), column.precipitation[line])
                ground_density = at(column.ground.aux, line)[REFERENCE_DENSITY] + column.ground.q[line * width]
                sedimentation(
                    ground_density / parcel.density,
                    at(column.volume, first + i)[0],
                    dt * column.area[line],
                    column.precipitation + line,
                    water + RAIN,
                )
    for i in range(count):
        parcel = parcels + i
        water = q + i * width + components + 2
        if not nowhere(less(splat(0), water[RAIN]) & less(water[VAPOUR], parcel.saturated.density)):
            pressure = at(aux, i)[REFERENCE_PRESSURE] + parcel.pressure_perturbation
            rate = rain_evaporation(parcel.density, pressure, parcel.saturated.density, water)
            parcel.evaporable += vmin(vmax(water[RAIN], splat(0)), dt * rate)
    for i in range(count):
        if not nowhere(parcels[i].active):
            saturation_adjustment(&gas, &vapour, parcels + i, q + i * width + components + 2)
    for i in range(count):
        thermodynamic = q + i * width + components + 1
        if not nowhere(parcels[i].active):
            adjusted = thermodynamic_perturbation(&gas, parcels + i, thermodynamic + 1, at(aux, i))
            thermodynamic[0] = where(parcels[i].active, adjusted, thermodynamic[0])
