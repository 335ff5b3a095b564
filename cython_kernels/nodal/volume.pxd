from numa.cython_kernels.core.lanes cimport Strided, lanes
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.core.tensor cimport Derivative
from numa.cython_kernels.nodal.equations cimport Equations, NodeStates
from numa.cython_kernels.nodal.grid cimport NodalGrid
from numa.cython_kernels.nodal.hanging_faces cimport HangingFaceCorrection


cdef class WeakForm:
    cdef NodalGrid grid
    cdef Equations equations
    cdef Derivative derivative
    cdef HangingFaceCorrection sbp_correction
    cdef Array flux, pressure_potentials

    cdef void apply(self, int batch, NodeStates nodes, Strided metric, const lanes* diffusive,
                    lanes* out) noexcept nogil
    cdef NodeStates plane_states(self, int batch, NodeStates nodes, int first) noexcept nogil
    cdef void divergence(self, int batch, NodeStates nodes, Strided metric, const lanes* diffusive,
                         lanes* out) noexcept nogil
    cdef void add_sbp_correction(self, int batch, NodeStates nodes, Strided metric, lanes* out) noexcept nogil
    cdef void advective_flux(self, NodeStates nodes, Strided metric, lanes** out) noexcept nogil
    cdef void differentiate(self, int direction, int count, const lanes* flux, lanes* out) noexcept nogil
