"""The subgrid-scale fluxes of the LES closures and of VMS, which are added to the flux of a constant viscosity."""

from libc.string cimport memset

from numa.cython_kernels.core.lanes cimport at, dot, lanes, splat, vabs, vmax, vsqrt
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.stabilisation.diffusion cimport ViscousFlux

import numpy as np

cdef double TINY = 1e-200


cdef inline lanes max_metric_eigenvalue(int dimension, int components, const lanes* a) noexcept nogil:
    """Return Gershgorin's bound on the largest eigenvalue of the matrix grad xi_d . grad xi_e.

    The bound is exact if the directions are orthogonal. `a` holds the vectors J grad(xi_d) and then J.
    """
    cdef lanes row_sum
    cdef lanes largest = splat(0)
    cdef int d, e
    for d in range(dimension):
        row_sum = splat(0)
        for e in range(dimension):
            row_sum += vabs(dot(components, a + d * components, a + e * components))
        largest = vmax(largest, row_sum)
    return largest / (a[dimension * components] * a[dimension * components])


cdef class EddyViscosityFlux(ViscousFlux):
    """Computes the diffusive flux of a constant `viscosity` plus an eddy viscosity.

    Gradient variable v is mixed at `factors[v]` times the `rates` (see eddies.pyx). `rates` may have one node for the
    whole element, and one value for all variables. A `symmetric` stress also includes the transpose of the velocity
    gradient, whose length scale is the element's shortest spacing.
    """
    cdef Array rates
    cdef const double[::1] factors
    cdef bint symmetric
    cdef double spacing_squared  # the square of the mean node spacing in xi

    def __init__(self, KernelContext context, Array phi, Array flux, double viscosity, Array q, Array rates, factors,
                 bint symmetric):
        super().__init__(context, phi, flux, viscosity, q)
        self.rates = rates
        self.factors = factors
        self.symmetric = symmetric
        self.spacing_squared = (2.0 / context.basis.degree) ** 2

    cdef void compute_flux(self, int batch, lanes* flux) noexcept nogil:
        cdef int i, v, d
        cdef int nodes = self.grid.nodes
        cdef int width = self.flux.width
        cdef int variable_stride = 1 if self.rates.width > 1 else 0
        cdef int node_stride = self.rates.width if self.rates.nodes > 1 else 0
        cdef const lanes* rates = self.rates.batch(batch)
        cdef const lanes* derivatives = self.derivatives.data
        cdef lanes scaled_jacobian, factor
        if self.scale or self.symmetric:
            self.compute_physical_flux(batch)
            self.contravariant(batch, flux)
        else:
            memset(flux, 0, self.flux.nodes * width * sizeof(lanes))
        for i in range(nodes):
            scaled_jacobian = self.spacing_squared * at(self.grid.jacobian(batch), i)[0]
            for v in range(width):
                factor = self.factors[v] * scaled_jacobian * rates[v * variable_stride]
                for d in range(self.grid.dimension):
                    flux[(d * nodes + i) * width + v] -= factor * derivatives[(d * nodes + i) * width + v]
            rates += node_stride

    cdef void compute_physical_flux(self, int batch) noexcept nogil:
        """Set the `physical_vectors` to the flux of the constant viscosity plus any transposed stress."""
        cdef int i, j, c
        cdef int width = self.flux.width
        cdef int components = self.equations.components
        cdef lanes* gradient = self.physical_vectors.data
        cdef const lanes* a
        cdef lanes transposed[9]
        cdef lanes length_squared = splat(0)
        self.gradient(batch, width, -1 if self.symmetric else -self.scale, self.derivatives.data, gradient)
        if not self.symmetric:
            return
        for i in range(self.grid.nodes):
            if i == 0 or self.grid.metric.batches[batch].step:
                a = at(self.grid.metric.batches[batch], i)
                length_squared = splat(self.spacing_squared) / max_metric_eigenvalue(self.grid.dimension, components, a)
            for j in range(components):
                for c in range(components):
                    transposed[3 * j + c] = length_squared * self.rates.batch(batch)[i] * gradient[c * width + j]
            for j in range(components):
                for c in range(width):
                    gradient[c] *= self.scale
                for c in range(components):
                    gradient[c] += transposed[3 * j + c]
                gradient += width


