"""What the kernels ask of a set of equations, dq/dt + div(F(q) + G(q, grad phi)) + slope terms = S(q)."""

from numa.cython_kernels.lanes cimport splat, vmax


cdef class Equations:
    """Pointwise physics on runs of nodes. It knows nothing of mesh, degree or method, so it compiles once.

    Every array is (node, value) and every value is a vector of lanes. A subclass sets these sizes:

    components        of a vector in space; 3 on a 2D mesh for a sphere, or for a slice that rotates
    variables         in the state q
    auxiliaries       fixed values at each node, such as a reference state
    face_auxiliaries  how many of those, from the first, are read on faces
    profiles          auxiliary values whose slopes d/dxi follow the rest, as (direction, profile)
    sloped            whether there are terms that are no divergence: see `add_slope_terms`
    two_sided         whether those hold all of an element's own pressure, which the numerical flux leaves out
    momentum, heat    which variables those are
    tracer, tracers   the first of the variables that the fluid merely carries, and how many there are
    backgrounds       how many of those have a ratio to the fluid at rest; these are auxiliary, from `background` on
    kinetic           whether the heat holds the kinetic energy
    forced            whether there is anything to `force`
    sheds             whether that lets mass fall; the first record is what has reached each square metre of ground
    layered           whether there is any `layering`
    primitives        values that `two_point_flux` reads; 0 if there is no split form
    diffused          potentials phi, which diffuse the last `diffused` variables
    field_names       of the values that `fields` gives
    record_names      of the values that `record` keeps

    The first variable is the fluid, which carries the others. Two auxiliary values, if named, may be added to it:

    reference         gives the amount of fluid, which is never negative. Under `thin` there is next to none.
    datum             gives its `level`, which is flat at rest.
    """

    def __cinit__(self):
        self.reference = -1
        self.datum = -1
        self.heat = -1
        self.record_names = ()
        self.profiles = ()

    cdef void flux(self, Nodes nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        """out[d] = F . a_d, where `metric` holds the vectors a_d = J grad(xi_d) one after another."""

    cdef void numerical_flux(self, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
        """The flux from left to right times the area. `normal` holds the unit normal, then the area.

        If `two_sided`, the two sides feel different fluxes: `out` takes all the left ones, then all the right ones.
        """

    cdef void boundary_state(self, int kind, Nodes inner, Strided normal, lanes* out) noexcept nogil:
        """The state beyond a boundary of this kind."""

    cdef void subtract_source(self, Nodes nodes, Strided jacobian, lanes* out) noexcept nogil:
        """out -= J S."""

    cdef void level(self, Nodes nodes, lanes* out) noexcept nogil:
        """The one value whose slope drives the fluid."""

    cdef void add_slope_terms(self, Nodes nodes, int directions, Strided metric, Strided level,
                              lanes* out) noexcept nogil:
        """Complete `out`, which holds J div F. The rows of `level` are the level, then its slopes d/dxi.

        If `two_sided`, these are the slopes within the element. Otherwise they are weak, and leave the ends to the
        numerical flux.
        """

    cdef void regularise(self, int count, Strided aux, lanes* q) noexcept nogil:
        """Impose on an element's new state what the equations assume of it."""

    cdef void velocity(self, Nodes nodes, lanes* out) noexcept nogil:
        cdef int i, c
        cdef lanes inverse
        for i in range(nodes.count):
            inverse = splat(1) / vmax(first_plus(self.reference, nodes, self.variables, i), splat(self.thin))
            for c in range(self.components):
                out[i * self.components + c] = inverse * nodes.q[i * self.variables + self.momentum + c]

    cdef void signal(self, Nodes nodes, lanes* out) noexcept nogil:
        """The velocity, then the fastest wave's speed relative to it: NaN where the state is not physical."""

    cdef void fields(self, Nodes nodes, lanes* out) noexcept nogil:
        """The values named by `field_names`."""

    cdef void record(self, Nodes nodes, double time, lanes* records) noexcept nogil:
        """Bring the values named by `record_names` up to date."""

    cdef void centred_flux(self, int kind, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
        """As `numerical_flux`, where the fast waves are implicit: it takes the mean for them, and damps only at the
        speed of the flow. `kind` is the boundary's, or negative."""

    cdef void linearise(self, Nodes nodes, Medium* out) noexcept nogil:
        """The medium at each node. With `heat`, the first `profiles` are its inertia and what is carried."""

    cdef void force(self, Shaft shaft, int count, Strided aux, double dt, lanes* q) noexcept nogil:
        """Change `count` nodes of a column by what acts on them for `dt`. They lie in levels over the ground's.

        The elements of a column come from the top down.
        """

    cdef void primitive(self, Nodes nodes, lanes* out) noexcept nogil:
        """The values that `two_point_flux` averages."""

    cdef void two_point_flux(self, int count, const int* pairs, const lanes* primitive, Strided metric,
                             lanes* out) noexcept nogil:
        """The symmetric flux between the nodes of each of `pairs` (count, 2), along their mean `metric` vector."""

    cdef void potential(self, Nodes nodes, lanes* out) noexcept nogil:
        """The potentials phi."""

    cdef void diffusive_flux(self, Nodes nodes, int directions, lanes* flux) noexcept nogil:
        """Turn the parts (direction, node, potential) of -nu grad phi into those of G, in place."""

    cdef void layering(self, Nodes nodes, lanes* values, lanes* weights) noexcept nogil:
        """Two `values`, whose gradients times the `weights` (node, component, 2) sum to the square of the buoyancy
        frequency."""

    cdef void boundary_potential(self, int kind, int count, Strided normal, lanes* potential) noexcept nogil:
        """Turn the inner potentials into their values on the boundary, in place."""

    cdef void boundary_diffusive_flux(self, int kind, int count, Strided normal, lanes* flux) noexcept nogil:
        """Turn the inner G . n into what crosses the boundary, in place."""
