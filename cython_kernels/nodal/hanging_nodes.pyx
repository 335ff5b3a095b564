"""The constraints on CG's hanging nodes (Kopera and Giraldo 2015).

On a non-conforming face or edge an element's values are q = C z, where C interpolates its parent's polynomial and z
holds the values at the master nodes, which the element shares with its neighbours.

Each batch with hanging nodes has a master batch, which is stored after the last ordinary batch of the array and holds
z. Direct stiffness summation acts on the master batch.
"""

cimport cython
from libc.string cimport memcpy

from numa.cython_kernels.core.lanes cimport LANES, at, lane_mask, less, no_lanes, nowhere, splat, where

import numpy as np

from numa.cython_kernels.core.basis import node_lines


cdef Array _flags_to_array(flags):
    """Return `flags` (slot, flag) as zeros and ones in the kernels' layout."""
    cdef Array stored = Array(len(flags) // LANES, flags.shape[1], 1)
    stored.write(np.arange(len(flags)), flags[..., None])
    return stored


@cython.final
cdef class HangingNodeInterpolation:
    """Applies the interpolation C in the scatter and its transpose in the gather.

    For each slot of the `constrained_batches`, `lines` (slot, direction, line) and `nodes` (slot, node) tell which
    hang, and `upper` (slot, direction) whether the element is its parent's upper half. `count` is the number of those
    batches, and `mass` is their lumped mass at the master nodes, C^T times the `element_mass`.
    """

    def __init__(self, int dimension, basis, int batches, constrained_batches, lines, nodes, upper,
                 Coefficients element_mass):
        cdef int index, i
        self.refined_directions = upper.shape[1]
        self.batches = batches
        self.count = len(constrained_batches)
        self.element_mass = element_mass
        constrained_index = np.full(batches, -1, np.intc)
        constrained_index[constrained_batches] = np.arange(len(constrained_batches))
        self.constrained_index = constrained_index
        self.constrained_batches = constrained_batches.astype(np.intc)
        self.lines = node_lines(dimension, basis.points)
        self.hanging_lines = _flags_to_array(lines.reshape(len(lines), dimension * lines.shape[2]))
        self.hanging_nodes = _flags_to_array(nodes)
        self.upper = _flags_to_array(upper)
        self.interpolation = HalfIntervalMap(basis.to_halves)
        self.transpose = HalfIntervalMap(basis.to_halves.swapaxes(1, 2))
        self.mass = Array(self.count, element_mass.nodes, 1)
        for index in range(self.count):
            for i in range(element_mass.nodes):
                self.mass.batch(index)[i] = at(element_mass.batches[self.constrained_batches[index]], i)[0]
            self.apply_map(self.transpose, index, 1, self.mass.batch(index))

    def master_slots(self, slots):
        """Return the slots that hold the master values of the elements in `slots`: their own, if no node hangs."""
        index = np.asarray(self.constrained_index)[slots // LANES]
        return np.where(index < 0, slots, (self.batches + index) * LANES + slots % LANES)

    cdef void apply_map(self, HalfIntervalMap line_map, int index, int width, lanes* values) noexcept nogil:
        """Apply C or its transpose in place to `values` (node, width) of constrained batch `index`."""
        cdef int step, d, line
        cdef int line_count = self.lines.shape[1]
        cdef lane_mask is_hanging
        for step in range(self.refined_directions):
            d = step if line_map is self.interpolation else self.refined_directions - 1 - step
            line_map.choose(less(splat(0), self.upper.batch(index)[d]), no_lanes())
            for line in range(line_count):
                is_hanging = less(splat(0), self.hanging_lines.batch(index)[d * line_count + line])
                if not nowhere(is_hanging):
                    line_map.apply(is_hanging, self.lines[d, 0, 1], width, values + self.lines[d, line, 0] * width)

    cdef void gather(self, int batch, Array values, const lanes* guess, lanes* work) noexcept nogil:
        """Set the master values z = guess + C^T m (q - C guess) / C^T m, where m is the element's lumped mass.

        The `guess` is the part of q that is known to be continuous. It is taken out because the lumped projection would
        smooth it. `work` has room for one batch.
        """
        cdef int i, v
        cdef int index = self.constrained_index[batch]
        cdef int width = values.width
        cdef const lanes* q = values.batch(batch)
        cdef lanes* z = values.batch(self.batches + index)
        cdef lane_mask is_hanging
        cdef lanes factor
        memcpy(work, guess, values.nodes * width * sizeof(lanes))
        self.apply_map(self.interpolation, index, width, work)
        for i in range(values.nodes):
            factor = at(self.element_mass.batches[batch], i)[0]
            for v in range(i * width, (i + 1) * width):
                work[v] = factor * (q[v] - work[v])
        self.apply_map(self.transpose, index, width, work)
        for i in range(values.nodes):
            is_hanging = less(splat(0), self.hanging_nodes.batch(index)[i])
            factor = splat(0) if nowhere(is_hanging) else splat(1) / self.mass.batch(index)[i]
            for v in range(i * width, (i + 1) * width):
                z[v] = where(is_hanging, guess[v] + factor * work[v], q[v])

    cpdef void scatter(self, Array values):
        """Set q = C z in every batch that has hanging nodes."""
        cdef int index
        for index in range(self.count):
            memcpy(values.batch(self.constrained_batches[index]), values.batch(self.batches + index),
                   values.nodes * values.width * sizeof(lanes))
            self.apply_map(self.interpolation, index, values.width, values.batch(self.constrained_batches[index]))
