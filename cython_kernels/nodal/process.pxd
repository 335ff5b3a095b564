from numa.cython_kernels.core.lanes cimport Strided, lanes
from numa.cython_kernels.core.storage cimport Coefficients
from numa.cython_kernels.nodal.equations cimport NodeStates


cdef struct ColumnContext:
    # What column physics needs to know about one element of a column, beyond its state.
    NodeStates ground  # the state at the foot of each vertical line of nodes
    const lanes* area  # the horizontal area under each line
    lanes* precipitation  # the mass that is falling down each line, which is passed on from element to element
    Strided volume  # the volume of each node of the element


cdef class ProcessKernel:
    cdef void subtract_source(self, NodeStates nodes, Strided data, Strided jacobian, double dt,
                              lanes* out) noexcept nogil
    cdef void add_boundary_flux(self, NodeStates inner, Strided data, Strided normal, lanes* out) noexcept nogil
    cdef void advance_column(self, ColumnContext column, int count, Strided aux, double dt, lanes* q) noexcept nogil


cdef class ProcessList:
    cdef ProcessKernel kernel
    cdef Coefficients data
    cdef ProcessList rest

    cdef void subtract_sources(self, int batch, NodeStates nodes, Strided jacobian, double dt,
                               lanes* out) noexcept nogil
    cdef void add_boundary_fluxes(self, int batch, NodeStates inner, Strided normal, lanes* out) noexcept nogil


cdef class StageForcing:
    cdef ProcessList sources, boundary_fluxes
    cdef Coefficients exterior
    cdef public double dt
