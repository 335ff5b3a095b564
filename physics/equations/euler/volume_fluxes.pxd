"""This module computes the volume terms of the Euler equations: fluxes, non-conservative terms and derived variables.

`nonconservative` says whether the pressure gradient and the advection of the reference profiles are taken out of the
flux, as the `euler` module describes. `a` is a metric vector J grad(xi_d), except in the two-point flux.
"""

from libc.math cimport NAN

from numa.cython_kernels.core.lanes cimport Strided, at, dot, lanes, less, splat, vsqrt, where
from numa.cython_kernels.nodal.equations cimport NodeStates
from numa.physics.thermodynamics.ideal_gas cimport (CLOUD, REFERENCE_CLOUD, REFERENCE_DENSITY, REFERENCE_PRESSURE,
                                                    REFERENCE_SPECIFIC_VOLUME, REFERENCE_THERMODYNAMIC,
                                                    REFERENCE_THETA_OR_ENTHALPY, REFERENCE_VAPOUR, VAPOUR, AirAtNode,
                                                    GasProperties, air_at, dry_mass_fraction, pressure_perturbation,
                                                    specific_perturbation)


cdef inline void tracer_perturbations(const GasProperties* gas, int first_tracer, lanes specific_volume, const lanes* q,
                                      const lanes* aux, lanes* out) noexcept nogil:
    """Write the tracers' mixing ratios, less those of the reference state."""
    cdef int v
    for v in range(gas.width - first_tracer):
        out[v] = specific_volume * q[first_tracer + v]
    if gas.moist:
        out[VAPOUR] -= aux[REFERENCE_VAPOUR]
        out[CLOUD] -= aux[REFERENCE_CLOUD]


cdef inline void conservative_flux(GasProperties gas, int components, NodeStates nodes, int directions, Strided metric,
                                   lanes** out) noexcept nogil:
    """Write the whole contravariant flux F . a of each direction d to out[d]."""
    cdef int width = gas.width
    cdef int i, d, c
    cdef const lanes* q
    cdef const lanes* a
    cdef lanes* flux
    cdef lanes mass_flux, contravariant_velocity
    cdef AirAtNode air
    for i in range(nodes.count):
        q = nodes.q + i * width
        air = air_at(&gas, components, q, at(nodes.aux, i))
        for d in range(directions):
            a = at(metric, i) + d * components
            flux = out[d] + i * width
            mass_flux = dot(components, a, q + 1)
            contravariant_velocity = mass_flux * air.specific_volume
            flux[0] = mass_flux
            for c in range(components):
                flux[1 + c] = contravariant_velocity * q[1 + c] + air.pressure_perturbation * a[c]
            flux[components + 1] = contravariant_velocity * air.rho_theta_or_enthalpy
            for c in range(components + 2, width):
                flux[c] = contravariant_velocity * q[c]


cdef inline void advective_flux(GasProperties gas, int components, NodeStates nodes, int directions, Strided metric,
                                lanes** out) noexcept nogil:
    """Write the contravariant flux, less the parts that `add_profile_terms` adds, to out[d]."""
    cdef int width = gas.width
    cdef int i, d, c
    cdef const lanes* q
    cdef const lanes* aux
    cdef lanes* flux
    cdef lanes mass_flux, contravariant_velocity, density, specific_volume, advected_perturbation
    for i in range(nodes.count):
        q = nodes.q + i * width
        aux = at(nodes.aux, i)
        density = aux[REFERENCE_DENSITY] + q[0]
        specific_volume = splat(1) / density
        advected_perturbation = q[components + 1] - q[0] * aux[REFERENCE_THETA_OR_ENTHALPY]
        if gas.total_energy:
            advected_perturbation += pressure_perturbation(&gas, components, q, aux)
        for d in range(directions):
            flux = out[d] + i * width
            mass_flux = dot(components, at(metric, i) + d * components, q + 1)
            flux[0] = mass_flux
            contravariant_velocity = mass_flux * specific_volume
            for c in range(components):
                flux[1 + c] = contravariant_velocity * q[1 + c]
            flux[components + 1] = contravariant_velocity * advected_perturbation
            for c in range(components + 2, width):
                flux[c] = contravariant_velocity * q[c]
            if gas.moist:
                flux[components + 2 + VAPOUR] -= mass_flux * aux[REFERENCE_VAPOUR]
                flux[components + 2 + CLOUD] -= mass_flux * aux[REFERENCE_CLOUD]


cdef inline void volume_flux(GasProperties gas, bint nonconservative, int components, NodeStates nodes, int directions,
                             Strided metric, lanes** out) noexcept nogil:
    """Write the part of the contravariant flux whose divergence is taken."""
    if nonconservative:
        advective_flux(gas, components, nodes, directions, metric, out)
    else:
        conservative_flux(gas, components, nodes, directions, metric, out)


