"""This module computes the numerical fluxes of the Euler equations, at interior faces and at open boundaries.

Throughout, `a` is the air on the left (inner) side of a face and `b` that on the right (outer) side. `qa` and `qb` are
their states, and `ua` and `ub` their normal velocities. `n` holds the unit normal and then the area. Fluxes are
multiplied by that area and written to `out` (node, variable).
"""

from numa.cython_kernels.core.lanes cimport (Strided, at, dot, lane_mask, lanes, less, splat, vabs, vmax, vmin, vsqrt,
                                             where)
from numa.cython_kernels.nodal.equations cimport NodeStates
from numa.physics.thermodynamics.ideal_gas cimport (REFERENCE_THETA_OR_ENTHALPY, AirAtNode, GasProperties, air_at,
                                                    air_with_pressure, dry_mass_fraction, pressure_perturbation,
                                                    reference_sound_speed)


cdef inline void upwind_tracers(int first_tracer, int width, const lanes* qa, const lanes* qb, const AirAtNode* a,
                                const AirAtNode* b, lanes* out) noexcept nogil:
    """Upwind the tracers by the mass flux in out[0], so that a uniform mixing ratio stays uniform."""
    cdef int v
    for v in range(first_tracer, width):
        out[v] = vmax(out[0], splat(0)) * a.specific_volume * qa[v] + vmin(out[0], splat(0)) * b.specific_volume * qb[v]


cdef inline void add_pressure_and_tracers(const GasProperties* gas, int components, NodeStates left, NodeStates right,
                                          int i,
                                          const lanes* n, const AirAtNode* a, const AirAtNode* b, lanes pressure,
                                          lanes* out) noexcept nogil:
    """Add the tracers' fluxes and the `pressure` perturbation on the face to the advective fluxes of node `i`.

    If the flux is two-sided, each side feels only the excess over its own pressure, and its dry air feels only its mass
    fraction of that. The right side's fluxes then follow all of the left side's in `out`.
    """
    cdef int width = gas.width
    cdef int v
    cdef lanes* out_right = out + left.count * width
    cdef lanes pressure_right
    upwind_tracers(components + 2, width, left.q + i * width, right.q + i * width, a, b, out)
    if gas.two_sided:
        pressure_right = pressure - b.pressure_perturbation
        pressure = pressure - a.pressure_perturbation
        if gas.moist:
            pressure *= dry_mass_fraction(gas.water_species, components, left.q + i * width, at(left.aux, i))
            pressure_right *= dry_mass_fraction(gas.water_species, components, right.q + i * width, at(right.aux, i))
        out_right[0] = out[0]
        for v in range(components):
            out_right[1 + v] = out[1 + v] + pressure_right * n[components] * n[v]
        for v in range(components + 1, width):
            out_right[v] = out[v]
    for v in range(components):
        out[1 + v] += pressure * n[components] * n[v]


cdef inline void precompute_pressures(const GasProperties* gas, int components, NodeStates left, NodeStates right,
                                      lanes* out) noexcept nogil:
    """Store p' of both sides in the first two entries of each node's flux, until the flux overwrites them.

    The processor overlaps the work of successive nodes better in two short loops than in one long one.
    """
    cdef int i
    for i in range(left.count):
        out[i * gas.width] = pressure_perturbation(gas, components, left.q + i * gas.width, at(left.aux, i))
        out[i * gas.width + 1] = pressure_perturbation(gas, components, right.q + i * gas.width, at(right.aux, i))


