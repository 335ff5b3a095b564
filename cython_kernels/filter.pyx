"""A modal filter that conserves on curved elements."""

from numa.cython_kernels.lanes cimport Strided, at, lanes, splat
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.sweep cimport Sweep
from numa.cython_kernels.tensor cimport TensorProduct


cdef class Filter(Sweep):
    """Applies `matrix` along every direction of `q`, then shifts each element back to its old integral.

    Filtering J q would conserve too, but would not keep a uniform state uniform.
    """
    cdef Array q, scratch
    cdef TensorProduct matrix

    def __init__(self, nodal, Array q, matrix):
        super().__init__(nodal, q)
        self.q, self.matrix, self.scratch = q, TensorProduct(matrix), Array(2, q.nodes, q.width)

    cdef void element(self, int batch) noexcept nogil:
        cdef lanes* q = self.q.batch(batch)
        cdef lanes* filtered = self.scratch.batch(0)
        cdef Strided mass = self.grid.mass.batches[batch]
        cdef int i, v, nodes = self.q.nodes, width = self.q.width
        cdef lanes lost, volume = splat(0)
        self.matrix.apply(self.grid.dimension, width, q, filtered, self.scratch.batch(1))
        for i in range(nodes):
            volume += at(mass, i)[0]
        for v in range(width):
            lost = splat(0)
            for i in range(nodes):
                lost += at(mass, i)[0] * (q[i * width + v] - filtered[i * width + v])
            lost /= volume
            for i in range(nodes):
                q[i * width + v] = filtered[i * width + v] + lost
