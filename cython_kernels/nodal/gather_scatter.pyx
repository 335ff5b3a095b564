# distutils: extra_compile_args = -ffp-contract=off
"""Direct stiffness summation (DSS) for CG: gather, divide by the assembled mass, and scatter.

The element-wise values already carry their own element's inverse mass, so DSS is the mass-weighted mean over the copies
of a node. The copies are summed in the global order of their elements, so the mean is the same, bit for bit, on any
partition. Fused multiply-adds are turned off, because a compiler may fuse for some sizes of group and not for others.
"""

cimport cython

from numa.cython_kernels.core.lanes cimport LANES, lanes

import numpy as np


cdef inline double* address(double* values, size_t position, int width) noexcept nogil:
    """Return the first value at `position` = (batch * nodes + node) * LANES + lane, for `width` values per node."""
    return values + (position - position % LANES) * width + position % LANES


cdef inline void average_run(int size, Py_ssize_t groups, const int* positions, const double* weights, double* values,
                             int width) noexcept nogil:
    """Replace the copies in each of `groups` consecutive groups of `size` copies by their weighted mean."""
    cdef double first, mean
    cdef int j, v
    for _ in range(groups):
        for v in range(width):
            # As a correction to the first copy, the mean keeps constants exactly and mass without bias.
            first = address(values, positions[0], width)[v * LANES]
            mean = first
            for j in range(1, size):
                mean += weights[j] * (address(values, positions[j], width)[v * LANES] - first)
            for j in range(size):
                address(values, positions[j], width)[v * LANES] = mean
        positions += size
        weights += size


@cython.final
cdef class SharedNodeGroups:
    """The copies of the shared nodes, with one group of copies for each node.

    `positions` lists the copies group after group, and `weights` holds each copy's fraction of its group's mass. A run
    is a sequence of groups of equal size. Each row of `runs` holds that size, the number of groups, and the index of
    their first position.
    """

    def __init__(self, positions, weights, runs):
        self.positions = positions.astype(np.intc)
        self.weights = weights
        self.runs = np.ascontiguousarray(runs)

    cdef void average(self, Py_ssize_t first, Py_ssize_t last, double* values, int width) noexcept nogil:
        """Average every group of the runs from `first` up to, but not including, `last`."""
        # Literal widths and group sizes let the compiler unroll the loops.
        if width == 1:
            average_runs(self, first, last, values, 1)
        elif width == 3:
            average_runs(self, first, last, values, 3)
        else:
            average_runs(self, first, last, values, width)


cdef inline void average_runs(SharedNodeGroups self, Py_ssize_t first, Py_ssize_t last, double* values,
                              int width) noexcept nogil:
    cdef Py_ssize_t run, size, groups
    cdef const int* positions
    cdef const double* weights
    for run in range(first, last):
        size = self.runs[run, 0]
        groups = self.runs[run, 1]
        positions = &self.positions[self.runs[run, 2]]
        weights = &self.weights[self.runs[run, 2]]
        if size == 2:
            average_run(2, groups, positions, weights, values, width)
        elif size == 4:
            average_run(4, groups, positions, weights, values, width)
        elif size == 8:
            average_run(8, groups, positions, weights, values, width)
        else:
            average_run(size, groups, positions, weights, values, width)


@cython.final
cdef class GatherScatter:
    """Makes `values` continuous by direct stiffness summation while a sweep writes them.

    The `local` runs `first_run[b]:first_run[b + 1]` are complete once batch b is written. Nodes that other ranks share
    are averaged in a small array, which holds this rank's copies from the `owned_positions` and then those that `halo`
    brings. `shared` groups that array, and the copies at the `sent_positions` go to other ranks.
    """

    def __init__(self, Array values, HangingNodeInterpolation constraints, SharedNodeGroups local, first_run,
                 SharedNodeGroups shared, owned_positions, sent_positions, halo):
        self.values = values
        self.local = local
        self.first_run = first_run
        self.shared = shared
        self.owned_positions = owned_positions
        self.sent_positions = sent_positions
        self.outgoing = np.zeros((len(sent_positions), values.width))
        self.incoming = np.zeros((halo.received, values.width))
        self.copies = Array((len(owned_positions) + halo.received) // LANES + 1, 1, values.width)
        self.exchange = halo.connect(self.outgoing.base, self.incoming.base)
        self.constraints = constraints
        self.register = Array(constraints.count, values.nodes, values.width)
        self.scratch = Array(2, values.nodes, values.width)
        self.set_stage_coefficients((1, 0), (0, 1))

    cdef set_stage_coefficients(self, to_state, to_register):
        """Declare the coefficients of (old values, register) in the sweep's new values and in its new register.

        They give the continuous part of the new values, which is the guess for the gather at hanging nodes.
        """
        self.stage_coefficients = [to_state[0], to_state[1], to_register[0], to_register[1]]

    cdef void gather(self, int batch) noexcept nogil:
        """Update the master values of a batch that has hanging nodes, and the continuous part of its register."""
        cdef int i
        cdef int index = self.constraints.constrained_index[batch]
        cdef const lanes* old = self.values.batch(self.constraints.batches + index)
        cdef lanes* register = self.register.batch(index)
        cdef lanes* guess = self.scratch.data
        for i in range(self.values.nodes * self.values.width):
            guess[i] = self.stage_coefficients[0] * old[i] + self.stage_coefficients[1] * register[i]
            register[i] = self.stage_coefficients[2] * old[i] + self.stage_coefficients[3] * register[i]
        self.constraints.gather(batch, self.values, guess, self.scratch.batch(1))

    cdef void dss(self, int batch) noexcept nogil:
        """Average the nodes of this rank whose last copy is in `batch`, which has just been written."""
        if self.constraints.constrained_index[batch] >= 0:
            self.gather(batch)
        self.local.average(self.first_run[batch], self.first_run[batch + 1], <double*>self.values.data,
                           self.values.width)

    cdef start(self):
        """Start to send the copies of the nodes that other ranks share. Every rank must call it."""
        cdef Py_ssize_t i, v
        cdef Py_ssize_t width = self.values.width
        if self.exchange is None:
            return
        for i in range(self.sent_positions.shape[0]):
            for v in range(width):
                self.outgoing[i, v] = address(<double*>self.values.data, self.sent_positions[i], width)[v * LANES]
        self.exchange.start()

    cdef finish(self):
        """Complete the nodes that other ranks share, and then the hanging nodes. Every rank must call it."""
        if self.exchange is not None:
            self.average_shared()
        self.constraints.scatter(self.values)

    cdef average_shared(self):
        """Wait for the other ranks' copies and average them with this rank's."""
        cdef Py_ssize_t i, v
        cdef Py_ssize_t width = self.values.width
        cdef Py_ssize_t owned = self.owned_positions.shape[0]
        cdef double* values = <double*>self.values.data
        cdef double* copies = <double*>self.copies.data
        for i in range(owned):
            for v in range(width):
                address(copies, i, width)[v * LANES] = address(values, self.owned_positions[i], width)[v * LANES]
        self.exchange.finish()
        for i in range(self.incoming.shape[0]):
            for v in range(width):
                address(copies, owned + i, width)[v * LANES] = self.incoming[i, v]
        self.shared.average(0, self.shared.runs.shape[0], copies, width)
        for i in range(owned):
            for v in range(width):
                address(values, self.owned_positions[i], width)[v * LANES] = address(copies, i, width)[v * LANES]
