"""How fast the unresolved flow mixes, found once a step.

A rate r (1/s) stands for the diffusivity r h^2 along each direction of an element, where h is its mean node spacing
that way. So flat elements are mixed in proportion, and the stable step depends on the rate alone.
"""

from numa.cython_kernels.diffusion cimport PotentialSlopes
from numa.cython_kernels.lanes cimport LANES, at, dot, lane, lanes, splat, vabs, vmax, vmin, vsqrt
from numa.cython_kernels.storage cimport Array

import numpy as np

cdef double TINY = 1e-200


cdef class Convection(PotentialSlopes):
    """u . grad phi - viscosity laplacian(phi), as each element has it on its `own`, and as the method has it once the
    elements are joined. The second is -dphi/dt, so their difference is the residual of the equation for phi.

    `drift` takes u . grad xi (node, direction).
    """
    cdef readonly Array own, joined, drift
    cdef Array velocity, parts, curvature
    cdef double viscosity

    def __init__(self, nodal, Array potential, Array q, double viscosity):
        grid = nodal.grid
        width = potential.width
        self.own = Array(grid.batches, grid.nodes, width)
        self.joined = nodal.array(grid.nodes, width)
        super().__init__(nodal, potential, q, self.joined, nodal.shared is None)
        self.drift = Array(grid.batches, grid.nodes, grid.dimension)
        self.viscosity = viscosity
        self.velocity = Array(1, grid.nodes, self.equations.components)
        self.parts = Array(grid.dimension, grid.nodes, width)
        self.curvature = Array(1, grid.nodes, width)
        self.forget()

    cdef void element(self, int batch) noexcept nogil:
        cdef int i, d, width = self.own.width, dimension = self.grid.dimension, components = self.equations.components
        cdef const lanes* a
        cdef lanes* drift = self.drift.batch(batch)
        cdef lanes* curvature = self.curvature.data
        cdef lanes inverse
        self.within(batch)
        if self.viscosity:
            self.gradient(batch, width, -self.viscosity, self.slopes.data, self.physical.data)
            self.contravariant(batch, self.parts.data)
            for d in range(dimension):
                self.grid.strong.apply(d, self.grid.nodes, width, self.parts.batch(d), curvature, d > 0)
        self.equations.velocity(self.grid.at_quadrature(self.q, batch, self.scratch), self.velocity.data)
        for i in range(self.grid.nodes):
            a = at(self.grid.metric.batches[batch], i)
            inverse = splat(1) / a[dimension * components]
            for d in range(dimension):
                drift[i * dimension + d] = inverse * dot(components, a + d * components,
                                                         self.velocity.data + i * components)
            if self.viscosity:
                for d in range(i * width, (i + 1) * width):
                    curvature[d] *= inverse
        self.convect(drift, self.own.batch(batch))
        self.add_jumps(batch)
        self.convect(drift, self.joined.batch(batch))

    cdef void convect(self, const lanes* drift, lanes* out) noexcept nogil:
        cdef int i, v, d, dimension = self.grid.dimension, width = self.own.width, size = self.grid.nodes * width
        cdef const lanes* slopes = self.slopes.data
        cdef lanes total
        for i in range(self.grid.nodes):
            for v in range(i * width, (i + 1) * width):
                total = self.curvature.data[v]
                for d in range(dimension):
                    total += drift[i * dimension + d] * slopes[d * size + v]
                out[v] = total

    def residual_rates(self, double strength, const double[::1] ranges, Array rates):
        """Each element's greatest residual over a scale, but no more than upwinding would mix, times the `strength`.

        With the potentials' `ranges` over the domain as the scales, they share one rate: the greatest. Without, each
        has its own, on the scale of its greatest step between nodes.
        """
        cdef int batch, i, v, width = self.own.width, dimension = self.grid.dimension
        cdef double per_gap = 0.5 * (self.grid.points - 1)
        cdef lanes upwind, speed, residual, step, rate
        cdef lanes* out
        for batch in range(self.grid.batches):
            out = rates.batch(batch)
            upwind = splat(0)
            for i in range(self.grid.nodes):
                speed = dot(dimension, self.drift.batch(batch) + i * dimension, self.drift.batch(batch) + i * dimension)
                upwind = vmax(upwind, speed)
            upwind = 0.5 * per_gap * vsqrt(upwind)
            out[0] = splat(0)
            if ranges is None:
                self.within(batch)
            for v in range(width):
                residual = step = splat(0)
                for i in range(self.grid.nodes):
                    residual = vmax(residual, vabs(self.own.batch(batch)[i * width + v]
                                                   - self.joined.batch(batch)[i * width + v]))
                if ranges is None:
                    for i in range(dimension * self.grid.nodes):
                        step = vmax(step, vabs(self.slopes.data[i * width + v]))
                    out[v] = vmin(upwind, strength * per_gap * residual / (step + TINY))
                else:
                    rate = vmin(upwind, (strength / ranges[v]) * residual)
                    out[0] = vmax(out[0], rate)


def extrema(Array values, int batches):
    """The greatest of each value's negative, and of the value itself, on this rank."""
    cdef double[:, ::1] out = np.full((2, values.width), -np.inf)
    cdef Py_ssize_t i
    cdef int v, k
    cdef lanes low, high
    for v in range(values.width if batches else 0):
        low = high = values.data[v]
        for i in range(<Py_ssize_t>batches * values.nodes):
            low = vmin(low, values.data[i * values.width + v])
            high = vmax(high, values.data[i * values.width + v])
        for k in range(LANES):
            out[0, v], out[1, v] = max(out[0, v], -lane(low, k)), max(out[1, v], lane(high, k))
    return out.base


cdef class Strain(PotentialSlopes):
    """Smagorinsky's `rates` with Lilly's allowance for buoyancy: constant^2 sqrt(2 S : S - N^2 / prandtl), or 0."""
    cdef Array rates, values, weights, rises
    cdef double constant, prandtl

    def __init__(self, nodal, Array potential, Array q, Array rates, double constant, double prandtl):
        super().__init__(nodal, potential, q)
        self.rates = rates
        self.constant = constant
        self.prandtl = prandtl
        self.values = Array(1 + self.grid.dimension, self.grid.nodes, 2)
        self.weights, self.rises = [Array(1, self.grid.nodes, 2 * self.equations.components) for _ in range(2)]

    cdef void element(self, int batch) noexcept nogil:
        cdef int i, j, c, width = self.potential.width, components = self.equations.components
        cdef const lanes* gradient = self.physical.data
        cdef lanes square
        self.differentiate(batch)
        self.gradient(batch, width, 1, self.slopes.data, self.physical.data)
        if self.equations.layered:
            self.equations.layering(self.grid.at_quadrature(self.q, batch, self.scratch), self.values.data,
                                    self.weights.data)
            for j in range(self.grid.dimension):
                self.grid.strong.apply(j, self.grid.nodes, 2, self.values.data, self.values.batch(1 + j), False)
            self.gradient(batch, 2, 1 / self.prandtl, self.values.batch(1), self.rises.data)
        for i in range(self.grid.nodes):
            square = -dot(2 * components, self.weights.data + 2 * components * i, self.rises.data + 2 * components * i)
            for j in range(components):
                for c in range(components):
                    square += gradient[j * width + c] * (gradient[j * width + c] + gradient[c * width + j])
            self.rates.batch(batch)[i] = self.constant * self.constant * vsqrt(vmax(square, splat(0)))
            gradient += components * width
