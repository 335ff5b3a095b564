"""The fluxes of the unresolved flow, on top of a constant viscosity's."""

from libc.string cimport memset

from numa.cython_kernels.diffusion cimport Gradient
from numa.cython_kernels.lanes cimport at, dot, lanes, splat, vabs, vmax, vsqrt
from numa.cython_kernels.storage cimport Array

import numpy as np

cdef double TINY = 1e-200


cdef inline lanes stiffest(int dimension, int components, const lanes* a) noexcept nogil:
    """A bound on the greatest eigenvalue of grad xi_d . grad xi_e, which is exact if the directions are square."""
    cdef lanes most = splat(0), row
    cdef int d, e
    for d in range(dimension):
        row = splat(0)
        for e in range(dimension):
            row += vabs(dot(components, a + d * components, a + e * components))
        most = vmax(most, row)
    return most / (a[dimension * components] * a[dimension * components])


cdef class Eddying(Gradient):
    """Mixes each potential at its one of the `factors` times the `rates`, which may be one for all the nodes of an
    element, and one for all potentials.

    A `symmetric` stress also has the transpose of the velocity's gradient, on the element's shortest spacing.
    """
    cdef Array rates
    cdef const double[::1] factors
    cdef bint symmetric
    cdef double square  # of the mean spacing in xi

    def __init__(self, nodal, Array potential, Array flux, double viscosity, Array q, Array rates, factors,
                 bint symmetric):
        super().__init__(nodal, potential, flux, viscosity, q)
        self.rates = rates
        self.factors = factors
        self.symmetric = symmetric
        self.square = (2.0 / nodal.basis.degree) ** 2

    cdef void downhill(self, int batch, lanes* flux) noexcept nogil:
        cdef int i, v, d, nodes = self.grid.nodes, width = self.flux.width, own = self.rates.width > 1
        cdef const lanes* rates = self.rates.batch(batch)
        cdef const lanes* slopes = self.slopes.data
        cdef lanes size, factor
        if self.scale or self.symmetric:
            self.viscous(batch)
            self.contravariant(batch, flux)
        else:
            memset(flux, 0, self.flux.nodes * width * sizeof(lanes))
        for i in range(nodes):
            size = self.square * at(self.grid.jacobian(batch), i)[0]
            for v in range(width):
                factor = self.factors[v] * size * rates[v * own]
                for d in range(self.grid.dimension):
                    flux[(d * nodes + i) * width + v] -= factor * slopes[(d * nodes + i) * width + v]
            rates += self.rates.width * (self.rates.nodes > 1)

    cdef void viscous(self, int batch) noexcept nogil:
        """The part of the flux that is taken in `physical` space."""
        cdef int i, j, c, width = self.flux.width, components = self.equations.components
        cdef lanes* gradient = self.physical.data
        cdef lanes transposed[9]
        cdef lanes area = splat(0)
        self.gradient(batch, width, -1 if self.symmetric else -self.scale, self.slopes.data, gradient)
        for i in range(self.grid.nodes * self.symmetric):
            if i == 0 or self.grid.metric.batches[batch].step:
                area = splat(self.square) / stiffest(self.grid.dimension, components,
                                                     at(self.grid.metric.batches[batch], i))
            for j in range(components):
                for c in range(components):
                    transposed[3 * j + c] = area * self.rates.batch(batch)[i] * gradient[c * width + j]
            for j in range(components):
                for c in range(width):
                    gradient[c] *= self.scale
                for c in range(components):
                    gradient[c] += transposed[3 * j + c]
                gradient += width


cdef class Multiscale(Eddying):
    """Adds the variational multiscale term (u . grad psi + nu laplacian(psi), tau R), for the `convection`'s R.

    With the gaps h_d between neighbouring nodes, 1 / tau^2 = sum (2 u_d / h_d)^2 + (12 nu sum 1 / h_d^2)^2. That has
    both limits of the mean of the bubble function on a gap, h / 2 u and h^2 / 12 nu.
    """
    cdef Array own, joined, drift, subscale, slopes_of_subscale
    cdef const double[:, ::1] per_gap

    def __init__(self, nodal, Array potential, Array flux, double viscosity, Array q, Array rates, convection):
        super().__init__(nodal, potential, flux, viscosity, q, rates, np.ones(flux.width), False)
        self.own = convection.own
        self.joined = convection.joined
        self.drift = convection.drift
        self.subscale = Array(1, self.grid.nodes, flux.width)
        self.slopes_of_subscale = Array(self.grid.dimension, self.grid.nodes, flux.width)
        places = np.indices((self.grid.points,) * self.grid.dimension).reshape(self.grid.dimension, -1)[::-1].T
        self.per_gap = np.ascontiguousarray(1 / np.gradient(nodal.basis.nodes)[places])

    cdef void downhill(self, int batch, lanes* flux) noexcept nogil:
        cdef int i, v, d, nodes = self.grid.nodes, width = self.flux.width, dimension = self.grid.dimension
        cdef lanes speed
        self.find_subscale(batch)
        Eddying.downhill(self, batch, flux)
        for i in range(nodes):
            for d in range(dimension):
                speed = at(self.grid.jacobian(batch), i)[0] * self.drift.batch(batch)[i * dimension + d]
                for v in range(width):
                    flux[(d * nodes + i) * width + v] -= speed * self.subscale.data[i * width + v]

    cdef void find_subscale(self, int batch) noexcept nogil:
        """tau R."""
        cdef int i, v, d, width = self.flux.width, dimension = self.grid.dimension
        cdef int components = self.equations.components
        cdef const lanes* a
        cdef lanes carried, spread, rate
        for i in range(self.grid.nodes):
            a = at(self.grid.metric.batches[batch], i)
            carried = splat(TINY)
            spread = splat(0)
            for d in range(dimension):
                rate = 2 * self.per_gap[i, d] * self.drift.batch(batch)[i * dimension + d]
                carried += rate * rate
            if self.scale:
                for d in range(dimension):
                    spread += self.per_gap[i, d] * self.per_gap[i, d] * dot(components, a + d * components,
                                                                            a + d * components)
                spread *= splat(12 * self.scale) / (a[dimension * components] * a[dimension * components])
            rate = splat(1) / vsqrt(carried + spread * spread)
            for v in range(i * width, (i + 1) * width):
                self.subscale.data[v] = rate * (self.own.batch(batch)[v] - self.joined.batch(batch)[v])

    cdef void viscous(self, int batch) noexcept nogil:
        """The adjoint of the Laplacian's outer derivative is the weak one."""
        cdef lanes* slopes = self.slopes_of_subscale.data
        cdef int i
        for i in range(self.grid.dimension):
            self.grid.weak.apply(i, self.grid.nodes, self.flux.width, self.subscale.data,
                                 self.slopes_of_subscale.batch(i), False)
        for i in range(self.flux.nodes * self.flux.width):
            slopes[i] -= self.slopes.data[i]
        self.gradient(batch, self.flux.width, self.scale, slopes, self.physical.data)
