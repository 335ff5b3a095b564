from numa.cython_kernels.continuity cimport Continuity
from numa.cython_kernels.equations cimport Equations
from numa.cython_kernels.faces cimport Faces, Traces
from numa.cython_kernels.grid cimport Grid
from numa.cython_kernels.lanes cimport lanes
from numa.cython_kernels.mortar cimport Mortar
from numa.cython_kernels.storage cimport Array


cdef class Sweep:
    cdef Grid grid
    cdef Equations equations
    cdef Faces faces
    cdef Traces results
    cdef list inputs
    cdef Continuity continuity
    cdef Mortar mortar
    cdef Array nearest_node_flags
    cdef int pause, result_nodes

    cdef forget(self)
    cdef Traces traces(self, tables, Array values, bint contravariant_signs=*)
    cdef void foresee(self, int batch) noexcept nogil
    cdef void face(self, int batch, lanes* out) noexcept nogil
    cdef void hand_to_coarse_side(self, int batch, lanes* out) noexcept nogil
    cdef void element(self, int batch) noexcept nogil
    cdef void lift(self, int batch, lanes* out) noexcept nogil
    cdef void process_batches(self, int first, int last) noexcept nogil
