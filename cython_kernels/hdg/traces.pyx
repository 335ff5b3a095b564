"""Kernels of the HDG trace system: exchange across faces, block Jacobi, and transfer to and from the coarse level."""

cimport cython
from libc.string cimport memcpy, memset

from numa.cython_kernels.core.lanes cimport LANES, lanes
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.linalg.dense cimport DenseMatrices


def combine_sides(const int[::1] opposite, double own_weight, double neighbour_weight, Array traces, Array out):
    """Set out = own_weight * traces + neighbour_weight * the copies of those traces in the neighbouring elements.

    `opposite` gives the flat index of each trace's other copy, in an array whose width is 1.
    """
    cdef const double* values = <const double*>traces.data
    cdef double* result = <double*>out.data
    cdef size_t width = traces.width
    cdef size_t i, v, own, neighbour
    if width == 1:
        for i in range(<size_t>opposite.shape[0]):
            result[i] = own_weight * values[i] + neighbour_weight * values[opposite[i]]
        return
    for i in range(<size_t>opposite.shape[0]):
        own = i + (i - i % LANES) * (width - 1)
        neighbour = opposite[i]
        neighbour += (neighbour - neighbour % LANES) * (width - 1)
        for v in range(width):
            result[own + v * LANES] = (
                own_weight * values[own + v * LANES] + neighbour_weight * values[neighbour + v * LANES]
            )


@cython.final
cdef class TraceBlockJacobi:
    """Applies a block-Jacobi preconditioner to a trace matrix, with a line solve up each column.

    Each of an element's first `separate_faces` faces is a block, whose inverse is in `face_inverses`. The remaining
    faces of a column of `layers` elements form one block-tridiagonal system, which is factored as U^T D U.
    `inverse_pivots` holds the inverses of D. `upper_factors` holds each of those times the block that couples its level
    to the one above, and `lower_factors` their transposes. If `layers` is 0, there are no columns.
    """
    cdef DenseMatrices face_inverses, inverse_pivots, upper_factors, lower_factors
    cdef int separate_faces, layers

    def __init__(self, int separate_faces, DenseMatrices face_inverses, int layers, DenseMatrices inverse_pivots,
                 DenseMatrices upper_factors, DenseMatrices lower_factors):
        self.separate_faces = separate_faces
        self.face_inverses = face_inverses
        self.layers = layers
        self.inverse_pivots = inverse_pivots
        self.upper_factors = upper_factors
        self.lower_factors = lower_factors

    def solve(self, Array residual, Array out):
        cdef int size = self.face_inverses.size
        cdef int batches = len(out.values)
        cdef int batch, face, column
        cdef const lanes* product
        for batch in range(batches):
            for face in range(self.separate_faces):
                product = self.face_inverses.matvec(batch * self.separate_faces + face,
                                                    residual.batch(batch) + face * size)
                memcpy(out.batch(batch) + face * size, product, size * sizeof(lanes))
        if self.layers:
            for column in range(batches // self.layers):
                self.solve_column(column, residual, out)

    cdef void solve_column(self, int column, Array residual, Array out) noexcept nogil:
        """Eliminate up a batch of columns and substitute back down, writing both copies of each face between layers."""
        cdef int size = self.face_inverses.size
        cdef int face_bytes = size * sizeof(lanes)
        cdef int bottom_batch = column * self.layers
        cdef int first_pivot = column * (self.layers + 1)
        cdef int layer_stride = out.nodes
        cdef int layer, i
        cdef const lanes* top_residual = residual.batch(bottom_batch) + (self.separate_faces + 1) * size
        cdef lanes* bottom = out.batch(bottom_batch) + self.separate_faces * size  # The top face follows it.
        cdef const lanes* product
        memcpy(bottom, top_residual - size, face_bytes)
        for layer in range(self.layers):
            product = self.lower_factors.matvec(bottom_batch + layer, bottom)
            for i in range(size):
                bottom[size + i] = top_residual[i] - product[i]
            if layer < self.layers - 1:
                memcpy(bottom + layer_stride, bottom + size, face_bytes)
                bottom = bottom + layer_stride
                top_residual = top_residual + layer_stride
        memcpy(bottom + size, self.inverse_pivots.matvec(first_pivot + self.layers, bottom + size), face_bytes)
        for layer in range(self.layers - 1, -1, -1):
            memcpy(bottom, self.inverse_pivots.matvec(first_pivot + layer, bottom), face_bytes)
            product = self.upper_factors.matvec(bottom_batch + layer, bottom + size)
            for i in range(size):
                bottom[i] -= product[i]
            if layer:
                memcpy(bottom - layer_stride + size, bottom, face_bytes)
                bottom -= layer_stride


def restrict(const double[:, ::1] hat_functions, Array weights, Array traces, Array out):
    """Sum weights * traces against the `hat_functions` (trace, corner), which gives `out` at each element's corners."""
    cdef int batch, i, k
    cdef lanes value
    for batch in range(len(out.values)):
        memset(out.batch(batch), 0, out.nodes * sizeof(lanes))
        for i in range(traces.nodes):
            value = weights.batch(batch)[i] * traces.batch(batch)[i]
            for k in range(out.nodes):
                out.batch(batch)[k] += hat_functions[i, k] * value


def prolong(const double[:, ::1] hat_functions, Array weights, Array corners, Array out):
    """Add the adjoint of `restrict` to `out`: the values at the `corners`, interpolated to the traces and weighted."""
    cdef int batch, i, k
    cdef lanes value
    for batch in range(len(out.values)):
        for i in range(out.nodes):
            value = hat_functions[i, 0] * corners.batch(batch)[0]
            for k in range(1, corners.nodes):
                value += hat_functions[i, k] * corners.batch(batch)[k]
            out.batch(batch)[i] += weights.batch(batch)[i] * value
