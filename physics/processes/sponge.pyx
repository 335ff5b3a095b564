"""This module computes the Rayleigh damping of the atmosphere in sponge layers."""

from numa.cython_kernels.core.lanes cimport Strided, at, lanes
from numa.cython_kernels.nodal.equations cimport Equations, NodeStates
from numa.cython_kernels.nodal.process cimport ProcessKernel
from numa.physics.thermodynamics.ideal_gas cimport REFERENCE_DENSITY, REFERENCE_THETA_OR_ENTHALPY


cdef class RayleighDampingKernel(ProcessKernel):
    """Relaxes the wind and theta to the environment's, and leaves the masses of air and of tracers alone.

    Its data are the rate of damping (1/s), and then the environment's state up to the thermodynamic variable.
    """
    cdef int width, thermodynamic

    def __init__(self, Equations equations):
        self.width = equations.variables
        self.thermodynamic = equations.thermodynamic_variable

    cdef void subtract_source(self, NodeStates nodes, Strided data, Strided jacobian, double dt,
                              lanes* out) noexcept nogil:
        cdef int width = self.width
        cdef int thermodynamic = self.thermodynamic
        cdef int i, v
        cdef const lanes* q
        cdef const lanes* aux
        cdef const lanes* environment
        cdef lanes rate, relative_density_excess
        for i in range(nodes.count):
            q = nodes.q + i * width
            aux = at(nodes.aux, i)
            environment = at(data, i) + 1
            rate = at(jacobian, i)[0] * at(data, i)[0]
            relative_density_excess = (q[0] - environment[0]) / (aux[REFERENCE_DENSITY] + environment[0])
            for v in range(1, thermodynamic + 1):
                out[i * width + v] += rate * (q[v] - environment[v] - relative_density_excess * environment[v])
            out[i * width + thermodynamic] -= (
                rate * relative_density_excess * aux[REFERENCE_DENSITY] * aux[REFERENCE_THETA_OR_ENTHALPY]
            )
