"""The compressible Euler equations of dry air, about a hydrostatic reference state.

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

from libc.math cimport NAN

from numa.cython_kernels.equations cimport Medium, Nodes
from numa.cython_kernels.lanes cimport Strided, at, dot, lanes, less, splat, vpow, vsqrt, where
from numa.physics.air_faces cimport centred, lmars, radiating, rusanov
from numa.physics.air_sources cimport subtract_planet, subtract_sponge
from numa.physics.ideal_gas cimport (GEOPOTENTIAL, GRAVITY, PLANET, REFERENCE_CARRIED, REFERENCE_DENSITY,
                                     REFERENCE_HEAT, REFERENCE_PRESSURE, REFERENCE_VOLUME, SERIES_TERMS, STRATIFIED,
                                     Air, air_at, excess_pressure, reference_sound_speed)
from numa.physics.fluid cimport OPEN, east_and_north, remove_normal_part

import numpy as np

from numa.physics import constants


cdef inline void flux(Gas gas, int components, Nodes nodes, int directions, Strided metric, lanes** out) noexcept nogil:
    cdef int width = components + 2, i, d, c
    cdef const lanes* q
    cdef const lanes* a
    cdef lanes* f
    cdef lanes mass, speed
    cdef Air air
    for i in range(nodes.count):
        q = nodes.q + i * width
        air = air_at(&gas, components, q, at(nodes.aux, i))
        for d in range(directions):
            a, f = at(metric, i) + d * components, out[d] + i * width
            mass = dot(components, a, q + 1)
            speed = mass * air.volume
            f[0] = mass
            for c in range(components):
                f[1 + c] = speed * q[1 + c] + air.excess_pressure * a[c]
            f[components + 1] = speed * air.carried


cdef inline void advective_flux(Gas gas, int components, Nodes nodes, int directions, Strided metric,
                                lanes** out) noexcept nogil:
    """The flux less what `add_profile_terms` holds."""
    cdef int width = components + 2, i, d, c
    cdef const lanes* q
    cdef const lanes* aux
    cdef lanes* f
    cdef lanes mass, speed, density, volume, carried
    for i in range(nodes.count):
        q, aux = nodes.q + i * width, at(nodes.aux, i)
        density = aux[REFERENCE_DENSITY] + q[0]
        volume, carried = splat(1) / density, q[components + 1] - q[0] * aux[REFERENCE_CARRIED]
        if gas.total_energy:
            carried += excess_pressure(&gas, components, q, aux)
        for d in range(directions):
            f = out[d] + i * width
            f[0] = mass = dot(components, at(metric, i) + d * components, q + 1)
            speed = mass * volume
            for c in range(components):
                f[1 + c] = speed * q[1 + c]
            f[components + 1] = speed * carried


cdef inline void add_profile_terms(int components, int directions, int slopes, Nodes nodes, Strided metric,
                                   const lanes* level, lanes* out) noexcept nogil:
    cdef int width = components + 2, i, d, c
    cdef const lanes* a
    cdef const lanes* aux
    cdef lanes push, heat
    cdef lanes force[3]
    for i in range(nodes.count):
        aux = at(nodes.aux, i)
        heat = out[components + 1] + aux[REFERENCE_CARRIED] * out[0]
        for c in range(components):
            force[c] = out[1 + c]
        for d in range(directions):
            a = at(metric, i) + d * components
            push = aux[REFERENCE_DENSITY] * level[(1 + d) * nodes.count + i] + level[i] * aux[slopes + 2 * d]
            heat += dot(components, a, nodes.q + i * width + 1) * aux[slopes + 2 * d + 1]
            for c in range(components):
                force[c] += push * a[c]
        for c in range(components):
            out[1 + c] = force[c]
        out[components + 1] = heat
        out += width


cdef inline void primitive(Gas gas, bint sloped, int components, Nodes nodes, lanes* out) noexcept nogil:
    """Density, velocity, theta or enthalpy, and p'; the last two less what the slope terms hold."""
    cdef int i, c
    cdef const lanes* q
    cdef const lanes* aux
    cdef lanes volume, carried, pressure = splat(0)
    for i in range(nodes.count):
        q, aux = nodes.q + i * (components + 2), at(nodes.aux, i)
        if gas.total_energy or not sloped:
            pressure = excess_pressure(&gas, components, q, aux)
        carried = q[components + 1] + (-q[0] * aux[REFERENCE_CARRIED] if sloped else aux[REFERENCE_HEAT])
        if gas.total_energy:
            carried += pressure if sloped else pressure + aux[REFERENCE_PRESSURE]
        out[0] = aux[REFERENCE_DENSITY] + q[0]
        volume = splat(1) / out[0]
        for c in range(components):
            out[1 + c] = volume * q[1 + c]
        out[components + 1], out[components + 2] = volume * carried, splat(0) if sloped else pressure
        out += components + 3


