"""This module defines the Euler equations of moist air, with vapour and any number of condensates.

The density and momentum are those of the dry air, and the mixing ratios q of the water are tracers. With their sum q_t,

    d(rho u)/dt + div(rho u u) = -(grad p' + g k (rho (1 + q_t))') / (1 + q_t)

The thermodynamic variable is Theta = (p0 / R) (p / p0)^(1 / gamma), for the mixture's own gamma. It is conserved while
no water changes phase, so the heat capacities of the water are all retained. A change of phase conserves the internal
energy.
"""

from numa.cython_kernels.core.lanes cimport Strided, at, dot, lane_mask, lanes, less, splat, vexp, vlog, vmax, where
from numa.cython_kernels.nodal.equations cimport NodeStates
from numa.physics.equations.euler.face_fluxes cimport lmars
from numa.physics.equations.euler.volume_fluxes cimport advective_flux
from numa.physics.thermodynamics.ideal_gas cimport (CLOUD, GEOPOTENTIAL, REFERENCE_CLOUD, REFERENCE_DENSITY,
                                                    REFERENCE_PRESSURE, REFERENCE_VAPOUR, VAPOUR, AirAtNode,
                                                    GasProperties, add_species, dry_mass_fraction, moist_gamma,
                                                    p_over_RT, volumetric_heat_capacity)
from numa.physics.thermodynamics.saturation cimport latent_energy, saturation_at

import numpy as np

from numa.physics.thermodynamics import constants, moisture

cdef double GAS_CONSTANT = constants.GAS_CONSTANT

cdef enum:
    WARM_RAIN_SPECIES = 3  # The fluxes are specialised for air that carries just so many, with no ice.
    SPECIES_LIMIT = 16

MAX_WATER_SPECIES = SPECIES_LIMIT


cdef inline GasProperties specialise_moist(GasProperties gas, int components) noexcept nogil:
    """Return `gas` with literal flags for moist air whose only tracers are warm rain's, so that loops are specialised.
    """
    gas.total_energy = False
    gas.moist = True
    gas.two_sided = True
    gas.water_species = WARM_RAIN_SPECIES
    gas.first_ice = WARM_RAIN_SPECIES
    gas.width = components + 2 + WARM_RAIN_SPECIES
    return gas


