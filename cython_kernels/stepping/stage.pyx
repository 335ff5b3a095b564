"""A Runge-Kutta stage in one pass over the mesh: faces, volume, source, inverse mass, update and limiter."""

from libc.string cimport memcpy

from numa.cython_kernels.core.lanes cimport Strided, at, lane_mask, lanes, less, no_lanes, splat, vmax, vmin, where
from numa.cython_kernels.core.prefetch cimport (PrefetchStream, enqueue_batch, enqueue_coefficients, prefetch_next,
                                                prefetch_stream)
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.equations cimport NodeStates, first_variable_plus
from numa.cython_kernels.nodal.faces cimport FaceBatch, Side, TraceReader
from numa.cython_kernels.nodal.process cimport StageForcing
from numa.cython_kernels.nodal.sweep cimport Sweep
from numa.cython_kernels.nodal.volume cimport WeakForm
from numa.cython_kernels.stabilisation.diffusion cimport DiffusiveFaceFlux
from numa.cython_kernels.stabilisation.limiter cimport Limiter


cdef struct StageCoefficients:
    # The coefficients of the old state, the old register and dt dq/dt in a linear combination.
    double state, register, tendency


cdef class Residual(Sweep):
    """Computes the residual -J dq/dt of each batch, from which a subclass's `finish` writes the `output`.

    `diffusive` is the stored diffusive flux G, or None.
    """
    cdef Array q, diffusive, residual, sides, coarse_aux, scratch
    cdef TraceReader states
    cdef DiffusiveFaceFlux diffusive_face_flux
    cdef WeakForm volume
    cdef StageForcing forcing

    def __init__(self, KernelContext context, WeakForm volume, StageForcing forcing, Array q, Array diffusive,
                 Array output):
        super().__init__(context, output, q.width, context.equations.two_sided)
        self.q = q
        self.diffusive = diffusive
        self.volume = volume
        self.forcing = forcing
        self.states = self.register_traces(context.face_node_tables(context.basis.points), q)
        if diffusive is not None:
            flux_traces = self.register_traces(context.flux_tables(), diffusive, True)
            self.diffusive_face_flux = DiffusiveFaceFlux(self, flux_traces)
        self.residual = Array(1, self.grid.nodes, q.width)
        self.scratch = Array(2, self.grid.nodes, q.width)
        self.sides = Array(2, self.grid.face_nodes, q.width)
        self.coarse_aux = Array(1, self.grid.face_nodes, self.equations.face_auxiliaries)

    cdef void prefetch(self, int batch) noexcept nogil:
        cdef int i
        enqueue_batch(self.q, batch)
        if self.diffusive is not None:
            enqueue_batch(self.diffusive, batch)
        for i in range(self.faces.first_batch[batch], self.faces.first_batch[batch + 1]):
            enqueue_coefficients(self.faces.normal, i)
        enqueue_coefficients(self.grid.metric, batch)
        enqueue_coefficients(self.grid.aux, batch)

    cdef void read_trace(self, const Side* side, lanes* out) noexcept nogil:
        """Set `out` to the state on one `side` of a face batch, at the quadrature nodes."""
        if self.grid.to_quadrature is None:
            self.states.read(side, out)
        else:
            self.states.read(side, self.scratch.batch(0))
            self.grid.to_quadrature.apply(self.grid.dimension - 1, self.q.width, self.scratch.batch(0), out,
                                          self.scratch.batch(1))

    cdef void process_faces(self, int batch, lanes* out) noexcept nogil:
        """Set `out` to the numerical flux of a face batch, with any diffusive flux."""
        cdef const FaceBatch* faces = &self.faces.batches[batch]
        cdef Strided normal = self.faces.normal.batches[batch]
        cdef NodeStates left = NodeStates(self.grid.face_nodes, self.sides.batch(0), self.faces.aux.batches[2 * batch])
        cdef NodeStates right = NodeStates(self.grid.face_nodes, self.sides.batch(1),
                                           self.faces.aux.batches[2 * batch + 1])
        self.read_trace(&faces.left, self.sides.batch(0))
        if faces.boundary >= 0:
            self.equations.boundary_state(faces.boundary, left, self.forcing.exterior.batches[faces.boundary_batch],
                                          normal, self.sides.batch(1))
        else:
            self.read_trace(&faces.right, self.sides.batch(1))
        if faces.hanging:
            right.aux = self.prolong_coarse_side(faces, right)
        if faces.centred:
            self.equations.centred_flux(faces.boundary, left, right, normal, out)
        else:
            self.equations.numerical_flux(left, right, normal, out)
        if faces.boundary >= 0 and self.forcing.boundary_fluxes is not None:
            self.forcing.boundary_fluxes.add_boundary_fluxes(faces.boundary_batch, left, normal, out)
        if self.diffusive is not None:
            self.diffusive_face_flux.add(batch, self.result_nodes, self.q.width, out)

    cdef Strided prolong_coarse_side(self, const FaceBatch* faces, NodeStates coarse) noexcept nogil:
        """Interpolate the coarse side's state to the fine faces, and return its auxiliary values there.

        Where the free surface varies by as much as the depth, as at a shore, the nearest node is taken instead.
        """
        cdef int i
        cdef int width = self.coarse_aux.width
        cdef lanes surface
        cdef lanes min_depth = splat(1e300)
        cdef lanes min_surface = splat(1e300)
        cdef lanes max_surface = splat(-1e300)
        cdef lane_mask use_nearest = no_lanes()
        cdef lanes* depth = self.coarse_aux.data
        if self.equations.bed_index >= 0:
            for i in range(coarse.count):
                depth[i] = first_variable_plus(self.equations.reference_mass_index, coarse, self.q.width, i)
                min_depth = vmin(min_depth, depth[i])
            self.mortar.prolong(faces, use_nearest, 1, depth)
            for i in range(coarse.count):
                min_depth = vmin(min_depth, depth[i])
                surface = first_variable_plus(self.equations.bed_index, coarse, self.q.width, i)
                min_surface = vmin(min_surface, surface)
                max_surface = vmax(max_surface, surface)
            use_nearest = less(min_depth - self.equations.dry_threshold, max_surface - min_surface)
        for i in range(coarse.count):
            memcpy(self.coarse_aux.data + i * width, at(coarse.aux, i), width * sizeof(lanes))
        self.nearest_node_flags.data[0] = where(use_nearest, splat(1), splat(0))
        self.mortar.prolong(faces, use_nearest, self.q.width, self.sides.batch(1))
        self.mortar.prolong(faces, use_nearest, width, self.coarse_aux.data)
        return Strided(self.coarse_aux.data, width)

    cdef void process_elements(self, int batch) noexcept nogil:
        cdef NodeStates nodes = self.grid.at_quadrature(self.q, batch, self.scratch)
        cdef Strided jacobian = self.grid.jacobian(batch)
        cdef lanes one = splat(1)
        cdef const lanes* diffusive = NULL
        if self.diffusive is not None:
            diffusive = self.diffusive.batch(batch)
        self.volume.apply(batch, nodes, self.grid.metric.batches[batch], diffusive, self.residual.data)
        self.lift(batch, self.residual.data)
        if self.forcing.sources is not None:
            self.forcing.sources.subtract_sources(batch, nodes, jacobian, self.forcing.dt, self.residual.data)
        self.equations.subtract_source(nodes, jacobian, self.residual.data)
        if self.grid.to_quadrature is not None:
            self.invert_block_mass(batch)
            jacobian = Strided(&one, 0)
        self.finish(batch, jacobian)

    cdef void invert_block_mass(self, int batch) noexcept nogil:
        """Apply the inverse of the over-integrated mass matrix to the residual.

        The Lagrange basis on Gauss nodes has a diagonal mass matrix. So test against that basis, divide, and
        interpolate back to the state's nodes.
        """
        cdef lanes* values = self.scratch.batch(0)
        cdef Strided jacobian = self.grid.gauss_jacobian.batches[batch]
        cdef int i, v
        cdef int width = self.q.width
        cdef lanes inverse
        self.grid.to_gauss.apply(self.grid.dimension, width, self.residual.data, values, self.scratch.batch(1))
        for i in range(self.q.nodes):
            inverse = splat(1) / at(jacobian, i)[0]
            for v in range(i * width, (i + 1) * width):
                values[v] *= inverse
        self.grid.from_gauss.apply(self.grid.dimension, width, values, self.residual.data, self.scratch.batch(1))

    cdef void finish(self, int batch, Strided jacobian) noexcept nogil:
        """Use the batch's `residual`, which gives dq/dt = -residual / jacobian."""


