# distutils: extra_compile_args = -ffp-contract=off
"""The closing of CG: gather, divide by the assembled mass, scatter.

Applied to element-wise values that each carry their own element's inverse mass, that is a mean over the copies of a
node, weighted by mass. The copies are summed in the global order of their elements, so the mean is the same, bit for
bit, on any partition. Products are not fused, as a compiler may fuse them for some sizes of group and not for others.
"""

cimport cython

from numa.cython_kernels.lanes cimport LANES, lanes

import numpy as np


cdef inline double* address(double* values, size_t place, int width) noexcept nogil:
    """Place (batch * nodes + node) * LANES + lane of an array with `width` values per node."""
    return values + (place - place % LANES) * width + place % LANES


cdef inline void average_run(int size, Py_ssize_t groups, const int* places, const double* weights, double* values,
                             int width) noexcept nogil:
    cdef double first, mean
    cdef int j, v
    for _ in range(groups):
        for v in range(width):
            # As a correction to the first copy, the mean keeps constants exactly and mass without bias.
            mean = first = address(values, places[0], width)[v * LANES]
            for j in range(1, size):
                mean += weights[j] * (address(values, places[j], width)[v * LANES] - first)
            for j in range(size):
                address(values, places[j], width)[v * LANES] = mean
        places += size
        weights += size


@cython.final
cdef class Groups:
    """The `places` of the copies of nodes, group after group, and each copy's share of its group's mass.

    A row of `runs` holds the size of some equal groups, their number, and where their places start.
    """

    def __init__(self, places, weights, runs):
        self.places = places.astype(np.intc)
        self.weights = weights
        self.runs = np.ascontiguousarray(runs)

    cdef void average(self, Py_ssize_t first, Py_ssize_t last, double* values, int width) noexcept nogil:
        if width == 1:
            average_runs(self, first, last, values, 1)
        elif width == 3:
            average_runs(self, first, last, values, 3)
        else:
            average_runs(self, first, last, values, width)


cdef inline void average_runs(Groups self, Py_ssize_t first, Py_ssize_t last, double* values, int width) noexcept nogil:
    cdef Py_ssize_t run, size, groups
    cdef const int* places
    cdef const double* weights
    for run in range(first, last):
        size = self.runs[run, 0]
        groups = self.runs[run, 1]
        places = &self.places[self.runs[run, 2]]
        weights = &self.weights[self.runs[run, 2]]
        if size == 2:
            average_run(2, groups, places, weights, values, width)
        elif size == 4:
            average_run(4, groups, places, weights, values, width)
        elif size == 8:
            average_run(8, groups, places, weights, values, width)
        else:
            average_run(size, groups, places, weights, values, width)


@cython.final
cdef class Continuity:
    """Makes `values` continuous while a sweep writes them.

    The `local` runs `first_run[b]:first_run[b + 1]` are complete once batch b is written. Nodes that other ranks
    share are averaged in a small array that holds the copies at the places `own` and then those that `halo` brings;
    `shared` groups these, and the copies at the places `sent` go out.
    """

    def __init__(self, Array values, Constraints constraints, Groups local, first_run, Groups shared, own, sent, halo):
        self.values = values
        self.local = local
        self.first_run = first_run
        self.shared = shared
        self.own = own
        self.sent = sent
        self.outgoing = np.zeros((len(sent), values.width))
        self.incoming = np.zeros((halo.received, values.width))
        self.copies = Array((len(own) + halo.received) // LANES + 1, 1, values.width)
        self.exchange = halo.connect(self.outgoing.base, self.incoming.base)
        self.constraints = constraints
        self.register = Array(constraints.count, values.nodes, values.width)
        self.scratch = Array(2, values.nodes, values.width)
        self.follow((1, 0), (0, 1))

    cdef follow(self, to_state, to_register):
        """How the sweep blends the old values and a register into each, so that their continuous parts are known."""
        self.blend = [to_state[0], to_state[1], to_register[0], to_register[1]]

    cdef void gather(self, int batch) noexcept nogil:
        cdef int i, index = self.constraints.number[batch]
        cdef const lanes* old = self.values.batch(self.constraints.batches + index)
        cdef lanes* register = self.register.batch(index)
        cdef lanes* guess = self.scratch.data
        for i in range(self.values.nodes * self.values.width):
            guess[i] = self.blend[0] * old[i] + self.blend[1] * register[i]
            register[i] = self.blend[2] * old[i] + self.blend[3] * register[i]
        self.constraints.gather(batch, self.values, guess, self.scratch.batch(1))

    cdef void close(self, int batch) noexcept nogil:
        if self.constraints.number[batch] >= 0:
            self.gather(batch)
        self.local.average(self.first_run[batch], self.first_run[batch + 1], <double*>self.values.data,
                           self.values.width)

    cdef start(self):
        cdef Py_ssize_t i, v, width = self.values.width
        if self.exchange is None:
            return
        for i in range(self.sent.shape[0]):
            for v in range(width):
                self.outgoing[i, v] = address(<double*>self.values.data, self.sent[i], width)[v * LANES]
        self.exchange.start()

    cdef finish(self):
        if self.exchange is not None:
            self.average_shared()
        self.constraints.scatter(self.values)

    cdef average_shared(self):
        cdef Py_ssize_t i, v, width = self.values.width, owned = self.own.shape[0]
        cdef double* values = <double*>self.values.data
        cdef double* copies = <double*>self.copies.data
        for i in range(owned):
            for v in range(width):
                address(copies, i, width)[v * LANES] = address(values, self.own[i], width)[v * LANES]
        self.exchange.finish()
        for i in range(self.incoming.shape[0]):
            for v in range(width):
                address(copies, owned + i, width)[v * LANES] = self.incoming[i, v]
        self.shared.average(0, self.shared.runs.shape[0], copies, width)
        for i in range(owned):
            for v in range(width):
                address(values, self.own[i], width)[v * LANES] = address(copies, i, width)[v * LANES]
