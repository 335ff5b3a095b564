"""The fluxes of air within an element."""

from libc.math cimport NAN

from numa.cython_kernels.equations cimport Nodes
from numa.cython_kernels.lanes cimport Strided, at, dot, lanes, less, splat, vsqrt, where
from numa.physics.ideal_gas cimport (CLOUD, REFERENCE_CARRIED, REFERENCE_CLOUD, REFERENCE_DENSITY, REFERENCE_HEAT,
                                     REFERENCE_PRESSURE, REFERENCE_VAPOUR, REFERENCE_VOLUME, VAPOUR, Air, Gas, air_at,
                                     dry_share, excess_pressure, excess_ratio)


cdef inline void tracer_departures(const Gas* gas, int first, lanes volume, const lanes* q, const lanes* aux,
                                   lanes* out) noexcept nogil:
    """The tracers' mixing ratios, less the reference's."""
    cdef int v
    for v in range(gas.width - first):
        out[v] = volume * q[first + v]
    if gas.moist:
        out[VAPOUR] -= aux[REFERENCE_VAPOUR]
        out[CLOUD] -= aux[REFERENCE_CLOUD]


cdef inline void whole_flux(Gas gas, int components, Nodes nodes, int directions, Strided metric,
                            lanes** out) noexcept nogil:
    cdef int width = gas.width, i, d, c
    cdef const lanes* q
    cdef const lanes* a
    cdef lanes* f
    cdef lanes mass, speed
    cdef Air air
    for i in range(nodes.count):
        q = nodes.q + i * width
        air = air_at(&gas, components, q, at(nodes.aux, i))
        for d in range(directions):
            a = at(metric, i) + d * components
            f = out[d] + i * width
            mass = dot(components, a, q + 1)
            speed = mass * air.volume
            f[0] = mass
            for c in range(components):
                f[1 + c] = speed * q[1 + c] + air.excess_pressure * a[c]
            f[components + 1] = speed * air.carried
            for c in range(components + 2, width):
                f[c] = speed * q[c]


cdef inline void advective_flux(Gas gas, int components, Nodes nodes, int directions, Strided metric,
                                lanes** out) noexcept nogil:
    """The flux less what `add_profile_terms` holds."""
    cdef int width = gas.width, i, d, c
    cdef const lanes* q
    cdef const lanes* aux
    cdef lanes* f
    cdef lanes mass, speed, density, volume, carried
    for i in range(nodes.count):
        q = nodes.q + i * width
        aux = at(nodes.aux, i)
        density = aux[REFERENCE_DENSITY] + q[0]
        volume = splat(1) / density
        carried = q[components + 1] - q[0] * aux[REFERENCE_CARRIED]
        if gas.total_energy:
            carried += excess_pressure(&gas, components, q, aux)
        for d in range(directions):
            f = out[d] + i * width
            f[0] = mass = dot(components, at(metric, i) + d * components, q + 1)
            speed = mass * volume
            for c in range(components):
                f[1 + c] = speed * q[1 + c]
            f[components + 1] = speed * carried
            for c in range(components + 2, width):
                f[c] = speed * q[c]
            if gas.moist:
                f[components + 2 + VAPOUR] -= mass * aux[REFERENCE_VAPOUR]
                f[components + 2 + CLOUD] -= mass * aux[REFERENCE_CLOUD]


cdef inline void volume_flux(Gas gas, bint sloped, int components, Nodes nodes, int directions, Strided metric,
                             lanes** out) noexcept nogil:
    if sloped:
        advective_flux(gas, components, nodes, directions, metric, out)
    else:
        whole_flux(gas, components, nodes, directions, metric, out)


cdef inline void levels(Gas gas, int components, Nodes nodes, lanes* out) noexcept nogil:
    cdef int i
    for i in range(nodes.count):
        out[i] = at(nodes.aux, i)[REFERENCE_VOLUME] * excess_pressure(&gas, components, nodes.q + i * gas.width,
                                                                      at(nodes.aux, i))


cdef inline void add_profile_terms(bint moist, int components, int width, int directions, int slopes, Nodes nodes,
                                   Strided metric, Strided level, lanes* out) noexcept nogil:
    """The profiles are the density, and then what is carried: the heat, and any vapour and cloud."""
    cdef int profiles = 4 if moist else 2, i, d, c
    cdef const lanes* a
    cdef const lanes* aux
    cdef const lanes* rises
    cdef lanes push, mass, share = splat(1)
    cdef lanes carried[3]
    cdef lanes force[3]
    for i in range(nodes.count):
        aux = at(nodes.aux, i)
        carried[0] = aux[REFERENCE_CARRIED] * out[0]
        if moist:
            carried[1] = aux[REFERENCE_VAPOUR] * out[0]
            carried[2] = aux[REFERENCE_CLOUD] * out[0]
            share = dry_share(components, nodes.q + i * width, aux)
        for c in range(components):
            force[c] = out[1 + c]
        for d in range(directions):
            a = at(metric, i) + d * components
            rises = aux + slopes + profiles * d
            push = share * (aux[REFERENCE_DENSITY] * at(level, 1 + d)[i] + level.data[i] * rises[0])
            mass = dot(components, a, nodes.q + i * width + 1)
            for c in range(profiles - 1):
                carried[c] += mass * rises[1 + c]
            for c in range(components):
                force[c] += push * a[c]
        for c in range(components):
            out[1 + c] = force[c]
        for c in range(profiles - 1):
            out[components + 1 + c] += carried[c]
        out += width


