"""Slow physics that needs whole columns, applied after each step."""

from libc.string cimport memcpy, memset

from numa.cython_kernels.equations cimport Nodes, Shaft
from numa.cython_kernels.lanes cimport lanes, less, nowhere, splat
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.sweep cimport Sweep


cdef class Forcing(Sweep):
    """Each column sees the ground as it was before. `areas` (stack of batches, line) are those under its lines of
    nodes, and what lands on them is added to the first of the `records`, all the way up."""
    cdef Array q, records, areas, ground, falling
    cdef int layers
    cdef double dt

    def __init__(self, nodal, Array q, Array records, Array areas):
        super().__init__(nodal, q)
        self.q = q
        self.records = records
        self.areas = areas
        self.layers = nodal.mesh.coarse.layers
        self.ground = Array(1, areas.nodes, q.width)
        self.falling = Array(1, areas.nodes, 1)

    def advance(self, double dt):
        self.dt = dt
        self.run()

    cdef void element(self, int batch) noexcept nogil:
        cdef int above, lines = self.ground.nodes
        cdef Shaft shaft
        if batch % self.layers:
            return
        memcpy(self.ground.data, self.q.batch(batch), lines * self.q.width * sizeof(lanes))
        memset(self.falling.data, 0, lines * sizeof(lanes))
        shaft.ground = Nodes(lines, self.ground.data, self.grid.state_aux.batches[batch])
        shaft.area = self.areas.batch(batch // self.layers)
        shaft.falling = self.falling.data
        for above in range(batch + self.layers - 1, batch - 1, -1):
            shaft.volume = self.grid.mass.batches[above]
            self.equations.force(shaft, self.q.nodes, self.grid.state_aux.batches[above], self.dt, self.q.batch(above))
        self.land(shaft, self.records.batch(batch))

    cdef void land(self, Shaft shaft, lanes* records) noexcept nogil:
        cdef int line, level, lines = shaft.ground.count
        cdef lanes depth
        for line in range(lines):
            if not nowhere(less(splat(0), shaft.falling[line])):
                depth = shaft.falling[line] / shaft.area[line]
                for level in range(self.layers * self.q.nodes // lines):
                    records[(level * lines + line) * self.records.width] += depth
