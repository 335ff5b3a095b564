"""This module applies the linear operator of the fast waves in all directions, in the variables of their energy.

Those are the pressure potential f, the flux u (the momentum, scaled by its effect on f) and the scaled buoyancy b:

    df/dt = -S (div u + beta k . u + Y f)      du/dt = -K (grad f - beta f k) + N b k      db/dt = -N k . u

In dry air at rest, f = p' / rho, the stiffness S is c^2 / rho, the inertia K is rho, and beta is N^2 / g. In shallow
water, f is g times the elevation, S is g and K is the depth. Y is the radiation term of open boundaries. The gradient
and the divergence are adjoint, so without Y the system conserves the energy f^2 / S + (u^2 + b^2) / K.

The waves are taken in the frame of the fluid, which leaves plain advection to the explicit part. In a frame at rest
that part would advect momentum at twice the fluid's speed, and the step would have to be halved.
"""

cimport cython

from numa.cython_kernels.core.lanes cimport Strided, at, dot, lanes, less, no_lanes, splat, vmax, vsqrt, where
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.core.vectors cimport LinearCombination
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.derivatives cimport ReferenceDerivatives, to_contravariant, to_physical
from numa.cython_kernels.nodal.equations cimport Linearisation, NodeStates, first_variable_plus
from numa.cython_kernels.nodal.faces cimport FaceBatch, TraceReader
from numa.cython_kernels.nodal.sweep cimport Sweep


cdef struct WaveCoefficients:
    lanes stiffness, inertia, beta, frequency_squared  # S, K, beta and N^2


# The indices of S and K in `FastWaveSystem.coefficients`.
STIFFNESS = 0
INERTIA = 1


cdef inline void eliminate_buoyancy(int components, lanes frequency_squared, double alpha, const lanes* up,
                                    lanes* flux) noexcept nogil:
    """Multiply `flux` by the inverse of 1 + alpha^2 N^2 k k^T, which eliminates the buoyancy from the system."""
    cdef lanes vertical_part = alpha * alpha * frequency_squared
    cdef int c
    vertical_part *= dot(components, up, flux) / (1.0 + vertical_part)
    for c in range(components):
        flux[c] -= vertical_part * up[c]


