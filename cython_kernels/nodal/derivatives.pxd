from numa.cython_kernels.core.lanes cimport Strided, at, lanes, splat
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.faces cimport TraceReader
from numa.cython_kernels.nodal.sweep cimport Sweep


cdef class ReferenceDerivatives(Sweep):
    cdef Array field, derivatives, left_values
    cdef TraceReader field_traces

    cdef void on_boundary(self, int batch, lanes* values) noexcept nogil
    cdef void differentiate_locally(self, int batch) noexcept nogil
    cdef void add_jumps(self, int batch) noexcept nogil
    cdef void differentiate(self, int batch) noexcept nogil


cdef inline void to_physical(int dimension, int components, int nodes, int width, Strided metric, double scale,
                             const lanes* derivatives, lanes* out) noexcept nogil:
    """Turn `derivatives` (direction, node, width) in reference coordinates into a scaled physical gradient.

    `out` (node, component, width) is scale * sum_d a_d derivatives[d] / J, with the metric terms a_d = J grad xi_d.
    """
    cdef lanes a[9]
    cdef lanes total, factor
    cdef int i, v, d, c
    for i in range(nodes):
        if i == 0 or metric.step:
            factor = splat(scale) / at(metric, i)[dimension * components]
            for d in range(dimension * components):
                a[d] = factor * at(metric, i)[d]
        for v in range(width):
            for c in range(components):
                total = a[c] * derivatives[i * width + v]
                for d in range(1, dimension):
                    total += a[d * components + c] * derivatives[(d * nodes + i) * width + v]
                out[(i * components + c) * width + v] = total


cdef inline void to_contravariant(int dimension, int components, int nodes, int width, Strided metric,
                                  const lanes* flux, lanes* out) noexcept nogil:
    """Turn a `flux` (node, component, width) into its contravariant components a_d . flux (direction, node, width)."""
    cdef lanes vector[3]
    cdef lanes total
    cdef int i, v, d, c
    for i in range(nodes):
        for v in range(width):
            for c in range(components):
                vector[c] = flux[(i * components + c) * width + v]
            for d in range(dimension):
                total = at(metric, i)[d * components] * vector[0]
                for c in range(1, components):
                    total += at(metric, i)[d * components + c] * vector[c]
                out[(d * nodes + i) * width + v] = total
