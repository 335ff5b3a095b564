"""The elements of one rank, in batches, with the metric terms and operators that integrate over them."""

cimport cython

from numa.cython_kernels.core.basis import gauss


@cython.final
cdef class NodalGrid:
    """The geometry, the auxiliary values and the reference-element operators of a rank's batches of elements.

    The state is stored at the nodes of `basis`. Integrals use the Lobatto rule `quadrature`, which is the same rule
    unless the method is over-integrated. `points`, `nodes` and `face_nodes` count the quadrature nodes of a line, an
    element and a face.

    At the quadrature nodes, `metric` holds the contravariant vectors J grad(xi_d) and then the Jacobian J, and `aux`
    holds the auxiliary values. At the state's nodes, `state_aux` holds the auxiliary values and `mass` the integral of
    each basis function. Over-integration also needs `gauss_jacobian`, which is J at the Gauss nodes of the state's
    degree, where the mass matrix is diagonal.

    Refinement halves the first `refined_directions` directions, and fast waves are explicit in the first
    `explicit_directions`.
    """

    def __init__(self, int dimension, int refined_directions, int explicit_directions, int batches, basis, quadrature,
                 Coefficients metric, Coefficients aux, Coefficients state_aux, Coefficients mass,
                 Coefficients gauss_jacobian):
        self.dimension = dimension
        self.batches = batches
        self.points = quadrature.points
        self.refined_directions = refined_directions
        self.explicit_directions = explicit_directions
        self.nodes = quadrature.points ** dimension
        self.state_nodes = basis.points ** dimension
        self.face_nodes = self.nodes // self.points
        self.metric = metric
        self.aux = aux
        self.state_aux = state_aux
        self.mass = mass
        self.strong_derivative = Derivative(quadrature.derivative)
        self.weak_derivative = Derivative(quadrature.weak_derivative)
        self.lift_factor = 1 / quadrature.weights[0]
        if quadrature is not basis:
            gauss_basis = gauss(basis.degree)
            self.to_quadrature = TensorProduct(basis.interpolation(quadrature.nodes))
            test_functions = gauss_basis.interpolation(quadrature.nodes).T
            self.to_gauss = TensorProduct(test_functions * quadrature.weights / gauss_basis.weights[:, None])
            self.from_gauss = TensorProduct(gauss_basis.interpolation(basis.nodes))
            self.gauss_jacobian = gauss_jacobian

    cdef Strided jacobian(self, int batch) noexcept nogil:
        """Return J at the quadrature nodes of a batch."""
        cdef Strided values = self.metric.batches[batch]
        values.data += self.metric.width - 1
        return values

    cdef NodeStates at_nodes(self, Array q, int batch) noexcept nogil:
        """Return the state and the auxiliary values of a batch at the state's own nodes."""
        return NodeStates(self.state_nodes, q.batch(batch), self.state_aux.batches[batch])

    cdef NodeStates at_quadrature(self, Array q, int batch, Array scratch) noexcept nogil:
        """Return the state and the auxiliary values of a batch at the quadrature nodes.

        `scratch` must have room for two batches of the state at those nodes.
        """
        if self.to_quadrature is None:
            return NodeStates(self.nodes, q.batch(batch), self.aux.batches[batch])
        self.to_quadrature.apply(self.dimension, q.width, q.batch(batch), scratch.batch(0), scratch.batch(1))
        return NodeStates(self.nodes, scratch.batch(0), self.aux.batches[batch])