cdef class VariationalMultiscaleFlux(EddyViscosityFlux):
    """Adds the variational multiscale (VMS) term (u . grad psi + nu laplacian(psi), tau R) for test functions psi.

    R comes from the sweep `residual` (Marras, Kelly, Giraldo and Vázquez 2012). With the spacings h_d between
    neighbouring nodes, 1 / tau^2 = sum (2 u_d / h_d)^2 + (12 nu sum 1 / h_d^2)^2. This has both limits of the mean of
    the bubble function between two nodes, h / (2 u) and h^2 / (12 nu).
    """
    cdef Array elementwise, assembled, contravariant_velocity, subscale, subscale_derivatives
    cdef const double[:, ::1] inverse_spacing

    def __init__(self, KernelContext context, Array phi, Array flux, double viscosity, Array q, Array rates, residual):
        super().__init__(context, phi, flux, viscosity, q, rates, np.ones(flux.width), False)
        self.elementwise = residual.elementwise
        self.assembled = residual.assembled
        self.contravariant_velocity = residual.contravariant_velocity
        self.subscale = Array(1, self.grid.nodes, flux.width)
        self.subscale_derivatives = Array(self.grid.dimension, self.grid.nodes, flux.width)
        node_indices = np.indices((self.grid.points,) * self.grid.dimension).reshape(self.grid.dimension, -1)[::-1].T
        self.inverse_spacing = np.ascontiguousarray(1 / np.gradient(context.basis.nodes)[node_indices])

    cdef void compute_flux(self, int batch, lanes* flux) noexcept nogil:
        cdef int i, v, d
        cdef int nodes = self.grid.nodes
        cdef int width = self.flux.width
        cdef int dimension = self.grid.dimension
        cdef const lanes* velocity = self.contravariant_velocity.batch(batch)
        cdef lanes speed
        self.compute_subscale(batch)
        EddyViscosityFlux.compute_flux(self, batch, flux)
        for i in range(nodes):
            for d in range(dimension):
                speed = at(self.grid.jacobian(batch), i)[0] * velocity[i * dimension + d]
                for v in range(width):
                    flux[(d * nodes + i) * width + v] -= speed * self.subscale.data[i * width + v]

    cdef void compute_subscale(self, int batch) noexcept nogil:
        """Set `subscale` to tau R at each node."""
        cdef int i, v, d
        cdef int width = self.flux.width
        cdef int dimension = self.grid.dimension
        cdef int components = self.equations.components
        cdef const lanes* a
        cdef lanes advective_squared, diffusive, rate, length_squared, tau
        for i in range(self.grid.nodes):
            a = at(self.grid.metric.batches[batch], i)
            advective_squared = splat(TINY)
            diffusive = splat(0)
            for d in range(dimension):
                rate = 2 * self.inverse_spacing[i, d] * self.contravariant_velocity.batch(batch)[i * dimension + d]
                advective_squared += rate * rate
            if self.scale:
                for d in range(dimension):
                    length_squared = dot(components, a + d * components, a + d * components)
                    diffusive += self.inverse_spacing[i, d] * self.inverse_spacing[i, d] * length_squared
                diffusive *= splat(12 * self.scale) / (a[dimension * components] * a[dimension * components])
            tau = splat(1) / vsqrt(advective_squared + diffusive * diffusive)
            for v in range(i * width, (i + 1) * width):
                self.subscale.data[v] = tau * (self.elementwise.batch(batch)[v] - self.assembled.batch(batch)[v])

    cdef void compute_physical_flux(self, int batch) noexcept nogil:
        """Set the `physical_vectors` to nu grad(tau R - phi).

        tau R takes the weak derivative, which is the adjoint of the outer derivative in laplacian(psi).
        """
        cdef lanes* derivatives = self.subscale_derivatives.data
        cdef int i
        for i in range(self.grid.dimension):
            self.grid.weak_derivative.apply(i, self.grid.nodes, self.flux.width, self.subscale.data,
                                            self.subscale_derivatives.batch(i), False)
        for i in range(self.flux.nodes * self.flux.width):
            derivatives[i] -= self.derivatives.data[i]
        self.gradient(batch, self.flux.width, self.scale, derivatives, self.physical_vectors.data)
