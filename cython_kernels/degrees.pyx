"""Sweeps between polynomial degrees on the same elements, and on the lowest: the parts of a multilevel method."""

from numa.cython_kernels.continuity cimport Continuity
from numa.cython_kernels.lanes cimport lanes, splat
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.sweep cimport Sweep
from numa.cython_kernels.tensor cimport TensorProduct


cdef class Between(Sweep):
    """Takes `source` through a `matrix` to `out`, which `continuity` closes."""
    cdef Array source, out, scratch
    cdef TensorProduct matrix

    def __init__(self, nodal, Array source, matrix, Array out, Continuity continuity):
        super().__init__(nodal, None)
        self.source = source
        self.matrix = TensorProduct(matrix)
        self.out = out
        self.continuity = continuity
        self.scratch = Array(3, max(source.nodes, out.nodes), 1)
        self.pause = self.grid.batches
        self.forget()


cdef class Restrict(Between):
    """The field whose integrals against the lower basis are the source's, given the `masses` of both."""
    cdef Array source_mass, mass

    def __init__(self, nodal, Array source, matrix, Array out, Continuity continuity, masses):
        super().__init__(nodal, source, matrix, out, continuity)
        self.source_mass, self.mass = masses

    cdef void element(self, int batch) noexcept nogil:
        cdef int i
        for i in range(self.source.nodes):
            self.scratch.data[i] = self.source_mass.batch(batch)[i] * self.source.batch(batch)[i]
        self.matrix.apply(self.grid.dimension, 1, self.scratch.data, self.scratch.batch(1), self.scratch.batch(2))
        for i in range(self.out.nodes):
            self.out.batch(batch)[i] = self.scratch.batch(1)[i] / self.mass.batch(batch)[i]


cdef class Prolong(Between):
    """out = share * the source + residual / (1 + square * diagonal)."""
    cdef Array residual, diagonal
    cdef public double share, square

    def __init__(self, nodal, Array source, matrix, Array out, Continuity continuity, Array residual, Array diagonal):
        super().__init__(nodal, source, matrix, out, continuity)
        self.residual = residual
        self.diagonal = diagonal

    cdef void element(self, int batch) noexcept nogil:
        cdef lanes* out = self.out.batch(batch)
        cdef int i
        self.matrix.apply(self.grid.dimension, 1, self.source.batch(batch), out, self.scratch.data)
        for i in range(self.out.nodes):
            out[i] = self.share * out[i] + self.residual.batch(batch)[i] / (
                1.0 + self.square * self.diagonal.batch(batch)[i])


cdef class Relax(Sweep):
    """A step of Chebyshev's iteration for x + square * A x = `given` at degree 1. A is the sum over an element's edges
    of `coupling` (node, direction) times the drop in x."""
    cdef Array given, coupling, x, change
    cdef double square, kept, gain

    def __init__(self, nodal, Array given, Array coupling, Array x, Array change, Continuity continuity):
        super().__init__(nodal, None)
        self.given = given
        self.coupling = coupling
        self.x = x
        self.change = change
        self.continuity = continuity
        self.pause = self.grid.batches
        continuity.follow((1, 0), (0, 0))

    def advance(self, double square, double kept, double gain):
        """change = kept * change + gain * residual, and x += change."""
        self.square = square
        self.kept = kept
        self.gain = gain
        self.run()

    cdef void element(self, int batch) noexcept nogil:
        if self.grid.dimension == 3:
            relax(self, 3, batch)
        else:
            relax(self, 2, batch)


cdef inline void relax(Relax self, int dimension, int batch) noexcept nogil:
    cdef const lanes* coupling = self.coupling.batch(batch)
    cdef const lanes* given = self.given.batch(batch)
    cdef lanes* x = self.x.batch(batch)
    cdef lanes* change = self.change.batch(batch)
    cdef double square = self.square, kept = self.kept, gain = self.gain
    cdef lanes total
    cdef int i, d
    for i in range(1 << dimension):
        total = splat(0)
        for d in range(dimension):
            total += coupling[i * dimension + d] * (x[i] - x[i ^ (1 << d)])
        change[i] = kept * change[i] + gain * (given[i] - x[i] - square * total)
    for i in range(1 << dimension):
        x[i] += change[i]
