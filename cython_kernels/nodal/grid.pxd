cimport cython

from numa.cython_kernels.core.lanes cimport Strided, lanes
from numa.cython_kernels.core.storage cimport Array, Coefficients
from numa.cython_kernels.core.tensor cimport Derivative, TensorProduct
from numa.cython_kernels.nodal.equations cimport NodeStates


@cython.final
cdef class NodalGrid:
    cdef readonly int dimension, refined_directions, explicit_directions
    cdef readonly int batches, points, nodes, face_nodes, state_nodes
    cdef readonly Coefficients metric, aux, state_aux, mass
    cdef Derivative strong_derivative, weak_derivative
    cdef double lift_factor
    cdef TensorProduct to_quadrature, to_gauss, from_gauss
    cdef Coefficients gauss_jacobian

    cdef Strided jacobian(self, int batch) noexcept nogil
    cdef NodeStates at_nodes(self, Array q, int batch) noexcept nogil
    cdef NodeStates at_quadrature(self, Array q, int batch, Array scratch) noexcept nogil
