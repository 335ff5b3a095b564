cimport cython

from numa.cython_kernels.lanes cimport lanes
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.tensor cimport Derivative


@cython.final
cdef class Elements:
    cdef readonly int dimension, points, nodes, face_nodes, traces, batches
    cdef readonly Array mass, vectors, normals
    cdef const double[:, ::1] ends
    cdef Derivative slope, spread
    cdef Array lightness, scratch

    cdef void to_faces(self, int directions, int width, const lanes* values, lanes* out) noexcept nogil
    cdef void from_faces(self, int directions, int width, const lanes* values, lanes* out) noexcept nogil
    cdef void gradient(self, int batch, int directions, int width, const lanes* values, const lanes* traces,
                       lanes* out) noexcept nogil
    cdef void outflow(self, int batch, int width, const lanes* field, const lanes* penalty, const lanes* values,
                      const lanes* traces, lanes* out) noexcept nogil
    cdef void contravariant(self, int batch, int directions, int width, const lanes* field,
                            lanes* out) noexcept nogil
    cdef void divergence(self, int directions, const lanes* within, const lanes* outflow, lanes* out) noexcept nogil
