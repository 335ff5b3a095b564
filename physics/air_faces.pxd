"""The fluxes of air through faces."""

from numa.cython_kernels.equations cimport Nodes
from numa.cython_kernels.lanes cimport Strided, at, dot, lane_mask, lanes, less, splat, vabs, vmax, vmin, vsqrt, where
from numa.physics.ideal_gas cimport (REFERENCE_CARRIED, Air, Gas, air_at, air_with, dry_share, excess_pressure,
                                     reference_sound_speed)


cdef inline void carry_tracers(int first, int width, const lanes* qa, const lanes* qb, const Air* a, const Air* b,
                               lanes* out) noexcept nogil:
    """Upwind, by the mass flux in out[0], so that a constant ratio stays constant."""
    cdef int v
    for v in range(first, width):
        out[v] = vmax(out[0], splat(0)) * a.volume * qa[v] + vmin(out[0], splat(0)) * b.volume * qb[v]


cdef inline void complete(const Gas* gas, int components, Nodes left, Nodes right, int i, const lanes* n, const Air* a,
                          const Air* b, lanes pressure, lanes* out) noexcept nogil:
    """Add the tracers, and the face's `pressure`, to what is carried. If `two_sided`, each side feels only what
    exceeds its own pressure, and its dry air only its share of that."""
    cdef int v, width = gas.width
    cdef lanes* other = out + left.count * width
    cdef lanes opposite
    carry_tracers(components + 2, width, left.q + i * width, right.q + i * width, a, b, out)
    if gas.two_sided:
        pressure, opposite = pressure - a.excess_pressure, pressure - b.excess_pressure
        if gas.moist:
            pressure *= dry_share(components, left.q + i * width, at(left.aux, i))
            opposite *= dry_share(components, right.q + i * width, at(right.aux, i))
        other[0] = out[0]
        for v in range(components):
            other[1 + v] = out[1 + v] + opposite * n[components] * n[v]
        for v in range(components + 1, width):
            other[v] = out[v]
    for v in range(components):
        out[1 + v] += pressure * n[components] * n[v]


cdef inline void park_pressures(const Gas* gas, int components, Nodes left, Nodes right, lanes* out) noexcept nogil:
    """Both sides' p', where each node's flux will go. Two short loops overlap their nodes better than one long one."""
    cdef int i
    for i in range(left.count):
        out[i * gas.width] = excess_pressure(gas, components, left.q + i * gas.width, at(left.aux, i))
        out[i * gas.width + 1] = excess_pressure(gas, components, right.q + i * gas.width, at(right.aux, i))


cdef inline void rusanov(Gas gas, int components, bint sound, bint damped, Nodes left, Nodes right, Strided normal,
                         lanes* out) noexcept nogil:
    """The mean flux, less the jump times half the speed of the wind and the `sound`.

    Implicit sound is left out, or the step would have to resolve it. A wall may still be `damped`, which an implicit
    solve can take in as it is linear.
    """
    cdef int width = gas.width, heat = components + 1, i, c
    cdef const lanes* n
    cdef const lanes* qa
    cdef const lanes* qb
    cdef lanes ua, ub, fastest, half, pressure
    cdef Air a, b
    park_pressures(&gas, components, left, right, out)
    for i in range(left.count):
        n = at(normal, i)
        qa = left.q + i * width
        qb = right.q + i * width
        a = air_with(&gas, components, qa, at(left.aux, i), out[0])
        b = air_with(&gas, components, qb, at(right.aux, i), out[1])
        ua = a.volume * dot(components, n, qa + 1)
        ub = b.volume * dot(components, n, qb + 1)
        fastest = vmax(vabs(ua), vabs(ub))
        half = 0.5 * n[components]
        if sound:
            fastest += vsqrt(gas.gamma * vmax(a.pressure * a.volume, b.pressure * b.volume))
        pressure = 0.5 * (a.excess_pressure + b.excess_pressure)
        if damped:
            pressure += reference_sound_speed(&gas, at(left.aux, i)) * a.density * ua
        out[0] = half * (ua * a.density + ub * b.density - fastest * (qb[0] - qa[0]))
        for c in range(1, heat):
            out[c] = half * (ua * qa[c] + ub * qb[c] - fastest * (qb[c] - qa[c]))
        out[heat] = half * (ua * a.carried + ub * b.carried - fastest * (qb[heat] - qa[heat]))
        complete(&gas, components, left, right, i, n, &a, &b, pressure, out)
        out += width