cdef inline void kinetic_energy_flux(bint sloped, int components, int count, const int* pairs, const lanes* primitive,
                                     Strided metric, lanes* out) noexcept nogil:
    """Products of means (Pirozzoli 2010): momentum goes with the mass flux at the mean velocity.

    Under gravity the mass flux is the mean of the two nodes', which is the adjoint of the pressure's slope.
    """
    cdef int width = components + 3, k, c
    cdef const lanes* a
    cdef const lanes* b
    cdef lanes direction[3]
    cdef lanes velocity[3]
    cdef lanes mass, pressure, heat
    for k in range(count):
        a, b = primitive + pairs[2 * k] * width, primitive + pairs[2 * k + 1] * width
        for c in range(components):
            direction[c] = 0.5 * (at(metric, pairs[2 * k])[c] + at(metric, pairs[2 * k + 1])[c])
            velocity[c] = 0.5 * (a[1 + c] + b[1 + c])
        if sloped:
            mass = 0.5 * (a[0] * dot(components, at(metric, pairs[2 * k]), a + 1)
                          + b[0] * dot(components, at(metric, pairs[2 * k + 1]), b + 1))
        else:
            mass = 0.5 * (a[0] + b[0]) * dot(components, direction, velocity)
        pressure, heat = 0.5 * (a[components + 2] + b[components + 2]), 0.5 * (a[components + 1] + b[components + 1])
        out[0], out[components + 1] = mass, mass * heat
        for c in range(components):
            out[1 + c] = mass * velocity[c] if sloped else mass * velocity[c] + pressure * direction[c]
        out += components + 2


cdef inline void signal(Gas gas, int components, bint low_mach, Nodes nodes, lanes* out) noexcept nogil:
    cdef int i, c
    cdef Air air
    for i in range(nodes.count):
        air = air_at(&gas, components, nodes.q + i * (components + 2), at(nodes.aux, i))
        for c in range(components):
            out[c] = air.velocity[c]
        out[components] = where(less(splat(0), air.density), vsqrt(gas.gamma * air.pressure * air.volume), splat(NAN))
        if low_mach:  # it upwinds at the wind's speed on top of damping sound, which is stiffer than the waves are
            out[components] += 0.3 * vsqrt(dot(components, air.velocity, air.velocity))
        out += components + 1


cdef inline lanes excess_ratio(lanes excess, lanes reference, const lanes* q, const lanes* aux,
                               lanes volume) noexcept nogil:
    """The departure of X / rho from the reference, given X', without cancellation."""
    return volume * (excess - q[0] * reference / aux[REFERENCE_DENSITY])