cdef inline void primitives(Gas gas, bint sloped, int components, Nodes nodes, lanes* out) noexcept nogil:
    """Density, velocity, theta or enthalpy, p' and the tracers; the last three less what the slope terms hold."""
    cdef int i, c
    cdef const lanes* q
    cdef const lanes* aux
    cdef lanes volume, carried, pressure = splat(0)
    for i in range(nodes.count):
        q = nodes.q + i * gas.width
        aux = at(nodes.aux, i)
        if gas.total_energy or not sloped:
            pressure = excess_pressure(&gas, components, q, aux)
        carried = q[components + 1] + (-q[0] * aux[REFERENCE_CARRIED] if sloped else aux[REFERENCE_HEAT])
        if gas.total_energy:
            carried += pressure if sloped else pressure + aux[REFERENCE_PRESSURE]
        out[0] = aux[REFERENCE_DENSITY] + q[0]
        volume = splat(1) / out[0]
        for c in range(components):
            out[1 + c] = volume * q[1 + c]
        out[components + 1] = volume * carried
        out[components + 2] = splat(0) if sloped else pressure
        tracer_departures(&gas, components + 2, volume, q, aux, out + components + 3)
        out += gas.width + 1


cdef inline void kinetic_energy_flux(bint sloped, int components, int variables, int count, const int* pairs,
                                     const lanes* primitive, Strided metric, lanes* out) noexcept nogil:
    """Products of means (Pirozzoli 2010): momentum goes with the mass flux at the mean velocity.

    Under gravity the mass flux is the mean of the two nodes', which is the adjoint of the pressure's slope.
    """
    cdef int width = variables + 1, k, c
    cdef const lanes* a
    cdef const lanes* b
    cdef lanes direction[3]
    cdef lanes velocity[3]
    cdef lanes mass, pressure, heat
    for k in range(count):
        a = primitive + pairs[2 * k] * width
        b = primitive + pairs[2 * k + 1] * width
        for c in range(components):
            direction[c] = 0.5 * (at(metric, pairs[2 * k])[c] + at(metric, pairs[2 * k + 1])[c])
            velocity[c] = 0.5 * (a[1 + c] + b[1 + c])
        if sloped:
            mass = 0.5 * (a[0] * dot(components, at(metric, pairs[2 * k]), a + 1)
                          + b[0] * dot(components, at(metric, pairs[2 * k + 1]), b + 1))
        else:
            mass = 0.5 * (a[0] + b[0]) * dot(components, direction, velocity)
        pressure = 0.5 * (a[components + 2] + b[components + 2])
        heat = 0.5 * (a[components + 1] + b[components + 1])
        out[0] = mass
        out[components + 1] = mass * heat
        for c in range(components):
            out[1 + c] = mass * velocity[c] if sloped else mass * velocity[c] + pressure * direction[c]
        for c in range(components + 2, variables):
            out[c] = 0.5 * mass * (a[c + 1] + b[c + 1])
        out += variables


cdef inline void potentials(Gas gas, int components, double warmth, Nodes nodes, lanes* out) noexcept nogil:
    """`warmth` is cp / R."""
    cdef int i, c
    cdef const lanes* q
    cdef const lanes* aux
    cdef lanes volume
    for i in range(nodes.count):
        q = nodes.q + i * gas.width
        aux = at(nodes.aux, i)
        volume = splat(1) / (aux[REFERENCE_DENSITY] + q[0])
        if gas.total_energy:
            out[components] = warmth * excess_ratio(excess_pressure(&gas, components, q, aux), aux[REFERENCE_PRESSURE],
                                                    q, aux, volume)
        else:
            out[components] = excess_ratio(q[components + 1], aux[REFERENCE_HEAT], q, aux, volume)
        for c in range(components):
            out[c] = volume * q[1 + c]
        tracer_departures(&gas, components + 2, volume, q, aux, out + components + 1)
        out += gas.width - 1


cdef inline void weigh_diffusion(bint total_energy, int components, int diffused, Nodes nodes, int directions,
                                 lanes* flux) noexcept nogil:
    """By the density. The total energy also takes the work of the stress."""
    cdef int i, d, v
    cdef const lanes* q
    cdef lanes* part
    cdef lanes density, work
    for i in range(nodes.count):
        q = nodes.q + i * (diffused + 1)
        density = at(nodes.aux, i)[REFERENCE_DENSITY] + q[0]
        for d in range(directions):
            part = flux + d * nodes.count * diffused
            work = dot(components, q + 1, part) if total_energy else splat(0)
            for v in range(diffused):
                part[v] = density * part[v] + work if v == components else density * part[v]
        flux += diffused


cdef inline void signals(Gas gas, int components, bint low_mach, Nodes nodes, lanes* out) noexcept nogil:
    cdef int i, c
    cdef Air air
    for i in range(nodes.count):
        air = air_at(&gas, components, nodes.q + i * gas.width, at(nodes.aux, i))
        for c in range(components):
            out[c] = air.velocity[c]
        out[components] = where(less(splat(0), air.density), vsqrt(gas.gamma * air.pressure * air.volume), splat(NAN))
        if low_mach:  # it upwinds at the wind's speed on top of damping sound, which is stiffer than the waves are
            out[components] += 0.3 * vsqrt(dot(components, air.velocity, air.velocity))
        out += components + 1