cdef inline void write_pressure_potential(GasProperties gas, int components, NodeStates nodes,
                                          lanes* out) noexcept nogil:
    """Write the pressure potential p' / R at each node, where R is the reference density."""
    cdef int i
    for i in range(nodes.count):
        out[i] = at(nodes.aux, i)[REFERENCE_SPECIFIC_VOLUME] * pressure_perturbation(
            &gas, components, nodes.q + i * gas.width, at(nodes.aux, i)
        )


cdef inline void add_profile_terms(bint moist, int species, int components, int width, int directions,
                                   int derivatives_start, NodeStates nodes, Strided metric, Strided potential,
                                   lanes* out) noexcept nogil:
    """Add J times the non-conservative terms to `out`, which holds J div F.

    The momentum gains R grad(p' / R) + (p' / R) grad R, times the dry mass fraction. Each advected profile C gives
    C div(rho u) + rho u . grad C. The profiles are the density R, then theta or the total enthalpy, and in moist air
    vapour and cloud. Their derivatives d/dxi are the auxiliary values from `derivatives_start` on, as (direction,
    profile). The rows of `potential` are p' / R and then its derivatives.
    """
    cdef int profiles = 4 if moist else 2
    cdef int i, d, c
    cdef const lanes* a
    cdef const lanes* aux
    cdef const lanes* profile_derivatives
    cdef lanes dry_fraction = splat(1)
    cdef lanes pressure_derivative, mass_flux
    cdef lanes profile_advection[3]
    cdef lanes momentum_terms[3]
    for i in range(nodes.count):
        aux = at(nodes.aux, i)
        profile_advection[0] = aux[REFERENCE_THETA_OR_ENTHALPY] * out[0]
        if moist:
            profile_advection[1] = aux[REFERENCE_VAPOUR] * out[0]
            profile_advection[2] = aux[REFERENCE_CLOUD] * out[0]
            dry_fraction = dry_mass_fraction(species, components, nodes.q + i * width, aux)
        for c in range(components):
            momentum_terms[c] = out[1 + c]
        for d in range(directions):
            a = at(metric, i) + d * components
            profile_derivatives = aux + derivatives_start + profiles * d
            pressure_derivative = dry_fraction * (
                aux[REFERENCE_DENSITY] * at(potential, 1 + d)[i] + potential.data[i] * profile_derivatives[0]
            )
            mass_flux = dot(components, a, nodes.q + i * width + 1)
            for c in range(profiles - 1):
                profile_advection[c] += mass_flux * profile_derivatives[1 + c]
            for c in range(components):
                momentum_terms[c] += pressure_derivative * a[c]
        for c in range(components):
            out[1 + c] = momentum_terms[c]
        for c in range(profiles - 1):
            out[components + 1 + c] += profile_advection[c]
        out += width


cdef inline void write_primitive_variables(GasProperties gas, bint nonconservative, int components, NodeStates nodes,
                                           lanes* out) noexcept nogil:
    """Write the variables that the two-point flux averages: density, velocity, theta or enthalpy, p' and the tracers.

    The last three leave out what the non-conservative terms hold.
    """
    cdef int i, c
    cdef const lanes* q
    cdef const lanes* aux
    cdef lanes p_prime = splat(0)
    cdef lanes specific_volume, offset, advected
    for i in range(nodes.count):
        q = nodes.q + i * gas.width
        aux = at(nodes.aux, i)
        if gas.total_energy or not nonconservative:
            p_prime = pressure_perturbation(&gas, components, q, aux)
        offset = -q[0] * aux[REFERENCE_THETA_OR_ENTHALPY] if nonconservative else aux[REFERENCE_THERMODYNAMIC]
        advected = q[components + 1] + offset
        if gas.total_energy:
            advected += p_prime if nonconservative else p_prime + aux[REFERENCE_PRESSURE]
        out[0] = aux[REFERENCE_DENSITY] + q[0]
        specific_volume = splat(1) / out[0]
        for c in range(components):
            out[1 + c] = specific_volume * q[1 + c]
        out[components + 1] = specific_volume * advected
        out[components + 2] = splat(0) if nonconservative else p_prime
        tracer_perturbations(&gas, components + 2, specific_volume, q, aux, out + components + 3)
        out += gas.width + 1


