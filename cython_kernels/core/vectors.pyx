"""Whole arrays as vectors: linear combinations and the inner product."""

cimport cython

from numa.cython_kernels.core.lanes cimport LANES, dot, lane, splat
from numa.cython_kernels.core.storage cimport Array

import numpy as np


cdef inline void add_terms(int terms, bint overwrite, const double* factors, const lanes** data, Py_ssize_t start,
                           int size, lanes* out) noexcept nogil:
    """Add up to four `terms` to `out`, or `overwrite` it with their sum."""
    cdef lanes total
    cdef lanes factor[4]
    cdef const lanes* values[4]
    cdef int i, t
    for t in range(terms):
        factor[t] = splat(factors[t])
        values[t] = data[t] + start
    for i in range(size):
        total = factor[0] * values[0][i] if overwrite else out[i] + factor[0] * values[0][i]
        for t in range(1, terms):
            total += factor[t] * values[t][i]
        out[i] = total


@cython.final
cdef class LinearCombination:
    """A linear combination of arrays, whose `terms` are pairs of a factor and an array.

    It is evaluated four terms at a time, so the result may overwrite any of the first four arrays.
    """

    def __init__(self, *terms):
        cdef Array array
        if not 0 < len(terms) <= MAX_TERMS:
            raise ValueError("too many terms, or none")
        self.arrays = [array.values for _, array in terms]
        for factor, array in terms:
            self.factors[self.terms] = factor
            self.data[self.terms] = array.data
            self.size = array.nodes * array.width
            self.terms += 1

    cdef void write(self, Py_ssize_t batch, lanes* out) noexcept nogil:
        """Evaluate one batch of the combination into `out`."""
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
        """Evaluate the whole combination into `out`."""
        cdef Py_ssize_t batch
        cdef Py_ssize_t batches = len(out.values)
        for batch in range(batches):
            self.write(batch, out.batch(batch))


cdef inline lanes weighted_dot(int nodes, int width, const lanes* weights, const lanes* a,
                               const lanes* b) noexcept nogil:
    """Return the sum of weights * a . b over an element. Two partial sums take turns, which halves the latency."""
    cdef lanes partial = splat(0)
    cdef lanes other_partial = splat(0)
    cdef int i
    for i in range(nodes):
        partial, other_partial = other_partial, partial + weights[i] * dot(width, a + i * width, b + i * width)
    return partial + other_partial


def inner_product(Array weights, Array a, Array b):
    """Return terms whose exact sum is this rank's sum of weights * a . b.

    Each element is summed on its own, and those sums are added in twice the precision, so that the result does not
    depend on the partition.
    """
    cdef Py_ssize_t batch
    cdef Py_ssize_t batches = len(weights.values)
    cdef lanes term, total, rounded_term
    cdef lanes high = splat(0)
    cdef lanes low = splat(0)
    cdef int i
    for batch in range(batches):
        if a.width == 1:
            term = weighted_dot(a.nodes, 1, weights.batch(batch), a.batch(batch), b.batch(batch))
        else:
            term = weighted_dot(a.nodes, a.width, weights.batch(batch), a.batch(batch), b.batch(batch))
        # Knuth's two-sum: `low` collects the rounding error of each addition to `high`.
        total = high + term
        rounded_term = total - high
        low += (high - (total - rounded_term)) + (term - rounded_term)
        high = total
    return np.array([lane(high, i) for i in range(LANES)] + [lane(low, i) for i in range(LANES)])
