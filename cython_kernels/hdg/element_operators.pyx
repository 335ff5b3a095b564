"""The element operators of HDG: the gradient of a field with traces on the faces, and its adjoint, the divergence.

Values sit on the Gauss nodes, so the mass matrix is diagonal. Traces are (face, face node), and each element keeps its
own copy. A vector's `width` may exceed the dimension. An operator with an argument `directions` acts only along the
first so many reference directions, and on their faces.
"""

cimport cython
from libc.string cimport memset

from numa.cython_kernels.core.lanes cimport dot, splat

import numpy as np

cdef enum:
    MAX_WIDTH = 3


@cython.final
cdef class HdgElements:
    """Holds the geometry of one rank's elements, and applies the operators to it.

    All of the geometry includes its quadrature weights. `mass` is the Jacobian J, `metric_terms` (direction, component)
    is J grad xi, and `normals` are the outward unit normals times their areas.
    """

    def __init__(self, rule, Array mass, Array metric_terms, Array normals):
        self.mass = mass
        self.metric_terms = metric_terms
        self.normals = normals
        self.batches = len(mass.values)
        self.dimension = normals.width
        self.points = rule.points
        self.nodes = mass.nodes
        self.traces = normals.nodes
        self.face_nodes = self.nodes // self.points
        self.basis_at_ends = rule.interpolation(np.array([-1.0, 1.0]))
        self.strong_derivative = Derivative(rule.derivative)
        self.weak_derivative = Derivative(-rule.derivative.T)
        self.inverse_mass = Array(self.batches, self.nodes, 1)
        self.scratch = Array(2, self.nodes + self.traces, MAX_WIDTH)
        self.inverse_mass.values[:] = 1 / mass.values

    cdef void interpolate_to_faces(self, int directions, int width, const lanes* values, lanes* out) noexcept nogil:
        """Evaluate nodal `values` (node, component) on the faces, as `out` (face, face node, component)."""
        cdef int points = self.points
        cdef int face_size = self.face_nodes * width
        cdef int stride = width
        cdef int outer, k, j
        cdef const double* ends = &self.basis_at_ends[0, 0]
        cdef const lanes* line
        cdef lanes low, high
        for _ in range(directions):
            for outer in range(face_size // stride):
                for k in range(stride):
                    line = values + outer * points * stride + k
                    low = splat(0)
                    high = splat(0)
                    for j in range(points):
                        low = low + ends[j] * line[j * stride]
                        high = high + ends[points + j] * line[j * stride]
                    out[outer * stride + k] = low
                    out[face_size + outer * stride + k] = high
            out += 2 * face_size
            stride *= points

    cdef void lift_from_faces(self, int directions, int width, const lanes* values, lanes* out) noexcept nogil:
        """Add the adjoint of `interpolate_to_faces` to `out`."""
        cdef int points = self.points
        cdef int face_size = self.face_nodes * width
        cdef int stride = width
        cdef int outer, k, j
        cdef const double* ends = &self.basis_at_ends[0, 0]
        cdef lanes* line
        cdef lanes low, high
        for _ in range(directions):
            for outer in range(face_size // stride):
                for k in range(stride):
                    line = out + outer * points * stride + k
                    low = values[outer * stride + k]
                    high = values[face_size + outer * stride + k]
                    for j in range(points):
                        line[j * stride] += ends[j] * low + ends[points + j] * high
            values += 2 * face_size
            stride *= points

    cdef void gradient(self, int batch, int directions, int width, const lanes* values, const lanes* traces,
                       lanes* out) noexcept nogil:
        """Compute `out` (node, component): the gradient within the element, plus the lifted (trace - value) n."""
        cdef int dimension = self.dimension
        cdef int i, d, c
        cdef const lanes* metric_terms = self.metric_terms.batch(batch)
        cdef const lanes* normals = self.normals.batch(batch)
        cdef const lanes* inverse_mass = self.inverse_mass.batch(batch)
        cdef lanes* own = self.scratch.batch(0)
        cdef lanes* derivative = own  # The element's own traces are no longer needed by then.
        cdef lanes* jumps = self.scratch.batch(1)
        self.interpolate_to_faces(directions, 1, values, own)
        memset(out, 0, self.nodes * width * sizeof(lanes))
        for i in range(2 * directions * self.face_nodes):
            for c in range(width):
                jumps[i * width + c] = normals[i * dimension + c] * (traces[i] - own[i]) if c < dimension else splat(0)
        self.lift_from_faces(directions, width, jumps, out)
        for d in range(directions):
            self.strong_derivative.apply(d, self.nodes, 1, values, derivative, False)
            for i in range(self.nodes):
                for c in range(dimension):
                    out[i * width + c] += metric_terms[(i * dimension + d) * dimension + c] * derivative[i]
        for i in range(self.nodes):
            for c in range(dimension):
                out[i * width + c] *= inverse_mass[i]

    cdef void hybrid_flux(self, int batch, int width, const lanes* field, const lanes* penalty, const lanes* values,
                          const lanes* traces, lanes* out) noexcept nogil:
        """Compute the numerical flux out through each face node: field . normal + penalty (value - trace)."""
        cdef const lanes* normals = self.normals.batch(batch)
        cdef lanes* field_on_faces = self.scratch.batch(0)
        cdef int i
        self.interpolate_to_faces(self.dimension, width, field, field_on_faces)
        self.interpolate_to_faces(self.dimension, 1, values, out)
        for i in range(self.traces):
            out[i] = penalty[i] * (out[i] - traces[i]) + dot(self.dimension, normals + i * self.dimension,
                                                             field_on_faces + i * width)

    cdef void contravariant(self, int batch, int directions, int width, const lanes* field,
                            lanes* out) noexcept nogil:
        """Compute the contravariant components J grad xi . field, as `out` (direction, node)."""
        cdef const lanes* metric_terms = self.metric_terms.batch(batch)
        cdef int dimension = self.dimension
        cdef int i, d
        for d in range(directions):
            for i in range(self.nodes):
                out[d * self.nodes + i] = dot(dimension, metric_terms + (i * dimension + d) * dimension,
                                              field + i * width)

    cdef void divergence(self, int directions, const lanes* contravariant_flux, const lanes* normal_flux,
                         lanes* out) noexcept nogil:
        """Compute the weak divergence of a flux: its integral against each basis function."""
        cdef int d
        for d in range(directions):
            self.weak_derivative.apply(d, self.nodes, 1, contravariant_flux + d * self.nodes, out, d > 0)
        self.lift_from_faces(directions, 1, normal_flux, out)

    def compute_traces(self, Array values, Array out):
        """Evaluate each element's own `values` on its faces."""
        cdef int batch
        for batch in range(self.batches):
            self.interpolate_to_faces(self.dimension, values.width, values.batch(batch), out.batch(batch))

    def compute_gradient(self, Array values, Array traces, Array out, int directions):
        """Apply `gradient` to every batch."""
        cdef int batch
        for batch in range(self.batches):
            self.gradient(batch, directions, out.width, values.batch(batch), traces.batch(batch), out.batch(batch))

    def compute_hybrid_flux(self, Array field, Array penalty, Array values, Array traces, Array out):
        """Apply `hybrid_flux` to every batch."""
        cdef int batch
        for batch in range(self.batches):
            self.hybrid_flux(batch, field.width, field.batch(batch), penalty.batch(batch), values.batch(batch),
                             traces.batch(batch), out.batch(batch))

    def compute_convergence(self, Array field, Array normal_flux, Array out):
        """Integrate minus the divergence of a vector `field` against each basis function."""
        cdef int batch, i
        for batch in range(self.batches):
            self.contravariant(batch, self.dimension, field.width, field.batch(batch), self.scratch.data)
            self.divergence(self.dimension, self.scratch.data, normal_flux.batch(batch), out.batch(batch))
            for i in range(self.nodes):
                out.batch(batch)[i] = -out.batch(batch)[i]
