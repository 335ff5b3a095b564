"""The eddy viscosities of the subgrid-scale (LES) closures, which are evaluated once in each time step.

Each is given as a rate r, in 1/s, which stands for the diffusivity r h^2 along each direction of an element, where h is
its mean node spacing in that direction. So anisotropic elements are mixed in proportion, and the stable time step
depends on the rate alone.
"""

from numa.cython_kernels.core.lanes cimport LANES, at, dot, lane, lanes, splat, vabs, vmax, vmin, vsqrt
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.stabilisation.diffusion cimport GradientVariableDerivatives

import numpy as np

cdef double TINY = 1e-200


cdef class AdvectiveResidual(GradientVariableDerivatives):
    """Evaluates the residual of the advection-diffusion equation for the gradient variables phi.

    The operator u . grad phi - viscosity laplacian(phi) is evaluated twice: `elementwise` within each element alone,
    and `assembled` with DG's face terms or CG's direct stiffness summation. The second is the method's -dphi/dt, so
    their difference is the residual. `contravariant_velocity` (node, direction) receives u . grad xi.
    """
    cdef readonly Array elementwise, assembled, contravariant_velocity
    cdef Array velocity, viscous_flux, viscous_term
    cdef double viscosity

    def __init__(self, KernelContext context, Array phi, Array q, double viscosity):
        grid = context.grid
        width = phi.width
        self.elementwise = Array(grid.batches, grid.nodes, width)
        self.assembled = context.array(grid.nodes, width)
        discontinuous = not context.continuous
        super().__init__(context, phi, q, self.assembled, discontinuous)
        self.contravariant_velocity = Array(grid.batches, grid.nodes, grid.dimension)
        self.viscosity = viscosity
        self.velocity = Array(1, grid.nodes, self.equations.components)
        self.viscous_flux = Array(grid.dimension, grid.nodes, width)
        self.viscous_term = Array(1, grid.nodes, width)
        self.ignore_previous_output()

    cdef void process_elements(self, int batch) noexcept nogil:
        cdef int i, d, v
        cdef int width = self.elementwise.width
        cdef int dimension = self.grid.dimension
        cdef int components = self.equations.components
        cdef const lanes* a
        cdef lanes* contravariant_velocity = self.contravariant_velocity.batch(batch)
        cdef lanes* viscous_term = self.viscous_term.data
        cdef lanes inverse_jacobian
        self.differentiate_locally(batch)
        if self.viscosity:
            self.gradient(batch, width, -self.viscosity, self.derivatives.data, self.physical_vectors.data)
            self.contravariant(batch, self.viscous_flux.data)
            for d in range(dimension):
                self.grid.strong_derivative.apply(d, self.grid.nodes, width, self.viscous_flux.batch(d), viscous_term,
                                                  d > 0)
        self.equations.velocity(self.grid.at_quadrature(self.q, batch, self.scratch), self.velocity.data)
        for i in range(self.grid.nodes):
            a = at(self.grid.metric.batches[batch], i)
            inverse_jacobian = splat(1) / a[dimension * components]
            for d in range(dimension):
                contravariant_velocity[i * dimension + d] = inverse_jacobian * dot(components, a + d * components,
                                                                                   self.velocity.data + i * components)
            if self.viscosity:
                for v in range(i * width, (i + 1) * width):
                    viscous_term[v] *= inverse_jacobian
        self.evaluate_operator(contravariant_velocity, self.elementwise.batch(batch))
        self.add_jumps(batch)
        self.evaluate_operator(contravariant_velocity, self.assembled.batch(batch))

    cdef void evaluate_operator(self, const lanes* contravariant_velocity, lanes* out) noexcept nogil:
        """Set `out` (node, value) to u . grad phi plus the viscous term, from the current derivatives of phi."""
        cdef int i, v, d
        cdef int dimension = self.grid.dimension
        cdef int width = self.elementwise.width
        cdef int size = self.grid.nodes * width
        cdef const lanes* derivatives = self.derivatives.data
        cdef lanes total
        for i in range(self.grid.nodes):
            for v in range(i * width, (i + 1) * width):
                total = self.viscous_term.data[v]
                for d in range(dimension):
                    total += contravariant_velocity[i * dimension + d] * derivatives[d * size + v]
                out[v] = total

    def residual_rates(self, double strength, const double[::1] ranges, Array rates):
        """Set each element's residual-based `rates`: `strength` times its largest residual, divided by a scale.

        No rate exceeds that of first-order upwinding. If the `ranges` of the gradient variables over the domain are
        given, they are the scales, and all variables share the largest rate (Marras, Nazarov and Giraldo 2015). If
        `ranges` is None, each variable has its own rate, and its scale is its largest change over one mean node spacing
        in the element (discontinuity capturing).
        """
        cdef int batch, i, v
        cdef int width = self.elementwise.width
        cdef int dimension = self.grid.dimension
        cdef double inverse_spacing = 0.5 * (self.grid.points - 1)
        cdef lanes upwind_rate, speed_squared, difference, residual, max_derivative, rate
        cdef lanes* out
        cdef const lanes* velocity
        cdef const lanes* elementwise
        cdef const lanes* assembled
        for batch in range(self.grid.batches):
            elementwise = self.elementwise.batch(batch)
            assembled = self.assembled.batch(batch)
            out = rates.batch(batch)
            upwind_rate = splat(0)
            for i in range(self.grid.nodes):
                velocity = self.contravariant_velocity.batch(batch) + i * dimension
                speed_squared = dot(dimension, velocity, velocity)
                upwind_rate = vmax(upwind_rate, speed_squared)
            upwind_rate = 0.5 * inverse_spacing * vsqrt(upwind_rate)
            out[0] = splat(0)
            if ranges is None:
                self.differentiate_locally(batch)
            for v in range(width):
                residual = splat(0)
                max_derivative = splat(0)
                for i in range(self.grid.nodes):
                    difference = elementwise[i * width + v] - assembled[i * width + v]
                    residual = vmax(residual, vabs(difference))
                if ranges is None:
                    for i in range(dimension * self.grid.nodes):
                        max_derivative = vmax(max_derivative, vabs(self.derivatives.data[i * width + v]))
                    out[v] = vmin(upwind_rate, strength * inverse_spacing * residual / (max_derivative + TINY))
                else:
                    rate = vmin(upwind_rate, (strength / ranges[v]) * residual)
                    out[0] = vmax(out[0], rate)