cdef class Stage(Residual):
    """A stage of a low-storage Runge-Kutta scheme, which updates the state `q` and one register in place.

    CG's direct stiffness summation is linear and leaves a continuous field alone, so it is applied to the new state
    only. The register may stay discontinuous.
    """
    cdef Array register
    cdef Limiter limiter
    cdef StageCoefficients to_state, to_register
    cdef double dt
    cdef bint reads_register, writes_register

    def __init__(self, KernelContext context, WeakForm volume, StageForcing forcing, Limiter limiter, Array q,
                 Array diffusive=None):
        super().__init__(context, volume, forcing, q, diffusive, q)
        self.limiter = limiter
        self.register = Array(self.grid.batches, q.nodes, q.width)

    def advance(self, tuple to_state, tuple to_register, double dt):
        """Take one stage of a step `dt`. Every rank must call it.

        `to_state` and `to_register` are the coefficients of (state, register, dt dq/dt) in the new state and in the new
        register.
        """
        self.to_state.state, self.to_state.register, self.to_state.tendency = to_state
        self.to_register.state, self.to_register.register, self.to_register.tendency = to_register
        self.dt = dt
        self.writes_register = to_register != (0, 1, 0)
        self.reads_register = self.to_state.register != 0 or (self.writes_register and self.to_register.register != 0)
        if self.gather_scatter is not None:
            self.gather_scatter.set_stage_coefficients(to_state, to_register)
        self.run()

    cdef void prefetch(self, int batch) noexcept nogil:
        Residual.prefetch(self, batch)
        if self.reads_register or self.writes_register:
            enqueue_batch(self.register, batch)

    cdef void finish(self, int batch, Strided jacobian) noexcept nogil:
        if self.q.width == 5:
            update(self, 5, batch, jacobian)
        elif self.q.width == 4:
            update(self, 4, batch, jacobian)
        else:
            update(self, self.q.width, batch, jacobian)
        self.limiter.apply(batch, self.q.batch(batch))


