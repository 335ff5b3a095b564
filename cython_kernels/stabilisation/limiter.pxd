cimport cython

from numa.cython_kernels.core.lanes cimport Strided, at, lanes, splat, vmax, vmin
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.equations cimport Equations, NodeStates
from numa.cython_kernels.nodal.grid cimport NodalGrid


cdef inline lanes integrate(int nodes, int width, Strided weights, const lanes* values, lanes* out) noexcept nogil:
    """Set `out` to the integrals of `values` (nodes, width) over an element, and return the element's volume."""
    cdef lanes total
    cdef lanes volume = splat(0)
    cdef int i, v
    for i in range(nodes):
        volume += at(weights, i)[0]
    for v in range(width):
        total = splat(0)
        for i in range(nodes):
            total += at(weights, i)[0] * values[i * width + v]
        out[v] = total
    return volume


cdef inline lanes clip_ratio(lanes value, lanes mass, double low, double high) noexcept nogil:
    """Clip `value` so that its ratio to `mass` lies between `low` and `high`."""
    return vmin(high * mass, vmax(low * mass, value))


@cython.final
cdef class Limiter:
    cdef NodalGrid grid
    cdef Equations equations
    cdef bint positive, rescales
    cdef const int[::1] bounded_variables
    cdef const double[:, ::1] bounds
    cdef Array totals

    cdef void apply(self, int batch, lanes* q) noexcept nogil
    cdef void limit_tracers(self, int batch, lanes* q) noexcept nogil
    cdef bint violates_bounds(self, int bound, NodeStates nodes) noexcept nogil
    cdef void limit_mass(self, NodeStates nodes, Strided weights, lanes* q) noexcept nogil
    cdef void clip_and_rescale(self, int v, double low, double high, NodeStates nodes, Strided weights,
                               lanes* q) noexcept nogil
    cdef void shrink_towards_mean(self, int v, double low, double high, NodeStates nodes, Strided weights,
                                  lanes* q) noexcept nogil
