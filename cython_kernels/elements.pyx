"""The gradient of a field that has a trace of its own on each face, and the divergence that is its adjoint.

Values sit on the Gauss nodes, so the mass matrix is diagonal. Traces are (face, face node), and each element keeps its
own copy. A vector's `width` may exceed the dimension. Some operators take only the first few `directions`.
"""

cimport cython
from libc.string cimport memset

from numa.cython_kernels.lanes cimport dot, splat

import numpy as np

cdef enum:
    WIDEST = 3


@cython.final
cdef class Elements:
    """All metric terms hold their quadrature weights: the `mass` J, the `vectors` (direction, component) J grad xi,
    and the outward `normals` times their areas."""

    def __init__(self, rule, Array mass, Array vectors, Array normals):
        self.mass = mass
        self.vectors = vectors
        self.normals = normals
        self.batches = len(mass.values)
        self.dimension = normals.width
        self.points = rule.points
        self.nodes = mass.nodes
        self.traces = normals.nodes
        self.face_nodes = self.nodes // self.points
        self.ends = rule.interpolation(np.array([-1.0, 1.0]))
        self.slope = Derivative(rule.derivative)
        self.spread = Derivative(-rule.derivative.T)
        self.lightness = Array(self.batches, self.nodes, 1)
        self.scratch = Array(2, self.nodes + self.traces, WIDEST)
        self.lightness.values[:] = 1 / mass.values

    cdef void to_faces(self, int directions, int width, const lanes* values, lanes* out) noexcept nogil:
        cdef int points = self.points, size = self.face_nodes * width, inner = width, o, k, j
        cdef const double* ends = &self.ends[0, 0]
        cdef const lanes* line
        cdef lanes low, high
        for _ in range(directions):
            for o in range(size // inner):
                for k in range(inner):
                    line = values + o * points * inner + k
                    low = splat(0)
                    high = splat(0)
                    for j in range(points):
                        low = low + ends[j] * line[j * inner]
                        high = high + ends[points + j] * line[j * inner]
                    out[o * inner + k] = low
                    out[size + o * inner + k] = high
            out += 2 * size
            inner *= points

    cdef void from_faces(self, int directions, int width, const lanes* values, lanes* out) noexcept nogil:
        """Adds the adjoint of `to_faces`."""
        cdef int points = self.points, size = self.face_nodes * width, inner = width, o, k, j
        cdef const double* ends = &self.ends[0, 0]
        cdef lanes* line
        cdef lanes low, high
        for _ in range(directions):
            for o in range(size // inner):
                for k in range(inner):
                    line = out + o * points * inner + k
                    low = values[o * inner + k]
                    high = values[size + o * inner + k]
                    for j in range(points):
                        line[j * inner] += ends[j] * low + ends[points + j] * high
            values += 2 * size
            inner *= points

    cdef void gradient(self, int batch, int directions, int width, const lanes* values, const lanes* traces,
                       lanes* out) noexcept nogil:
        cdef int dimension = self.dimension, i, d, c
        cdef const lanes* vectors = self.vectors.batch(batch)
        cdef const lanes* normals = self.normals.batch(batch)
        cdef const lanes* lightness = self.lightness.batch(batch)
        cdef lanes* own = self.scratch.batch(0)
        cdef lanes* jumps = self.scratch.batch(1)
        self.to_faces(directions, 1, values, own)
        memset(out, 0, self.nodes * width * sizeof(lanes))
        for i in range(2 * directions * self.face_nodes):
            for c in range(width):
                jumps[i * width + c] = normals[i * dimension + c] * (traces[i] - own[i]) if c < dimension else splat(0)
        self.from_faces(directions, width, jumps, out)
        for d in range(directions):
            self.slope.apply(d, self.nodes, 1, values, own, False)
            for i in range(self.nodes):
                for c in range(dimension):
                    out[i * width + c] += vectors[(i * dimension + d) * dimension + c] * own[i]
        for i in range(self.nodes):
            for c in range(dimension):
                out[i * width + c] *= lightness[i]

    cdef void outflow(self, int batch, int width, const lanes* field, const lanes* penalty, const lanes* values,
                      const lanes* traces, lanes* out) noexcept nogil:
        """The hybrid flux through each face node: field . normal + penalty (value - trace)."""
        cdef const lanes* normals = self.normals.batch(batch)
        cdef lanes* at_faces = self.scratch.batch(0)
        cdef int i
        self.to_faces(self.dimension, width, field, at_faces)
        self.to_faces(self.dimension, 1, values, out)
        for i in range(self.traces):
            out[i] = penalty[i] * (out[i] - traces[i]) + dot(self.dimension, normals + i * self.dimension,
                                                             at_faces + i * width)

    cdef void contravariant(self, int batch, int directions, int width, const lanes* field,
                            lanes* out) noexcept nogil:
        """out (direction, node)."""
        cdef const lanes* vectors = self.vectors.batch(batch)
        cdef int dimension = self.dimension, i, d
        for d in range(directions):
            for i in range(self.nodes):
                out[d * self.nodes + i] = dot(dimension, vectors + (i * dimension + d) * dimension, field + i * width)

    cdef void divergence(self, int directions, const lanes* within, const lanes* outflow, lanes* out) noexcept nogil:
        """Its integrals against the basis, for a flux that is contravariant `within` the element."""
        cdef int d
        for d in range(directions):
            self.spread.apply(d, self.nodes, 1, within + d * self.nodes, out, d > 0)
        self.from_faces(directions, 1, outflow, out)

    def find_traces(self, Array values, Array out):
        """Each element's own values on its faces."""
        cdef int batch
        for batch in range(self.batches):
            self.to_faces(self.dimension, values.width, values.batch(batch), out.batch(batch))

    def find_gradient(self, Array values, Array traces, Array out, int directions):
        cdef int batch
        for batch in range(self.batches):
            self.gradient(batch, directions, out.width, values.batch(batch), traces.batch(batch), out.batch(batch))

    def find_outflow(self, Array field, Array penalty, Array values, Array traces, Array out):
        cdef int batch
        for batch in range(self.batches):
            self.outflow(batch, field.width, field.batch(batch), penalty.batch(batch), values.batch(batch),
                         traces.batch(batch), out.batch(batch))

    def find_convergence(self, Array field, Array outflow, Array out):
        """The integrals of minus the divergence against the basis."""
        cdef int batch, i
        for batch in range(self.batches):
            self.contravariant(batch, self.dimension, field.width, field.batch(batch), self.scratch.data)
            self.divergence(self.dimension, self.scratch.data, outflow.batch(batch), out.batch(batch))
            for i in range(self.nodes):
                out.batch(batch)[i] = -out.batch(batch)[i]
