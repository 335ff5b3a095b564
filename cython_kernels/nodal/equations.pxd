from numa.cython_kernels.core.lanes cimport Strided, at, lanes


cdef struct NodeStates:
    # The state q (count, variables) and the fixed auxiliary values (count, auxiliaries) at consecutive nodes.
    int count
    const lanes* q
    Strided aux


cdef struct Linearisation:
    # The coefficients, at one node, of the linearised equations for the fast (acoustic or surface gravity) waves.
    # The force on the momentum is -inertia * grad(P), where P is the pressure potential.
    lanes inertia
    lanes potential_per_mass  # the derivative of P with respect to the mass variable
    lanes potential_per_thermodynamic  # the derivative of P with respect to the thermodynamic variable
    lanes velocity[3]
    # The remaining fields are 0 unless the equations have a thermodynamic variable.
    lanes theta_or_enthalpy  # theta or total enthalpy in the reference state, which a unit of mass carries
    lanes theta_or_enthalpy_perturbation  # the departure of the state from that value
    lanes speed  # the speed of the fast waves in the reference state
    lanes dry_fraction  # the fraction of the pressure force that accelerates the dry mass; the rest moves its water
    lanes gravity
    lanes up[3]  # the unit vector against gravity


cdef class Equations:
    cdef readonly int components, variables, auxiliaries, face_auxiliaries, tracers, reference_ratios, primitives
    cdef readonly int diffused_variables, exterior_values
    cdef readonly int momentum, thermodynamic_variable, first_tracer  # indices in the state
    cdef readonly int first_reference_ratio, reference_mass_index, bed_index  # indices in the auxiliary values
    cdef readonly double dry_threshold
    cdef readonly bint has_nonconservative_terms, two_sided, includes_kinetic_energy
    cdef readonly bint stratified
    cdef readonly tuple field_names, accumulated_diagnostic_names, profiles

    cdef void flux(self, NodeStates nodes, int directions, Strided metric, lanes** out) noexcept nogil
    cdef void numerical_flux(self, NodeStates left, NodeStates right, Strided normal, lanes* out) noexcept nogil
    cdef void boundary_state(self, int kind, NodeStates inner, Strided exterior, Strided normal,
                             lanes* out) noexcept nogil
    cdef void subtract_source(self, NodeStates nodes, Strided jacobian, lanes* out) noexcept nogil
    cdef void pressure_potential(self, NodeStates nodes, lanes* out) noexcept nogil
    cdef void add_nonconservative_terms(self, NodeStates nodes, int directions, Strided metric, Strided potentials,
                                        lanes* out) noexcept nogil
    cdef void regularise(self, int count, Strided aux, lanes* q) noexcept nogil
    cdef void velocity(self, NodeStates nodes, lanes* out) noexcept nogil
    cdef void wave_speeds(self, NodeStates nodes, lanes* out) noexcept nogil
    cdef void fields(self, NodeStates nodes, lanes* out) noexcept nogil
    cdef void accumulate_diagnostics(self, NodeStates nodes, double time, lanes* diagnostics) noexcept nogil

    cdef void centred_flux(self, int kind, NodeStates left, NodeStates right, Strided normal, lanes* out) noexcept nogil
    cdef void linearise(self, NodeStates nodes, Linearisation* out) noexcept nogil

    cdef void primitive_variables(self, NodeStates nodes, lanes* out) noexcept nogil
    cdef void two_point_flux(self, int count, const int* pairs, const lanes* primitives, Strided metric,
                             lanes* out) noexcept nogil

    cdef void gradient_variables(self, NodeStates nodes, lanes* out) noexcept nogil
    cdef void diffusive_flux(self, NodeStates nodes, int directions, lanes* flux) noexcept nogil
    cdef void brunt_vaisala_terms(self, NodeStates nodes, lanes* values, lanes* weights) noexcept nogil
    cdef void boundary_gradient_variables(self, int kind, int count, Strided normal, lanes* phi) noexcept nogil
    cdef void boundary_diffusive_flux(self, int kind, int count, Strided normal, lanes* flux) noexcept nogil


cdef inline lanes first_variable_plus(int auxiliary, NodeStates nodes, int width, int node) noexcept nogil:
    """Return the first variable at a node plus the auxiliary value of this index, or plus nothing if that is negative.

    With `reference_mass_index` this is the whole mass (density or depth). With `bed_index` it is the
    elevation of the free surface.
    """
    if auxiliary < 0:
        return nodes.q[node * width]
    return nodes.q[node * width] + at(nodes.aux, node)[auxiliary]


cdef inline void scale_flux_at_node(int directions, int nodes, int width, lanes factor, lanes* flux) noexcept nogil:
    """Multiply all components of a flux (direction, nodes, width) by `factor`, at the node to which `flux` points."""
    cdef int d, v
    for d in range(directions):
        for v in range(width):
            flux[d * nodes * width + v] *= factor