cdef inline void rusanov(GasProperties gas, int components, bint explicit_sound, bint damped_wall, NodeStates left,
                         NodeStates right, Strided normal, lanes* out) noexcept nogil:
    """Compute Rusanov's flux: the mean of the two sides' fluxes, less the jump times half the fastest speed.

    That speed is the wind's, plus that of sound if `explicit_sound`. Implicit sound is left out, or the time step would
    have to resolve it. A `damped_wall` still adds the pressure rho c u, which an implicit solve can include because it
    is linear.
    """
    cdef int width = gas.width
    cdef int thermodynamic = components + 1
    cdef int i, c
    cdef const lanes* n
    cdef const lanes* qa
    cdef const lanes* qb
    cdef lanes ua, ub, max_speed, half_area, pressure
    cdef AirAtNode a, b
    precompute_pressures(&gas, components, left, right, out)
    for i in range(left.count):
        n = at(normal, i)
        qa = left.q + i * width
        qb = right.q + i * width
        a = air_with_pressure(&gas, components, qa, at(left.aux, i), out[0])
        b = air_with_pressure(&gas, components, qb, at(right.aux, i), out[1])
        ua = a.specific_volume * dot(components, n, qa + 1)
        ub = b.specific_volume * dot(components, n, qb + 1)
        max_speed = vmax(vabs(ua), vabs(ub))
        half_area = 0.5 * n[components]
        if explicit_sound:
            max_speed += vsqrt(gas.gamma * vmax(a.pressure * a.specific_volume, b.pressure * b.specific_volume))
        pressure = 0.5 * (a.pressure_perturbation + b.pressure_perturbation)
        if damped_wall:
            pressure += reference_sound_speed(&gas, at(left.aux, i)) * a.density * ua
        out[0] = half_area * (ua * a.density + ub * b.density - max_speed * (qb[0] - qa[0]))
        for c in range(1, thermodynamic):
            out[c] = half_area * (ua * qa[c] + ub * qb[c] - max_speed * (qb[c] - qa[c]))
        out[thermodynamic] = half_area * (
            ua * a.rho_theta_or_enthalpy
            + ub * b.rho_theta_or_enthalpy
            - max_speed * (qb[thermodynamic] - qa[thermodynamic])
        )
        add_pressure_and_tracers(&gas, components, left, right, i, n, &a, &b, pressure, out)
        out += width


cdef inline void lmars(GasProperties gas, int components, NodeStates left, NodeStates right, Strided normal,
                       lanes* out) noexcept nogil:
    """Compute the flux of the low-Mach approximate Riemann solver (LMARS) of Chen et al. (2013).

    Linear acoustics give the velocity and pressure on the face. Everything else is upwinded at that velocity, so shear
    and temperature are damped at the speed of the flow and not at that of sound.
    """
    cdef int width = gas.width
    cdef int thermodynamic = components + 1
    cdef int i, c
    cdef const lanes* n
    cdef const lanes* qa
    cdef const lanes* qb
    cdef lanes ua, ub, impedance, volume_flux, pressure, from_a, from_b
    cdef AirAtNode a, b
    precompute_pressures(&gas, components, left, right, out)
    for i in range(left.count):
        n = at(normal, i)
        qa = left.q + i * width
        qb = right.q + i * width
        a = air_with_pressure(&gas, components, qa, at(left.aux, i), out[0])
        b = air_with_pressure(&gas, components, qb, at(right.aux, i), out[1])
        ua = a.specific_volume * dot(components, n, qa + 1)
        ub = b.specific_volume * dot(components, n, qb + 1)
        impedance = vsqrt(0.25 * gas.gamma * (a.pressure + b.pressure) * (a.density + b.density))
        volume_flux = 0.5 * n[components] * (ua + ub - (b.pressure_perturbation - a.pressure_perturbation) / impedance)
        pressure = 0.5 * (a.pressure_perturbation + b.pressure_perturbation - impedance * (ub - ua))
        from_a = vmax(volume_flux, splat(0))
        from_b = vmin(volume_flux, splat(0))
        out[0] = from_a * a.density + from_b * b.density
        for c in range(1, thermodynamic):
            out[c] = from_a * qa[c] + from_b * qb[c]
        out[thermodynamic] = from_a * a.rho_theta_or_enthalpy + from_b * b.rho_theta_or_enthalpy
        add_pressure_and_tracers(&gas, components, left, right, i, n, &a, &b, pressure, out)
        out += width


