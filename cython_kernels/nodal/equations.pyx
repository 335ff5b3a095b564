"""The interface between the kernels and a set of equations.

The equations have the form dq/dt + div(F(q) + G(q, grad phi)) + non-conservative terms = S(q), where F is the inviscid
flux, G the diffusive flux, phi the gradient variables and S the source.
"""

from numa.cython_kernels.core.lanes cimport splat, vmax


cdef class Equations:
    """Pointwise physics at consecutive nodes. It knows nothing of mesh, degree or method, so it is compiled once.

    Every array is (node, value), and every value is a vector of lanes. The first variable is the mass (a density or a
    depth, or its perturbation), which transports the others. A subclass sets these sizes:

    - `components` is the length of a vector in space. It is 3 on the 2D mesh of a sphere or of a rotating slice.
    - `variables` is the number of variables in the state q.
    - `auxiliaries` is the number of prescribed values at each node, such as a reference state.
    - `face_auxiliaries` is the number of those, from the first, that are read on faces.
    - `exterior_values` is the number of prescribed values that `boundary_state` reads at open boundaries.
    - `tracers` is the number of variables that the fluid merely transports.
    - `reference_ratios` is the number of tracers that have a mixing ratio in the reference state.
    - `primitives` is the number of values that `two_point_flux` reads, or 0 if there is no split form.
    - `diffused_variables` is the number of gradient variables phi. They diffuse as many variables, which are the last.

    It sets these indices:

    - `momentum` is the first component of the momentum in q.
    - `thermodynamic_variable` is rho theta or the total energy in q, or -1.
    - `first_tracer` is the first of the tracers in q.
    - `first_reference_ratio` is the first of the tracers' reference mixing ratios among the auxiliary values.
    - `reference_mass_index` is the auxiliary value that is added to the first variable to give the whole mass, or -1.
      The whole mass is never negative, and a node with less than `dry_threshold` counts as dry.
    - `bed_index` is the auxiliary value that is added to the first variable to give the elevation of the free surface,
      which is flat at rest, or -1.
    - `profiles` lists the auxiliary values whose derivatives d/dxi are stored after all the auxiliary values, as
      (direction, profile).

    It sets these flags and names:

    - `has_nonconservative_terms` tells whether any terms are not a divergence: see `add_nonconservative_terms`.
    - `two_sided` tells whether those terms hold all of an element's own pressure. The numerical flux then leaves that
      out, and so differs between the two sides of a face.
    - `includes_kinetic_energy` tells whether the thermodynamic variable includes the kinetic energy.
    - `stratified` tells whether `brunt_vaisala_terms` gives anything.
    - `field_names` names the values that `fields` gives.
    - `accumulated_diagnostic_names` names the values that `accumulate_diagnostics` keeps.
    """

    def __cinit__(self):
        self.reference_mass_index = -1
        self.bed_index = -1
        self.thermodynamic_variable = -1
        self.accumulated_diagnostic_names = ()
        self.profiles = ()

    cdef void flux(self, NodeStates nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        """Set out[d] to the contravariant flux F . a_d. `metric` holds the vectors a_d = J grad(xi_d) in turn."""

    cdef void numerical_flux(self, NodeStates left, NodeStates right, Strided normal, lanes* out) noexcept nogil:
        """Set `out` to the flux from left to right times the area. `normal` holds the unit normal, then the area.

        If `two_sided`, `out` takes the left side's fluxes at all nodes, and then the right side's.
        """

    cdef void boundary_state(self, int kind, NodeStates inner, Strided exterior, Strided normal,
                             lanes* out) noexcept nogil:
        """Set `out` to the exterior (ghost) state at a boundary of this `kind`, given the `exterior` data there."""

    cdef void subtract_source(self, NodeStates nodes, Strided jacobian, lanes* out) noexcept nogil:
        """Subtract J S from `out`."""

    cdef void pressure_potential(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Set `out` (node,) to the pressure potential, the one value whose gradient accelerates the fluid."""

    cdef void add_nonconservative_terms(self, NodeStates nodes, int directions, Strided metric, Strided potentials,
                                        lanes* out) noexcept nogil:
        """Add J times the non-conservative terms to `out`, which holds J div F.

        The rows of `potentials` are the pressure potential and then its derivatives d/dxi. If `two_sided`, these are
        the strong derivatives within the element. Otherwise they are weak, and leave the boundary terms to the
        numerical flux.
        """

    cdef void regularise(self, int count, Strided aux, lanes* q) noexcept nogil:
        """Impose on an element's new state what the equations assume of it."""

    cdef void velocity(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Set `out` (node, component) to the velocity, which by default is the momentum divided by the whole mass."""
        cdef int i, c
        cdef lanes mass, inverse
        for i in range(nodes.count):
            mass = first_variable_plus(self.reference_mass_index, nodes, self.variables, i)
            inverse = splat(1) / vmax(mass, splat(self.dry_threshold))
            for c in range(self.components):
                out[i * self.components + c] = inverse * nodes.q[i * self.variables + self.momentum + c]

    cdef void wave_speeds(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Set `out` to the velocity and then the speed of the fastest wave relative to it, at each node.

        The speed is NaN where the state is not physical.
        """

    cdef void fields(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Set `out` (node, field) to the output fields that `field_names` names."""

    cdef void accumulate_diagnostics(self, NodeStates nodes, double time, lanes* diagnostics) noexcept nogil:
        """Update the `diagnostics` that `accumulated_diagnostic_names` names with the state at this `time`."""

    cdef void centred_flux(self, int kind, NodeStates left, NodeStates right, Strided normal,
                           lanes* out) noexcept nogil:
        """Take the place of `numerical_flux` on faces across which the fast waves are implicit.

        The flux is central for those waves and dissipates only at the speed of the flow. `kind` is the kind of
        boundary, or negative on an interior face.
        """

    cdef void linearise(self, NodeStates nodes, Linearisation* out) noexcept nogil:
        """Set `out` to the coefficients of the fast waves at each node.

        With a thermodynamic variable, the first two `profiles` must be the reference density and the reference theta or
        enthalpy.
        """

    cdef void primitive_variables(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Set `out` to the primitive variables that `two_point_flux` averages."""

    cdef void two_point_flux(self, int count, const int* pairs, const lanes* primitives, Strided metric,
                             lanes* out) noexcept nogil:
        """Set `out` to the symmetric flux between the nodes of `pairs` (count, 2), along their mean `metric` vector."""

    cdef void gradient_variables(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Set `out` to the gradient variables phi, whose gradients drive the diffusion."""

    cdef void diffusive_flux(self, NodeStates nodes, int directions, lanes* flux) noexcept nogil:
        """Turn the contravariant components (direction, node, value) of -nu grad phi into those of G, in place."""

    cdef void brunt_vaisala_terms(self, NodeStates nodes, lanes* values, lanes* weights) noexcept nogil:
        """Give the terms of the squared Brunt-Väisälä frequency, N^2 = sum_k weights_k . grad(values_k).

        `values` is (node, 2) and `weights` is (node, component, 2).
        """

    cdef void boundary_gradient_variables(self, int kind, int count, Strided normal, lanes* phi) noexcept nogil:
        """Turn the interior values of the gradient variables `phi` into their boundary values, in place."""

    cdef void boundary_diffusive_flux(self, int kind, int count, Strided normal, lanes* flux) noexcept nogil:
        """Turn the interior G . n into the diffusive flux through the boundary, in place."""
