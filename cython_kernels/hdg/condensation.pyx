"""The hybridisable discontinuous Galerkin (HDG) form of a u + div(c u - K grad u), and its static condensation.

The gradient is eliminated by its diagonal mass matrix, and the nodal values by each element's dense inverse. That
leaves the Schur complement, a matrix between an element's traces. The equation at a node is an integral against its
basis function. The equation at a face node is the element's part of the balance of fluxes there.
"""

cimport cython
from libc.string cimport memcpy

from numa.cython_kernels.core.lanes cimport lanes, splat
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.hdg.element_operators cimport HdgElements
from numa.cython_kernels.linalg.dense cimport DenseMatrices, invert

import numpy as np


@cython.final
cdef class StaticCondensation:
    """Holds the local solvers and the trace `matrices` of an equation from `numa.hdg.equation`.

    Each batch shares the matrices of the batch that `representatives` names for it. `matrix_index` gives each batch's
    index into the stored matrices.
    """
    cdef readonly DenseMatrices matrices
    cdef readonly object matrix_index
    cdef DenseMatrices inverses
    cdef HdgElements elements
    cdef Array penalty, reaction, robin_coefficient, velocity, normal_velocity, scratch, zeros
    cdef const double[:, ::1] diffusivity
    cdef const Py_ssize_t[::1] index
    cdef bint has_advection

    def __init__(self, HdgElements elements, equation, representatives):
        self.elements = elements
        self.diffusivity = equation.diffusivity
        self.has_advection = equation.velocity is not None
        self.penalty = equation.penalty
        self.reaction = equation.reaction
        self.robin_coefficient = equation.robin_coefficient
        self.velocity = equation.velocity
        self.normal_velocity = equation.normal_velocity
        size = max(elements.nodes, elements.traces)
        self.scratch = Array(5, size, elements.dimension)
        self.zeros = Array(1, size, 1)
        distinct, self.matrix_index = np.unique(representatives, return_inverse=True)
        self.index = self.matrix_index
        symmetric = not self.has_advection
        self.inverses = DenseMatrices(len(distinct), elements.nodes, symmetric)
        self.matrices = DenseMatrices(len(distinct), elements.traces, symmetric)
        matrix = Array(1, size, size)
        unit_vector = Array(1, size, 1)
        for batch in distinct:
            self.build_matrices(batch, matrix, unit_vector)

    cdef void apply(self, int batch, const lanes* values, const lanes* traces, lanes* at_nodes,
                    lanes* at_faces) noexcept nogil:
        """Apply the uncondensed operator to a batch's `values` and `traces`. It overwrites scratch batches 0 and 1."""
        cdef int dimension = self.elements.dimension
        cdef int i, c, d
        cdef lanes* gradient = self.scratch.batch(0)
        cdef lanes* contravariant_flux = gradient  # The gradient is no longer needed by then.
        cdef lanes* flux = self.scratch.batch(1)
        cdef lanes total
        self.elements.gradient(batch, dimension, dimension, values, traces, gradient)
        for i in range(self.elements.nodes):
            for c in range(dimension):
                total = splat(0)
                for d in range(dimension):
                    total -= self.diffusivity[c, d] * gradient[i * dimension + d]
                flux[i * dimension + c] = total
        self.elements.hybrid_flux(batch, dimension, flux, self.penalty.batch(batch), values, traces, at_faces)
        if self.has_advection:
            for i in range(self.elements.traces):
                at_faces[i] += self.normal_velocity.batch(batch)[i] * traces[i]
            for i in range(self.elements.nodes * dimension):
                flux[i] += self.velocity.batch(batch)[i] * values[i // dimension]
        self.elements.contravariant(batch, dimension, dimension, flux, contravariant_flux)
        self.elements.divergence(dimension, contravariant_flux, at_faces, at_nodes)
        for i in range(self.elements.nodes):
            at_nodes[i] += self.reaction.batch(batch)[i] * values[i]
        for i in range(self.elements.traces):
            at_faces[i] = self.robin_coefficient.batch(batch)[i] * traces[i] - at_faces[i]

    cdef const lanes* solve_local(self, int batch, const lanes* source, const lanes* traces) noexcept nogil:
        """Return the nodal values that solve the elements' local problems. The next local solve overwrites them."""
        cdef lanes* residual = self.scratch.batch(2)
        cdef int i
        self.apply(batch, self.zeros.data, traces, residual, self.scratch.batch(3))
        for i in range(self.elements.nodes):
            residual[i] = source[i] - residual[i]
        return self.inverses.matvec(self.index[batch], residual)

    cdef void build_matrices(self, int batch, Array matrix, Array unit_vector) noexcept nogil:
        """Store a batch's local inverse and its Schur complement, by applying the operator to each unit vector."""
        cdef int nodes = self.elements.nodes
        cdef int traces = self.elements.traces
        cdef int i, j
        cdef lanes* column = self.scratch.batch(4)
        cdef const lanes* values
        for j in range(nodes):
            unit_vector.data[j] = splat(1)
            self.apply(batch, unit_vector.data, self.zeros.data, column, self.scratch.batch(3))
            unit_vector.data[j] = splat(0)
            for i in range(nodes):
                matrix.data[i * nodes + j] = column[i]
        invert(nodes, matrix.data)
        self.inverses.store(self.index[batch], matrix.data)
        for j in range(traces):
            unit_vector.data[j] = splat(1)
            values = self.solve_local(batch, self.zeros.data, unit_vector.data)
            self.apply(batch, values, unit_vector.data, self.scratch.batch(2), column)
            unit_vector.data[j] = splat(0)
            for i in range(traces):
                matrix.data[i * traces + j] = column[i]
        self.matrices.store(self.index[batch], matrix.data)

    def subtract_operator(self, Array values, Array traces, Array at_nodes, Array at_faces):
        """Turn both right-hand sides into residuals, by subtracting the operator applied to `values` and `traces`."""
        cdef int batch
        for batch in range(self.elements.batches):
            self.apply(batch, values.batch(batch), traces.batch(batch), self.scratch.batch(2), self.scratch.batch(3))
            subtract(at_nodes.nodes, self.scratch.batch(2), at_nodes.batch(batch))
            subtract(at_faces.nodes, self.scratch.batch(3), at_faces.batch(batch))

    def condense(self, Array at_nodes, Array at_faces):
        """Eliminate the right-hand side `at_nodes`, so that `at_faces` becomes that of the trace system."""
        cdef int batch
        cdef const lanes* values
        for batch in range(self.elements.batches):
            values = self.inverses.matvec(self.index[batch], at_nodes.batch(batch))
            self.apply(batch, values, self.zeros.data, self.scratch.batch(2), self.scratch.batch(3))
            subtract(at_faces.nodes, self.scratch.batch(3), at_faces.batch(batch))

    def multiply(self, Array traces, Array out):
        """Multiply each element's `traces` by its Schur complement. The two sides of a face are not summed."""
        cdef int batch
        for batch in range(self.elements.batches):
            memcpy(out.batch(batch), self.matrices.matvec(self.index[batch], traces.batch(batch)),
                   out.nodes * sizeof(lanes))

    def recover(self, Array at_nodes, Array traces, Array out):
        """Recover the nodal values from the `traces` and the right-hand side `at_nodes`, which may also be `out`."""
        cdef int batch
        for batch in range(self.elements.batches):
            memcpy(out.batch(batch), self.solve_local(batch, at_nodes.batch(batch), traces.batch(batch)),
                   out.nodes * sizeof(lanes))


cdef inline void subtract(int size, const lanes* values, lanes* out) noexcept nogil:
    cdef int i
    for i in range(size):
        out[i] -= values[i]
