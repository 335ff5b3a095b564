"""The fluxes of dry air through faces."""

from numa.cython_kernels.equations cimport Nodes
from numa.cython_kernels.lanes cimport Strided, at, dot, lanes, less, splat, vabs, vmax, vmin, vsqrt, where
from numa.physics.ideal_gas cimport REFERENCE_CARRIED, Air, Gas, air_at, reference_sound_speed


cdef inline void rusanov(Gas gas, int components, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
    """The mean flux, less the jump times half the fastest wave's speed."""
    cdef int width = components + 2, i, c
    cdef const lanes* n
    cdef const lanes* qa
    cdef const lanes* qb
    cdef lanes ua, ub, fastest, half, pressure
    cdef Air a, b
    for i in range(left.count):
        n, qa, qb = at(normal, i), left.q + i * width, right.q + i * width
        a, b = air_at(&gas, components, qa, at(left.aux, i)), air_at(&gas, components, qb, at(right.aux, i))
        ua, ub = a.volume * dot(components, n, qa + 1), b.volume * dot(components, n, qb + 1)
        fastest = vmax(vabs(ua), vabs(ub)) + vsqrt(gas.gamma * vmax(a.pressure * a.volume, b.pressure * b.volume))
        half, pressure = 0.5 * n[components], a.excess_pressure + b.excess_pressure
        out[0] = half * (ua * a.density + ub * b.density - fastest * (qb[0] - qa[0]))
        for c in range(1, width - 1):
            out[c] = half * (ua * qa[c] + ub * qb[c] + pressure * n[c - 1] - fastest * (qb[c] - qa[c]))
        out[width - 1] = half * (ua * a.carried + ub * b.carried - fastest * (qb[width - 1] - qa[width - 1]))
        out += width


cdef inline void lmars(Gas gas, int components, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
    """The low-Mach approximate Riemann solver of Chen et al. (2013).

    Linear acoustics give the face's velocity and pressure; all else is carried upwind at that velocity, so shear and
    temperature are damped at the speed of the flow and not of sound.
    """
    cdef int width = components + 2, i, c
    cdef const lanes* n
    cdef const lanes* qa
    cdef const lanes* qb
    cdef lanes ua, ub, impedance, speed, pressure, from_a, from_b
    cdef Air a, b
    for i in range(left.count):
        n, qa, qb = at(normal, i), left.q + i * width, right.q + i * width
        a, b = air_at(&gas, components, qa, at(left.aux, i)), air_at(&gas, components, qb, at(right.aux, i))
        ua, ub = a.volume * dot(components, n, qa + 1), b.volume * dot(components, n, qb + 1)
        impedance = vsqrt(0.25 * gas.gamma * (a.pressure + b.pressure) * (a.density + b.density))
        speed = 0.5 * n[components] * (ua + ub - (b.excess_pressure - a.excess_pressure) / impedance)
        pressure = 0.5 * n[components] * (a.excess_pressure + b.excess_pressure - impedance * (ub - ua))
        from_a, from_b = vmax(speed, splat(0)), vmin(speed, splat(0))
        out[0] = from_a * a.density + from_b * b.density
        for c in range(1, width - 1):
            out[c] = from_a * qa[c] + from_b * qb[c] + pressure * n[c - 1]
        out[width - 1] = from_a * a.carried + from_b * b.carried
        out += width


cdef inline void centred(Gas gas, int components, bint two_sided, bint damped, Nodes left, Nodes right, Strided normal,
                         lanes* out) noexcept nogil:
    """The mean flux, less the jump times half the wind's speed: sound is not damped, or the step would have to
    resolve it. Only a wall is `damped`, which an implicit solve can take in as it is linear.

    If `two_sided`, each side's own pressure is left out.
    """
    cdef int width = components + 2, i, c
    cdef const lanes* n
    cdef const lanes* qa
    cdef const lanes* qb
    cdef lanes* other = out + left.count * width
    cdef lanes ua, ub, fastest, half, pressure, carried
    cdef Air a, b
    for i in range(left.count):
        n, qa, qb = at(normal, i), left.q + i * width, right.q + i * width
        a, b = air_at(&gas, components, qa, at(left.aux, i)), air_at(&gas, components, qb, at(right.aux, i))
        ua, ub = a.volume * dot(components, n, qa + 1), b.volume * dot(components, n, qb + 1)
        fastest, half = vmax(vabs(ua), vabs(ub)), 0.5 * n[components]
        pressure = b.excess_pressure + (-1.0 if two_sided else 1.0) * a.excess_pressure
        if damped:
            pressure += 2.0 * reference_sound_speed(&gas, at(left.aux, i)) * a.density * ua
        out[0] = half * (ua * a.density + ub * b.density - fastest * (qb[0] - qa[0]))
        out[width - 1] = half * (ua * a.carried + ub * b.carried - fastest * (qb[width - 1] - qa[width - 1]))
        for c in range(1, width - 1):
            carried = ua * qa[c] + ub * qb[c] - fastest * (qb[c] - qa[c])
            out[c] = half * (carried + pressure * n[c - 1])
            if two_sided:
                other[c] = half * (carried - pressure * n[c - 1])
        if two_sided:
            other[0], other[width - 1] = out[0], out[width - 1]
        out += width
        other += width


cdef inline void radiating(Gas gas, int components, Nodes inner, Nodes outer, Strided normal,
                           lanes* out) noexcept nogil:
    """An open side, two-sided, where sound is implicit: the environment's wind, and a leak of any pressure above the
    environment's that lets sound out. The leak carries the reference's heat, so that it stays linear."""
    cdef int width = components + 2, i, c
    cdef const lanes* n
    cdef const lanes* aux
    cdef lanes wind, sound, leak
    cdef Air a, b
    for i in range(inner.count):
        n, aux = at(normal, i), at(inner.aux, i)
        a, b = air_at(&gas, components, inner.q + i * width, aux), air_at(&gas, components, outer.q + i * width, aux)
        wind = n[components] * a.density * dot(components, n, b.velocity)
        sound = (a.excess_pressure - b.excess_pressure) / reference_sound_speed(&gas, aux)
        leak = n[components] * sound
        out[0] = wind + leak
        for c in range(components):
            out[1 + c] = out[0] * where(less(out[0], splat(0)), b.velocity[c] + sound * a.volume * n[c], a.velocity[c])
        out[width - 1] = leak * aux[REFERENCE_CARRIED] + wind * where(less(wind, splat(0)), b.carried * b.volume,
                                                                      a.carried * a.volume)
        for c in range(width):
            out[inner.count * width + c] = out[c]
        out += width
