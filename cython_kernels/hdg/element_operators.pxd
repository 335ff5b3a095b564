cimport cython

from numa.cython_kernels.core.lanes cimport lanes
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.core.tensor cimport Derivative


@cython.final
cdef class HdgElements:
    cdef readonly int dimension, points, nodes, face_nodes, traces, batches
    cdef readonly Array mass, metric_terms, normals
    cdef const double[:, ::1] basis_at_ends
    cdef Derivative strong_derivative, weak_derivative
    cdef Array inverse_mass, scratch

    cdef void interpolate_to_faces(self, int directions, int width, const lanes* values, lanes* out) noexcept nogil
    cdef void lift_from_faces(self, int directions, int width, const lanes* values, lanes* out) noexcept nogil
    cdef void gradient(self, int batch, int directions, int width, const lanes* values, const lanes* traces,
                       lanes* out) noexcept nogil
    cdef void hybrid_flux(self, int batch, int width, const lanes* field, const lanes* penalty, const lanes* values,
                          const lanes* traces, lanes* out) noexcept nogil
    cdef void contravariant(self, int batch, int directions, int width, const lanes* field,
                            lanes* out) noexcept nogil
    cdef void divergence(self, int directions, const lanes* contravariant_flux, const lanes* normal_flux,
                         lanes* out) noexcept nogil
