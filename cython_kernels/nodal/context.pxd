from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.equations cimport Equations
from numa.cython_kernels.nodal.faces cimport FaceSchedule
from numa.cython_kernels.nodal.gather_scatter cimport GatherScatter
from numa.cython_kernels.nodal.grid cimport NodalGrid
from numa.cython_kernels.nodal.hanging_faces cimport HangingFaceCorrection


cdef class KernelContext:
    cdef readonly Equations equations
    cdef readonly NodalGrid grid
    cdef readonly FaceSchedule faces
    cdef readonly object basis, quadrature
    cdef readonly int layers
    cdef readonly bint continuous

    cpdef Array array(self, int nodes, int width)
    cpdef GatherScatter gather_scatter(self, Array values)
    cpdef HangingFaceCorrection hanging_face_correction(self)
    cpdef face_node_tables(self, int points)
    cpdef flux_tables(self)
    cpdef result_tables(self, bint two_sided)
