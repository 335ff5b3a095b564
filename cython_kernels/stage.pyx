"""A Runge-Kutta stage in one pass: faces, volume, source, inverse mass, update and limiter."""

from libc.string cimport memcpy

from numa.cython_kernels.diffusion cimport NormalFlux
from numa.cython_kernels.equations cimport Nodes, first_plus
from numa.cython_kernels.faces cimport FaceBatch, Side, Traces
from numa.cython_kernels.lanes cimport Strided, at, lane_mask, lanes, less, no_lanes, splat, vmax, vmin, where
from numa.cython_kernels.limiter cimport Limiter
from numa.cython_kernels.lookahead cimport Stream, fetch, stream, want_batch, want_coefficients
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.sweep cimport Sweep
from numa.cython_kernels.volume cimport WeakForm


cdef struct Blend:
    # A combination of the old state, the old register and dt dq/dt.
    double state, register, tendency


cdef class Residual(Sweep):
    """Finds -J dq/dt for a subclass to `finish` into `output`. `diffusive` is the stored flux G, if there is one."""
    cdef Array q, diffusive, residual, sides, coarse_aux, scratch
    cdef Traces states
    cdef NormalFlux through_faces
    cdef WeakForm volume

    def __init__(self, nodal, WeakForm volume, Array q, Array diffusive, Array output):
        super().__init__(nodal, output, q.width, nodal.equations.two_sided)
        self.q = q
        self.diffusive = diffusive
        self.volume = volume
        self.states = self.traces(nodal.tables(nodal.basis.points), q)
        if diffusive is not None:
            self.through_faces = NormalFlux(self, self.traces(nodal.flux_tables(), diffusive, True))
        self.residual = Array(1, self.grid.nodes, q.width)
        self.scratch = Array(2, self.grid.nodes, q.width)
        self.sides = Array(2, self.grid.face_nodes, q.width)
        self.coarse_aux = Array(1, self.grid.face_nodes, self.equations.face_auxiliaries)

    cdef void foresee(self, int batch) noexcept nogil:
        cdef int i
        want_batch(self.q, batch)
        if self.diffusive is not None:
            want_batch(self.diffusive, batch)
        for i in range(self.faces.first_batch[batch], self.faces.first_batch[batch + 1]):
            want_coefficients(self.faces.normal, i)
        want_coefficients(self.grid.metric, batch)
        want_coefficients(self.grid.aux, batch)

    cdef void trace(self, const Side* side, lanes* out) noexcept nogil:
        if self.grid.to_quadrature is None:
            self.states.read(side, out)
        else:
            self.states.read(side, self.scratch.batch(0))
            self.grid.to_quadrature.apply(self.grid.dimension - 1, self.q.width, self.scratch.batch(0), out,
                                          self.scratch.batch(1))

    cdef void face(self, int batch, lanes* out) noexcept nogil:
        cdef const FaceBatch* faces = &self.faces.batches[batch]
        cdef Strided normal = self.faces.normal.batches[batch]
        cdef Nodes left = Nodes(self.grid.face_nodes, self.sides.batch(0), self.faces.aux.batches[2 * batch])
        cdef Nodes right = Nodes(self.grid.face_nodes, self.sides.batch(1), self.faces.aux.batches[2 * batch + 1])
        self.trace(&faces.left, self.sides.batch(0))
        if faces.boundary >= 0:
            self.equations.boundary_state(faces.boundary, left, normal, self.sides.batch(1))
        else:
            self.trace(&faces.right, self.sides.batch(1))
        if faces.hanging:
            right.aux = self.restrict(faces, right)
        if faces.centred:
            self.equations.centred_flux(faces.boundary, left, right, normal, out)
        else:
            self.equations.numerical_flux(left, right, normal, out)
        if self.diffusive is not None:
            self.through_faces.add(batch, self.result_nodes, self.q.width, out)

    cdef Strided restrict(self, const FaceBatch* faces, Nodes coarse) noexcept nogil:
        """Bring the coarse side to the fine faces. It is rough where its level varies by as much as its depth."""
        cdef int i, width = self.coarse_aux.width
        cdef lanes level, least = splat(1e300), low = splat(1e300), high = splat(-1e300)
        cdef lane_mask rough = no_lanes()
        cdef lanes* amount = self.coarse_aux.data
        if self.equations.datum >= 0:
            for i in range(coarse.count):
                amount[i] = first_plus(self.equations.reference, coarse, self.q.width, i)
                least = vmin(least, amount[i])
            self.mortar.restrict(faces, rough, 1, amount)
            for i in range(coarse.count):
                least = vmin(least, amount[i])
                level = first_plus(self.equations.datum, coarse, self.q.width, i)
                low = vmin(low, level)
                high = vmax(high, level)
            rough = less(least - self.equations.thin, high - low)
        for i in range(coarse.count):
            memcpy(self.coarse_aux.data + i * width, at(coarse.aux, i), width * sizeof(lanes))
        self.rough.data[0] = where(rough, splat(1), splat(0))
        self.mortar.restrict(faces, rough, self.q.width, self.sides.batch(1))
        self.mortar.restrict(faces, rough, width, self.coarse_aux.data)
        return Strided(self.coarse_aux.data, width)

    cdef void element(self, int batch) noexcept nogil:
        cdef Nodes nodes = self.grid.at_quadrature(self.q, batch, self.scratch)
        cdef Strided jacobian = self.grid.jacobian(batch)
        cdef lanes one = splat(1)
        cdef const lanes* diffusive = NULL
        if self.diffusive is not None:
            diffusive = self.diffusive.batch(batch)
        self.volume.apply(batch, nodes, self.grid.metric.batches[batch], diffusive, self.residual.data)
        self.lift(batch, self.residual.data)
        self.equations.subtract_source(nodes, jacobian, self.residual.data)
        if self.grid.to_quadrature is not None:
            self.invert_block_mass(batch)
            jacobian = Strided(&one, 0)
        self.finish(batch, jacobian)

    cdef void invert_block_mass(self, int batch) noexcept nogil:
        """The Lagrange basis on Gauss nodes has a diagonal mass matrix: test against it, divide, and change back."""
        cdef lanes* values = self.scratch.batch(0)
        cdef Strided jacobian = self.grid.gauss_jacobian.batches[batch]
        cdef int i, v, width = self.q.width
        cdef lanes inverse
        self.grid.to_gauss.apply(self.grid.dimension, width, self.residual.data, values, self.scratch.batch(1))
        for i in range(self.q.nodes):
            inverse = splat(1) / at(jacobian, i)[0]
            for v in range(i * width, (i + 1) * width):
                values[v] *= inverse
        self.grid.from_gauss.apply(self.grid.dimension, width, values, self.residual.data, self.scratch.batch(1))

    cdef void finish(self, int batch, Strided jacobian) noexcept nogil:
        pass


