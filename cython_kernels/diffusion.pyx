"""Viscosity and hyperviscosity: G = -rho grad(nu phi - nu4 laplacian(phi)).

DG takes the mean of the two sides for both phi and G . n (Bassi and Rebay's first scheme). CG is the same operator
on a continuous phi. Gradient and divergence are adjoint, so the result conserves and dissipates on any mesh.
All arrays here are at the quadrature nodes. A flux is stored by its contravariant parts, (direction * node, potential).
"""

cimport cython

from numa.cython_kernels.equations cimport Nodes
from numa.cython_kernels.faces cimport FaceBatch, Lift
from numa.cython_kernels.lanes cimport Strided, at, no_lanes, splat
from numa.cython_kernels.sweep cimport Sweep


@cython.final
cdef class NormalFlux:
    """The diffusive flux through faces, from the `traces` of a stored flux."""

    def __init__(self, Sweep sweep, Traces traces):
        self.equations, self.mortar, self.faces, self.traces = sweep.equations, sweep.mortar, traces.faces, traces
        self.sides = Array(2, traces.count, traces.width)

    cdef void add(self, int batch, int nodes, int width, lanes* out) noexcept nogil:
        """Add it to the last values of `out` (nodes, width), which holds the face's nodes once or twice."""
        cdef const FaceBatch* faces = &self.faces.batches[batch]
        cdef lanes* left = self.sides.batch(0)
        cdef lanes* right = self.sides.batch(1)
        cdef int i, v, count = self.traces.count, diffused = self.traces.width
        self.traces.read(&faces.left, left)
        if faces.boundary >= 0:
            self.equations.boundary_diffusive_flux(faces.boundary, count, self.faces.normal.batches[batch], left)
            for i in range(count * diffused):
                right[i] = -left[i]
        else:
            self.traces.read(&faces.right, right)
        if faces.hanging:
            self.mortar.restrict(faces, no_lanes(), diffused, right)
            for i in range(count * diffused):
                right[i] *= self.mortar.share
        out += width - diffused
        for _ in range(nodes // count):
            for i in range(count):
                for v in range(diffused):
                    out[v] += 0.5 * (left[i * diffused + v] - right[i * diffused + v])
                out += width


cdef class Potential(Sweep):
    """potential = phi(q)."""
    cdef Array q, potential, scratch

    def __init__(self, nodal, Array q, Array potential):
        super().__init__(nodal, None)
        self.q, self.potential, self.scratch = q, potential, Array(2, self.grid.nodes, q.width)

    cdef void element(self, int batch) noexcept nogil:
        self.equations.potential(self.grid.at_quadrature(self.q, batch, self.scratch), self.potential.batch(batch))


cdef inline void to_physical(int dimension, int components, int nodes, int width, Strided metric, double scale,
                             const lanes* slopes, lanes* out) noexcept nogil:
    """out (node, component, width) = scale * sum_d a_d slopes[d] / J."""
    cdef lanes a[9]
    cdef lanes total, factor
    cdef int i, v, d, c
    for i in range(nodes):
        if i == 0 or metric.step:
            factor = splat(scale) / at(metric, i)[dimension * components]
            for d in range(dimension * components):
                a[d] = factor * at(metric, i)[d]
        for v in range(width):
            for c in range(components):
                total = a[c] * slopes[i * width + v]
                for d in range(1, dimension):
                    total += a[d * components + c] * slopes[(d * nodes + i) * width + v]
                out[(i * components + c) * width + v] = total


cdef inline void to_contravariant(int dimension, int components, int nodes, int width, Strided metric,
                                  const lanes* flux, lanes* out) noexcept nogil:
    """out (direction, node, width) = a_d . flux."""
    cdef lanes vector[3]
    cdef lanes total
    cdef int i, v, d, c
    for i in range(nodes):
        for v in range(width):
            for c in range(components):
                vector[c] = flux[(i * components + c) * width + v]
            for d in range(dimension):
                total = at(metric, i)[d * components] * vector[0]
                for c in range(1, components):
                    total += at(metric, i)[d * components + c] * vector[c]
                out[(d * nodes + i) * width + v] = total


cdef class Gradient(Sweep):
    """flux = -scale grad(potential), which the equations turn into G if the state `q` is given."""
    cdef Array q, potential, flux, slopes, physical, sides, scratch
    cdef Traces potentials
    cdef double scale

    def __init__(self, nodal, Array potential, Array flux, double scale, Array q=None):
        super().__init__(nodal, None, potential.width)
        self.q, self.potential, self.flux, self.scale = q, potential, flux, scale
        self.potentials = self.traces(nodal.tables(self.grid.points), potential)
        self.slopes = Array(self.grid.dimension, self.grid.nodes, potential.width)
        self.physical = Array(1, self.grid.nodes, self.equations.components * potential.width)
        self.sides = Array(1, self.grid.face_nodes, potential.width)
        self.scratch = Array(2, self.grid.nodes, self.equations.variables)

    cdef void face(self, int batch, lanes* out) noexcept nogil:
        """The common value less the left one."""
        cdef const FaceBatch* faces = &self.faces.batches[batch]
        cdef lanes* left = self.sides.data
        cdef int i, size = self.grid.face_nodes * self.potential.width
        cdef double share = 1 if faces.boundary >= 0 else 0.5
        self.potentials.read(&faces.left, left)
        self.potentials.read(&faces.right, out)
        if faces.hanging:
            self.mortar.restrict(faces, no_lanes(), self.potential.width, out)
        if faces.boundary >= 0:
            self.equations.boundary_potential(faces.boundary, self.grid.face_nodes, self.faces.normal.batches[batch],
                                              out)
        for i in range(size):
            out[i] = share * (out[i] - left[i])

    cdef void hand_to_coarse_side(self, int batch, lanes* out) noexcept nogil:
        """A value is averaged over the fine faces, where a flux is summed."""
        cdef int i, size = self.grid.face_nodes * self.potential.width
        Sweep.hand_to_coarse_side(self, batch, out)
        for i in range(size, 2 * size):
            out[i] *= self.mortar.share

    cdef void element(self, int batch) noexcept nogil:
        cdef const Lift* lift
        cdef int i
        for i in range(self.grid.dimension):
            self.grid.strong.apply(i, self.grid.nodes, self.potential.width, self.potential.batch(batch),
                                   self.slopes.batch(i), False)
        for i in range(self.faces.first_lift[batch], self.faces.first_lift[batch + 1]):
            lift = &self.faces.lifts[i]
            self.results.add(&lift.source, self.grid.lift if lift.face & 1 else -self.grid.lift, lift.face,
                             self.slopes.batch(lift.face >> 1))
        if self.grid.dimension == 3:
            store_flux(self, 3, 3, batch)
        elif self.equations.components == 3:
            store_flux(self, 2, 3, batch)
        else:
            store_flux(self, 2, 2, batch)


cdef inline void store_flux(Gradient self, int dimension, int components, int batch) noexcept nogil:
    cdef Strided metric = self.grid.metric.batches[batch]
    cdef int nodes = self.grid.nodes, width = self.potential.width
    cdef Nodes state
    to_physical(dimension, components, nodes, width, metric, -self.scale, self.slopes.data, self.physical.data)
    if self.q is not None:
        state = self.grid.at_quadrature(self.q, batch, self.scratch)
        self.equations.diffusive_flux(state, self.physical.data)
    to_contravariant(dimension, components, nodes, width, metric, self.physical.data, self.flux.batch(batch))


cdef class Hyperpotential(Sweep):
    """potential = viscosity * potential + hyperviscosity * div(flux), for flux = -grad(potential)."""
    cdef Array potential, flux, divergence
    cdef NormalFlux through_faces
    cdef double viscosity, hyperviscosity

    def __init__(self, nodal, Array potential, Array flux, double viscosity, double hyperviscosity):
        super().__init__(nodal, potential, potential.width)
        self.potential, self.flux, self.viscosity, self.hyperviscosity = potential, flux, viscosity, hyperviscosity
        self.through_faces = NormalFlux(self, self.traces(nodal.flux_tables(), flux, True))
        if self.continuity is not None:
            self.continuity.follow((0, 0), (0, 0))
        self.divergence = Array(1, self.grid.nodes, potential.width)

    cdef void face(self, int batch, lanes* out) noexcept nogil:
        cdef int i
        for i in range(self.grid.face_nodes * self.flux.width):
            out[i] = splat(0)
        self.through_faces.add(batch, self.grid.face_nodes, self.flux.width, out)

    cdef void element(self, int batch) noexcept nogil:
        cdef int i, v, nodes = self.grid.nodes, width = self.flux.width
        cdef lanes* potential = self.potential.batch(batch)
        cdef lanes* divergence = self.divergence.data
        cdef Strided jacobian = self.grid.jacobian(batch)
        cdef lanes factor
        for i in range(self.grid.dimension):
            self.grid.weak.apply(i, nodes, width, self.flux.batch(batch) + i * nodes * width, divergence, i > 0)
        self.lift(batch, divergence)
        for i in range(nodes):
            factor = splat(self.hyperviscosity) / at(jacobian, i)[0]
            for v in range(i * width, (i + 1) * width):
                potential[v] = self.viscosity * potential[v] + factor * divergence[v]