cdef class Euler(Fluid):
    """The state is (rho', rho u, heat'), where heat is rho theta or, with `total_energy`, rho E.

    Viscosity diffuses velocity and theta', or, with total energy, velocity and temperature' at a Prandtl number of 1.

    The reference's auxiliary values may be followed by the state of the environment and the sponge's rate, if there is
    a `sponge` or an `open_side`; and then, if gravity and rotation are `varying`, by those. `rotation` is about the
    third axis, on top of the local vertical's. `implicit` is as `time.implicit`.
    """

    def __init__(self, int components, *, bint total_energy, bint low_mach, double gravity, double coriolis=0,
                 implicit="none", bint sponge=False, bint open_side=False, bint varying=False, bint spherical=False,
                 double rotation=0, double curvature=0):
        if coriolis and components < 3:
            raise ValueError("rotation needs three components")
        self.components, self.variables, self.sloped = components, components + 2, gravity != 0 or sponge or open_side
        self.momentum, self.heat, self.kinetic = 1, components + 1, total_energy
        self.sloped |= varying or implicit != "none"
        self.two_sided = implicit not in ("none", "vertical")
        self.auxiliaries = self.face_auxiliaries = REFERENCE_CARRIED
        self.reference = REFERENCE_DENSITY
        if self.sloped:
            self.auxiliaries, self.profiles = STRATIFIED, (REFERENCE_DENSITY, REFERENCE_CARRIED)
        if sponge or open_side:
            self.environment, self.auxiliaries = STRATIFIED, STRATIFIED + self.variables + 1
        if open_side or implicit != "none":
            self.face_auxiliaries = STRATIFIED + open_side * self.variables
        if varying:
            self.planet = self.auxiliaries
            self.auxiliaries = self.planet + PLANET
        self.sponge, self.spherical, self.rotation, self.curvature = sponge, spherical, rotation, curvature
        self.primitives, self.diffused = components + 3, components + 1
        velocity = ("u", "v", "w") if components == 3 else ("u", "w")
        self.field_names = ("density", *velocity, "pressure", "theta", "theta_perturbation", "energy")
        self.low_mach, self.gravity, self.coriolis = low_mach, gravity, coriolis
        self.gas_constant, self.heat_capacity = constants.GAS_CONSTANT, constants.HEAT_CAPACITY
        self.standard_pressure = constants.STANDARD_PRESSURE
        self.gas.total_energy, self.gas.gamma = total_energy, constants.GAMMA
        terms = np.arange(SERIES_TERMS)
        self.gas.series = np.cumprod((constants.GAMMA - terms) / (terms + 1))

    def auxiliary(self, density, pressure, height):
        """The auxiliary values of a reference state at a geopotential `height`."""
        geopotential = self.gravity * height
        heat = self._heat(density, pressure, geopotential)
        carried = (heat + self.gas.total_energy * pressure) / density
        values = [density, heat, pressure, geopotential, carried, 1 / density]
        return np.stack(values[:self.auxiliaries], axis=-1)

    def with_density(self, aux, density):
        """The auxiliary values of the same pressure and height at another `density`."""
        height = aux[..., GEOPOTENTIAL] / (self.gravity or 1)
        reference = self.auxiliary(density, aux[..., REFERENCE_PRESSURE], height)
        return np.concatenate([reference, aux[..., STRATIFIED:]], axis=-1)

    def sound_speed(self, aux):
        return np.sqrt(self.gas.gamma * aux[..., REFERENCE_PRESSURE] / aux[..., REFERENCE_DENSITY])

    def state(self, aux, density, velocity, pressure):
        """The state (..., variable) of air with this density, velocity (..., component) and pressure."""
        heat = self._heat(density, pressure, aux[..., GEOPOTENTIAL]) - aux[..., REFERENCE_HEAT]
        if self.gas.total_energy:
            heat += 0.5 * density * (velocity ** 2).sum(axis=-1)
        parts = [(density - aux[..., REFERENCE_DENSITY])[..., None], density[..., None] * velocity, heat[..., None]]
        return np.concatenate(parts, axis=-1)

    def _heat(self, density, pressure, geopotential):
        if self.gas.total_energy:
            return pressure / (self.gas.gamma - 1) + density * geopotential
        return self.standard_pressure / self.gas_constant * (pressure / self.standard_pressure) ** (1 / self.gas.gamma)

    cdef void flux(self, Nodes nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        if self.sloped and self.components == 2:
            advective_flux(self.gas, 2, nodes, 2, metric, out)
        elif self.sloped:
            advective_flux(self.gas, 3, nodes, directions, metric, out)
        elif self.components == 2:
            flux(self.gas, 2, nodes, 2, metric, out)
        else:
            flux(self.gas, 3, nodes, directions, metric, out)

    cdef void level(self, Nodes nodes, lanes* out) noexcept nogil:
        cdef Gas gas = self.gas
        cdef int i, components = self.components
        for i in range(nodes.count):
            out[i] = at(nodes.aux, i)[REFERENCE_VOLUME] * excess_pressure(
                &gas, components, nodes.q + i * (components + 2), at(nodes.aux, i))

    cdef void add_slope_terms(self, Nodes nodes, int directions, Strided metric, const lanes* level,
                              lanes* out) noexcept nogil:
        if self.components == 2:
            add_profile_terms(2, 2, self.auxiliaries, nodes, metric, level, out)
        else:
            add_profile_terms(3, directions, self.auxiliaries, nodes, metric, level, out)

    cdef void numerical_flux(self, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
        if self.low_mach and self.components == 2:
            lmars(self.gas, 2, left, right, normal, out)
        elif self.low_mach:
            lmars(self.gas, 3, left, right, normal, out)
        elif self.components == 2:
            rusanov(self.gas, 2, left, right, normal, out)
        else:
            rusanov(self.gas, 3, left, right, normal, out)

    cdef void centred_flux(self, int kind, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
        cdef bint damped = kind >= 0 and not self.two_sided
        if kind == OPEN:
            radiating(self.gas, self.components, left, right, normal, out)
        elif self.components == 2:
            centred(self.gas, 2, self.two_sided, damped, left, right, normal, out)
        else:
            centred(self.gas, 3, self.two_sided, damped, left, right, normal, out)

    cdef void linearise(self, Nodes nodes, Medium* out) noexcept nogil:
        cdef int i, c
        cdef const lanes* aux
        cdef Air air
        for i in range(nodes.count):
            aux = at(nodes.aux, i)
            if self.components == 2:
                air = air_at(&self.gas, 2, nodes.q + 4 * i, aux)
            else:
                air = air_at(&self.gas, 3, nodes.q + 5 * i, aux)
            out.inertia, out.speed = aux[REFERENCE_DENSITY], reference_sound_speed(&self.gas, aux)
            out.carried, out.excess = aux[REFERENCE_CARRIED], air.carried * air.volume - aux[REFERENCE_CARRIED]
            if self.gas.total_energy:
                out.by_heat = (self.gas.gamma - 1) * aux[REFERENCE_VOLUME]
                out.by_amount = out.by_heat * (0.5 * dot(3, air.velocity, air.velocity) - aux[GEOPOTENTIAL])
            else:
                out.by_heat = self.gas.gamma * air.pressure * aux[REFERENCE_VOLUME] / air.carried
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
            return
        for i in range(inner.count * self.variables):
            out[i] = inner.q[i]
        for i in range(inner.count):
            remove_normal_part(self.components, 2, at(normal, i), out + i * self.variables + 1)

    cdef void subtract_source(self, Nodes nodes, Strided jacobian, lanes* out) noexcept nogil:
        cdef int i, width = self.variables, up = self.components
        if self.sponge:
            subtract_sponge(width, self.environment, nodes, jacobian, out)
        if self.planet:
            subtract_planet(self.planet, self.rotation, self.curvature, nodes, jacobian, out)
            return
        if self.gravity != 0:
            for i in range(nodes.count):
                out[i * width + up] += self.gravity * at(jacobian, i)[0] * nodes.q[i * width]
        if self.coriolis != 0:
            for i in range(nodes.count):
                out[i * width + 1] -= self.coriolis * at(jacobian, i)[0] * nodes.q[i * width + 2]
                out[i * width + 2] += self.coriolis * at(jacobian, i)[0] * nodes.q[i * width + 1]

    cdef void signal(self, Nodes nodes, lanes* out) noexcept nogil:
        if self.components == 2:
            signal(self.gas, 2, self.low_mach, nodes, out)
        else:
            signal(self.gas, 3, self.low_mach, nodes, out)

    cdef void fields(self, Nodes nodes, lanes* out) noexcept nogil:
        cdef int i, c, components = self.components
        cdef const lanes* q
        cdef const lanes* aux
        cdef lanes heat, excess
        cdef Air air
        for i in range(nodes.count):
            q, aux = nodes.q + i * self.variables, at(nodes.aux, i)
            air = air_at(&self.gas, components, q, aux)
            heat, excess = aux[REFERENCE_HEAT], q[components + 1]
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
            out += 4

    cdef void primitive(self, Nodes nodes, lanes* out) noexcept nogil:
        if self.components == 2:
            primitive(self.gas, self.sloped, 2, nodes, out)
        else:
            primitive(self.gas, self.sloped, 3, nodes, out)

    cdef void two_point_flux(self, int count, const int* pairs, const lanes* primitive, Strided metric,
                             lanes* out) noexcept nogil:
        if self.components == 2:
            kinetic_energy_flux(self.sloped, 2, count, pairs, primitive, metric, out)
        elif self.sloped:
            kinetic_energy_flux(True, 3, count, pairs, primitive, metric, out)
        else:
            kinetic_energy_flux(False, 3, count, pairs, primitive, metric, out)

    cdef void potential(self, Nodes nodes, lanes* out) noexcept nogil:
        """Velocity, and theta' or cp T'."""
        cdef int i, c, components = self.components
        cdef const lanes* q
        cdef const lanes* aux
        cdef lanes volume
        for i in range(nodes.count):
            q, aux = nodes.q + i * self.variables, at(nodes.aux, i)
            volume = splat(1) / (aux[REFERENCE_DENSITY] + q[0])
            for c in range(components):
                out[c] = volume * q[1 + c]
            if self.gas.total_energy:
                out[components] = self.heat_capacity / self.gas_constant * excess_ratio(
                    air_at(&self.gas, components, q, aux).excess_pressure, aux[REFERENCE_PRESSURE], q, aux, volume)
            else:
                out[components] = excess_ratio(q[components + 1], aux[REFERENCE_HEAT], q, aux, volume)
            out += self.diffused

    cdef void diffusive_flux(self, Nodes nodes, lanes* gradient) noexcept nogil:
        cdef int i, v, components = self.components
        cdef const lanes* q
        cdef lanes density, work = splat(0)
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            density = at(nodes.aux, i)[REFERENCE_DENSITY] + q[0]
            for _ in range(components):
                if self.gas.total_energy:
                    work = dot(components, q + 1, gradient)
                for v in range(components):
                    gradient[v] *= density
                gradient[components] = density * gradient[components] + work
                gradient += self.diffused