cdef class MoistEuler(Euler):
    """These are the moist Euler equations.

    The first of the `tracers` is vapour. So many `liquids`, of which the first is cloud, and `ices` follow it.
    """

    def __init__(self, int components, *, int liquids, int ices, **arguments):
        super().__init__(components, moist=True, **arguments)
        if liquids < 1 or 1 + liquids + ices > min(self.tracers, SPECIES_LIMIT):
            raise ValueError("the water species do not fit the tracers")
        self.gas.first_ice = 1 + liquids
        self.gas.water_species = 1 + liquids + ices
        self.only_warm_rain = self.tracers == self.gas.first_ice == WARM_RAIN_SPECIES
        self.field_names += "temperature", "theta_e", "theta_e_perturbation", "water"
        self.field_count = len(self.field_names)
        self.gas.rv_over_rd = moisture.RV_OVER_RD
        self.gas.cv_dry = constants.HEAT_CAPACITY / GAS_CONSTANT - 1
        self.gas.cv_vapour = constants.VAPOUR_HEAT_CAPACITY / GAS_CONSTANT - moisture.RV_OVER_RD
        self.gas.cv_liquid = constants.LIQUID_HEAT_CAPACITY / GAS_CONSTANT
        self.gas.cv_ice = constants.ICE_HEAT_CAPACITY / GAS_CONSTANT
        self.ice_energy_at_zero = ((self.gas.cv_liquid - self.gas.cv_ice) * constants.FREEZING_POINT
                                   - constants.LATENT_HEAT_OF_FUSION / GAS_CONSTANT)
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
        # Ice counts as the amount of liquid that has the same heat capacity.
        liquid = sum(mixing_ratios[CLOUD:self.gas.first_ice])
        ice = sum(mixing_ratios[self.gas.first_ice:self.gas.water_species])
        gamma = moisture.heat_capacity_ratio(mixing_ratios[VAPOUR], liquid + ice * self.gas.cv_ice / self.gas.cv_liquid)
        return self.standard_pressure / self.gas_constant * (pressure / self.standard_pressure) ** (1 / gamma)

    cdef void flux(self, NodeStates nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        if not self.only_warm_rain:
            Euler.flux(self, nodes, directions, metric, out)
        elif self.components == 2:
            advective_flux(specialise_moist(self.gas, 2), 2, nodes, 2, metric, out)
        else:
            advective_flux(specialise_moist(self.gas, 3), 3, nodes, directions, metric, out)

    cdef void numerical_flux(self, NodeStates left, NodeStates right, Strided normal, lanes* out) noexcept nogil:
        if not self.only_warm_rain or not self.low_mach:
            Euler.numerical_flux(self, left, right, normal, out)
        elif self.components == 2:
            lmars(specialise_moist(self.gas, 2), 2, left, right, normal, out)
        else:
            lmars(specialise_moist(self.gas, 3), 3, left, right, normal, out)

    cdef void fields(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Write the dry equations' fields, replace theta and the energy by moist ones, and add four more."""
        cdef int components = self.components
        cdef int first_moist = self.field_count - 4
        cdef int i, species
        cdef const lanes* q
        cdef const lanes* aux
        cdef lanes reference_water[SPECIES_LIMIT]
        cdef lanes mechanical_energy, internal_energy_over_R
        cdef Temperatures air, reference
        Euler.fields(self, nodes, out)
        for i in range(self.gas.water_species):
            reference_water[i] = splat(0)
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            aux = at(nodes.aux, i)
            reference_water[VAPOUR] = aux[REFERENCE_DENSITY] * aux[REFERENCE_VAPOUR]
            reference_water[CLOUD] = aux[REFERENCE_DENSITY] * aux[REFERENCE_CLOUD]
            air = diagnose_temperatures(self, out[0], out[components + 1], q + self.first_tracer)
            reference = diagnose_temperatures(self, aux[REFERENCE_DENSITY], aux[REFERENCE_PRESSURE], reference_water)
            out[components + 2] = air.theta
            out[components + 3] = air.theta - reference.theta
            mechanical_energy = out[0] * aux[GEOPOTENTIAL] + 0.5 * dot(components, q + 1, q + 1) / out[0]
            mechanical_energy /= dry_mass_fraction(self.gas.water_species, components, q, aux)
            internal_energy_over_R = (
                volumetric_heat_capacity(&self.gas, out[0], q + self.first_tracer) * air.temperature
                + self.vapour.latent_energy_at_zero * q[self.first_tracer + VAPOUR]
            )
            for species in range(self.gas.first_ice, self.gas.water_species):
                internal_energy_over_R += self.ice_energy_at_zero * q[self.first_tracer + species]
            out[components + 4] = mechanical_energy + GAS_CONSTANT * internal_energy_over_R
            out[first_moist] = air.temperature
            out[first_moist + 1] = air.theta_e
            out[first_moist + 2] = air.theta_e - reference.theta_e
            out[first_moist + 3] = add_species(splat(0), 0, self.gas.water_species, q + self.first_tracer)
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
    cdef lanes total_water = add_species(splat(0), 0, self.gas.water_species, water)
    entropy /= (self.gas.cv_dry + 1) * density + self.gas.cv_liquid * total_water
    cdef lanes log_pressure = vlog(pressure * (1 / self.standard_pressure))
    cdef lanes theta = temperature * vexp(-self.gas_constant / self.heat_capacity * log_pressure)
    return Temperatures(temperature, theta, temperature * vexp(entropy))