cdef inline void update(Stage stage, int width, int batch, Strided jacobian) noexcept nogil:
    """Form the new state and register. A stage that does not read or write the register leaves its memory alone."""
    cdef StageCoefficients to_state = stage.to_state
    cdef StageCoefficients to_register = stage.to_register
    cdef bint reads_register = stage.reads_register
    cdef bint writes_register = stage.writes_register
    cdef const lanes* residual = stage.residual.data
    cdef lanes* q = stage.q.batch(batch)
    cdef lanes* stored_register = stage.register.batch(batch)
    cdef lanes factor, new_state, new_register
    cdef lanes state_factor = splat(0)
    cdef lanes register_factor = splat(0)
    cdef PrefetchStream ahead = prefetch_stream(stage.q.nodes * ((width + 1) // 2))
    cdef int i, v
    for i in range(stage.q.nodes):
        if i == 0 or jacobian.step:
            factor = splat(-stage.dt) / at(jacobian, i)[0]
            state_factor = to_state.tendency * factor
            register_factor = to_register.tendency * factor
        for v in range(width):
            if v % 2 == 0:
                prefetch_next(&ahead)
            new_state = to_state.state * q[v] + state_factor * residual[v]
            new_register = to_register.state * q[v] + register_factor * residual[v]
            if reads_register:
                new_state += to_state.register * stored_register[v]
                new_register += to_register.register * stored_register[v]
            q[v] = new_state
            if writes_register:
                stored_register[v] = new_register
        residual += width
        q += width
        stored_register += width


cdef class Tendency(Residual):
    """Sets `out` to dq/dt. For CG, direct stiffness summation follows if the result is to be `continuous`."""
    cdef Array out

    def __init__(self, KernelContext context, WeakForm volume, StageForcing forcing, Array q, Array diffusive,
                 Array out, bint continuous):
        super().__init__(context, volume, forcing, q, diffusive, out if continuous else None)
        self.out = out
        self.ignore_previous_output()

    cdef void finish(self, int batch, Strided jacobian) noexcept nogil:
        cdef lanes* out = self.out.batch(batch)
        cdef lanes factor = splat(0)
        cdef int i, v
        cdef int width = self.q.width
        for i in range(self.q.nodes):
            if i == 0 or jacobian.step:
                factor = splat(-1) / at(jacobian, i)[0]
            for v in range(i * width, (i + 1) * width):
                out[v] = factor * self.residual.data[v]
        self.equations.regularise(self.q.nodes, self.grid.state_aux.batches[batch], out)