@cython.final
cdef class FastWaveSystem(Sweep):
    """This holds the waves' `coefficients` about a state, and converts between the state's variables and the waves'.

    With `spherical`, the unit vertical k varies from node to node. With `buoyancy_eliminated`, b is not an unknown of
    its own. `alpha` is the factor on L in 1 - alpha L.
    """
    cdef readonly Array coefficients
    cdef public double alpha
    cdef Array q, up, linearisations, scratch
    cdef bint spherical, buoyancy_eliminated
    cdef int profile_count

    def __init__(self, KernelContext context, bint spherical, bint buoyancy_eliminated):
        self.coefficients = context.array(context.grid.nodes, sizeof(WaveCoefficients) // sizeof(lanes))
        super().__init__(context, self.coefficients)
        self.spherical = spherical
        self.buoyancy_eliminated = buoyancy_eliminated
        self.profile_count = len(self.equations.profiles)
        self.up = Array(self.grid.batches, self.grid.nodes, 3) if spherical else Array(1, 1, 3)
        self.linearisations = Array(1, self.grid.nodes, sizeof(Linearisation) // sizeof(lanes))
        self.scratch = Array(1, self.grid.nodes, self.equations.variables)
        self.ignore_previous_output()

    def linearise(self, Array q):
        """Compute the coefficients about `q`, which must then stay unchanged. Every rank must call it."""
        self.q = q
        self.run()

    cdef inline Strided verticals(self, int batch) noexcept nogil:
        """Return the unit vertical at the nodes of a batch."""
        if self.spherical:
            return Strided(self.up.batch(batch), 3)
        return Strided(self.up.batch(0), 0)

    cdef const Linearisation* linearise_batch(self, int batch) noexcept nogil:
        """Return the linearisation at a batch's nodes, in the frame of the fluid. The next call overwrites it."""
        cdef Linearisation* linearisations = <Linearisation*>self.linearisations.data
        cdef int i
        self.equations.linearise(self.grid.at_nodes(self.q, batch), linearisations)
        if self.equations.includes_kinetic_energy:
            for i in range(self.grid.nodes):
                linearisations[i].potential_per_mass -= linearisations[i].potential_per_thermodynamic * dot(
                    3, linearisations[i].velocity, linearisations[i].velocity
                )
        return linearisations

    cdef void process_elements(self, int batch) noexcept nogil:
        cdef int components = self.equations.components
        cdef int derivatives_start = self.equations.auxiliaries + 1
        cdef int i, d, c
        cdef const Linearisation* linearisation = self.linearise_batch(batch)
        cdef WaveCoefficients* wave = <WaveCoefficients*>self.coefficients.batch(batch)
        cdef const lanes* a
        cdef const lanes* derivatives  # d/dxi of the reference's theta or enthalpy
        cdef lanes vertical_derivative, scale
        for i in range(self.grid.nodes):
            a = at(self.grid.metric.batches[batch], i)
            vertical_derivative = splat(0)
            if self.equations.thermodynamic_variable >= 0:
                derivatives = at(self.grid.aux.batches[batch], i) + derivatives_start
                for d in range(self.grid.dimension):
                    vertical_derivative += (
                        dot(components, linearisation.up, a + d * components) * derivatives[self.profile_count * d]
                    )
            wave.stiffness = (linearisation.potential_per_mass
                              + linearisation.potential_per_thermodynamic * linearisation.theta_or_enthalpy)
            scale = flux_per_momentum(linearisation)
            wave.inertia = scale * linearisation.inertia
            wave.beta = (
                linearisation.potential_per_thermodynamic * vertical_derivative
                / (wave.stiffness * a[self.grid.dimension * components])
            )
            # Statically unstable layers stay explicit.
            wave.frequency_squared = vmax(splat(0), linearisation.gravity * wave.beta / scale)
            for c in range(3):
                (<lanes*>at(self.verticals(batch), i))[c] = linearisation.up[c]
            wave += 1
            linearisation += 1

    def to_wave_variables(self, LinearCombination rhs, Array saved, Array potential, Array flux):
        """Convert the change of state `rhs` to a pressure `potential` and a `flux`.

        The buoyancy of `rhs` has then already acted on that flux. `rhs` is saved in `saved`, in the frame of the fluid,
        for `from_wave_variables`.
        """
        cdef int components = flux.width
        cdef int first_momentum = self.equations.momentum
        cdef int thermodynamic = self.equations.thermodynamic_variable
        cdef double kinetic_weight = 1.0 if self.equations.includes_kinetic_energy else 0.0
        cdef int batch, i, c
        cdef const Linearisation* linearisation
        cdef const WaveCoefficients* wave
        cdef lanes* w
        cdef lanes* u
        cdef lanes upward_force, scale
        for batch in range(self.grid.batches):
            w = saved.batch(batch)
            u = flux.batch(batch)
            linearisation = self.linearise_batch(batch)
            wave = <WaveCoefficients*>self.coefficients.batch(batch)
            rhs.write(batch, w)
            for i in range(saved.nodes):
                potential.batch(batch)[i] = linearisation.potential_per_mass * w[0]
                upward_force = splat(0)
                scale = flux_per_momentum(linearisation)
                for c in range(components):
                    w[first_momentum + c] -= linearisation.velocity[c] * w[0]
                if thermodynamic >= 0:
                    w[thermodynamic] -= kinetic_weight * dot(components, linearisation.velocity, w + first_momentum)
                    potential.batch(batch)[i] += linearisation.potential_per_thermodynamic * w[thermodynamic]
                    upward_force = (
                        self.alpha
                        * linearisation.gravity
                        * expansion_factor(linearisation)
                        * thermodynamic_anomaly(linearisation, w[0], w[thermodynamic])
                    )
                for c in range(components):
                    u[c] = scale * (w[first_momentum + c] + upward_force * linearisation.up[c])
                if self.buoyancy_eliminated:
                    eliminate_buoyancy(components, wave[i].frequency_squared, self.alpha, linearisation.up, u)
                w += saved.width
                u += components
                linearisation += 1

    def from_wave_variables(self, Array potential, Array flux, LinearCombination base, Array saved):
        """Overwrite `saved` with `base` plus the change of state that has this pressure `potential` and `flux`.

        `saved` comes from `to_wave_variables`. The mass that moves has the tracers' mixing ratios.
        """
        cdef int components = flux.width
        cdef int first_momentum = self.equations.momentum
        cdef int thermodynamic = self.equations.thermodynamic_variable
        cdef double kinetic_weight = 1.0 if self.equations.includes_kinetic_energy else 0.0
        cdef int batch, i, v
        cdef const Linearisation* linearisation
        cdef const WaveCoefficients* wave
        cdef int tracer = self.equations.first_tracer
        cdef int tracers = self.equations.tracers
        cdef NodeStates nodes
        cdef lanes* w
        cdef lanes mass, scale, vertical_momentum, lifting, anomaly
        for batch in range(self.grid.batches):
            w = saved.batch(batch)
            nodes = self.grid.at_nodes(self.q, batch)
            linearisation = self.linearise_batch(batch)
            wave = <WaveCoefficients*>self.coefficients.batch(batch)
            base.write(batch, self.scratch.data)
            for i in range(saved.nodes):
                scale = splat(1) / flux_per_momentum(linearisation)
                mass = (
                    scale
                    * potential.batch(batch)[i]
                    / (linearisation.potential_per_mass
                       + linearisation.potential_per_thermodynamic * linearisation.theta_or_enthalpy)
                )
                for v in range(components):
                    w[first_momentum + v] = scale * flux.batch(batch)[i * components + v]
                if thermodynamic >= 0:
                    anomaly = thermodynamic_anomaly(linearisation, w[0], w[thermodynamic])
                    # Vertical motion through the stratification changes the anomaly, where there is gravity.
                    vertical_momentum = dot(components, linearisation.up, w + first_momentum)
                    lifting = self.alpha * wave[i].frequency_squared * vertical_momentum
                    lifting /= linearisation.gravity * expansion_factor(linearisation)
                    anomaly -= where(less(splat(0), linearisation.gravity), lifting, splat(0))
                    mass -= expansion_factor(linearisation) * anomaly
                    w[thermodynamic] = anomaly + (linearisation.theta_or_enthalpy
                                                  + linearisation.theta_or_enthalpy_perturbation) * mass
                    w[thermodynamic] += kinetic_weight * dot(components, linearisation.velocity, w + first_momentum)
                for v in range(components):
                    w[first_momentum + v] += linearisation.velocity[v] * mass
                if tracers:
                    scale = (mass - w[0]) / first_variable_plus(self.equations.reference_mass_index, nodes, saved.width,
                                                                i)
                    for v in range(tracer, tracer + tracers):
                        w[v] += scale * nodes.q[i * saved.width + v]
                w[0] = mass
                for v in range(saved.width):
                    w[v] += self.scratch.data[i * saved.width + v]
                w += saved.width
                linearisation += 1


cdef inline lanes flux_per_momentum(const Linearisation* linearisation) noexcept nogil:
    """Return the ratio of the flux u to the momentum."""
    return 1.0 + linearisation.potential_per_thermodynamic * linearisation.theta_or_enthalpy_perturbation / (
        linearisation.potential_per_mass + linearisation.potential_per_thermodynamic * linearisation.theta_or_enthalpy
    )


cdef inline lanes thermodynamic_anomaly(const Linearisation* linearisation, lanes mass,
                                        lanes thermodynamic) noexcept nogil:
    """Return the part of a change in the `thermodynamic` variable that adiabatic compression does not explain."""
    return thermodynamic - (linearisation.theta_or_enthalpy + linearisation.theta_or_enthalpy_perturbation) * mass


cdef inline lanes expansion_factor(const Linearisation* linearisation) noexcept nogil:
    """Return the mass that a unit of `thermodynamic_anomaly` displaces at constant pressure."""
    return linearisation.potential_per_thermodynamic / (
        linearisation.potential_per_mass + linearisation.potential_per_thermodynamic
        * (linearisation.theta_or_enthalpy + linearisation.theta_or_enthalpy_perturbation)
    )


cdef class PressureGradient(ReferenceDerivatives):
    """This sweep sets out = alpha du/dt for a pressure `potential`.

    Unless the buoyancy is eliminated, it includes the force of the `buoyancy`, and also sets
    `buoyancy_change` = alpha db/dt for the `flux`.
    """
    cdef FastWaveSystem waves
    cdef Array out, flux, buoyancy, buoyancy_change

    def __init__(self, KernelContext context, FastWaveSystem waves, Array potential, Array out, Array flux=None,
                 Array buoyancy=None,
                 Array buoyancy_change=None):
        super().__init__(context, potential, out, not context.continuous)
        self.waves = waves
        self.out = out
        self.flux = flux
        self.buoyancy = buoyancy
        self.buoyancy_change = buoyancy_change
        self.ignore_previous_output()

    cdef void process_elements(self, int batch) noexcept nogil:
        self.differentiate(batch)
        if self.grid.dimension == 3:
            pressure_gradient_batch(self, 3, 3, batch)
        elif self.out.width == 3:
            pressure_gradient_batch(self, 2, 3, batch)
        else:
            pressure_gradient_batch(self, 2, 2, batch)


cdef inline void pressure_gradient_batch(PressureGradient self, int dimension, int components,
                                         int batch) noexcept nogil:
    cdef const WaveCoefficients* wave = <WaveCoefficients*>self.waves.coefficients.batch(batch)
    cdef const lanes* potential = self.field.batch(batch)
    cdef Strided up = self.waves.verticals(batch)
    cdef lanes* out = self.out.batch(batch)
    cdef double alpha = self.waves.alpha
    cdef bint buoyancy_eliminated = self.waves.buoyancy_eliminated
    cdef lanes upward_force, frequency, vertical_flux
    cdef lanes force[3]
    cdef int nodes = self.grid.nodes
    cdef int i, c
    to_physical(dimension, components, self.grid.nodes, 1, self.grid.metric.batches[batch], -alpha,
                self.derivatives.data,
                out)
    for i in range(nodes):
        upward_force = alpha * wave[i].inertia * wave[i].beta * potential[i]
        if not buoyancy_eliminated:
            frequency = alpha * vsqrt(vmax(splat(0), wave[i].frequency_squared))
            upward_force += frequency * self.buoyancy.batch(batch)[i]
            vertical_flux = dot(components, at(up, i), self.flux.batch(batch) + i * components)
            self.buoyancy_change.batch(batch)[i] = -frequency * vertical_flux
        for c in range(components):
            force[c] = wave[i].inertia * out[c] + upward_force * at(up, i)[c]
        if buoyancy_eliminated:
            eliminate_buoyancy(components, wave[i].frequency_squared, alpha, at(up, i), force)
        for c in range(components):
            out[c] = force[c]
        out += components


cdef class Divergence(Sweep):
    """This sweep sets out = -alpha df/dt for a `flux`. The flux through every boundary is zero.

    If there is a `radiation_boundary_term` Y, it acts on the pressure `potential`.
    """
    cdef FastWaveSystem waves
    cdef Array flux, wave_potential, radiation_boundary_term, out, contravariant_flux, sides
    cdef TraceReader fluxes

    def __init__(self, KernelContext context, FastWaveSystem waves, Array flux, Array out, Array potential=None,
                 Array radiation_boundary_term=None):
        super().__init__(context, out, not context.continuous)
        self.waves = waves
        self.flux = flux
        self.out = out
        self.wave_potential = potential
        self.radiation_boundary_term = radiation_boundary_term
        if self.faces is not None:
            self.fluxes = self.register_traces(context.face_node_tables(self.grid.points), flux)
        self.contravariant_flux = Array(self.grid.dimension, out.nodes, 1)
        self.sides = Array(2, self.grid.face_nodes, flux.width)
        self.ignore_previous_output()

    cdef void process_faces(self, int batch, lanes* out) noexcept nogil:
        """Write the centred flux, the mean of the two sides' u . n times the area, or zero at a boundary."""
        cdef const FaceBatch* faces = &self.faces.batches[batch]
        cdef lanes* left = self.sides.batch(0)
        cdef lanes* right = self.sides.batch(1)
        cdef const lanes* n
        cdef double weight = 0.5 if faces.boundary < 0 else 0.0
        cdef int components = self.flux.width
        cdef int i
        self.fluxes.read(&faces.left, left)
        self.fluxes.read(&faces.right, right)
        if faces.hanging:
            self.mortar.prolong(faces, no_lanes(), components, right)
        for i in range(self.grid.face_nodes):
            n = at(self.faces.normal.batches[batch], i)
            out[i] = (
                weight
                * n[components]
                * (dot(components, n, left + i * components) + dot(components, n, right + i * components))
            )

    cdef void process_elements(self, int batch) noexcept nogil:
        if self.grid.dimension == 3:
            divergence_batch(self, 3, 3, batch)
        elif self.flux.width == 3:
            divergence_batch(self, 2, 3, batch)
        else:
            divergence_batch(self, 2, 2, batch)


cdef inline void divergence_batch(Divergence self, int dimension, int components, int batch) noexcept nogil:
    """Compute one batch. The radiation term takes |alpha|, so that it damps in the transposed operator too."""
    cdef const WaveCoefficients* wave = <WaveCoefficients*>self.waves.coefficients.batch(batch)
    cdef const lanes* flux = self.flux.batch(batch)
    cdef Strided up = self.waves.verticals(batch)
    cdef Strided jacobian = self.grid.jacobian(batch)
    cdef lanes* out = self.out.batch(batch)
    cdef double alpha = self.waves.alpha
    cdef lanes inverse_jacobian = splat(0)
    cdef lanes rate
    cdef int nodes = self.grid.nodes
    cdef int i
    to_contravariant(
        dimension, components, nodes, 1, self.grid.metric.batches[batch], flux, self.contravariant_flux.data
    )
    for i in range(dimension):
        self.grid.weak_derivative.apply(i, nodes, 1, self.contravariant_flux.batch(i), out, i > 0)
    if self.faces is not None:
        self.lift(batch, out)
    for i in range(nodes):
        if i == 0 or jacobian.step:
            inverse_jacobian = splat(1) / at(jacobian, i)[0]
        out[i] = (
            alpha
            * wave[i].stiffness
            * (inverse_jacobian * out[i] + wave[i].beta * dot(components, at(up, i), flux + i * components))
        )
    if self.radiation_boundary_term is not None:
        for i in range(nodes):
            rate = max(alpha, -alpha) * wave[i].stiffness * self.radiation_boundary_term.batch(batch)[i]
            out[i] += rate * self.wave_potential.batch(batch)[i]