cdef inline void upwind_flux(GasProperties gas, bint low_mach, int components, NodeStates left, NodeStates right,
                             Strided normal,
                             lanes* out) noexcept nogil:
    """Compute the LMARS flux if `low_mach`, and otherwise Rusanov's."""
    if low_mach:
        lmars(gas, components, left, right, normal, out)
    else:
        rusanov(gas, components, True, False, left, right, normal, out)


cdef inline void klemp_wilhelmson_boundary(GasProperties gas, int components, double phase_speed, NodeStates inner,
                                           Strided normal, lanes* outer) noexcept nogil:
    """Impose the radiation condition of Klemp and Wilhelmson (1978) by changing the `outer` state's normal wind.

    The face then has p' = rho `phase_speed` u', as it does when a wave that is slower than sound leaves the domain.
    """
    cdef int i, c
    cdef const lanes* n
    cdef lanes sound_speed, ub, reflection, outgoing_wave, momentum_change
    cdef AirAtNode a, b
    for i in range(inner.count):
        n = at(normal, i)
        b = air_at(&gas, components, outer, at(inner.aux, i))
        a = air_at(&gas, components, inner.q + i * gas.width, at(inner.aux, i))
        sound_speed = vsqrt(gas.gamma * b.pressure * b.specific_volume)
        ub = dot(components, n, b.velocity)
        reflection = vmax(sound_speed - phase_speed, splat(0)) / (sound_speed + phase_speed)
        outgoing_wave = (
            b.density * (dot(components, n, a.velocity) - ub)
            + (a.pressure_perturbation - b.pressure_perturbation) / sound_speed
        )
        momentum_change = reflection * outgoing_wave
        for c in range(components):
            outer[1 + c] += momentum_change * n[c]
        if gas.total_energy:
            outer[components + 1] += momentum_change * (ub + 0.5 * momentum_change * b.specific_volume)
        outer += gas.width


cdef inline void radiation_boundary_flux(GasProperties gas, int components, double phase_speed, NodeStates inner,
                                         NodeStates outer, Strided normal, lanes* out) noexcept nogil:
    """Compute the two-sided flux through an open boundary where sound is implicit.

    The mass flux is that of the environment's wind, plus (p - p_environment) / c. The second part radiates waves of the
    speed c, which is the lesser of `phase_speed` and the speed of sound. It is applied to the thermodynamic variable,
    in which it is linear, and the flux of mass follows from that.
    """
    cdef int width = gas.width
    cdef int thermodynamic = components + 1
    cdef int i, c
    cdef const lanes* n
    cdef const lanes* aux
    cdef lanes wind_flux, wave_speed, wave_momentum, radiated_flux, upwind_value
    cdef lane_mask inflow
    cdef AirAtNode a, b
    for i in range(inner.count):
        n = at(normal, i)
        aux = at(inner.aux, i)
        a = air_at(&gas, components, inner.q + i * width, aux)
        b = air_at(&gas, components, outer.q + i * width, aux)
        wind_flux = n[components] * a.density * dot(components, n, b.velocity)
        wave_speed = vmin(reference_sound_speed(&gas, aux), splat(phase_speed))
        wave_momentum = (a.pressure_perturbation - b.pressure_perturbation) / wave_speed
        radiated_flux = n[components] * wave_momentum
        upwind_value = where(
            less(wind_flux, splat(0)),
            b.rho_theta_or_enthalpy * b.specific_volume,
            a.rho_theta_or_enthalpy * a.specific_volume,
        )
        out[thermodynamic] = radiated_flux * aux[REFERENCE_THETA_OR_ENTHALPY] + wind_flux * upwind_value
        inflow = less(out[thermodynamic], splat(0))
        out[0] = out[thermodynamic] / where(
            inflow, b.rho_theta_or_enthalpy * b.specific_volume, a.rho_theta_or_enthalpy * a.specific_volume
        )
        for c in range(components):
            out[1 + c] = out[0] * where(inflow, b.velocity[c] + wave_momentum * a.specific_volume * n[c], a.velocity[c])
        upwind_tracers(thermodynamic + 1, width, inner.q + i * width, outer.q + i * width, &a, &b, out)
        for c in range(width):
            out[inner.count * width + c] = out[c]
        out += width