def extrema(Array values, int batches):
    """Return minus the minimum and the maximum (2, value) of each value over the first `batches` on this rank."""
    cdef double[:, ::1] out = np.full((2, values.width), -np.inf)
    cdef Py_ssize_t i
    cdef int v, k
    cdef lanes low, high
    if batches == 0:
        return out.base
    for v in range(values.width):
        low = values.data[v]
        high = values.data[v]
        for i in range(<Py_ssize_t>batches * values.nodes):
            low = vmin(low, values.data[i * values.width + v])
            high = vmax(high, values.data[i * values.width + v])
        for k in range(LANES):
            out[0, v] = max(out[0, v], -lane(low, k))
            out[1, v] = max(out[1, v], lane(high, k))
    return out.base


cdef class SmagorinskyRates(GradientVariableDerivatives):
    """Computes the Smagorinsky-Lilly `rates`, constant^2 sqrt(max(2 S : S - N^2 / prandtl, 0)), at each node.

    S is the strain-rate tensor and N the Brunt-Väisälä frequency.
    """
    cdef Array rates, stratification_values, stratification_weights, stratification_gradients
    cdef double constant, prandtl

    def __init__(self, KernelContext context, Array phi, Array q, Array rates, double constant, double prandtl):
        super().__init__(context, phi, q)
        self.rates = rates
        self.constant = constant
        self.prandtl = prandtl
        self.stratification_values = Array(1 + self.grid.dimension, self.grid.nodes, 2)
        self.stratification_weights = Array(1, self.grid.nodes, 2 * self.equations.components)
        self.stratification_gradients = Array(1, self.grid.nodes, 2 * self.equations.components)

    cdef void process_elements(self, int batch) noexcept nogil:
        cdef int i, j, c
        cdef int width = self.field.width
        cdef int components = self.equations.components
        cdef const lanes* gradient = self.physical_vectors.data
        cdef lanes rate_squared
        self.differentiate(batch)
        self.gradient(batch, width, 1, self.derivatives.data, self.physical_vectors.data)
        if self.equations.stratified:
            self.equations.brunt_vaisala_terms(self.grid.at_quadrature(self.q, batch, self.scratch),
                                               self.stratification_values.data, self.stratification_weights.data)
            for j in range(self.grid.dimension):
                self.grid.strong_derivative.apply(j, self.grid.nodes, 2, self.stratification_values.data,
                                                  self.stratification_values.batch(1 + j), False)
            self.gradient(batch, 2, 1 / self.prandtl, self.stratification_values.batch(1),
                          self.stratification_gradients.data)
        for i in range(self.grid.nodes):
            # Start from -N^2 / prandtl, and add 2 S : S.
            rate_squared = -dot(2 * components, self.stratification_weights.data + 2 * components * i,
                                self.stratification_gradients.data + 2 * components * i)
            for j in range(components):
                for c in range(components):
                    rate_squared += gradient[j * width + c] * (gradient[j * width + c] + gradient[c * width + j])
            self.rates.batch(batch)[i] = self.constant * self.constant * vsqrt(vmax(rate_squared, splat(0)))
            gradient += components * width