cdef class Stage(Residual):
    """Replaces the state `q` and one register by combinations of both and of dt dq/dt.

    CG's closing is linear and leaves a continuous field alone, so it is applied to the new state only; the register
    may stay discontinuous.
    """
    cdef Array register
    cdef Limiter limiter
    cdef Blend to_state, to_register
    cdef double dt
    cdef bint reads, writes

    def __init__(self, nodal, WeakForm volume, Limiter limiter, Array q, Array diffusive=None):
        super().__init__(nodal, volume, q, diffusive, q)
        self.limiter = limiter
        self.register = Array(self.grid.batches, q.nodes, q.width)

    def advance(self, tuple to_state, tuple to_register, double dt):
        self.to_state.state, self.to_state.register, self.to_state.tendency = to_state
        self.to_register.state, self.to_register.register, self.to_register.tendency = to_register
        self.dt = dt
        self.writes = to_register != (0, 1, 0)
        self.reads = self.to_state.register != 0 or (self.writes and self.to_register.register != 0)
        if self.continuity is not None:
            self.continuity.follow(to_state, to_register)
        self.run()

    cdef void foresee(self, int batch) noexcept nogil:
        Residual.foresee(self, batch)
        if self.reads or self.writes:
            want_batch(self.register, batch)

    cdef void finish(self, int batch, Strided jacobian) noexcept nogil:
        if self.q.width == 5:
            update(self, 5, batch, jacobian)
        elif self.q.width == 4:
            update(self, 4, batch, jacobian)
        else:
            update(self, self.q.width, batch, jacobian)
        self.limiter.apply(batch, self.q.batch(batch))


cdef inline void update(Stage stage, int width, int batch, Strided jacobian) noexcept nogil:
    """dq/dt = -residual / J. A stage that does not read or write the register leaves its memory alone."""
    cdef Blend to_state = stage.to_state, to_register = stage.to_register
    cdef bint reads = stage.reads, writes = stage.writes
    cdef const lanes* residual = stage.residual.data
    cdef lanes* q = stage.q.batch(batch)
    cdef lanes* k = stage.register.batch(batch)
    cdef lanes factor, for_state = splat(0), for_register = splat(0), state, register
    cdef Stream ahead = stream(stage.q.nodes * ((width + 1) // 2))
    cdef int i, v
    for i in range(stage.q.nodes):
        if i == 0 or jacobian.step:
            factor = splat(-stage.dt) / at(jacobian, i)[0]
            for_state = to_state.tendency * factor
            for_register = to_register.tendency * factor
        for v in range(width):
            if v % 2 == 0:
                fetch(&ahead)
            state = to_state.state * q[v] + for_state * residual[v]
            register = to_register.state * q[v] + for_register * residual[v]
            if reads:
                state += to_state.register * k[v]
                register += to_register.register * k[v]
            q[v] = state
            if writes:
                k[v] = register
        residual = residual + width
        q = q + width
        k = k + width


cdef class Tendency(Residual):
    """out = dq/dt, which CG closes if it is to be `closed`."""
    cdef Array out

    def __init__(self, nodal, WeakForm volume, Array q, Array diffusive, Array out, bint closed):
        super().__init__(nodal, volume, q, diffusive, out if closed else None)
        self.out = out
        self.forget()

    cdef void finish(self, int batch, Strided jacobian) noexcept nogil:
        cdef lanes* out = self.out.batch(batch)
        cdef lanes factor = splat(0)
        cdef int i, v, width = self.q.width
        for i in range(self.q.nodes):
            if i == 0 or jacobian.step:
                factor = splat(-1) / at(jacobian, i)[0]
            for v in range(i * width, (i + 1) * width):
                out[v] = factor * self.residual.data[v]
        self.equations.regularise(self.q.nodes, self.grid.state_aux.batches[batch], out)
