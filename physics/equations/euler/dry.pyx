"""This module defines the compressible Euler equations of the atmosphere, about a hydrostatic reference state.

    d rho'/dt    + div(rho u)            = 0
    d(rho u)/dt  + div(rho u u + p' I)   = -rho' g k - 2 Omega x rho u
    d(rho theta)'/dt + div(rho theta u)  = 0,   or   d(rho E)'/dt + div((rho E + p) u) = 0

A prime marks the perturbation from the reference state, so the scheme is well-balanced: air at rest has no tendency at
all. E includes the geopotential. Vectors are Cartesian. The unit vertical k is the last axis, or on a sphere points
away from its centre.

Under gravity the reference profiles R (density) and C (theta, or total enthalpy) are taken out of the derivatives by
the product rule, which gives the non-conservative terms:

    grad p' = R grad(p' / R) + (p' / R) grad R        div(rho u C) = C div(rho u) + rho u . grad C

Both forms conserve, because the derivative has the summation-by-parts property. Only the second conserves the energy of
small waves; with the first, the shortest of them grow at about the Brunt-Vaisala frequency.
"""

from libc.math cimport INFINITY

from numa.cython_kernels.core.lanes cimport Strided, at, dot, lanes, splat, vpow
from numa.cython_kernels.nodal.equations cimport Linearisation, NodeStates
from numa.physics.equations.euler.face_fluxes cimport (klemp_wilhelmson_boundary, radiation_boundary_flux, rusanov,
                                                       upwind_flux)
from numa.physics.equations.euler.sources cimport subtract_gravity_and_coriolis
from numa.physics.equations.euler.volume_fluxes cimport (add_profile_terms, pirozzoli_flux, volume_flux,
                                                         weight_by_density, write_gradient_variables,
                                                         write_pressure_potential, write_primitive_variables,
                                                         write_signal_speeds)
from numa.physics.equations.fluid cimport OPEN, east_and_north, remove_normal_part
from numa.physics.thermodynamics.ideal_gas cimport (GEOPOTENTIAL, GRAVITY, MOIST_AUXILIARIES, PLANET_AUXILIARIES,
                                                    REFERENCE_CLOUD, REFERENCE_DENSITY, REFERENCE_PRESSURE,
                                                    REFERENCE_SPECIFIC_VOLUME, REFERENCE_THERMODYNAMIC,
                                                    REFERENCE_THETA_OR_ENTHALPY, REFERENCE_VAPOUR, SERIES_TERMS,
                                                    STRATIFIED_AUXILIARIES, AirAtNode, air_at, buoyant_density,
                                                    dry_mass_fraction, moist_gamma, reference_sound_speed,
                                                    specialise_dry, specific_perturbation)

import numpy as np

from numa.physics.thermodynamics import constants


