"""A modal filter that conserves on curved elements and leaves a state of rest alone."""

from libc.string cimport memcpy

from numa.cython_kernels.equations cimport Nodes, first_plus
from numa.cython_kernels.lanes cimport Strided, advanced, at, lanes, splat
from numa.cython_kernels.limiter cimport Limiter, integrate
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.sweep cimport Sweep
from numa.cython_kernels.tensor cimport TensorProduct


cdef class Limit(Sweep):
    """Applies the limiter alone. Unless it is to be `closed`, CG is left discontinuous."""
    cdef Array q
    cdef Limiter limiter

    def __init__(self, nodal, Limiter limiter, Array q, bint closed=True):
        super().__init__(nodal, q if closed else None)
        self.q = q
        self.limiter = limiter

    cdef void element(self, int batch) noexcept nogil:
        self.limiter.apply(batch, self.q.batch(batch))


cdef class Filter(Limit):
    """Applies `matrix` along the first `directions` of `q`, then shifts each element, or each of its levels, back to
    its old integral.

    Filtering J q would conserve too, but would not keep a uniform state uniform. Over a datum it is the level that
    is smooth, so the fluid is first filled down to zero, with its own mean contents. Over a reference, that is
    likewise taken from the tracers, so that a constant ratio stays constant.
    """
    cdef Array scratch, totals
    cdef TensorProduct matrix
    cdef int directions, nodes

    def __init__(self, nodal, Limiter limiter, Array q, matrix, int directions):
        super().__init__(nodal, limiter, q)
        self.matrix = TensorProduct(matrix)
        self.directions = directions
        self.nodes = len(matrix) ** int(directions)
        self.scratch = Array(3, q.nodes, q.width)
        self.totals = Array(1, 1, q.width)

    cdef void element(self, int batch) noexcept nogil:
        cdef lanes* q = self.q.batch(batch)
        cdef int first
        for first in range(self.q.nodes // self.nodes):
            first *= self.nodes
            self.smooth(advanced(self.grid.mass.batches[batch], first),
                        advanced(self.grid.state_aux.batches[batch], first), q + first * self.q.width)
        self.limiter.apply(batch, q)

    cdef void smooth(self, Strided mass, Strided aux, lanes* q) noexcept nogil:
        cdef const lanes* given = q
        cdef lanes* filtered = self.scratch.batch(0)
        cdef lanes* lost = self.totals.data
        cdef int i, v, nodes = self.nodes, width = self.q.width
        cdef lanes volume
        if self.equations.datum >= 0 or self.equations.tracers:
            given = self.departures(mass, Nodes(nodes, q, aux))
        self.matrix.apply(self.directions, width, given, filtered, self.scratch.batch(1))
        for i in range(nodes * width):
            filtered[i] -= given[i]
        volume = splat(1) / integrate(nodes, width, mass, filtered, lost)
        for i in range(nodes):
            for v in range(width):
                q[i * width + v] += filtered[i * width + v] - volume * lost[v]

    cdef const lanes* departures(self, Strided mass, Nodes nodes) noexcept nogil:
        """The state from the datum or the reference, at the fluid's mean contents."""
        cdef lanes* out = self.scratch.batch(2)
        cdef int i, v, width = self.q.width, first = self.equations.tracer
        cdef int reference = self.equations.reference, datum = self.equations.datum
        cdef lanes ratio, fluid = splat(0)
        memcpy(out, nodes.q, nodes.count * width * sizeof(lanes))
        for i in range(nodes.count):
            fluid += at(mass, i)[0] * first_plus(reference, nodes, width, i)
            for v in range(self.equations.backgrounds):
                out[i * width + first + v] -= at(nodes.aux, i)[self.equations.background + v] * first_plus(
                    reference, nodes, width, i)
        integrate(nodes.count, width, mass, out, self.totals.data)
        for v in range(width):
            ratio = self.totals.data[v] / fluid
            if datum >= 0:
                for i in range(nodes.count):
                    out[i * width + v] += ratio * at(nodes.aux, i)[datum]
            elif first <= v < first + self.equations.tracers:
                for i in range(nodes.count):
                    out[i * width + v] -= ratio * at(nodes.aux, i)[reference]
        return out
