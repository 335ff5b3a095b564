from numa.cython_kernels.lanes cimport Strided, at, lanes


cdef struct Nodes:
    # A run of nodes: the state q (count, variables) and the fixed auxiliary values (count, auxiliaries).
    int count
    const lanes* q
    Strided aux


cdef struct Medium:
    # What small, fast waves feel at a node. The slope of their level, times the inertia, pushes the momentum.
    lanes inertia
    lanes by_amount, by_heat  # how the level changes with the first variable, and with `heat`
    lanes velocity[3]
    # The rest is for equations that have `heat`, and is otherwise 0:
    lanes carried, excess  # the heat that goes with a unit of fluid: the reference's, and how much more
    lanes speed  # of the waves, in the reference state
    lanes share  # of the pressure's force that acts on the first variable; the rest moves its load
    lanes gravity
    lanes up[3]


cdef struct Shaft:
    # An element of a column. For each line of nodes: the state at the ground, the area there, and the mass that is
    # falling down it. For each node, its volume.
    Nodes ground
    const lanes* area
    lanes* falling
    Strided volume


cdef class Equations:
    cdef readonly int components, variables, auxiliaries, face_auxiliaries, primitives, diffused, reference, datum
    cdef readonly int momentum, heat, tracer, tracers, background, backgrounds
    cdef readonly double thin
    cdef readonly bint sloped, two_sided, kinetic, forced, sheds, layered
    cdef readonly tuple field_names, record_names, profiles

    cdef void flux(self, Nodes nodes, int directions, Strided metric, lanes** out) noexcept nogil
    cdef void numerical_flux(self, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil
    cdef void boundary_state(self, int kind, Nodes inner, Strided normal, lanes* out) noexcept nogil
    cdef void subtract_source(self, Nodes nodes, Strided jacobian, lanes* out) noexcept nogil
    cdef void level(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void add_slope_terms(self, Nodes nodes, int directions, Strided metric, Strided level,
                              lanes* out) noexcept nogil
    cdef void regularise(self, int count, Strided aux, lanes* q) noexcept nogil
    cdef void velocity(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void signal(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void fields(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void record(self, Nodes nodes, double time, lanes* records) noexcept nogil

    cdef void centred_flux(self, int kind, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil
    cdef void linearise(self, Nodes nodes, Medium* out) noexcept nogil
    cdef void force(self, Shaft shaft, int count, Strided aux, double dt, lanes* q) noexcept nogil

    cdef void primitive(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void two_point_flux(self, int count, const int* pairs, const lanes* primitive, Strided metric,
                             lanes* out) noexcept nogil

    cdef void potential(self, Nodes nodes, lanes* out) noexcept nogil
    cdef void diffusive_flux(self, Nodes nodes, int directions, lanes* flux) noexcept nogil
    cdef void layering(self, Nodes nodes, lanes* values, lanes* weights) noexcept nogil
    cdef void boundary_potential(self, int kind, int count, Strided normal, lanes* potential) noexcept nogil
    cdef void boundary_diffusive_flux(self, int kind, int count, Strided normal, lanes* flux) noexcept nogil


cdef inline lanes first_plus(int auxiliary, Nodes nodes, int width, int node) noexcept nogil:
    """The first variable plus an auxiliary value, if that exists: the amount for `reference`, the level for `datum`."""
    if auxiliary < 0:
        return nodes.q[node * width]
    return nodes.q[node * width] + at(nodes.aux, node)[auxiliary]


cdef inline void scale_parts(int directions, int nodes, int width, lanes factor, lanes* flux) noexcept nogil:
    """Of one node, in a `flux` (direction, nodes, width)."""
    cdef int d, v
    for d in range(directions):
        for v in range(width):
            flux[d * nodes * width + v] *= factor
