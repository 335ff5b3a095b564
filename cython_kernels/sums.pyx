"""Whole arrays as vectors: their linear combinations, their inner product, and CG's closing."""

cimport cython
from libc.string cimport memcpy

from numa.cython_kernels.lanes cimport LANES, dot, lane, splat
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.sweep cimport Sweep

import numpy as np


cdef inline void add_terms(int terms, bint first, const double* factors, const lanes** data, Py_ssize_t start, int size,
                           lanes* out) noexcept nogil:
    cdef lanes total
    cdef lanes factor[4]
    cdef const lanes* values[4]
    cdef int i, t
    for t in range(terms):
        factor[t] = splat(factors[t])
        values[t] = data[t] + start
    for i in range(size):
        total = factor[0] * values[0][i] if first else out[i] + factor[0] * values[0][i]
        for t in range(1, terms):
            total += factor[t] * values[t][i]
        out[i] = total


@cython.final
cdef class Sum:
    """Of `terms`, each a factor and an array. It may be written over any of the first four."""

    def __init__(self, *terms):
        cdef Array array
        if not 0 < len(terms) <= MOST_TERMS:
            raise ValueError("too many terms, or none")
        self.arrays = [array.values for _, array in terms]
        for factor, array in terms:
            self.factors[self.terms] = factor
            self.data[self.terms] = array.data
            self.size = array.nodes * array.width
            self.terms += 1

    cdef void write(self, Py_ssize_t batch, lanes* out) noexcept nogil:
        cdef int t
        for t in range(0, self.terms, 4):
            if self.terms - t == 1:
                add_terms(1, t == 0, self.factors + t, self.data + t, batch * self.size, self.size, out)
            elif self.terms - t == 2:
                add_terms(2, t == 0, self.factors + t, self.data + t, batch * self.size, self.size, out)
            elif self.terms - t == 3:
                add_terms(3, t == 0, self.factors + t, self.data + t, batch * self.size, self.size, out)
            else:
                add_terms(4, t == 0, self.factors + t, self.data + t, batch * self.size, self.size, out)

    def into(self, Array out):
        cdef Py_ssize_t batch, batches = len(out.values)
        for batch in range(batches):
            self.write(batch, out.batch(batch))


cdef inline lanes weighted(int nodes, int width, const lanes* weights, const lanes* a, const lanes* b) noexcept nogil:
    """Two sums take turns, which halves the latency."""
    cdef lanes one = splat(0), other = splat(0)
    cdef int i
    for i in range(nodes):
        one, other = other, one + weights[i] * dot(width, a + i * width, b + i * width)
    return one + other


def inner_product(Array weights, Array a, Array b):
    """Terms whose exact sum is that of weights * a . b. Elements are summed on their own, and those sums in twice the
    precision, so that the result does not depend on the partition."""
    cdef Py_ssize_t batch, batches = len(weights.values)
    cdef lanes high = splat(0), low = splat(0), term, total, part
    cdef int i
    for batch in range(batches):
        if a.width == 1:
            term = weighted(a.nodes, 1, weights.batch(batch), a.batch(batch), b.batch(batch))
        else:
            term = weighted(a.nodes, a.width, weights.batch(batch), a.batch(batch), b.batch(batch))
        total = high + term
        part = total - high
        low += (high - (total - part)) + (term - part)
        high = total
    return np.array([lane(high, i) for i in range(LANES)] + [lane(low, i) for i in range(LANES)])


cdef class Closing(Sweep):
    """out = the continuous field that is nearest to `given` and has its integrals.

    Where nodes hang, one sweep gives that of a lumped mass, which smooths; each further one corrects it.
    """
    cdef Array given, out
    cdef int sweeps

    def __init__(self, nodal, Array given, Array out, int sweeps):
        super().__init__(nodal, out)
        self.given = given
        self.out = out
        self.sweeps = sweeps

    cdef void element(self, int batch) noexcept nogil:
        memcpy(self.out.batch(batch), self.given.batch(batch), self.out.nodes * self.out.width * sizeof(lanes))

    def run(self):
        self.forget()
        Sweep.run(self)
        for _ in range(self.sweeps - 1):
            self.continuity.follow((1, 0), (0, 0))
            Sweep.run(self)
