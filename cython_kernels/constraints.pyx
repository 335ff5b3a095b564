"""CG's hanging nodes. On a hanging face or edge an element's values are q = C z, its parent's polynomial.

A batch with hanging nodes has a twin after the last batch of the array. The twin holds z, the values at the nodes
that the element shares with its neighbours, and so it is the twin that is averaged.
"""

cimport cython
from libc.string cimport memcpy

from numa.cython_kernels.lanes cimport LANES, at, lane_mask, less, no_lanes, nowhere, splat, where

import numpy as np

from numa.cython_kernels.basis import node_lines


cdef Array _stored(flags):
    cdef Array stored = Array(len(flags) // LANES, flags.shape[1], 1)
    stored.write(np.arange(len(flags)), flags[..., None])
    return stored


@cython.final
cdef class Constraints:
    """For each slot of the `listed` batches: which `lines` (direction, line) and `nodes` hang, and whether the element
    is its parent's `upper` half in each direction. `mass` is C^T times the `own_mass`, for those batches.
    """

    def __init__(self, int dimension, basis, int batches, listed, lines, nodes, upper, Coefficients own_mass):
        cdef int index, i
        self.halved = upper.shape[1]
        self.batches = batches
        self.count = len(listed)
        self.own_mass = own_mass
        number = np.full(batches, -1, np.intc)
        number[listed] = np.arange(len(listed))
        self.number = number
        self.listed = listed.astype(np.intc)
        self.lines = node_lines(dimension, basis.points)
        self.hanging_lines = _stored(lines.reshape(len(lines), dimension * lines.shape[2]))
        self.hanging_nodes = _stored(nodes)
        self.upper = _stored(upper)
        self.down = Halves(basis.to_halves)
        self.up = Halves(basis.to_halves.swapaxes(1, 2))
        self.mass = Array(self.count, own_mass.nodes, 1)
        for index in range(self.count):
            for i in range(own_mass.nodes):
                self.mass.batch(index)[i] = at(own_mass.batches[self.listed[index]], i)[0]
            self.map(self.up, index, 1, self.mass.batch(index))

    def twins(self, slots):
        """The slots that hold the shared values of the elements in `slots`."""
        number = np.asarray(self.number)[slots // LANES]
        return np.where(number < 0, slots, (self.batches + number) * LANES + slots % LANES)

    cdef void map(self, Halves halves, int index, int width, lanes* values) noexcept nogil:
        """C or its transpose, in place."""
        cdef int step, d, line, lines = self.lines.shape[1]
        cdef lane_mask hangs
        for step in range(self.halved):
            d = step if halves is self.down else self.halved - 1 - step
            halves.choose(less(splat(0), self.upper.batch(index)[d]), no_lanes())
            for line in range(lines):
                hangs = less(splat(0), self.hanging_lines.batch(index)[d * lines + line])
                if not nowhere(hangs):
                    halves.apply(hangs, self.lines[d, 0, 1], width, values + self.lines[d, line, 0] * width)

    cdef void gather(self, int batch, Array values, const lanes* guess, lanes* work) noexcept nogil:
        """z = guess + C^T m (q - C guess) / C^T m. The `guess` is the part of q that is known to be continuous: a
        lumped mass would smooth it."""
        cdef int i, v, index = self.number[batch], width = values.width
        cdef const lanes* q = values.batch(batch)
        cdef lanes* z = values.batch(self.batches + index)
        cdef lane_mask hangs
        cdef lanes factor
        memcpy(work, guess, values.nodes * width * sizeof(lanes))
        self.map(self.down, index, width, work)
        for i in range(values.nodes):
            factor = at(self.own_mass.batches[batch], i)[0]
            for v in range(i * width, (i + 1) * width):
                work[v] = factor * (q[v] - work[v])
        self.map(self.up, index, width, work)
        for i in range(values.nodes):
            hangs = less(splat(0), self.hanging_nodes.batch(index)[i])
            factor = splat(0) if nowhere(hangs) else splat(1) / self.mass.batch(index)[i]
            for v in range(i * width, (i + 1) * width):
                z[v] = where(hangs, guess[v] + factor * work[v], q[v])

    cpdef void scatter(self, Array values):
        cdef int index
        for index in range(self.count):
            memcpy(values.batch(self.listed[index]), values.batch(self.batches + index),
                   values.nodes * values.width * sizeof(lanes))
            self.map(self.down, index, values.width, values.batch(self.listed[index]))