cdef inline void lmars(Gas gas, int components, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
    """The low-Mach approximate Riemann solver of Chen et al. (2013).

    Linear acoustics give the face's velocity and pressure; all else is carried upwind at that velocity, so shear and
    temperature are damped at the speed of the flow and not of sound.
    """
    cdef int width = gas.width, heat = components + 1, i, c
    cdef const lanes* n
    cdef const lanes* qa
    cdef const lanes* qb
    cdef lanes ua, ub, impedance, speed, pressure, from_a, from_b
    cdef Air a, b
    park_pressures(&gas, components, left, right, out)
    for i in range(left.count):
        n = at(normal, i)
        qa = left.q + i * width
        qb = right.q + i * width
        a = air_with(&gas, components, qa, at(left.aux, i), out[0])
        b = air_with(&gas, components, qb, at(right.aux, i), out[1])
        ua = a.volume * dot(components, n, qa + 1)
        ub = b.volume * dot(components, n, qb + 1)
        impedance = vsqrt(0.25 * gas.gamma * (a.pressure + b.pressure) * (a.density + b.density))
        speed = 0.5 * n[components] * (ua + ub - (b.excess_pressure - a.excess_pressure) / impedance)
        pressure = 0.5 * (a.excess_pressure + b.excess_pressure - impedance * (ub - ua))
        from_a = vmax(speed, splat(0))
        from_b = vmin(speed, splat(0))
        out[0] = from_a * a.density + from_b * b.density
        for c in range(1, heat):
            out[c] = from_a * qa[c] + from_b * qb[c]
        out[heat] = from_a * a.carried + from_b * b.carried
        complete(&gas, components, left, right, i, n, &a, &b, pressure, out)
        out += width


cdef inline void upwind_flux(Gas gas, bint low_mach, int components, Nodes left, Nodes right, Strided normal,
                             lanes* out) noexcept nogil:
    if low_mach:
        lmars(gas, components, left, right, normal, out)
    else:
        rusanov(gas, components, True, False, left, right, normal, out)


cdef inline void yielding(Gas gas, int components, double speed, Nodes inner, Strided normal,
                          lanes* outer) noexcept nogil:
    """Change the `outer` air's normal wind so that the face has p' = rho `speed` u', as a slower wave than sound does
    when it leaves (Klemp and Wilhelmson 1978)."""
    cdef int i, c
    cdef const lanes* n
    cdef lanes sound, along, push
    cdef Air a, b
    for i in range(inner.count):
        n = at(normal, i)
        b = air_at(&gas, components, outer, at(inner.aux, i))
        a = air_at(&gas, components, inner.q + i * gas.width, at(inner.aux, i))
        sound = vsqrt(gas.gamma * b.pressure * b.volume)
        along = dot(components, n, b.velocity)
        push = vmax(sound - speed, splat(0)) / (sound + speed) * (
            b.density * (dot(components, n, a.velocity) - along) + (a.excess_pressure - b.excess_pressure) / sound)
        for c in range(components):
            outer[1 + c] += push * n[c]
        if gas.total_energy:
            outer[components + 1] += push * (along + 0.5 * push * b.volume)
        outer += gas.width


cdef inline void radiating(Gas gas, int components, double speed, Nodes inner, Nodes outer, Strided normal,
                           lanes* out) noexcept nogil:
    """An open side, two-sided, where sound is implicit: the environment's wind, and a leak of any pressure above the
    environment's that lets out sound, or waves of a lower `speed`. It is the heat that leaks, linearly, and the air
    that holds it goes along."""
    cdef int width = gas.width, heat = components + 1, i, c
    cdef const lanes* n
    cdef const lanes* aux
    cdef lanes wind, sound, leak
    cdef lane_mask entering
    cdef Air a, b
    for i in range(inner.count):
        n = at(normal, i)
        aux = at(inner.aux, i)
        a = air_at(&gas, components, inner.q + i * width, aux)
        b = air_at(&gas, components, outer.q + i * width, aux)
        wind = n[components] * a.density * dot(components, n, b.velocity)
        sound = (a.excess_pressure - b.excess_pressure) / vmin(reference_sound_speed(&gas, aux), splat(speed))
        leak = n[components] * sound
        out[heat] = leak * aux[REFERENCE_CARRIED] + wind * where(less(wind, splat(0)), b.carried * b.volume,
                                                                 a.carried * a.volume)
        entering = less(out[heat], splat(0))
        out[0] = out[heat] / where(entering, b.carried * b.volume, a.carried * a.volume)
        for c in range(components):
            out[1 + c] = out[0] * where(entering, b.velocity[c] + sound * a.volume * n[c], a.velocity[c])
        carry_tracers(heat + 1, width, inner.q + i * width, outer.q + i * width, &a, &b, out)
        for c in range(width):
            out[inner.count * width + c] = out[c]
        out += width
