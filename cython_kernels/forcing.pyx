"""Slow physics that needs whole columns, applied after each step."""

from libc.string cimport memcpy

from numa.cython_kernels.equations cimport Nodes
from numa.cython_kernels.lanes cimport lanes
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.sweep cimport Sweep


cdef class Forcing(Sweep):
    """Each column sees the ground as it was before."""
    cdef Array q, ground
    cdef int layers
    cdef double dt

    def __init__(self, nodal, Array q):
        super().__init__(nodal, q)
        self.q, self.layers = q, nodal.mesh.coarse.layers
        self.ground = Array(1, q.nodes // nodal.basis.points, q.width)

    def advance(self, double dt):
        self.dt = dt
        self.run()

    cdef void element(self, int batch) noexcept nogil:
        cdef int lowest = batch - batch % self.layers
        if batch == lowest:
            memcpy(self.ground.data, self.q.batch(batch), self.ground.nodes * self.q.width * sizeof(lanes))
        self.equations.force(Nodes(self.ground.nodes, self.ground.data, self.grid.state_aux.batches[lowest]),
                             self.q.nodes, self.grid.state_aux.batches[batch], self.dt, self.q.batch(batch))
