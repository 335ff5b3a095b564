from numa.cython_kernels.equations cimport Equations, Nodes
from numa.cython_kernels.grid cimport Grid
from numa.cython_kernels.lanes cimport Strided, lanes
from numa.cython_kernels.seams cimport Seams
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.tensor cimport Derivative


cdef class WeakForm:
    cdef Grid grid
    cdef Equations equations
    cdef Derivative derivative
    cdef Seams sbp_correction
    cdef Array flux, pressure_potentials

    cdef void apply(self, int batch, Nodes nodes, Strided metric, const lanes* diffusive,
                    lanes* out) noexcept nogil
    cdef Nodes plane_states(self, int batch, Nodes nodes, int first) noexcept nogil
    cdef void divergence(self, int batch, Nodes nodes, Strided metric, const lanes* diffusive,
                         lanes* out) noexcept nogil
    cdef void add_sbp_correction(self, int batch, Nodes nodes, Strided metric, lanes* out) noexcept nogil
    cdef void advective_flux(self, Nodes nodes, Strided metric, lanes** out) noexcept nogil
    cdef void differentiate(self, int direction, int count, const lanes* flux, lanes* out) noexcept nogil
