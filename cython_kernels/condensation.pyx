"""The hybridisable discontinuous Galerkin form of a u + div(c u - K grad u), and its static condensation.

The gradient is eliminated by its diagonal mass, and the values by each element's dense inverse. What is left is a
matrix between an element's traces. An equation at a node is an integral against its polynomial; one at a face node is
the element's part of the balance of fluxes there.
"""

cimport cython
from libc.string cimport memcpy

from numa.cython_kernels.dense cimport Matrices, invert
from numa.cython_kernels.elements cimport Elements
from numa.cython_kernels.lanes cimport lanes, splat
from numa.cython_kernels.storage cimport Array

import numpy as np


@cython.final
cdef class Condensed:
    """Of a `numa.hdg.equation.Equation`. Each batch shares the matrices of the batch that `models` names for it."""
    cdef readonly Matrices matrices
    cdef readonly object which
    cdef Matrices inverses
    cdef Elements elements
    cdef Array penalty, absorption, exchange, velocity, passing, scratch, zeros
    cdef const double[:, ::1] diffusivity
    cdef const Py_ssize_t[::1] index
    cdef bint advects

    def __init__(self, Elements elements, equation, models):
        self.elements = elements
        self.diffusivity = equation.diffusivity
        self.advects = equation.velocity is not None
        self.penalty = equation.penalty
        self.absorption = equation.absorption
        self.exchange = equation.exchange
        self.velocity = equation.velocity
        self.passing = equation.passing
        size = max(elements.nodes, elements.traces)
        self.scratch = Array(5, size, elements.dimension)
        self.zeros = Array(1, size, 1)
        distinct, self.which = np.unique(models, return_inverse=True)
        self.index = self.which
        self.inverses = Matrices(len(distinct), elements.nodes, not self.advects)
        self.matrices = Matrices(len(distinct), elements.traces, not self.advects)
        matrix = Array(1, size, size)
        unit = Array(1, size, 1)
        for batch in distinct:
            self.probe(batch, matrix, unit)

    cdef void apply(self, int batch, const lanes* values, const lanes* traces, lanes* at_nodes,
                    lanes* at_faces) noexcept nogil:
        cdef int dimension = self.elements.dimension, i, c, d
        cdef lanes* slopes = self.scratch.batch(0)
        cdef lanes* flux = self.scratch.batch(1)
        cdef lanes total
        self.elements.gradient(batch, dimension, dimension, values, traces, slopes)
        for i in range(self.elements.nodes):
            for c in range(dimension):
                total = splat(0)
                for d in range(dimension):
                    total -= self.diffusivity[c, d] * slopes[i * dimension + d]
                flux[i * dimension + c] = total
        self.elements.outflow(batch, dimension, flux, self.penalty.batch(batch), values, traces, at_faces)
        if self.advects:
            for i in range(self.elements.traces):
                at_faces[i] += self.passing.batch(batch)[i] * traces[i]
            for i in range(self.elements.nodes * dimension):
                flux[i] += self.velocity.batch(batch)[i] * values[i // dimension]
        self.elements.contravariant(batch, dimension, dimension, flux, slopes)
        self.elements.divergence(dimension, slopes, at_faces, at_nodes)
        for i in range(self.elements.nodes):
            at_nodes[i] += self.absorption.batch(batch)[i] * values[i]
        for i in range(self.elements.traces):
            at_faces[i] = self.exchange.batch(batch)[i] * traces[i] - at_faces[i]

    cdef const lanes* interior(self, int batch, const lanes* source, const lanes* traces) noexcept nogil:
        """The values that solve an element's own equations. They last until the next."""
        cdef lanes* left = self.scratch.batch(2)
        cdef int i
        self.apply(batch, self.zeros.data, traces, left, self.scratch.batch(3))
        for i in range(self.elements.nodes):
            left[i] = source[i] - left[i]
        return self.inverses.times(self.index[batch], left)

    cdef void probe(self, int batch, Array matrix, Array unit) noexcept nogil:
        cdef int nodes = self.elements.nodes, traces = self.elements.traces, i, j
        cdef lanes* column = self.scratch.batch(4)
        for j in range(nodes):
            unit.data[j] = splat(1)
            self.apply(batch, unit.data, self.zeros.data, column, self.scratch.batch(3))
            unit.data[j] = splat(0)
            for i in range(nodes):
                matrix.data[i * nodes + j] = column[i]
        invert(nodes, matrix.data)
        self.inverses.keep(self.index[batch], matrix.data)
        for j in range(traces):
            unit.data[j] = splat(1)
            self.apply(batch, self.interior(batch, self.zeros.data, unit.data), unit.data, self.scratch.batch(2),
                       column)
            unit.data[j] = splat(0)
            for i in range(traces):
                matrix.data[i * traces + j] = column[i]
        self.matrices.keep(self.index[batch], matrix.data)

    def subtract(self, Array values, Array traces, Array at_nodes, Array at_faces):
        """Take the operator's image of a field from both right-hand sides."""
        cdef int batch
        for batch in range(self.elements.batches):
            self.apply(batch, values.batch(batch), traces.batch(batch), self.scratch.batch(2), self.scratch.batch(3))
            take(at_nodes.nodes, self.scratch.batch(2), at_nodes.batch(batch))
            take(at_faces.nodes, self.scratch.batch(3), at_faces.batch(batch))

    def condense(self, Array at_nodes, Array at_faces):
        """Make `at_faces` the right-hand side for the traces alone."""
        cdef int batch
        for batch in range(self.elements.batches):
            self.apply(batch, self.inverses.times(self.index[batch], at_nodes.batch(batch)), self.zeros.data,
                       self.scratch.batch(2), self.scratch.batch(3))
            take(at_faces.nodes, self.scratch.batch(3), at_faces.batch(batch))

    def multiply(self, Array traces, Array out):
        cdef int batch
        for batch in range(self.elements.batches):
            memcpy(out.batch(batch), self.matrices.times(self.index[batch], traces.batch(batch)),
                   out.nodes * sizeof(lanes))

    def recover(self, Array at_nodes, Array traces, Array out):
        """The values that go with the `traces`. `out` may be `at_nodes`."""
        cdef int batch
        for batch in range(self.elements.batches):
            memcpy(out.batch(batch), self.interior(batch, at_nodes.batch(batch), traces.batch(batch)),
                   out.nodes * sizeof(lanes))


cdef inline void take(int size, const lanes* values, lanes* out) noexcept nogil:
    cdef int i
    for i in range(size):
        out[i] -= values[i]
