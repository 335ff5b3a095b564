"""Viscosity and hyperviscosity: G = -rho grad(nu phi - nu4 laplacian(phi)).

DG takes the mean of the two sides for both phi and G . n (Bassi and Rebay's first scheme). CG is the same operator
on a continuous phi. Gradient and divergence are adjoint, so the result conserves and dissipates on any mesh.
All arrays here are at the quadrature nodes. A flux is stored by its contravariant parts, (direction * node, potential).
"""

cimport cython

from numa.cython_kernels.faces cimport FaceBatch
from numa.cython_kernels.lanes cimport Strided, at, dot, no_lanes, splat
from numa.cython_kernels.lookahead cimport Stream, fetch, stream, want_batch
from numa.cython_kernels.slopes cimport to_contravariant, to_physical
from numa.cython_kernels.sweep cimport Sweep


@cython.final
cdef class NormalFlux:
    """The diffusive flux through faces, from the `traces` of a stored flux."""

    def __init__(self, Sweep sweep, Traces traces):
        self.equations = sweep.equations
        self.mortar = sweep.mortar
        self.faces = traces.faces
        self.traces = traces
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
        self.q = q
        self.potential = potential
        self.scratch = Array(2, self.grid.nodes, q.width)

    cdef void element(self, int batch) noexcept nogil:
        self.equations.potential(self.grid.at_quadrature(self.q, batch, self.scratch), self.potential.batch(batch))


cdef class PotentialSlopes(Slopes):
    """The slopes of the equations' potentials, which have their own values on boundaries."""

    def __init__(self, nodal, Array potential, Array q, Array output=None, bint faces=True):
        super().__init__(nodal, potential, output, faces)
        self.q = q
        self.scratch = Array(2, self.grid.nodes, self.equations.variables)
        self.physical = Array(1, self.grid.nodes, self.equations.components * potential.width)

    cdef void on_boundary(self, int batch, lanes* values) noexcept nogil:
        self.equations.boundary_potential(self.faces.batches[batch].boundary, self.grid.face_nodes,
                                          self.faces.normal.batches[batch], values)

    cdef void gradient(self, int batch, int width, double scale, const lanes* slopes, lanes* out) noexcept nogil:
        cdef Strided metric = self.grid.metric.batches[batch]
        if self.grid.dimension == 3:
            to_physical(3, 3, self.grid.nodes, width, metric, scale, slopes, out)
        elif self.equations.components == 3:
            to_physical(2, 3, self.grid.nodes, width, metric, scale, slopes, out)
        else:
            to_physical(2, 2, self.grid.nodes, width, metric, scale, slopes, out)

    cdef void contravariant(self, int batch, lanes* out) noexcept nogil:
        """Of the vectors in `physical`."""
        cdef Strided metric = self.grid.metric.batches[batch]
        if self.grid.dimension == 3:
            to_contravariant(3, 3, self.grid.nodes, self.potential.width, metric, self.physical.data, out)
        elif self.equations.components == 3:
            to_contravariant(2, 3, self.grid.nodes, self.potential.width, metric, self.physical.data, out)
        else:
            to_contravariant(2, 2, self.grid.nodes, self.potential.width, metric, self.physical.data, out)


cdef class Gradient(PotentialSlopes):
    """flux = -scale grad(potential), which the equations turn into G if the state `q` is given."""

    def __init__(self, nodal, Array potential, Array flux, double scale, Array q=None):
        super().__init__(nodal, potential, q)
        self.flux = flux
        self.scale = scale

    cdef void foresee(self, int batch) noexcept nogil:
        PotentialSlopes.foresee(self, batch)
        want_batch(self.flux, batch)
        if self.q is not None:
            want_batch(self.q, batch)

    cdef void element(self, int batch) noexcept nogil:
        cdef lanes* flux = self.flux.batch(batch)
        self.differentiate(batch)
        self.downhill(batch, flux)
        if self.q is not None:
            self.equations.diffusive_flux(self.grid.at_quadrature(self.q, batch, self.scratch), self.grid.dimension,
                                          flux)

    cdef void downhill(self, int batch, lanes* flux) noexcept nogil:
        cdef Strided metric = self.grid.metric.batches[batch]
        if self.grid.dimension == 3:
            raise_index(3, 3, self.grid.nodes, self.flux.width, metric, -self.scale, self.slopes.data, flux)
        elif self.equations.components == 3:
            raise_index(2, 3, self.grid.nodes, self.flux.width, metric, -self.scale, self.slopes.data, flux)
        else:
            raise_index(2, 2, self.grid.nodes, self.flux.width, metric, -self.scale, self.slopes.data, flux)


cdef inline void raise_index(int dimension, int components, int nodes, int width, Strided metric, double scale,
                             const lanes* slopes, lanes* out) noexcept nogil:
    """out[d] = scale * sum_e a_d . a_e slopes[e] / J, both as (direction, node, width)."""
    cdef lanes products[3][3]
    cdef lanes slope[3]
    cdef lanes factor, total
    cdef const lanes* a
    cdef Stream ahead = stream(dimension * nodes * width)
    cdef int i, v, d, e
    for i in range(nodes):
        if i == 0 or metric.step:
            a = at(metric, i)
            factor = splat(scale) / a[dimension * components]
            for d in range(dimension):
                for e in range(d + 1):
                    products[d][e] = products[e][d] = factor * dot(components, a + d * components, a + e * components)
        for v in range(i * width, (i + 1) * width):
            for d in range(dimension):
                slope[d] = slopes[d * nodes * width + v]
            for d in range(dimension):
                fetch(&ahead)
                total = products[d][0] * slope[0]
                for e in range(1, dimension):
                    total += products[d][e] * slope[e]
                out[d * nodes * width + v] = total


cdef class Hyperpotential(Sweep):
    """potential = viscosity * potential + hyperviscosity * div(flux), for flux = -grad(potential)."""
    cdef Array potential, flux, divergence
    cdef NormalFlux through_faces
    cdef double viscosity, hyperviscosity

    def __init__(self, nodal, Array potential, Array flux, double viscosity, double hyperviscosity):
        super().__init__(nodal, potential, potential.width)
        self.potential = potential
        self.flux = flux
        self.viscosity = viscosity
        self.hyperviscosity = hyperviscosity
        self.through_faces = NormalFlux(self, self.traces(nodal.flux_tables(), flux, True))
        self.forget()
        self.divergence = Array(1, self.grid.nodes, potential.width)

    cdef void foresee(self, int batch) noexcept nogil:
        want_batch(self.flux, batch)
        want_batch(self.potential, batch)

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
