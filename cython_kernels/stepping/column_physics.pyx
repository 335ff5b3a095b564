"""Column physics: slow processes that need whole columns, and are applied after each time step."""

from libc.string cimport memcpy, memset

from numa.cython_kernels.core.lanes cimport lanes, less, nowhere, splat
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.equations cimport NodeStates
from numa.cython_kernels.nodal.process cimport ColumnContext, ProcessKernel
from numa.cython_kernels.nodal.sweep cimport Sweep


cdef class ColumnPhysicsSweep(Sweep):
    """Applies one process to each column of elements, from the top down.

    Every element sees the state at the ground as it was before the sweep. `areas` (column of batches, line) holds the
    areas under the vertical lines of nodes. The precipitation that reaches them is added to the value
    `precipitation_index` of the `surface_fields`, at every node of the line.
    """
    cdef Array q, surface_fields, areas, ground, precipitation
    cdef ProcessKernel process
    cdef int layers, precipitation_index
    cdef double dt

    def __init__(self, KernelContext context, ProcessKernel process, Array q, Array surface_fields,
                 int precipitation_index, Array areas):
        super().__init__(context, q)
        self.process = process
        self.precipitation_index = precipitation_index
        self.q = q
        self.surface_fields = surface_fields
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
            self.process.advance_column(column, self.q.nodes, self.grid.state_aux.batches[current], self.dt,
                                        self.q.batch(current))
        if self.precipitation_index >= 0:
            self.accumulate_precipitation(column, self.surface_fields.batch(batch) + self.precipitation_index)

    cdef void accumulate_precipitation(self, ColumnContext column, lanes* surface_fields) noexcept nogil:
        """Add the mass per unit area that has reached the ground to a surface field, at every node above it."""
        cdef int line, level
        cdef int lines = column.ground.count
        cdef lanes mass_per_area
        for line in range(lines):
            if not nowhere(less(splat(0), column.precipitation[line])):
                mass_per_area = column.precipitation[line] / column.area[line]
                for level in range(self.layers * self.q.nodes // lines):
                    surface_fields[(level * lines + line) * self.surface_fields.width] += mass_per_area
