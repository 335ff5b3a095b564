"""Work on traces alone: across faces, within blocks of them, and to and from a space of fewer unknowns."""

cimport cython
from libc.string cimport memcpy, memset

from numa.cython_kernels.dense cimport Matrices
from numa.cython_kernels.lanes cimport LANES, lanes
from numa.cython_kernels.storage cimport Array


def mix_sides(const int[::1] across, double own, double other, Array traces, Array out):
    """out = own * traces + other * their copies in the elements across, whose places at a width of 1 are `across`."""
    cdef const double* given = <const double*>traces.data
    cdef double* result = <double*>out.data
    cdef size_t width = traces.width, i, v, here, there
    if width == 1:
        for i in range(<size_t>across.shape[0]):
            result[i] = own * given[i] + other * given[across[i]]
        return
    for i in range(<size_t>across.shape[0]):
        here = i + (i - i % LANES) * (width - 1)
        there = across[i]
        there += (there - there % LANES) * (width - 1)
        for v in range(width):
            result[here + v * LANES] = own * given[here + v * LANES] + other * given[there + v * LANES]


@cython.final
cdef class Blocks:
    """Inverts a trace matrix on each of an element's first faces alone, and on the rest together along each column.

    `sides` holds the inverse of each of those faces' blocks. Along a column the blocks are tridiagonal: `levels` holds
    the inverse pivots, `down` each of those times the block that joins it to the level above, and `up` the transposes.
    """
    cdef Matrices sides, levels, down, up
    cdef int alone, layers

    def __init__(self, int alone, Matrices sides, int layers, Matrices levels, Matrices down, Matrices up):
        self.alone = alone
        self.sides = sides
        self.layers = layers
        self.levels = levels
        self.down = down
        self.up = up

    def solve(self, Array residual, Array out):
        cdef int size = self.sides.size, batch, face, batches = len(out.values)
        for batch in range(batches):
            for face in range(self.alone):
                memcpy(out.batch(batch) + face * size,
                       self.sides.times(batch * self.alone + face, residual.batch(batch) + face * size),
                       size * sizeof(lanes))
        for batch in range(batches // self.layers if self.layers else 0):
            self.solve_column(batch, residual, out)

    cdef void solve_column(self, int stack, Array residual, Array out) noexcept nogil:
        cdef int size = self.sides.size, bytes = size * sizeof(lanes), first = stack * self.layers, layer, i
        cdef int step = out.nodes, level = stack * (self.layers + 1)
        cdef const lanes* given = residual.batch(first) + (self.alone + 1) * size
        cdef lanes* floor = out.batch(first) + self.alone * size
        cdef const lanes* product
        memcpy(floor, given - size, bytes)
        for layer in range(self.layers):
            product = self.up.times(first + layer, floor)
            for i in range(size):
                floor[size + i] = given[i] - product[i]
            if layer < self.layers - 1:
                memcpy(floor + step, floor + size, bytes)
                floor = floor + step
                given = given + step
        memcpy(floor + size, self.levels.times(level + self.layers, floor + size), bytes)
        for layer in range(self.layers - 1, -1, -1):
            memcpy(floor, self.levels.times(level + layer, floor), bytes)
            product = self.down.times(first + layer, floor + size)
            for i in range(size):
                floor[i] -= product[i]
            if layer:
                memcpy(floor - step + size, floor, bytes)
                floor -= step


def restrict(const double[:, ::1] hats, Array weights, Array traces, Array out):
    """out (corner) = the sums of weights * traces against the `hats` (trace, corner)."""
    cdef int batch, i, k
    cdef lanes value
    for batch in range(len(out.values)):
        memset(out.batch(batch), 0, out.nodes * sizeof(lanes))
        for i in range(traces.nodes):
            value = weights.batch(batch)[i] * traces.batch(batch)[i]
            for k in range(out.nodes):
                out.batch(batch)[k] += hats[i, k] * value


def prolong(const double[:, ::1] hats, Array weights, Array corners, Array out):
    """Adds the adjoint of `restrict`."""
    cdef int batch, i, k
    cdef lanes value
    for batch in range(len(out.values)):
        for i in range(out.nodes):
            value = hats[i, 0] * corners.batch(batch)[0]
            for k in range(1, corners.nodes):
                value += hats[i, k] * corners.batch(batch)[k]
            out.batch(batch)[i] += weights.batch(batch)[i] * value
