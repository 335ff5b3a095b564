"""The elements of one rank, in batches, with all that the kernels need to integrate over them."""

cimport cython

from numa.cython_kernels.basis import gauss


@cython.final
cdef class Grid:
    """The state lives on the nodes of `basis`; integrals use the Lobatto rule `quadrature`, which may be the same.

    At the quadrature nodes `metric` holds the vectors J grad(xi_d) and then J, and `aux` the auxiliary values.
    At the state's nodes `state_aux` holds the auxiliary values and `mass` the integral of each basis function.
    Over-integration also needs J at the Gauss nodes of the state's degree, where the mass matrix is diagonal.

    Refinement halves the first `halved` directions, and fast waves are explicit in the first `explicit`.
    """

    def __init__(self, int dimension, int halved, int explicit, int batches, basis, quadrature, Coefficients metric,
                 Coefficients aux, Coefficients state_aux, Coefficients mass, Coefficients gauss_jacobian):
        self.dimension = dimension
        self.batches = batches
        self.points = quadrature.points
        self.halved = halved
        self.explicit = explicit
        self.nodes = quadrature.points ** dimension
        self.state_nodes = basis.points ** dimension
        self.face_nodes = self.nodes // self.points
        self.metric = metric
        self.aux = aux
        self.state_aux = state_aux
        self.mass = mass
        self.strong = Derivative(quadrature.derivative)
        self.weak = Derivative(quadrature.weak_derivative)
        self.lift = 1 / quadrature.weights[0]
        if quadrature is not basis:
            exact = gauss(basis.degree)
            self.to_quadrature = TensorProduct(basis.interpolation(quadrature.nodes))
            self.to_gauss = TensorProduct(
                exact.interpolation(quadrature.nodes).T * quadrature.weights / exact.weights[:, None])
            self.from_gauss = TensorProduct(exact.interpolation(basis.nodes))
            self.gauss_jacobian = gauss_jacobian

    cdef Strided jacobian(self, int batch) noexcept nogil:
        cdef Strided values = self.metric.batches[batch]
        values.data += self.metric.width - 1
        return values

    cdef Nodes at_nodes(self, Array q, int batch) noexcept nogil:
        return Nodes(self.state_nodes, q.batch(batch), self.state_aux.batches[batch])

    cdef Nodes at_quadrature(self, Array q, int batch, Array scratch) noexcept nogil:
        """The state of a batch at the quadrature nodes. `scratch` holds two batches of it."""
        if self.to_quadrature is None:
            return Nodes(self.nodes, q.batch(batch), self.aux.batches[batch])
        self.to_quadrature.apply(self.dimension, q.width, q.batch(batch), scratch.batch(0), scratch.batch(1))
        return Nodes(self.nodes, scratch.batch(0), self.aux.batches[batch])
