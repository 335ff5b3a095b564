cimport cython

from numa.cython_kernels.core.lanes cimport lanes
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.derivatives cimport ReferenceDerivatives
from numa.cython_kernels.nodal.equations cimport Equations
from numa.cython_kernels.nodal.faces cimport FaceSchedule, TraceReader
from numa.cython_kernels.nodal.mortar cimport Mortar


@cython.final
cdef class DiffusiveFaceFlux:
    cdef Equations equations
    cdef FaceSchedule faces
    cdef TraceReader traces
    cdef Mortar mortar
    cdef Array sides

    cdef void add(self, int batch, int nodes, int width, lanes* out) noexcept nogil


cdef class GradientVariableDerivatives(ReferenceDerivatives):
    cdef Array q, physical_vectors, scratch

    cdef void gradient(self, int batch, int width, double scale, const lanes* derivatives, lanes* out) noexcept nogil
    cdef void contravariant(self, int batch, lanes* out) noexcept nogil


cdef class ViscousFlux(GradientVariableDerivatives):
    cdef Array flux
    cdef double scale

    cdef void compute_flux(self, int batch, lanes* flux) noexcept nogil
