"""Column physics: slow processes that need whole columns, and are applied after each time step."""

from libc.string cimport memcpy, memset

from numa.cython_kernels.core.lanes cimport lanes, less, nowhere, splat
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.equations cimport ColumnContext, NodeStates
from numa.cython_kernels.nodal.sweep cimport Sweep


cdef class ColumnPhysicsSweep(Sweep):
    """Applies the column physics of the equations to each column of elements, from the top down.

    Every element sees the state at the ground as it was before the sweep. `areas` (column of batches, line) holds the
    areas under the vertical lines of nodes. The precipitation that reaches them is added to the first of the
    accumulated `diagnostics`, at every node of the line.
    """
    cdef Array q, diagnostics, areas, ground, precipitation
    cdef int layers
    cdef double dt

    def __init__(self, KernelContext context, Array q, Array diagnostics, Array areas):
        super().__init__(context, q)
        self.q = q
        self.diagnostics = diagnostics
        self.areas = areas
        self.layers = context.layers
        self.ground = Array(1, areas.nodes, q.width)
        self.precipitation = Array(1, areas.nodes, 1)

    def advance(self, double dt):
        """Apply the column physics over the time `dt`. Every rank must call it."""
        self.dt = dt
        self.run()

    cdef void process_elements(self, int batch) noexcept nogil:
        """Process a whole column when the sweep reaches its lowest batch."""
        cdef int current
        cdef int lines = self.ground.nodes
        cdef ColumnContext column
        if batch % self.layers:
            return
        memcpy(self.ground.data, self.q.batch(batch), lines * self.q.width * sizeof(lanes))
        memset(self.precipitation.data, 0, lines * sizeof(lanes))
        column.ground = NodeStates(lines, self.ground.data, self.grid.state_aux.batches[batch])
        column.area = self.areas.batch(batch // self.layers)
        column.precipitation = self.precipitation.data
        for current in range(batch + self.layers - 1, batch - 1, -1):
            column.volume = self.grid.mass.batches[current]
            self.equations.apply_column_physics(column, self.q.nodes, self.grid.state_aux.batches[current], self.dt,
                                                self.q.batch(current))
        self.accumulate_precipitation(column, self.diagnostics.batch(batch))

    cdef void accumulate_precipitation(self, ColumnContext column, lanes* diagnostics) noexcept nogil:
        """Add the mass per unit area that has reached the ground to the first diagnostic of every node above it."""
        cdef int line, level
        cdef int lines = column.ground.count
        cdef lanes mass_per_area
        for line in range(lines):
            if not nowhere(less(splat(0), column.precipitation[line])):
                mass_per_area = column.precipitation[line] / column.area[line]
                for level in range(self.layers * self.q.nodes // lines):
                    diagnostics[(level * lines + line) * self.diagnostics.width] += mass_per_area
