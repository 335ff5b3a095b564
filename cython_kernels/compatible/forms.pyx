"""Matrix-free evaluation of finite-element functions at quadrature points, and the bilinear forms built from it.

A vector of coefficients is a plain one-dimensional array, in which elements that share a basis function share an entry.
"""

cimport cython

from numa.cython_kernels.core.lanes cimport LANES, from_floats, gather_lanes, lanes, scatter
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.linalg.kronecker cimport Kronecker

import numpy as np


@cython.final
cdef class BasisEvaluator:
    """Evaluates a vector of coefficients at each element's points, and integrates against the basis by the adjoint.

    An element's coefficients are the entries `index` of the vector, times `sign`; both are (batch, coefficient, lane).
    The `table` takes those coefficients to the points. Lanes after the first `elements` are padding.
    """
    cdef readonly Kronecker table
    cdef Kronecker adjoint
    cdef const int[:, :, ::1] index
    cdef const float[:, :, ::1] sign
    cdef int elements, batches
    cdef Py_ssize_t entries
    cdef Array coefficients, work

    def __init__(self, const int[:, :, ::1] index, const float[:, :, ::1] sign, int elements, Kronecker table):
        if table.columns != index.shape[1]:
            raise ValueError("the table's columns do not match the number of coefficients in an element")
        self.index = index
        self.sign = sign
        self.elements = elements
        self.batches = len(index)
        self.table = table
        self.adjoint = table.transpose()
        self.entries = np.max(index, initial=-1) + 1
        self.coefficients = Array(1, table.columns, 1)
        self.work = Array(2, max(table.work_size, self.adjoint.work_size), 1)

    def square_basis(self):
        """Return the evaluator of the squared basis functions, whose integrals are the diagonal of a form."""
        return BasisEvaluator(self.index, np.abs(self.sign), self.elements, self.table.square_entries())

    cdef void evaluate_batch(self, int batch, const double* vector, lanes* out) noexcept nogil:
        cdef const int* index = &self.index[batch, 0, 0]
        cdef const float* sign = &self.sign[batch, 0, 0]
        cdef lanes* coefficients = self.coefficients.data
        cdef int count = self.table.columns
        cdef int i
        for i in range(count):
            coefficients[i] = from_floats(sign + i * LANES) * gather_lanes(vector, index + i * LANES)
        self.table.apply(coefficients, out, self.work.data)

    cdef void integrate_batch(self, int batch, const lanes* values, double factor, double* vector) noexcept nogil:
        cdef const int* index = &self.index[batch, 0, 0]
        cdef const float* sign = &self.sign[batch, 0, 0]
        cdef lanes* integrals = self.coefficients.data
        cdef int count = self.table.columns
        cdef int used_lanes = self.elements - batch * LANES
        cdef int i
        self.adjoint.apply(values, integrals, self.work.data)
        if used_lanes >= LANES:
            for i in range(count):
                scatter(factor * from_floats(sign + i * LANES) * integrals[i], LANES, index + i * LANES, vector)
        else:
            for i in range(count):
                scatter(factor * from_floats(sign + i * LANES) * integrals[i], used_lanes, index + i * LANES, vector)

    cdef check_sizes(self, Py_ssize_t entries, Array points):
        if entries < self.entries or points.nodes * points.width != self.table.rows:
            raise ValueError("the vector or the point values belong to another space")

    def evaluate(self, const double[::1] vector, Array out):
        """Evaluate a `vector` of coefficients at the points of every element, and return `out`."""
        cdef int batch
        self.check_sizes(len(vector), out)
        for batch in range(self.batches):
            self.evaluate_batch(batch, &vector[0], out.batch(batch))
        return out

    def integrate(self, Array values, double[::1] vector, double factor=1):
        """Add `factor` times the adjoint of `evaluate`, which is an integral if the `values` include the weights."""
        cdef int batch
        self.check_sizes(len(vector), values)
        for batch in range(self.batches):
            self.integrate_batch(batch, values.batch(batch), factor, &vector[0])

    def assign(self, Array coefficients, double[::1] vector):
        """Set the `vector` from the elements' `coefficients`, which must agree where they are shared."""
        cdef const double* values = <const double*>coefficients.data
        cdef Py_ssize_t count = self.batches * self.table.columns * LANES
        cdef Py_ssize_t i
        if len(vector) < self.entries or coefficients.nodes * coefficients.width != self.table.columns:
            raise ValueError("the vector or the elements' coefficients belong to another space")
        for i in range(count):
            vector[(&self.index[0, 0, 0])[i]] = (&self.sign[0, 0, 0])[i] * values[i]


cdef inline void apply_weights(int rows, int columns, int points, const lanes* weights, const lanes* values,
                               lanes* out) noexcept nogil:
    """Multiply `values` (column, point) by the matrix `weights` (row, column, point) at each point."""
    cdef lanes total
    cdef int i, r, c
    for r in range(rows):
        for i in range(points):
            total = weights[r * columns * points + i] * values[i]
            for c in range(1, columns):
                total += weights[(r * columns + c) * points + i] * values[c * points + i]
            out[r * points + i] = total


@cython.final
cdef class BilinearForm:
    """Applies the bilinear form test^T W trial without storing its matrix.

    At each point W is a matrix between the components of the test and trial functions, so `weights` is
    (row and column, point).
    """
    cdef readonly BasisEvaluator test, trial
    cdef readonly Array weights
    cdef Array trial_values, weighted_values
    cdef int rows, columns

    def __init__(self, BasisEvaluator test, Array weights, BasisEvaluator trial):
        self.test = test
        self.weights = weights
        self.trial = trial
        self.rows = test.table.rows // weights.width
        self.columns = trial.table.rows // weights.width
        if self.rows * self.columns != weights.nodes:
            raise ValueError("the weights do not match the components of the test and trial functions")
        self.trial_values = Array(1, self.columns, weights.width)
        self.weighted_values = Array(1, self.rows, weights.width)

    def add(self, const double[::1] vector, double[::1] out, double factor=1):
        """Add to `out` `factor` times this rank's part of the product of the form's matrix with `vector`."""
        cdef int points = self.weights.width
        cdef int batch
        cdef lanes* values = self.trial_values.data
        cdef lanes* weighted = self.weighted_values.data
        self.trial.check_sizes(len(vector), self.trial_values)
        self.test.check_sizes(len(out), self.weighted_values)
        for batch in range(self.test.batches):
            self.trial.evaluate_batch(batch, &vector[0], values)
            # Literal sizes let the compiler unroll the common cases.
            if self.columns == 1:
                apply_weights(self.rows, 1, points, self.weights.batch(batch), values, weighted)
            elif self.columns == 2:
                apply_weights(self.rows, 2, points, self.weights.batch(batch), values, weighted)
            else:
                apply_weights(self.rows, self.columns, points, self.weights.batch(batch), values, weighted)
            self.test.integrate_batch(batch, weighted, factor, &out[0])

    def element_matrices(self, slots):
        """Return the matrices (element, test, trial) of the elements in `slots`, each in its own orientation."""
        test = self.test.table.to_dense()
        trial = self.trial.table.to_dense()
        points = self.weights.width
        weights = self.weights.read(slots).reshape(len(slots), self.rows, self.columns, points)
        weighted = np.einsum("ercp,cpj->erpj", weights, trial.reshape(self.columns, points, -1))
        return test.T @ weighted.reshape(len(slots), len(test), trial.shape[1])
