"""The pointwise terms of a layer's motion, on a surface.

Arrays are (component, point). A velocity is held as its flux: the 1-form a = u^xi d eta - u^eta d xi, times J. A mass
is per area of the reference element. In those terms the bracket has no metric, and is antisymmetric on any mesh.
"""

cimport cython

from numa.cython_kernels.lanes cimport lanes, splat, vabs, vmax, vpow, vsqrt
from numa.cython_kernels.storage cimport Array

import numpy as np


@cython.final
cdef class Bracket:
    """At the points of a quadrature with these `weights`. `thinning` is 1 / J, and a . `metric` a is w J |u|^2."""
    cdef const double[::1] weights
    cdef Array thinning, metric
    cdef int batches, points

    def __init__(self, weights, Array thinning, Array metric):
        self.weights = weights
        self.thinning = thinning
        self.metric = metric
        self.batches = len(thinning.values)
        self.points = len(weights)

    def move(self, Array old, Array new, Array mass, Array velocity, Array momentum, Array bernoulli, double share):
        """The mean of an `old` and a `new` flux, as the `velocity` and `momentum` that test functions meet.

        That `share` of the kinetic energy's derivative by the mass is added to `bernoulli`.
        """
        cdef int n = self.points
        cdef Py_ssize_t batch, i, j
        cdef const lanes* w
        cdef lanes x, y, dx, dy, along, across, depth
        for batch in range(self.batches):
            for i in range(batch * n, (batch + 1) * n):
                j = i + batch * n
                w = self.metric.data + i + 3 * batch * n
                x = 0.5 * (old.data[j] + new.data[j])
                y = 0.5 * (old.data[j + n] + new.data[j + n])
                dx = new.data[j] - x
                dy = new.data[j + n] - y
                depth = mass.data[i] * self.thinning.data[i]
                along = w[0] * x + w[n] * y
                across = w[n] * x + w[3 * n] * y
                velocity.data[j] = along
                velocity.data[j + n] = across
                momentum.data[j] = depth * along
                momentum.data[j + n] = depth * across
                bernoulli.data[i] += 0.5 * share * self.thinning.data[i] * (
                    x * along + y * across + dx * (w[0] * dx + 2.0 * w[n] * dy) + w[3 * n] * dy * dy
                )

    def wedge(self, Array scalar, Array form, Array out):
        """What makes the integral of scalar (test ^ form), for a test 1-form. `out` may be the `form`."""
        cdef int n = self.points, i
        cdef Py_ssize_t batch, j
        cdef lanes weighted
        for batch in range(self.batches):
            for i in range(n):
                j = 2 * batch * n + i
                weighted = self.weights[i] * scalar.data[batch * n + i]
                out.data[j] = weighted * form.data[j + n]
                out.data[j + n] = -weighted * form.data[j]
        return out

    def anticipate(self, double time, Array slope, Array flux, Array mass, Array value):
        """value -= time u . grad(value), given the value's `slope` and the `flux` of mass."""
        cdef int n = self.points
        cdef Py_ssize_t batch, i, j
        for batch in range(self.batches):
            for i in range(batch * n, (batch + 1) * n):
                j = i + batch * n
                value.data[i] -= time * (slope.data[j] * flux.data[j + n] - slope.data[j + n] * flux.data[j]) / (
                    mass.data[i]
                )

    def brake(self, double drag, double roughness, Array old, Array new, Array mass, Array velocity, Array force):
        """force -= (drag + roughness |u| / depth^(4/3)) velocity, with the arguments of `move`."""
        cdef int n = self.points
        cdef Py_ssize_t batch, i, j
        cdef lanes rate, squared
        for batch in range(self.batches):
            for i in range(batch * n, (batch + 1) * n):
                j = i + batch * n
                rate = splat(drag)
                if roughness:
                    squared = (old.data[j] + new.data[j]) * velocity.data[j] + (
                        (old.data[j + n] + new.data[j + n]) * velocity.data[j + n]
                    )
                    squared = vabs(squared) * self.thinning.data[i] * (0.5 / self.weights[i - batch * n])
                    rate += roughness * vsqrt(squared) * vpow(mass.data[i] * self.thinning.data[i], -4.0 / 3)
                force.data[j] -= rate * velocity.data[j]
                force.data[j + n] -= rate * velocity.data[j + n]

    def crossing_rate(self, Array flux):
        """The greatest sum of the speeds along the directions, in reference coordinates."""
        cdef int n = self.points
        cdef Py_ssize_t batch, i, j
        cdef Array most = Array(1, 1, 1)
        for batch in range(self.batches):
            for i in range(batch * n, (batch + 1) * n):
                j = i + batch * n
                most.data[0] = vmax(most.data[0], (vabs(flux.data[j]) + vabs(flux.data[j + n])) * self.thinning.data[i])
        return float(np.max(most.values))
