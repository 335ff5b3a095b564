"""A modal filter that conserves on curved elements and leaves a state of rest alone."""

from numa.cython_kernels.lanes cimport Strided, advanced, at, lanes, splat
from numa.cython_kernels.limiter cimport Limiter, integrate
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.sweep cimport Sweep
from numa.cython_kernels.tensor cimport TensorProduct


cdef class Limit(Sweep):
    """Applies the limiter alone."""
    cdef Array q
    cdef Limiter limiter

    def __init__(self, nodal, Limiter limiter, Array q):
        super().__init__(nodal, q)
        self.q, self.limiter = q, limiter

    cdef void element(self, int batch) noexcept nogil:
        self.limiter.apply(batch, self.q.batch(batch))


cdef class Filter(Limit):
    """Applies `matrix` along the first `directions` of `q`, then shifts each element, or each of its levels, back to
    its old integral.

    Filtering J q would conserve too, but would not keep a uniform state uniform. Over a datum it is the level that
    is smooth, so the fluid is first filled down to zero, with its own mean contents.
    """
    cdef Array scratch, totals
    cdef TensorProduct matrix
    cdef int directions, nodes

    def __init__(self, nodal, Limiter limiter, Array q, matrix, int directions):
        super().__init__(nodal, limiter, q)
        self.matrix, self.directions, self.nodes = TensorProduct(matrix), directions, len(matrix) ** int(directions)
        self.scratch, self.totals = Array(2, q.nodes, q.width), Array(2, 1, q.width)

    cdef void element(self, int batch) noexcept nogil:
        cdef lanes* q = self.q.batch(batch)
        cdef Strided mass = self.grid.mass.batches[batch]
        cdef int slab
        for slab in range(self.q.nodes // self.nodes):
            self.smooth(batch, advanced(mass, slab * self.nodes), q + slab * self.nodes * self.q.width)
        self.limiter.apply(batch, q)

    cdef void smooth(self, int batch, Strided mass, lanes* q) noexcept nogil:
        cdef lanes* filtered = self.scratch.batch(0)
        cdef lanes* lost = self.totals.batch(1)
        cdef int i, v, nodes = self.nodes, width = self.q.width
        cdef lanes volume
        if self.equations.datum >= 0:
            integrate(nodes, width, mass, q, self.totals.data)
            self.fill(batch, 1, q)
        self.matrix.apply(self.directions, width, q, filtered, self.scratch.batch(1))
        for i in range(nodes * width):
            filtered[i] -= q[i]
        if self.equations.datum >= 0:
            self.fill(batch, -1, q)
        volume = splat(1) / integrate(nodes, width, mass, filtered, lost)
        for i in range(nodes):
            for v in range(width):
                q[i * width + v] += filtered[i * width + v] - volume * lost[v]

    cdef void fill(self, int batch, double sign, lanes* q) noexcept nogil:
        cdef Strided aux = self.grid.state_aux.batches[batch]
        cdef int i, v, width = self.q.width
        cdef lanes ratio
        for v in range(width):
            ratio = sign * self.totals.data[v] / self.totals.data[0]
            for i in range(self.q.nodes):
                q[i * width + v] += ratio * at(aux, i)[self.equations.datum]
