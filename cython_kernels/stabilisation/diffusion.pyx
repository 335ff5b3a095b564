"""Viscosity and hyperviscosity, with the diffusive flux G = -rho grad(nu phi - nu4 laplacian(phi)).

phi are the gradient variables of the equations. DG takes the mean of the two sides for both phi and G . n, which is the
first scheme of Bassi and Rebay (BR1). CG is the same operator on a continuous phi. The gradient and the divergence are
adjoint, so the result conserves and dissipates on any mesh.

All arrays here are at the quadrature nodes. A flux is stored by its contravariant components a_d . G, where a_d = J
grad(xi_d), with the shape (direction * node, gradient variable).
"""

cimport cython

from numa.cython_kernels.core.lanes cimport Strided, at, dot, no_lanes, splat
from numa.cython_kernels.core.prefetch cimport PrefetchStream, enqueue_batch, prefetch_next, prefetch_stream
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.derivatives cimport to_contravariant, to_physical
from numa.cython_kernels.nodal.faces cimport FaceBatch
from numa.cython_kernels.nodal.sweep cimport Sweep


@cython.final
cdef class DiffusiveFaceFlux:
    """The BR1 numerical flux, the mean of G . n over the two sides of a face, from the `traces` of a stored G."""

    def __init__(self, Sweep sweep, TraceReader traces):
        self.equations = sweep.equations
        self.mortar = sweep.mortar
        self.faces = traces.faces
        self.traces = traces
        self.sides = Array(2, traces.count, traces.width)

    cdef void add(self, int batch, int nodes, int width, lanes* out) noexcept nogil:
        """Add the flux of a face batch to the last values of `out` (nodes, width).

        `out` holds the face's nodes once, or twice if the two sides receive different fluxes.
        """
        cdef const FaceBatch* faces = &self.faces.batches[batch]
        cdef lanes* left = self.sides.batch(0)
        cdef lanes* right = self.sides.batch(1)
        cdef int i, v
        cdef int face_nodes = self.traces.count
        cdef int diffused = self.traces.width
        self.traces.read(&faces.left, left)
        if faces.boundary >= 0:
            self.equations.boundary_diffusive_flux(faces.boundary, face_nodes, self.faces.normal.batches[batch], left)
            for i in range(face_nodes * diffused):
                right[i] = -left[i]  # each side holds its own outward flux
        else:
            self.traces.read(&faces.right, right)
        if faces.hanging:
            self.mortar.prolong(faces, no_lanes(), diffused, right)
            for i in range(face_nodes * diffused):
                right[i] *= self.mortar.area_fraction
        out += width - diffused
        for _ in range(nodes // face_nodes):
            for i in range(face_nodes):
                for v in range(diffused):
                    out[v] += 0.5 * (left[i * diffused + v] - right[i * diffused + v])
                out += width


cdef class GradientVariables(Sweep):
    """Evaluates the gradient variables `phi` of the state `q` at the quadrature nodes."""
    cdef Array q, phi, scratch

    def __init__(self, KernelContext context, Array q, Array phi):
        super().__init__(context, None)
        self.q = q
        self.phi = phi
        self.scratch = Array(2, self.grid.nodes, q.width)

    cdef void process_elements(self, int batch) noexcept nogil:
        self.equations.gradient_variables(self.grid.at_quadrature(self.q, batch, self.scratch), self.phi.batch(batch))


cdef class GradientVariableDerivatives(ReferenceDerivatives):
    """Differentiates the gradient variables `phi`, with the boundary values that the equations give them."""

    def __init__(self, KernelContext context, Array phi, Array q, Array output=None, bint faces=True):
        super().__init__(context, phi, output, faces)
        self.q = q
        self.scratch = Array(2, self.grid.nodes, self.equations.variables)
        self.physical_vectors = Array(1, self.grid.nodes, self.equations.components * phi.width)

    cdef void on_boundary(self, int batch, lanes* values) noexcept nogil:
        self.equations.boundary_gradient_variables(self.faces.batches[batch].boundary, self.grid.face_nodes,
                                                   self.faces.normal.batches[batch], values)

    cdef void gradient(self, int batch, int width, double scale, const lanes* derivatives, lanes* out) noexcept nogil:
        """Set `out` (node, component, width) to `scale` times the Cartesian gradient, from the `derivatives` d/dxi."""
        cdef Strided metric = self.grid.metric.batches[batch]
        if self.grid.dimension == 3:
            to_physical(3, 3, self.grid.nodes, width, metric, scale, derivatives, out)
        elif self.equations.components == 3:
            to_physical(2, 3, self.grid.nodes, width, metric, scale, derivatives, out)
        else:
            to_physical(2, 2, self.grid.nodes, width, metric, scale, derivatives, out)

    cdef void contravariant(self, int batch, lanes* out) noexcept nogil:
        """Set `out` (direction, node, value) to the contravariant components of the `physical_vectors`."""
        cdef Strided metric = self.grid.metric.batches[batch]
        if self.grid.dimension == 3:
            to_contravariant(3, 3, self.grid.nodes, self.field.width, metric, self.physical_vectors.data, out)
        elif self.equations.components == 3:
            to_contravariant(2, 3, self.grid.nodes, self.field.width, metric, self.physical_vectors.data, out)
        else:
            to_contravariant(2, 2, self.grid.nodes, self.field.width, metric, self.physical_vectors.data, out)


cdef class ViscousFlux(GradientVariableDerivatives):
    """Computes flux = -scale grad(phi), which the equations turn into G if the state `q` is given."""

    def __init__(self, KernelContext context, Array phi, Array flux, double scale, Array q=None):
        super().__init__(context, phi, q)
        self.flux = flux
        self.scale = scale

    cdef void prefetch(self, int batch) noexcept nogil:
        GradientVariableDerivatives.prefetch(self, batch)
        enqueue_batch(self.flux, batch)
        if self.q is not None:
            enqueue_batch(self.q, batch)

    cdef void process_elements(self, int batch) noexcept nogil:
        cdef lanes* flux = self.flux.batch(batch)
        self.differentiate(batch)
        self.compute_flux(batch, flux)
        if self.q is not None:
            self.equations.diffusive_flux(self.grid.at_quadrature(self.q, batch, self.scratch), self.grid.dimension,
                                          flux)

    cdef void compute_flux(self, int batch, lanes* flux) noexcept nogil:
        """Set `flux` to the contravariant components of the down-gradient flux, from the derivatives of phi."""
        cdef Strided metric = self.grid.metric.batches[batch]
        if self.grid.dimension == 3:
            contravariant_gradient(3, 3, self.grid.nodes, self.flux.width, metric, -self.scale, self.derivatives.data,
                                   flux)
        elif self.equations.components == 3:
            contravariant_gradient(2, 3, self.grid.nodes, self.flux.width, metric, -self.scale, self.derivatives.data,
                                   flux)
        else:
            contravariant_gradient(2, 2, self.grid.nodes, self.flux.width, metric, -self.scale, self.derivatives.data,
                                   flux)


cdef inline void contravariant_gradient(int dimension, int components, int nodes, int width, Strided metric,
                                        double scale, const lanes* derivatives, lanes* out) noexcept nogil:
    """Set out[d] = scale * sum_e (a_d . a_e) derivatives[e] / J. Both arrays are (direction, node, width)."""
    cdef lanes metric_tensor[3][3]
    cdef lanes derivative[3]
    cdef lanes factor, total
    cdef const lanes* a
    cdef PrefetchStream ahead = prefetch_stream(dimension * nodes * width)
    cdef int i, v, d, e
    for i in range(nodes):
        if i == 0 or metric.step:
            a = at(metric, i)
            factor = splat(scale) / a[dimension * components]
            for d in range(dimension):
                for e in range(d + 1):
                    metric_tensor[d][e] = factor * dot(components, a + d * components, a + e * components)
                    metric_tensor[e][d] = metric_tensor[d][e]
        for v in range(i * width, (i + 1) * width):
            for d in range(dimension):
                derivative[d] = derivatives[d * nodes * width + v]
            for d in range(dimension):
                prefetch_next(&ahead)
                total = metric_tensor[d][0] * derivative[0]
                for e in range(1, dimension):
                    total += metric_tensor[d][e] * derivative[e]
                out[d * nodes * width + v] = total


cdef class LaplacianOfGradientVariables(Sweep):
    """Replaces `phi` by viscosity * phi - hyperviscosity * laplacian(phi), given `flux` = -grad(phi)."""
    cdef Array phi, flux, divergence
    cdef DiffusiveFaceFlux diffusive_face_flux
    cdef double viscosity, hyperviscosity

    def __init__(self, KernelContext context, Array phi, Array flux, double viscosity, double hyperviscosity):
        super().__init__(context, phi, phi.width)
        self.phi = phi
        self.flux = flux
        self.viscosity = viscosity
        self.hyperviscosity = hyperviscosity
        self.diffusive_face_flux = DiffusiveFaceFlux(self, self.register_traces(context.flux_tables(), flux, True))
        self.ignore_previous_output()
        self.divergence = Array(1, self.grid.nodes, phi.width)

    cdef void prefetch(self, int batch) noexcept nogil:
        enqueue_batch(self.flux, batch)
        enqueue_batch(self.phi, batch)

    cdef void process_faces(self, int batch, lanes* out) noexcept nogil:
        cdef int i
        for i in range(self.grid.face_nodes * self.flux.width):
            out[i] = splat(0)
        self.diffusive_face_flux.add(batch, self.grid.face_nodes, self.flux.width, out)

    cdef void process_elements(self, int batch) noexcept nogil:
        cdef int i, v
        cdef int nodes = self.grid.nodes
        cdef int width = self.flux.width
        cdef lanes* phi = self.phi.batch(batch)
        cdef lanes* divergence = self.divergence.data
        cdef Strided jacobian = self.grid.jacobian(batch)
        cdef lanes factor
        for i in range(self.grid.dimension):
            self.grid.weak_derivative.apply(i, nodes, width, self.flux.batch(batch) + i * nodes * width, divergence,
                                            i > 0)
        self.lift(batch, divergence)
        for i in range(nodes):
            factor = splat(self.hyperviscosity) / at(jacobian, i)[0]
            for v in range(i * width, (i + 1) * width):
                phi[v] = self.viscosity * phi[v] + factor * divergence[v]
