from numa.cython_kernels.core.lanes cimport lanes
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.equations cimport Equations
from numa.cython_kernels.nodal.faces cimport FaceSchedule, TraceReader
from numa.cython_kernels.nodal.gather_scatter cimport GatherScatter
from numa.cython_kernels.nodal.grid cimport NodalGrid
from numa.cython_kernels.nodal.mortar cimport Mortar


cdef class Sweep:
    cdef NodalGrid grid
    cdef Equations equations
    cdef FaceSchedule faces
    cdef TraceReader face_results
    cdef list inputs
    cdef GatherScatter gather_scatter
    cdef Mortar mortar
    cdef Array nearest_node_flags
    cdef int exchange_batch, result_nodes

    cdef ignore_previous_output(self)
    cdef TraceReader register_traces(self, tables, Array values, bint contravariant_signs=*)
    cdef void prefetch(self, int batch) noexcept nogil
    cdef void process_faces(self, int batch, lanes* out) noexcept nogil
    cdef void project_to_coarse_side(self, int batch, lanes* out) noexcept nogil
    cdef void process_elements(self, int batch) noexcept nogil
    cdef void lift(self, int batch, lanes* out) noexcept nogil
    cdef void process_batches(self, int first, int last) noexcept nogil
