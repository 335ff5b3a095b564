"""This module holds the pointwise terms of the Poisson bracket of one layer of fluid on a surface.

Arrays are (component, point). A velocity is held as its flux, the 1-form a = J (u^xi d eta - u^eta d xi). A mass is per
unit area of the reference element. In those variables the bracket has no metric terms, and is antisymmetric on any
mesh.
"""

cimport cython

from numa.cython_kernels.core.lanes cimport lanes, splat, vabs, vmax, vpow, vsqrt
from numa.cython_kernels.core.storage cimport Array

import numpy as np


@cython.final
cdef class PoissonBracket:
    """This evaluates the terms at the points of a quadrature rule with these `weights` w.

    `inverse_jacobian` is 1 / J, and the 2 x 2 `metric` G is such that a . G a = w J |u|^2.
    """
    cdef const double[::1] weights
    cdef Array inverse_jacobian, metric
    cdef int batches, points

    def __init__(self, weights, Array inverse_jacobian, Array metric):
        self.weights = weights
        self.inverse_jacobian = inverse_jacobian
        self.metric = metric
        self.batches = len(inverse_jacobian.values)
        self.points = len(weights)

    def kinetic_energy_derivatives(self, Array old, Array new, Array mass, Array velocity, Array momentum,
                                   Array bernoulli,
                                   double kinetic_factor):
        """Compute the derivatives of the kinetic energy between an `old` and a `new` flux a.

        `velocity` becomes G times their mean, and `momentum` that times the depth, ready to be integrated against test
        functions. The derivative by the mass, times `kinetic_factor`, is added to the `bernoulli` function.
        """
        cdef int n = self.points
        cdef Py_ssize_t batch, i, j
        cdef const lanes* metric
        cdef lanes x, y, dx, dy, weighted_x, weighted_y, depth, twice_kinetic
        for batch in range(self.batches):
            for i in range(batch * n, (batch + 1) * n):
                j = i + batch * n
                metric = self.metric.data + i + 3 * batch * n
                x = 0.5 * (old.data[j] + new.data[j])
                y = 0.5 * (old.data[j + n] + new.data[j + n])
                dx = new.data[j] - x
                dy = new.data[j + n] - y
                depth = mass.data[i] * self.inverse_jacobian.data[i]
                weighted_x = metric[0] * x + metric[n] * y
                weighted_y = metric[n] * x + metric[3 * n] * y
                velocity.data[j] = weighted_x
                velocity.data[j + n] = weighted_y
                momentum.data[j] = depth * weighted_x
                momentum.data[j + n] = depth * weighted_y
                twice_kinetic = (
                    x * weighted_x
                    + y * weighted_y
                    + dx * (metric[0] * dx + 2.0 * metric[n] * dy)
                    + metric[3 * n] * dy * dy
                )
                bernoulli.data[i] += 0.5 * kinetic_factor * self.inverse_jacobian.data[i] * twice_kinetic

    def wedge(self, Array scalar, Array form, Array out):
        """Write and return the values whose integral against a test 1-form is that of scalar (test ^ form).

        `out` may be the same array as `form`.
        """
        cdef int n = self.points
        cdef int i
        cdef Py_ssize_t batch, j
        cdef lanes weighted, x, y
        for batch in range(self.batches):
            for i in range(n):
                j = 2 * batch * n + i
                weighted = self.weights[i] * scalar.data[batch * n + i]
                # Both components are read before either is written, as `out` may be `form`.
                x = form.data[j]
                y = form.data[j + n]
                out.data[j] = weighted * y
                out.data[j + n] = -weighted * x
        return out

    def anticipate_potential_vorticity(self, double time, Array gradient, Array flux, Array mass, Array q):
        """Subtract time u . grad(q) from the potential vorticity `q`, given its `gradient` and the mass `flux`.

        This is the anticipated potential vorticity method of Sadourny and Basdevant (1985).
        """
        cdef int n = self.points
        cdef Py_ssize_t batch, i, j
        cdef lanes advection
        for batch in range(self.batches):
            for i in range(batch * n, (batch + 1) * n):
                j = i + batch * n
                advection = gradient.data[j] * flux.data[j + n] - gradient.data[j + n] * flux.data[j]
                q.data[i] -= time * advection / mass.data[i]

    def subtract_friction(self, double drag, double roughness, Array old, Array new, Array mass, Array velocity,
                          Array force):
        """Subtract the friction (drag + roughness |u| / depth^(4/3)) velocity from `force`.

        `roughness` is g n^2 for Manning's n. The other arguments are those of `kinetic_energy_derivatives`.
        """
        cdef int n = self.points
        cdef Py_ssize_t batch, i, j
        cdef lanes rate, speed_squared
        for batch in range(self.batches):
            for i in range(batch * n, (batch + 1) * n):
                j = i + batch * n
                rate = splat(drag)
                if roughness:
                    speed_squared = (old.data[j] + new.data[j]) * velocity.data[j] + (
                        (old.data[j + n] + new.data[j + n]) * velocity.data[j + n]
                    )
                    speed_squared = (
                        vabs(speed_squared) * self.inverse_jacobian.data[i] * (0.5 / self.weights[i - batch * n])
                    )
                    rate += (
                        roughness * vsqrt(speed_squared) * vpow(mass.data[i] * self.inverse_jacobian.data[i], -4.0 / 3)
                    )
                force.data[j] -= rate * velocity.data[j]
                force.data[j + n] -= rate * velocity.data[j + n]

    def crossing_rate(self, Array flux):
        """Return this rank's greatest |u^xi| + |u^eta|, the sum of the speeds in reference coordinates (1/s)."""
        cdef int n = self.points
        cdef Py_ssize_t batch, i, j
        cdef Array max_rate = Array(1, 1, 1)
        for batch in range(self.batches):
            for i in range(batch * n, (batch + 1) * n):
                j = i + batch * n
                max_rate.data[0] = vmax(
                    max_rate.data[0], (vabs(flux.data[j]) + vabs(flux.data[j + n])) * self.inverse_jacobian.data[i]
                )
        return float(np.max(max_rate.values))