cdef inline void pirozzoli_flux(bint nonconservative, int components, int variables, int count, const int* pairs,
                                const lanes* primitive, Strided metric, lanes* out) noexcept nogil:
    """Write the kinetic-energy-preserving two-point flux of Pirozzoli (2010) between the nodes a and b of each pair.

    It is a product of means, so the mass flux advects momentum at the mean velocity. With non-conservative terms the
    mass flux is the mean of the two nodes' own, which makes its divergence the adjoint of the pressure gradient.
    """
    cdef int width = variables + 1
    cdef int k, c
    cdef const lanes* a
    cdef const lanes* b
    cdef lanes mean_metric[3]
    cdef lanes mean_velocity[3]
    cdef lanes mass_flux, mean_pressure, mean_theta_or_enthalpy
    for k in range(count):
        a = primitive + pairs[2 * k] * width
        b = primitive + pairs[2 * k + 1] * width
        for c in range(components):
            mean_metric[c] = 0.5 * (at(metric, pairs[2 * k])[c] + at(metric, pairs[2 * k + 1])[c])
            mean_velocity[c] = 0.5 * (a[1 + c] + b[1 + c])
        if nonconservative:
            mass_flux = 0.5 * (
                a[0] * dot(components, at(metric, pairs[2 * k]), a + 1)
                + b[0] * dot(components, at(metric, pairs[2 * k + 1]), b + 1)
            )
        else:
            mass_flux = 0.5 * (a[0] + b[0]) * dot(components, mean_metric, mean_velocity)
        mean_pressure = 0.5 * (a[components + 2] + b[components + 2])
        mean_theta_or_enthalpy = 0.5 * (a[components + 1] + b[components + 1])
        out[0] = mass_flux
        out[components + 1] = mass_flux * mean_theta_or_enthalpy
        for c in range(components):
            if nonconservative:
                out[1 + c] = mass_flux * mean_velocity[c]
            else:
                out[1 + c] = mass_flux * mean_velocity[c] + mean_pressure * mean_metric[c]
        for c in range(components + 2, variables):
            out[c] = 0.5 * mass_flux * (a[c + 1] + b[c + 1])
        out += variables


cdef inline void write_gradient_variables(GasProperties gas, int components, double cp_over_R, NodeStates nodes,
                                          lanes* out) noexcept nogil:
    """Write the variables whose gradients drive diffusion: velocity, theta' or cp T', and the mixing ratios."""
    cdef int i, c
    cdef const lanes* q
    cdef const lanes* aux
    cdef lanes specific_volume, p_prime
    for i in range(nodes.count):
        q = nodes.q + i * gas.width
        aux = at(nodes.aux, i)
        specific_volume = splat(1) / (aux[REFERENCE_DENSITY] + q[0])
        if gas.total_energy:
            p_prime = pressure_perturbation(&gas, components, q, aux)
            out[components] = cp_over_R * specific_perturbation(
                p_prime, aux[REFERENCE_PRESSURE], q, aux, specific_volume
            )
        else:
            out[components] = specific_perturbation(
                q[components + 1], aux[REFERENCE_THERMODYNAMIC], q, aux, specific_volume
            )
        for c in range(components):
            out[c] = specific_volume * q[1 + c]
        tracer_perturbations(&gas, components + 2, specific_volume, q, aux, out + components + 1)
        out += gas.width - 1


cdef inline void weight_by_density(bint total_energy, int components, int diffused, NodeStates nodes, int directions,
                                   lanes* flux) noexcept nogil:
    """Multiply the diffusive `flux` (direction, node, variable) by the density, in place.

    The flux of total energy also gains the work of the viscous stress.
    """
    cdef int i, d, v
    cdef const lanes* q
    cdef lanes* node_flux
    cdef lanes density, work
    for i in range(nodes.count):
        q = nodes.q + i * (diffused + 1)
        density = at(nodes.aux, i)[REFERENCE_DENSITY] + q[0]
        for d in range(directions):
            node_flux = flux + d * nodes.count * diffused
            work = dot(components, q + 1, node_flux) if total_energy else splat(0)
            for v in range(diffused):
                node_flux[v] = density * node_flux[v] + work if v == components else density * node_flux[v]
        flux += diffused


cdef inline void write_signal_speeds(GasProperties gas, int components, bint low_mach, NodeStates nodes,
                                     lanes* out) noexcept nogil:
    """Write the velocity and then the signal speed at each node, which is NaN where the state is not physical."""
    cdef int i, c
    cdef AirAtNode air
    for i in range(nodes.count):
        air = air_at(&gas, components, nodes.q + i * gas.width, at(nodes.aux, i))
        for c in range(components):
            out[c] = air.velocity[c]
        out[components] = where(
            less(splat(0), air.density), vsqrt(gas.gamma * air.pressure * air.specific_volume), splat(NAN)
        )
        if low_mach:  # LMARS upwinds at the wind's speed and also damps sound, which is stiffer than the waves alone
            out[components] += 0.3 * vsqrt(dot(components, air.velocity, air.velocity))
        out += components + 1
