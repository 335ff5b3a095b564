cimport cython

from numa.cython_kernels.equations cimport Equations, Nodes
from numa.cython_kernels.grid cimport Grid
from numa.cython_kernels.lanes cimport Strided, at, lanes, splat, vmax, vmin
from numa.cython_kernels.storage cimport Array


cdef inline lanes integrate(int nodes, int width, Strided mass, const lanes* values, lanes* out) noexcept nogil:
    """out = the integrals of `values` (nodes, width) over an element. Returns its volume."""
    cdef lanes total, volume = splat(0)
    cdef int i, v
    for i in range(nodes):
        volume += at(mass, i)[0]
    for v in range(width):
        total = splat(0)
        for i in range(nodes):
            total += at(mass, i)[0] * values[i * width + v]
        out[v] = total
    return volume


cdef inline lanes clipped(lanes value, lanes amount, double low, double high) noexcept nogil:
    return vmin(high * amount, vmax(low * amount, value))


@cython.final
cdef class Limiter:
    cdef Grid grid
    cdef Equations equations
    cdef bint positive, rescales
    cdef const int[::1] bounded
    cdef const double[:, ::1] bounds
    cdef Array totals

    cdef void apply(self, int batch, lanes* q) noexcept nogil
    cdef void limit_tracers(self, int batch, lanes* q) noexcept nogil
    cdef bint offends(self, int which, Nodes nodes) noexcept nogil
    cdef void keep_positive(self, Nodes nodes, Strided mass, lanes* q) noexcept nogil
    cdef void rescale(self, int v, double low, double high, Nodes nodes, Strided mass, lanes* q) noexcept nogil
    cdef void keep_within(self, int v, double low, double high, Nodes nodes, Strided mass, lanes* q) noexcept nogil