cdef class Euler(Fluid):
    """These are the Euler equations for the state (rho', rho u, Theta', each tracer's rho c).

    The thermodynamic variable Theta is rho theta or, with `total_energy`, rho E. Viscosity diffuses the velocity, the
    tracers and theta' (T' with total energy) with one coefficient. `low_mach` chooses the LMARS flux over Rusanov's.

    The auxiliary values begin with the reference state. With `variable_gravity_and_rotation`, the unit vertical,
    gravity and the Coriolis parameter follow. `rotation` (1/s) is about the third axis, and adds to that about the
    local vertical. `implicit` is the value of `time.implicit`. The exterior data of an `open_side` are the state of the
    environment. `tracers` names all mixing ratios. If the air is `moist`, `MoistEuler` completes the set-up.

    The reference profiles are taken out of the derivatives wherever something relies on that form. `split_profiles`
    asks for it, for a process that reads them.
    """

    def __init__(self, int components, *, bint total_energy, bint low_mach, double gravity, double coriolis=0,
                 implicit="none", bint split_profiles=False, bint open_side=False,
                 bint variable_gravity_and_rotation=False, bint spherical=False, double rotation=0, double curvature=0,
                 tracers=(), bint moist=False, double open_speed=INFINITY):
        if coriolis and components < 3:
            raise ValueError("rotation needs three components")
        self.components = components
        self.momentum = 1
        self.thermodynamic_variable = components + 1
        self.includes_kinetic_energy = total_energy
        self.first_tracer = components + 2
        self.tracers = len(tracers)
        self.variables = self.gas.width = self.first_tracer + self.tracers
        self.has_nonconservative_terms = (gravity != 0 or split_profiles or open_side or moist or implicit != "none"
                                          or variable_gravity_and_rotation)
        self.fully_implicit = implicit not in ("none", "vertical")
        self.open_speed = open_speed
        self.two_sided = self.gas.two_sided = moist or self.fully_implicit
        self.simple_dry_air = not (self.two_sided or self.tracers)
        self.auxiliaries = self.face_auxiliaries = REFERENCE_THETA_OR_ENTHALPY
        self.reference_mass_index = REFERENCE_DENSITY
        self.stratified = gravity != 0
        if self.has_nonconservative_terms:
            self.auxiliaries = STRATIFIED_AUXILIARIES
            self.profiles = (REFERENCE_DENSITY, REFERENCE_THETA_OR_ENTHALPY)
        if moist:
            self.auxiliaries = MOIST_AUXILIARIES
            self.first_reference_ratio = REFERENCE_VAPOUR
            self.reference_ratios = 2
            self.profiles += REFERENCE_VAPOUR, REFERENCE_CLOUD
        if open_side or implicit != "none" or moist:
            self.face_auxiliaries = self.auxiliaries if open_side else min(self.auxiliaries, REFERENCE_VAPOUR)
        self.exterior_values = self.variables
        if variable_gravity_and_rotation:
            self.planet_start = self.auxiliaries
            self.auxiliaries = self.auxiliaries + PLANET_AUXILIARIES
        self.spherical = spherical
        self.rotation = rotation
        self.curvature = curvature
        self.primitives = self.variables + 1
        self.diffused_variables = self.variables - 1
        velocity = ("u", "v", "w") if components == 3 else ("u", "w")
        mass_names = [name + "_mass" for name in tracers]
        self.field_names = (
            "density",
            *velocity,
            "pressure",
            "theta",
            "theta_perturbation",
            "energy",
            *tracers,
            *mass_names,
        )
        self.field_count = len(self.field_names)
        self.low_mach = low_mach
        self.gravity = gravity
        self.coriolis = coriolis
        self.gas_constant = constants.GAS_CONSTANT
        self.heat_capacity = constants.HEAT_CAPACITY
        self.standard_pressure = constants.STANDARD_PRESSURE
        self.gas.total_energy = total_energy
        self.gas.moist = moist
        self.gas.gamma = constants.GAMMA
        terms = np.arange(SERIES_TERMS)
        self.gas.series = np.cumprod((constants.GAMMA - terms) / (terms + 1))

    def auxiliary(self, density, pressure, height, mixing_ratios=()):
        """Return the auxiliary values (..., value) of a reference state.

        `height` is the geopotential height (m), and `mixing_ratios` are those of vapour and cloud.
        """
        geopotential = self.gravity * height
        thermodynamic = self._thermodynamic_at_rest(density, pressure, geopotential, mixing_ratios)
        theta_or_enthalpy = (thermodynamic + pressure) / density if self.gas.total_energy else thermodynamic / density
        values = [density, thermodynamic, pressure, geopotential, theta_or_enthalpy, 1 / density]
        return np.stack(values[:self.auxiliaries], axis=-1)

    def with_density(self, aux, density):
        """Return the auxiliary values of the same pressure, height and mixing ratios at another `density`."""
        height = aux[..., GEOPOTENTIAL] / (self.gravity or 1)
        mixing_ratios = [aux[..., self.first_reference_ratio + v] for v in range(self.reference_ratios)]
        reference = self.auxiliary(density, aux[..., REFERENCE_PRESSURE], height, mixing_ratios)
        return np.concatenate([reference, aux[..., reference.shape[reference.ndim - 1]:]], axis=-1)

    def sound_speed(self, aux):
        """Return the speed of sound (m/s) of the reference state, with the dry air's density and gamma."""
        return np.sqrt(self.gas.gamma * aux[..., REFERENCE_PRESSURE] / aux[..., REFERENCE_DENSITY])

    def state(self, aux, density, velocity, pressure, mixing_ratios=()):
        """Return the state (..., variable) of air with this density, velocity (..., component), pressure and tracers.
        """
        thermodynamic = (
            self._thermodynamic_at_rest(density, pressure, aux[..., GEOPOTENTIAL], mixing_ratios)
            - aux[..., REFERENCE_THERMODYNAMIC]
        )
        if self.gas.total_energy:
            thermodynamic += 0.5 * density * (velocity ** 2).sum(axis=-1)
        parts = [
            (density - aux[..., REFERENCE_DENSITY])[..., None],
            density[..., None] * velocity,
            thermodynamic[..., None],
        ]
        parts += [(density * ratio)[..., None] for ratio in mixing_ratios]
        return np.concatenate(parts, axis=-1)

    def _thermodynamic_at_rest(self, density, pressure, geopotential, mixing_ratios):
        """Return Theta, which is rho theta or rho E, for air at rest."""
        if self.gas.total_energy:
            return pressure / (self.gas.gamma - 1) + density * geopotential
        return self.standard_pressure / self.gas_constant * (pressure / self.standard_pressure) ** (1 / self.gas.gamma)

    cdef void flux(self, NodeStates nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        if self.simple_dry_air and self.components == 2:
            volume_flux(specialise_dry(self.gas, 2), self.has_nonconservative_terms, 2, nodes, 2, metric, out)
        elif self.simple_dry_air and directions == 3:
            volume_flux(specialise_dry(self.gas, 3), self.has_nonconservative_terms, 3, nodes, 3, metric, out)
        elif self.components == 2:
            volume_flux(self.gas, self.has_nonconservative_terms, 2, nodes, 2, metric, out)
        else:
            volume_flux(self.gas, self.has_nonconservative_terms, 3, nodes, directions, metric, out)

    cdef void pressure_potential(self, NodeStates nodes, lanes* out) noexcept nogil:
        write_pressure_potential(self.gas, self.components, nodes, out)

    cdef void add_nonconservative_terms(self, NodeStates nodes, int directions, Strided metric, Strided potential,
                                        lanes* out) noexcept nogil:
        if self.gas.moist and self.components == 2:
            add_profile_terms(True, self.gas.water_species, 2, self.variables, 2, self.auxiliaries, nodes, metric,
                              potential, out)
        elif self.gas.moist:
            add_profile_terms(True, self.gas.water_species, 3, self.variables, directions, self.auxiliaries, nodes,
                              metric, potential, out)
        elif self.components == 2:
            add_profile_terms(False, 0, 2, self.variables, 2, self.auxiliaries, nodes, metric, potential, out)
        else:
            add_profile_terms(False, 0, 3, self.variables, directions, self.auxiliaries, nodes, metric, potential, out)

    cdef void numerical_flux(self, NodeStates left, NodeStates right, Strided normal, lanes* out) noexcept nogil:
        if self.simple_dry_air and self.components == 2:
            upwind_flux(specialise_dry(self.gas, 2), self.low_mach, 2, left, right, normal, out)
        elif self.simple_dry_air:
            upwind_flux(specialise_dry(self.gas, 3), self.low_mach, 3, left, right, normal, out)
        elif self.components == 2:
            upwind_flux(self.gas, self.low_mach, 2, left, right, normal, out)
        else:
            upwind_flux(self.gas, self.low_mach, 3, left, right, normal, out)

    cdef void centred_flux(self, int kind, NodeStates left, NodeStates right, Strided normal,
                           lanes* out) noexcept nogil:
        """Compute the flux of faces across which sound is implicit. With HEVI, walls still damp sound."""
        cdef bint damped_wall = kind >= 0 and not self.fully_implicit
        if kind == OPEN:
            radiation_boundary_flux(self.gas, self.components, self.open_speed, left, right, normal, out)
        elif self.components == 2:
            rusanov(self.gas, 2, False, damped_wall, left, right, normal, out)
        else:
            rusanov(self.gas, 3, False, damped_wall, left, right, normal, out)

    cdef void linearise(self, NodeStates nodes, Linearisation* out) noexcept nogil:
        """Write the coefficients of the linear acoustic and gravity waves at each node."""
        cdef int i, c
        cdef const lanes* q
        cdef const lanes* aux
        cdef int vertical = self.components - 1
        cdef lanes gamma = splat(self.gas.gamma)
        cdef lanes dry_fraction = splat(1)
        cdef AirAtNode air
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            aux = at(nodes.aux, i)
            air = air_at(&self.gas, 2, q, aux) if self.components == 2 else air_at(&self.gas, 3, q, aux)
            if self.gas.moist:
                gamma = moist_gamma(&self.gas, air.density, q + self.first_tracer)
                dry_fraction = dry_mass_fraction(self.gas.water_species, self.components, q, aux)
            out.inertia = dry_fraction * aux[REFERENCE_DENSITY]
            out.dry_fraction = dry_fraction
            out.speed = reference_sound_speed(&self.gas, aux)
            out.theta_or_enthalpy = aux[REFERENCE_THETA_OR_ENTHALPY]
            out.theta_or_enthalpy_perturbation = (air.rho_theta_or_enthalpy * air.specific_volume
                                                  - aux[REFERENCE_THETA_OR_ENTHALPY])
            if self.gas.total_energy:
                out.potential_per_thermodynamic = (self.gas.gamma - 1) * aux[REFERENCE_SPECIFIC_VOLUME]
                out.potential_per_mass = out.potential_per_thermodynamic * (0.5 * dot(3, air.velocity,
                                                                                      air.velocity) - aux[GEOPOTENTIAL])
            else:
                out.potential_per_thermodynamic = (gamma * air.pressure * aux[REFERENCE_SPECIFIC_VOLUME]
                                                   / air.rho_theta_or_enthalpy)
                out.potential_per_mass = splat(0)
            out.gravity = aux[self.planet_start + GRAVITY] if self.planet_start else splat(self.gravity)
            for c in range(3):
                out.velocity[c] = air.velocity[c]
                out.up[c] = aux[self.planet_start + c] if self.planet_start else splat(1 if c == vertical else 0)
            out += 1

    cdef void boundary_state(self, int kind, NodeStates inner, Strided exterior, Strided normal,
                             lanes* out) noexcept nogil:
        """Write the ghost state: the environment at an open boundary, and the mirror image at a wall.

        A no-slip wall is mirrored too, since only viscosity can hold the air back.
        """
        cdef int i, v
        if kind == OPEN:
            for i in range(inner.count):
                for v in range(self.variables):
                    out[i * self.variables + v] = at(exterior, i)[v]
            if self.open_speed < INFINITY and not self.fully_implicit:
                klemp_wilhelmson_boundary(self.gas, self.components, self.open_speed, inner, normal, out)
            return
        for i in range(inner.count * self.variables):
            out[i] = inner.q[i]
        for i in range(inner.count):
            remove_normal_part(self.components, 2, at(normal, i), out + i * self.variables + 1)

    cdef void subtract_source(self, NodeStates nodes, Strided jacobian, lanes* out) noexcept nogil:
        """Subtract J times gravity and the Coriolis force from `out`."""
        cdef int width = self.variables
        cdef int vertical = self.components
        cdef int i
        if self.planet_start:
            subtract_gravity_and_coriolis(
                self.gas, self.planet_start, self.rotation, self.curvature, nodes, jacobian, out
            )
            return
        if self.gravity != 0:
            for i in range(nodes.count):
                out[i * width + vertical] += (
                    self.gravity
                    * at(jacobian, i)[0]
                    * buoyant_density(&self.gas, vertical, nodes.q + i * width, at(nodes.aux, i))
                )
        if self.coriolis != 0:
            for i in range(nodes.count):
                out[i * width + 1] -= self.coriolis * at(jacobian, i)[0] * nodes.q[i * width + 2]
                out[i * width + 2] += self.coriolis * at(jacobian, i)[0] * nodes.q[i * width + 1]

    cdef void wave_speeds(self, NodeStates nodes, lanes* out) noexcept nogil:
        if self.components == 2:
            write_signal_speeds(self.gas, 2, self.low_mach, nodes, out)
        else:
            write_signal_speeds(self.gas, 3, self.low_mach, nodes, out)

    cdef void fields(self, NodeStates nodes, lanes* out) noexcept nogil:
        cdef int components = self.components
        cdef int i, c
        cdef const lanes* q
        cdef const lanes* aux
        cdef lanes reference_rho_theta, rho_theta_perturbation
        cdef AirAtNode air
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            aux = at(nodes.aux, i)
            air = air_at(&self.gas, components, q, aux)
            reference_rho_theta = aux[REFERENCE_THERMODYNAMIC]
            rho_theta_perturbation = q[components + 1]
            if self.gas.total_energy:
                reference_rho_theta = (
                    self.standard_pressure
                    / self.gas_constant
                    * vpow(aux[REFERENCE_PRESSURE] / splat(self.standard_pressure), 1 / self.gas.gamma)
                )
                rho_theta_perturbation = reference_rho_theta * (
                    vpow(air.pressure / aux[REFERENCE_PRESSURE], 1 / self.gas.gamma) - 1.0
                )
            out[0] = air.density
            for c in range(components):
                out[1 + c] = air.velocity[c]
            if self.spherical:
                east_and_north(aux + self.planet_start, air.velocity, out + 1)
                out[3] = dot(3, aux + self.planet_start, air.velocity)
            out += components + 1
            out[0] = air.pressure
            out[1] = (reference_rho_theta + rho_theta_perturbation) * air.specific_volume
            out[2] = specific_perturbation(rho_theta_perturbation, reference_rho_theta, q, aux, air.specific_volume)
            out[3] = (air.pressure / splat(self.gas.gamma - 1) + air.density * aux[GEOPOTENTIAL]
                      + 0.5 * dot(components, air.velocity, q + 1))
            for c in range(self.tracers):
                out[4 + c] = air.specific_volume * q[self.first_tracer + c]
                out[4 + self.tracers + c] = q[self.first_tracer + c]
            out += self.field_count - components - 1

    cdef void primitive_variables(self, NodeStates nodes, lanes* out) noexcept nogil:
        if self.components == 2:
            write_primitive_variables(self.gas, self.has_nonconservative_terms, 2, nodes, out)
        else:
            write_primitive_variables(self.gas, self.has_nonconservative_terms, 3, nodes, out)

    cdef void two_point_flux(self, int count, const int* pairs, const lanes* primitive, Strided metric,
                             lanes* out) noexcept nogil:
        if self.components == 2:
            pirozzoli_flux(self.has_nonconservative_terms, 2, self.variables, count, pairs, primitive, metric, out)
        elif self.has_nonconservative_terms and not self.tracers:
            pirozzoli_flux(True, 3, 5, count, pairs, primitive, metric, out)
        else:
            pirozzoli_flux(self.has_nonconservative_terms, 3, self.variables, count, pairs, primitive, metric, out)

    cdef void gradient_variables(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Write the gradient variables: velocity, theta' or cp T', and the tracers' mixing ratios."""
        cdef double cp_over_R = self.heat_capacity / self.gas_constant
        if self.components == 2:
            write_gradient_variables(self.gas, 2, cp_over_R, nodes, out)
        else:
            write_gradient_variables(self.gas, 3, cp_over_R, nodes, out)

    cdef void diffusive_flux(self, NodeStates nodes, int directions, lanes* flux) noexcept nogil:
        if self.tracers:
            weight_by_density(self.gas.total_energy, self.components, self.diffused_variables, nodes, directions, flux)
        elif self.components == 2:
            weight_by_density(self.gas.total_energy, 2, 3, nodes, 2, flux)
        else:
            weight_by_density(self.gas.total_energy, 3, 4, nodes, directions, flux)

    cdef void brunt_vaisala_terms(self, NodeStates nodes, lanes* values, lanes* weights) noexcept nogil:
        """Write the terms of N^2 = -g k . (grad ln rho - grad ln p / gamma).

        Here rho is the total density, and gamma is that of a lifted parcel.
        """
        cdef int components = self.components
        cdef int i, c
        cdef const lanes* q
        cdef const lanes* aux
        cdef lanes gravity, inverse_density, inverse_bulk_modulus
        cdef AirAtNode air
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            aux = at(nodes.aux, i)
            air = air_at(&self.gas, components, q, aux)
            values[0] = air.density
            values[1] = air.pressure
            if self.gas.moist:
                values[0] /= dry_mass_fraction(self.gas.water_species, components, q, aux)
            inverse_density = splat(1) / values[0]
            inverse_bulk_modulus = splat(1) / (self.adiabatic_exponent(q, &air) * air.pressure)
            for c in range(components):
                if self.planet_start:
                    gravity = aux[self.planet_start + GRAVITY] * aux[self.planet_start + c]
                else:
                    gravity = splat(self.gravity if c == components - 1 else 0.0)
                weights[2 * c] = -gravity * inverse_density
                weights[2 * c + 1] = gravity * inverse_bulk_modulus
            values += 2
            weights += 2 * components

    cdef lanes adiabatic_exponent(self, const lanes* q, const AirAtNode* air) noexcept nogil:
        """Return d(ln p) / d(ln rho) of a parcel that is displaced adiabatically."""
        return splat(self.gas.gamma)
