"""The compressible Euler equations of air, about a hydrostatic reference state.

    d rho'/dt    + div(rho u)            = 0
    d(rho u)/dt  + div(rho u u + p' I)   = -rho' g k - 2 Omega x rho u
    d(rho theta)'/dt + div(rho theta u)  = 0,   or   d(rho E)'/dt + div((rho E + p) u) = 0

A prime is the departure from the reference, so air at rest has no tendency at all. E includes the geopotential.
Vectors are Cartesian. Up, k, is the last axis, or on a sphere away from its centre.

Under gravity the reference profiles R (density) and C (theta, or total enthalpy) are taken out of the derivatives:

    grad p' = R grad(p' / R) + (p' / R) grad R        div(rho u C) = C div(rho u) + rho u . grad C

Both forms conserve, as the derivative sums by parts. Only the second keeps the energy of small waves; with the first,
the shortest of them grow at about the buoyancy frequency.
"""

from libc.math cimport INFINITY

from numa.cython_kernels.equations cimport Medium, Nodes
from numa.cython_kernels.lanes cimport Strided, at, dot, lanes, splat, vpow
from numa.physics.air_faces cimport radiating, rusanov, upwind_flux, yielding
from numa.physics.air_sources cimport subtract_planet, subtract_sponge
from numa.physics.air_volume cimport (add_profile_terms, kinetic_energy_flux, levels, potentials, primitives, signals,
                                      volume_flux, weigh_diffusion)
from numa.physics.fluid cimport OPEN, east_and_north, remove_normal_part
from numa.physics.ideal_gas cimport (GEOPOTENTIAL, GRAVITY, MOIST, PLANET, REFERENCE_CARRIED, REFERENCE_CLOUD,
                                     REFERENCE_DENSITY, REFERENCE_HEAT, REFERENCE_PRESSURE, REFERENCE_VAPOUR,
                                     REFERENCE_VOLUME, SERIES_TERMS, SPECIES, STRATIFIED, Air, air_at, dry_share,
                                     excess_ratio, excess_weight, moist_gamma, plain, reference_sound_speed)

import numpy as np

from numa.physics import constants
from numa.physics.fluid import tracer_names


