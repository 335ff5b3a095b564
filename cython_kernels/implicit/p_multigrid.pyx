"""This module holds the sweeps of p-multigrid: transfers between degrees on the same elements, and relaxation."""

from numa.cython_kernels.core.lanes cimport lanes, splat
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.core.tensor cimport TensorProduct
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.gather_scatter cimport GatherScatter
from numa.cython_kernels.nodal.sweep cimport Sweep


cdef class DegreeTransfer(Sweep):
    """This is the base of sweeps that apply a one-dimensional `matrix` to `source` in every direction.

    The result goes to `out`, and `gather_scatter`, if there is one, makes it continuous by direct stiffness summation.
    """
    cdef Array source, out, scratch
    cdef TensorProduct matrix

    def __init__(self, KernelContext context, Array source, matrix, Array out, GatherScatter gather_scatter):
        super().__init__(context, None)
        self.source = source
        self.matrix = TensorProduct(matrix)
        self.out = out
        self.gather_scatter = gather_scatter
        self.scratch = Array(3, max(source.nodes, out.nodes), 1)
        self.exchange_batch = self.grid.batches
        self.ignore_previous_output()


cdef class DegreeRestriction(DegreeTransfer):
    """This restricts a residual: `out` is the field that has the source's integrals against the lower degree's basis.

    `masses` holds the lumped mass of the source's degree and then that of the lower one.
    """
    cdef Array source_mass, mass

    def __init__(self, KernelContext context, Array source, matrix, Array out, GatherScatter gather_scatter, masses):
        super().__init__(context, source, matrix, out, gather_scatter)
        self.source_mass, self.mass = masses

    cdef void process_elements(self, int batch) noexcept nogil:
        cdef int i
        for i in range(self.source.nodes):
            self.scratch.data[i] = self.source_mass.batch(batch)[i] * self.source.batch(batch)[i]
        self.matrix.apply(self.grid.dimension, 1, self.scratch.data, self.scratch.batch(1), self.scratch.batch(2))
        for i in range(self.out.nodes):
            self.out.batch(batch)[i] = self.scratch.batch(1)[i] / self.mass.batch(batch)[i]


cdef class DegreeProlongation(DegreeTransfer):
    """This interpolates a correction to a higher degree, and adds that degree's Jacobi correction.

        out = coarse_weight * interpolated source + residual / (1 + alpha_squared * diagonal)
    """
    cdef Array residual, diagonal
    cdef public double coarse_weight, alpha_squared

    def __init__(self, KernelContext context, Array source, matrix, Array out, GatherScatter gather_scatter,
                 Array residual,
                 Array diagonal):
        super().__init__(context, source, matrix, out, gather_scatter)
        self.residual = residual
        self.diagonal = diagonal

    cdef void process_elements(self, int batch) noexcept nogil:
        cdef lanes* out = self.out.batch(batch)
        cdef lanes jacobi
        cdef int i
        self.matrix.apply(self.grid.dimension, 1, self.source.batch(batch), out, self.scratch.data)
        for i in range(self.out.nodes):
            jacobi = self.residual.batch(batch)[i] / (1.0 + self.alpha_squared * self.diagonal.batch(batch)[i])
            out[i] = self.coarse_weight * out[i] + jacobi


cdef class ChebyshevRelaxation(Sweep):
    """This takes steps of Chebyshev's iteration for x + alpha^2 A x = `rhs` at degree 1.

    A is a Laplacian on the element's edges: at each corner it sums `coupling` (node, direction) times the difference of
    x from that at the other end of the edge.
    """
    cdef Array rhs, coupling, x, increment
    cdef double alpha_squared, increment_weight, residual_weight

    def __init__(self, KernelContext context, Array rhs, Array coupling, Array x, Array increment,
                 GatherScatter gather_scatter):
        super().__init__(context, None)
        self.rhs = rhs
        self.coupling = coupling
        self.x = x
        self.increment = increment
        self.gather_scatter = gather_scatter
        self.exchange_batch = self.grid.batches
        gather_scatter.set_stage_coefficients((1, 0), (0, 0))

    def advance(self, double alpha_squared, double increment_weight, double residual_weight):
        """Set increment = increment_weight * increment + residual_weight * residual, and add it to x.

        Every rank must call it.
        """
        self.alpha_squared = alpha_squared
        self.increment_weight = increment_weight
        self.residual_weight = residual_weight
        self.run()

    cdef void process_elements(self, int batch) noexcept nogil:
        if self.grid.dimension == 3:
            relax_batch(self, 3, batch)
        else:
            relax_batch(self, 2, batch)


cdef inline void relax_batch(ChebyshevRelaxation self, int dimension, int batch) noexcept nogil:
    """Take the step on one batch. The corner at the other end of corner i's edge in direction d is i ^ (1 << d)."""
    cdef const lanes* coupling = self.coupling.batch(batch)
    cdef const lanes* rhs = self.rhs.batch(batch)
    cdef lanes* x = self.x.batch(batch)
    cdef lanes* increment = self.increment.batch(batch)
    cdef double alpha_squared = self.alpha_squared
    cdef double increment_weight = self.increment_weight
    cdef double residual_weight = self.residual_weight
    cdef lanes laplacian
    cdef int i, d
    for i in range(1 << dimension):
        laplacian = splat(0)
        for d in range(dimension):
            laplacian += coupling[i * dimension + d] * (x[i] - x[i ^ (1 << d)])
        increment[i] = increment_weight * increment[i] + residual_weight * (rhs[i] - x[i] - alpha_squared * laplacian)
    for i in range(1 << dimension):
        x[i] += increment[i]
