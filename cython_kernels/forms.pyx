"""Between the coefficients of a finite-element space and its values at points, and the bilinear forms that result.

A vector of coefficients is a plain one, in which elements that share a basis function share an entry.
"""

cimport cython

from numa.cython_kernels.kronecker cimport Kronecker
from numa.cython_kernels.lanes cimport LANES, from_floats, gathered, lanes, scatter
from numa.cython_kernels.storage cimport Array

import numpy as np


@cython.final
cdef class Sampler:
    """The `table` takes an element's coefficients to its points. Those coefficients are the entries `index` of a
    vector, with a `sign`; both are (batch, coefficient, lane). Lanes after the first `elements` are spare."""
    cdef readonly Kronecker table
    cdef Kronecker back
    cdef const int[:, :, ::1] index
    cdef const float[:, :, ::1] sign
    cdef int elements, batches
    cdef Py_ssize_t entries
    cdef Array local, work

    def __init__(self, const int[:, :, ::1] index, const float[:, :, ::1] sign, int elements, Kronecker table):
        if table.columns != index.shape[1]:
            raise ValueError("a table for another space")
        self.index = index
        self.sign = sign
        self.elements = elements
        self.batches = len(index)
        self.table = table
        self.back = table.transposed()
        self.entries = np.max(index, initial=-1) + 1
        self.local = Array(1, table.columns, 1)
        self.work = Array(2, max(table.room, self.back.room), 1)

    def squared(self):
        """Its integrals are the diagonal of a form."""
        return Sampler(self.index, np.abs(self.sign), self.elements, self.table.squared())

    cdef void sample(self, int batch, const double* vector, lanes* out) noexcept nogil:
        cdef const int* index = &self.index[batch, 0, 0]
        cdef const float* sign = &self.sign[batch, 0, 0]
        cdef lanes* local = self.local.data
        cdef int i, count = self.table.columns
        for i in range(count):
            local[i] = from_floats(sign + i * LANES) * gathered(vector, index + i * LANES)
        self.table.apply(local, out, self.work.data)

    cdef void spread(self, int batch, const lanes* values, double factor, double* vector) noexcept nogil:
        cdef const int* index = &self.index[batch, 0, 0]
        cdef const float* sign = &self.sign[batch, 0, 0]
        cdef lanes* local = self.local.data
        cdef int i, count = self.table.columns, used = self.elements - batch * LANES
        self.back.apply(values, local, self.work.data)
        if used >= LANES:
            for i in range(count):
                scatter(factor * from_floats(sign + i * LANES) * local[i], LANES, index + i * LANES, vector)
        else:
            for i in range(count):
                scatter(factor * from_floats(sign + i * LANES) * local[i], used, index + i * LANES, vector)

    cdef check(self, Py_ssize_t entries, Array points):
        if entries < self.entries or points.nodes * points.width != self.table.rows:
            raise ValueError("a vector or values of another space")

    def evaluate(self, const double[::1] vector, Array out):
        cdef int batch
        self.check(len(vector), out)
        for batch in range(self.batches):
            self.sample(batch, &vector[0], out.batch(batch))
        return out

    def integrate(self, Array values, double[::1] vector, double factor=1):
        """Adds the adjoint of `evaluate`, which is an integral if the `values` carry the weights of a quadrature."""
        cdef int batch
        self.check(len(vector), values)
        for batch in range(self.batches):
            self.spread(batch, values.batch(batch), factor, &vector[0])

    def assign(self, Array coefficients, double[::1] vector):
        """Sets the vector from the elements' `coefficients`, which agree where they are shared."""
        cdef const double* values = <const double*>coefficients.data
        cdef Py_ssize_t i, count = self.batches * self.table.columns * LANES
        if len(vector) < self.entries or coefficients.nodes * coefficients.width != self.table.columns:
            raise ValueError("a vector or coefficients of another space")
        for i in range(count):
            vector[(&self.index[0, 0, 0])[i]] = (&self.sign[0, 0, 0])[i] * values[i]


cdef inline void weigh(int rows, int columns, int points, const lanes* weights, const lanes* values,
                       lanes* out) noexcept nogil:
    cdef lanes total
    cdef int i, r, c
    for r in range(rows):
        for i in range(points):
            total = weights[r * columns * points + i] * values[i]
            for c in range(1, columns):
                total += weights[(r * columns + c) * points + i] * values[c * points + i]
            out[r * points + i] = total


@cython.final
cdef class Form:
    """test^T W trial. At each point W is a matrix between their components: `weights` is (row and column, point)."""
    cdef readonly Sampler test, trial
    cdef readonly Array weights
    cdef Array given, weighed
    cdef int rows, columns

    def __init__(self, Sampler test, Array weights, Sampler trial):
        self.test = test
        self.weights = weights
        self.trial = trial
        self.rows = test.table.rows // weights.width
        self.columns = trial.table.rows // weights.width
        if self.rows * self.columns != weights.nodes:
            raise ValueError("weights of the wrong shape")
        self.given = Array(1, self.columns, weights.width)
        self.weighed = Array(1, self.rows, weights.width)

    def add(self, const double[::1] vector, double[::1] out, double factor=1):
        """out += factor * this rank's part of the product."""
        cdef int batch, points = self.weights.width
        self.trial.check(len(vector), self.given)
        self.test.check(len(out), self.weighed)
        for batch in range(self.test.batches):
            self.trial.sample(batch, &vector[0], self.given.data)
            if self.columns == 1:
                weigh(self.rows, 1, points, self.weights.batch(batch), self.given.data, self.weighed.data)
            elif self.columns == 2:
                weigh(self.rows, 2, points, self.weights.batch(batch), self.given.data, self.weighed.data)
            else:
                weigh(self.rows, self.columns, points, self.weights.batch(batch), self.given.data, self.weighed.data)
            self.test.spread(batch, self.weighed.data, factor, &out[0])

    def matrices(self, slots):
        """Of the elements in `slots`, as (element, test, trial), in their own orientation."""
        test = self.test.table.dense()
        trial = self.trial.table.dense()
        points = self.weights.width
        weights = self.weights.read(slots).reshape(len(slots), self.rows, self.columns, points)
        weighed = np.einsum("ercp,cpj->erpj", weights, trial.reshape(self.columns, points, -1))
        return test.T @ weighed.reshape(len(slots), len(test), trial.shape[1])
