"""Moves the interfaces of a column of layers, and what the layers hold, conservatively."""

cimport cython

from numa.cython_kernels.lanes cimport lane_mask, lanes, less, splat, vabs, vmax, vmin, where
from numa.cython_kernels.storage cimport Array

import numpy as np


@cython.final
cdef class Remap:
    """Towards layers that hold these `shares` of each column, from their `masses` (1, point).

    `crossing[k]` is the mass that passes from layer k + 1 to layer k, which is at most all that the giver has.
    `strain` is the greatest share of a giver's mass that should pass.
    """
    cdef list masses
    cdef readonly list crossing
    cdef readonly double strain

    def __init__(self, list masses, const double[::1] shares):
        cdef Array mass = masses[0], after, crossing
        cdef int batches = len(mass.values), layer
        cdef Array total = Array(batches, 1, mass.width), lack = Array(batches, 1, mass.width), most = Array(1, 1, 1)
        cdef Py_ssize_t i, size = batches * mass.width
        self.masses = masses
        self.crossing = []
        for mass in masses:
            for i in range(size):
                total.data[i] += mass.data[i]
        for layer in range(len(masses) - 1):
            mass, after, crossing = masses[layer], masses[layer + 1], Array(batches, 1, mass.width)
            for i in range(size):
                lack.data[i] += shares[layer] * total.data[i] - mass.data[i]
                crossing.data[i] = vmin(after.data[i], vmax(-mass.data[i], lack.data[i]))
                most.data[0] = vmax(most.data[0], vmax(lack.data[i] / after.data[i], -lack.data[i] / mass.data[i]))
            self.crossing.append(crossing)
        self.strain = np.max(most.values)

    def carried(self, list values, int layer):
        """What goes with `crossing[layer]`, of a quantity whose `values` (component, point) are per mass.

        The giver's profile is the parabola with its own and its neighbours' means, or at an end a line. What leaves
        has a mean between the giver's and the taker's, and is near enough the giver's to make no new extremum.
        """
        cdef int last = len(values) - 1, k, c
        cdef Array array, crossing = self.crossing[layer], first = values[0]
        cdef Array out = Array(len(first.values), first.nodes, first.width)
        cdef const lanes* masses[4]
        cdef const lanes* means[4]
        cdef lanes m[4]
        cdef lanes v[4]
        cdef Py_ssize_t batch, i, j, n = first.width
        for k in range(4):
            array = self.masses[min(max(layer - 1 + k, 0), last)]
            masses[k] = array.data
            array = values[min(max(layer - 1 + k, 0), last)]
            means[k] = array.data
        for batch in range(len(first.values)):
            for c in range(first.nodes):
                for i in range(batch * n, (batch + 1) * n):
                    j = i + (batch * (first.nodes - 1) + c) * n
                    for k in range(4):
                        m[k] = masses[k][i]
                        v[k] = means[k][j]
                    if layer == 0:
                        v[0] = v[1] + (v[1] - v[2]) * 2.0 * m[1] / (m[1] + m[2])
                    if layer == last - 1:
                        v[3] = v[2] + (v[2] - v[1]) * 2.0 * m[2] / (m[1] + m[2])
                    out.data[j] = crossing.data[i] * leaving(crossing.data[i], m, v)
        return out


cdef inline lanes leaving(lanes crossing, const lanes* m, const lanes* v) noexcept nogil:
    """The mean of what crosses between the middle two of four layers."""
    cdef lanes moved = vabs(crossing), zero = splat(0)
    cdef lane_mask forward = less(crossing, zero)
    cdef lanes behind = where(forward, m[0], m[3]), giver = where(forward, m[1], m[2])
    cdef lanes taker = where(forward, m[2], m[1]), own = where(forward, v[1], v[2])
    cdef lanes back = own - where(forward, v[0], v[3]), ahead = where(forward, v[2], v[1]) - own
    cdef lanes near = ahead / (giver + taker), far = back / (behind + giver)
    cdef lanes excess = (giver - moved) * (near + (far - near) * (taker + moved) / (behind + giver + taker))
    cdef lanes room = back * (giver - moved) / vmax(moved, 1e-12 * giver)
    excess = vmin(excess, vmax(zero, vmin(ahead, room)))
    return own + vmax(excess, vmin(zero, vmax(ahead, room)))
