from numa.cython_kernels.lanes cimport Strided, at, lanes


cdef struct Nodes:
    # The state q (count, variables) and the fixed auxiliary values (count, auxiliaries) at consecutive nodes.
    int count
    const lanes* q
    Strided aux


cdef struct Medium:
    # The coefficients, at one node, of the linearised equations for the fast (acoustic or surface gravity) waves.
    # The force on the momentum is -inertia * grad(P), where P is the pressure potential.
    lanes inertia
    lanes by_amount  # the derivative of P with respect to the mass variable
    lanes by_heat  # the derivative of P with respect to the thermodynamic variable
    lanes velocity[3]
    # The remaining fields are 0 unless the equations have a thermodynamic variable.
    lanes carried  # theta or total enthalpy in the reference state, which a unit of mass carries
    lanes excess  # the departure of the state from that value
    lanes speed  # the speed of the fast waves in the reference state
    lanes share  # the fraction of the pressure force that accelerates the dry mass; the rest moves its water
    lanes gravity
    lanes up[3]  # the unit vector against gravity


cdef struct Shaft:
    # What column physics needs to know about one element of a column, beyond its state.
    Nodes ground  # the state at the foot of each vertical line of nodes
    const lanes* area  # the horizontal area under each line
    lanes* falling  # the mass that is falling down each line, which is passed on from element to element
    Strided volume  # the volume of each node of the element


cdef class Equations:
    cdef readonly int components, variables, auxiliaries, face_auxiliaries, tracers, backgrounds, primitives
    cdef readonly int diffused
    cdef readonly int momentum, heat, tracer  # indices in the state
    cdef readonly int background, reference, datum  # indices in the auxiliary values
    cdef readonly double thin
    cdef readonly bint sloped, two_sided, kinetic
    cdef readonly bint forced, sheds, layered
    cdef readonly tuple field_names, record_names, profiles

    cdef void flux(self, Nodes nodes, int directions, Strided metric, lanes** out) noexcept nogil
    cdef void numerical_flux(self, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil
    cdef void boundary_state(self, int kind, Nodes inner, Strided normal, lanes* out) noexcept nogil
    cdef void subtract_source(self, Nodes nodes, Strided jacobian, lanes* out) noexcept nogil
    cdef void level(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void add_slope_terms(self, Nodes nodes, int directions, Strided metric, Strided potentials,
                                        lanes* out) noexcept nogil
    cdef void regularise(self, int count, Strided aux, lanes* q) noexcept nogil
    cdef void velocity(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void signal(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void fields(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void record(self, Nodes nodes, double time, lanes* diagnostics) noexcept nogil

    cdef void centred_flux(self, int kind, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil
    cdef void linearise(self, Nodes nodes, Medium* out) noexcept nogil
    cdef void force(self, Shaft column, int count, Strided aux, double dt,
                                   lanes* q) noexcept nogil

    cdef void primitive(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void two_point_flux(self, int count, const int* pairs, const lanes* primitives, Strided metric,
                             lanes* out) noexcept nogil

    cdef void potential(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void diffusive_flux(self, Nodes nodes, int directions, lanes* flux) noexcept nogil
    cdef void layering(self, Nodes nodes, lanes* values, lanes* weights) noexcept nogil
    cdef void boundary_potential(self, int kind, int count, Strided normal, lanes* phi) noexcept nogil
    cdef void boundary_diffusive_flux(self, int kind, int count, Strided normal, lanes* flux) noexcept nogil


cdef inline lanes first_plus(int auxiliary, Nodes nodes, int width, int node) noexcept nogil:
    """Return the first variable at a node plus the auxiliary value of this index, or plus nothing if that is negative.

    With `reference` this is the whole mass (density or depth). With `datum` it is the
    elevation of the free surface.
    """
    if auxiliary < 0:
        return nodes.q[node * width]
    return nodes.q[node * width] + at(nodes.aux, node)[auxiliary]


cdef inline void scale_parts(int directions, int nodes, int width, lanes factor, lanes* flux) noexcept nogil:
    """Multiply all components of a flux (direction, nodes, width) by `factor`, at the node to which `flux` points."""
    cdef int d, v
    for d in range(directions):
        for v in range(width):
            flux[d * nodes * width + v] *= factor