cdef class Euler(Fluid):
    """The state is (rho', rho u, heat', each tracer's rho c), where heat is rho theta or, with `total_energy`, rho E.

    Viscosity diffuses velocity, tracers and theta', or with total energy temperature', all alike.

    The reference's auxiliary values may be followed by the state of the environment and the sponge's rate, if there is
    a `sponge` or an `open_side`; and then, if gravity and rotation are `varying`, by those. `rotation` is about the
    third axis, on top of the local vertical's. `implicit` is as `time.implicit`. `MoistAir` completes what is `moist`.
    """

    def __init__(self, int components, *, bint total_energy, bint low_mach, double gravity, double coriolis=0,
                 implicit="none", bint sponge=False, bint open_side=False, bint varying=False, bint spherical=False,
                 double rotation=0, double curvature=0, int tracers=0, bint moist=False,
                 double open_speed=INFINITY):
        if coriolis and components < 3:
            raise ValueError("rotation needs three components")
        self.components = components
        self.momentum = 1
        self.heat = components + 1
        self.kinetic = total_energy
        self.tracer = components + 2
        self.tracers = SPECIES * moist + tracers
        self.variables = self.gas.width = self.tracer + self.tracers
        self.sloped = gravity != 0 or sponge or open_side or varying or moist or implicit != "none"
        self.implicit_sides = implicit not in ("none", "vertical")
        self.open_speed = open_speed
        self.two_sided = self.gas.two_sided = moist or self.implicit_sides
        self.plain = not (self.two_sided or self.tracers)
        self.auxiliaries = self.face_auxiliaries = REFERENCE_CARRIED
        self.reference = REFERENCE_DENSITY
        self.layered = gravity != 0
        if self.sloped:
            self.auxiliaries = STRATIFIED
            self.profiles = (REFERENCE_DENSITY, REFERENCE_CARRIED)
        if moist:
            self.auxiliaries = MOIST
            self.background = REFERENCE_VAPOUR
            self.backgrounds = 2
            self.profiles += REFERENCE_VAPOUR, REFERENCE_CLOUD
        if open_side or implicit != "none" or moist:
            self.face_auxiliaries = self.auxiliaries + self.variables if open_side else min(self.auxiliaries,
                                                                                            REFERENCE_VAPOUR)
        if sponge or open_side:
            self.environment = self.auxiliaries
            self.auxiliaries = self.auxiliaries + self.variables + 1
        if varying:
            self.planet = self.auxiliaries
            self.auxiliaries = self.auxiliaries + PLANET
        self.sponge = sponge
        self.spherical = spherical
        self.rotation = rotation
        self.curvature = curvature
        self.primitives = self.variables + 1
        self.diffused = self.variables - 1
        velocity = ("u", "v", "w") if components == 3 else ("u", "w")
        names = [*["qv", "qc", "qr"] * moist, *tracer_names(tracers)]
        self.field_names = ("density", *velocity, "pressure", "theta", "theta_perturbation", "energy", *names,
                            *[name + "_mass" for name in names])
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

    def auxiliary(self, density, pressure, height, ratios=()):
        """The auxiliary values of a reference state at a geopotential `height`, with its mixing `ratios` of water."""
        geopotential = self.gravity * height
        heat = self._heat(density, pressure, geopotential, ratios)
        carried = (heat + self.gas.total_energy * pressure) / density
        values = [density, heat, pressure, geopotential, carried, 1 / density]
        return np.stack(values[:self.auxiliaries], axis=-1)

    def with_density(self, aux, density):
        """The auxiliary values of the same pressure, height and mixing ratios at another `density`."""
        height = aux[..., GEOPOTENTIAL] / (self.gravity or 1)
        ratios = [aux[..., self.background + v] for v in range(self.backgrounds)]
        reference = self.auxiliary(density, aux[..., REFERENCE_PRESSURE], height, ratios)
        return np.concatenate([reference, aux[..., reference.shape[reference.ndim - 1]:]], axis=-1)

    def sound_speed(self, aux):
        return np.sqrt(self.gas.gamma * aux[..., REFERENCE_PRESSURE] / aux[..., REFERENCE_DENSITY])

    def state(self, aux, density, velocity, pressure, ratios=()):
        """The state (..., variable) of air with this density, velocity (..., component), pressure and tracers."""
        heat = self._heat(density, pressure, aux[..., GEOPOTENTIAL], ratios) - aux[..., REFERENCE_HEAT]
        if self.gas.total_energy:
            heat += 0.5 * density * (velocity ** 2).sum(axis=-1)
        parts = [(density - aux[..., REFERENCE_DENSITY])[..., None], density[..., None] * velocity, heat[..., None]]
        return np.concatenate([*parts, *[(density * ratio)[..., None] for ratio in ratios]], axis=-1)

    def _heat(self, density, pressure, geopotential, ratios):
        if self.gas.total_energy:
            return pressure / (self.gas.gamma - 1) + density * geopotential
        return self.standard_pressure / self.gas_constant * (pressure / self.standard_pressure) ** (1 / self.gas.gamma)

    cdef void flux(self, Nodes nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        if self.plain and self.components == 2:
            volume_flux(plain(self.gas, 2), self.sloped, 2, nodes, 2, metric, out)
        elif self.plain and directions == 3:
            volume_flux(plain(self.gas, 3), self.sloped, 3, nodes, 3, metric, out)
        elif self.components == 2:
            volume_flux(self.gas, self.sloped, 2, nodes, 2, metric, out)
        else:
            volume_flux(self.gas, self.sloped, 3, nodes, directions, metric, out)

    cdef void level(self, Nodes nodes, lanes* out) noexcept nogil:
        levels(self.gas, self.components, nodes, out)

    cdef void add_slope_terms(self, Nodes nodes, int directions, Strided metric, Strided level,
                              lanes* out) noexcept nogil:
        if self.gas.moist and self.components == 2:
            add_profile_terms(True, 2, self.variables, 2, self.auxiliaries, nodes, metric, level, out)
        elif self.gas.moist:
            add_profile_terms(True, 3, self.variables, directions, self.auxiliaries, nodes, metric, level, out)
        elif self.components == 2:
            add_profile_terms(False, 2, self.variables, 2, self.auxiliaries, nodes, metric, level, out)
        else:
            add_profile_terms(False, 3, self.variables, directions, self.auxiliaries, nodes, metric, level, out)

    cdef void numerical_flux(self, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
        if self.plain and self.components == 2:
            upwind_flux(plain(self.gas, 2), self.low_mach, 2, left, right, normal, out)
        elif self.plain:
            upwind_flux(plain(self.gas, 3), self.low_mach, 3, left, right, normal, out)
        elif self.components == 2:
            upwind_flux(self.gas, self.low_mach, 2, left, right, normal, out)
        else:
            upwind_flux(self.gas, self.low_mach, 3, left, right, normal, out)

    cdef void centred_flux(self, int kind, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
        cdef bint damped = kind >= 0 and not self.implicit_sides
        if kind == OPEN:
            radiating(self.gas, self.components, self.open_speed, left, right, normal, out)
        elif self.components == 2:
            rusanov(self.gas, 2, False, damped, left, right, normal, out)
        else:
            rusanov(self.gas, 3, False, damped, left, right, normal, out)

    cdef void linearise(self, Nodes nodes, Medium* out) noexcept nogil:
        cdef int i, c
        cdef const lanes* q
        cdef const lanes* aux
        cdef lanes gamma = splat(self.gas.gamma), share = splat(1)
        cdef Air air
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            aux = at(nodes.aux, i)
            air = air_at(&self.gas, 2, q, aux) if self.components == 2 else air_at(&self.gas, 3, q, aux)
            if self.gas.moist:
                gamma = moist_gamma(&self.gas, air.density, q + self.tracer)
                share = dry_share(self.components, q, aux)
            out.inertia = share * aux[REFERENCE_DENSITY]
            out.share = share
            out.speed = reference_sound_speed(&self.gas, aux)
            out.carried = aux[REFERENCE_CARRIED]
            out.excess = air.carried * air.volume - aux[REFERENCE_CARRIED]
            if self.gas.total_energy:
                out.by_heat = (self.gas.gamma - 1) * aux[REFERENCE_VOLUME]
                out.by_amount = out.by_heat * (0.5 * dot(3, air.velocity, air.velocity) - aux[GEOPOTENTIAL])
            else:
                out.by_heat = gamma * air.pressure * aux[REFERENCE_VOLUME] / air.carried
                out.by_amount = splat(0)
            out.gravity = aux[self.planet + GRAVITY] if self.planet else splat(self.gravity)
            for c in range(3):
                out.velocity[c] = air.velocity[c]
                out.up[c] = aux[self.planet + c] if self.planet else splat(c == self.components - 1)
            out += 1

    cdef void boundary_state(self, int kind, Nodes inner, Strided normal, lanes* out) noexcept nogil:
        """The environment; or the mirror image, at either kind of wall: only viscosity can hold the air back."""
        cdef int i, v
        if kind == OPEN:
            for i in range(inner.count):
                for v in range(self.variables):
                    out[i * self.variables + v] = at(inner.aux, i)[self.environment + v]
            if self.open_speed < INFINITY and not self.implicit_sides:
                yielding(self.gas, self.components, self.open_speed, inner, normal, out)
            return
        for i in range(inner.count * self.variables):
            out[i] = inner.q[i]
        for i in range(inner.count):
            remove_normal_part(self.components, 2, at(normal, i), out + i * self.variables + 1)

    cdef void subtract_source(self, Nodes nodes, Strided jacobian, lanes* out) noexcept nogil:
        cdef int i, width = self.variables, up = self.components
        if self.sponge:
            subtract_sponge(self.heat, width, self.environment, nodes, jacobian, out)
        if self.planet:
            subtract_planet(self.gas, self.planet, self.rotation, self.curvature, nodes, jacobian, out)
            return
        if self.gravity != 0:
            for i in range(nodes.count):
                out[i * width + up] += self.gravity * at(jacobian, i)[0] * excess_weight(
                    &self.gas, up, nodes.q + i * width, at(nodes.aux, i))
        if self.coriolis != 0:
            for i in range(nodes.count):
                out[i * width + 1] -= self.coriolis * at(jacobian, i)[0] * nodes.q[i * width + 2]
                out[i * width + 2] += self.coriolis * at(jacobian, i)[0] * nodes.q[i * width + 1]

    cdef void signal(self, Nodes nodes, lanes* out) noexcept nogil:
        if self.components == 2:
            signals(self.gas, 2, self.low_mach, nodes, out)
        else:
            signals(self.gas, 3, self.low_mach, nodes, out)

    cdef void fields(self, Nodes nodes, lanes* out) noexcept nogil:
        cdef int i, c, components = self.components
        cdef const lanes* q
        cdef const lanes* aux
        cdef lanes heat, excess
        cdef Air air
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            aux = at(nodes.aux, i)
            air = air_at(&self.gas, components, q, aux)
            heat = aux[REFERENCE_HEAT]
            excess = q[components + 1]
            if self.gas.total_energy:
                heat = self.standard_pressure / self.gas_constant * vpow(
                    aux[REFERENCE_PRESSURE] / splat(self.standard_pressure), 1 / self.gas.gamma)
                excess = heat * (vpow(air.pressure / aux[REFERENCE_PRESSURE], 1 / self.gas.gamma) - 1.0)
            out[0] = air.density
            for c in range(components):
                out[1 + c] = air.velocity[c]
            if self.spherical:
                east_and_north(aux + self.planet, air.velocity, out + 1)
                out[3] = dot(3, aux + self.planet, air.velocity)
            out += components + 1
            out[0] = air.pressure
            out[1] = (heat + excess) * air.volume
            out[2] = excess_ratio(excess, heat, q, aux, air.volume)
            out[3] = (air.pressure / splat(self.gas.gamma - 1) + air.density * aux[GEOPOTENTIAL]
                      + 0.5 * dot(components, air.velocity, q + 1))
            for c in range(self.tracers):
                out[4 + c] = air.volume * q[self.tracer + c]
                out[4 + self.tracers + c] = q[self.tracer + c]
            out += self.field_count - components - 1

    cdef void primitive(self, Nodes nodes, lanes* out) noexcept nogil:
        if self.components == 2:
            primitives(self.gas, self.sloped, 2, nodes, out)
        else:
            primitives(self.gas, self.sloped, 3, nodes, out)

    cdef void two_point_flux(self, int count, const int* pairs, const lanes* primitive, Strided metric,
                             lanes* out) noexcept nogil:
        if self.components == 2:
            kinetic_energy_flux(self.sloped, 2, self.variables, count, pairs, primitive, metric, out)
        elif self.sloped and not self.tracers:
            kinetic_energy_flux(True, 3, 5, count, pairs, primitive, metric, out)
        else:
            kinetic_energy_flux(self.sloped, 3, self.variables, count, pairs, primitive, metric, out)

    cdef void potential(self, Nodes nodes, lanes* out) noexcept nogil:
        """Velocity, theta' or cp T', and the tracers."""
        cdef double warmth = self.heat_capacity / self.gas_constant
        if self.components == 2:
            potentials(self.gas, 2, warmth, nodes, out)
        else:
            potentials(self.gas, 3, warmth, nodes, out)

    cdef void diffusive_flux(self, Nodes nodes, int directions, lanes* flux) noexcept nogil:
        if self.tracers:
            weigh_diffusion(self.gas.total_energy, self.components, self.diffused, nodes, directions, flux)
        elif self.components == 2:
            weigh_diffusion(self.gas.total_energy, 2, 3, nodes, 2, flux)
        else:
            weigh_diffusion(self.gas.total_energy, 3, 4, nodes, directions, flux)

    cdef void layering(self, Nodes nodes, lanes* values, lanes* weights) noexcept nogil:
        """N^2 = -g . (grad ln rho - grad ln p / gamma), for the whole density and the gamma of a lifted parcel."""
        cdef int i, c, components = self.components
        cdef const lanes* q
        cdef const lanes* aux
        cdef lanes gravity, per_density, per_pressure
        cdef Air air
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            aux = at(nodes.aux, i)
            air = air_at(&self.gas, components, q, aux)
            values[0] = air.density
            values[1] = air.pressure
            if self.gas.moist:
                values[0] /= dry_share(components, q, aux)
            per_density = splat(1) / values[0]
            per_pressure = splat(1) / (self.lifted_gamma(q, &air) * air.pressure)
            for c in range(components):
                gravity = aux[self.planet + GRAVITY] * aux[self.planet + c] if self.planet else splat(
                    self.gravity * (c == components - 1))
                weights[2 * c] = -gravity * per_density
                weights[2 * c + 1] = gravity * per_pressure
            values += 2
            weights += 2 * components

    cdef lanes lifted_gamma(self, const lanes* q, const Air* air) noexcept nogil:
        return splat(self.gas.gamma)
