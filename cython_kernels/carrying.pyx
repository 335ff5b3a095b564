"""A flow through columns whose thickness changes, and what it carries.

A flow is the contravariant flux `within` (direction, node) each element, the flux `outward` through each face node, and
the `growth` of the thickness at each node, which its divergence balances exactly.
"""

cimport cython
from libc.string cimport memset

from numa.cython_kernels.elements cimport Elements
from numa.cython_kernels.lanes cimport LANES, lane, lanes, splat, vabs, vmax
from numa.cython_kernels.storage cimport Array

import numpy as np


@cython.final
cdef class Carrier:
    """For `layers` of `elements` over each other. `share` (node) is one over the volume of each line of nodes."""
    cdef Elements elements
    cdef int layers
    cdef Array share, scratch, running
    cdef const double[:, ::1] partial
    cdef const double[::1] weights

    def __init__(self, Elements elements, int layers, rule, Array share, int widest):
        self.elements = elements
        self.layers = layers
        self.share = share
        self.weights = rule.weights
        self.partial = rule.antiderivative / rule.weights
        self.scratch = Array(2, elements.nodes + elements.traces, widest)
        self.running = Array(1, elements.face_nodes, 1)

    def complete(self, Array velocity, flow):
        """From the flux through the sides and the horizontal velocity: the rest of the flow, by continuity."""
        cdef Array within = flow.within, outward = flow.outward, growth = flow.growth
        cdef Elements elements = self.elements
        cdef int up = elements.dimension - 1, nodes = elements.nodes, lines = elements.face_nodes, first, batch, i, k
        cdef lanes* total = self.running.data
        cdef lanes* rising
        cdef lanes* ends = NULL
        for first in range(0, elements.batches, self.layers):
            memset(total, 0, lines * sizeof(lanes))
            for batch in range(first, first + self.layers):
                rising = within.batch(batch) + up * nodes
                elements.contravariant(batch, up, velocity.width, velocity.batch(batch), within.batch(batch))
                elements.divergence(up, within.batch(batch), outward.batch(batch), rising)
                for k in range(0, nodes, lines):
                    for i in range(lines):
                        total[i] += rising[k + i]
            for batch in range(first, first + self.layers):
                rising = within.batch(batch) + up * nodes
                ends = outward.batch(batch) + 2 * up * lines
                for k in range(0, nodes, lines):
                    for i in range(lines):
                        growth.batch(batch)[k + i] = -total[i] * self.share.batch(batch)[k + i]
                for i in range(nodes):
                    self.scratch.data[i] = -rising[i] - elements.mass.batch(batch)[i] * growth.batch(batch)[i]
                for i in range(lines):
                    ends[i] = -outward.batch(batch - 1)[(2 * up + 1) * lines + i] if batch > first else splat(0)
                    ends[lines + i] = self.integrate(-ends[i], self.scratch.data + i, rising + i)
                    for k in range(elements.points):
                        rising[k * lines + i] *= self.weights[k]
            memset(ends + lines, 0, lines * sizeof(lanes))  # which was round-off

    cdef inline lanes integrate(self, lanes start, const lanes* parts, lanes* out) noexcept nogil:
        """Up a line, from the `parts` of an integral at its nodes to its value at them. Returns that at the top."""
        cdef int points = self.elements.points, lines = self.elements.face_nodes, j, k
        cdef lanes value, end = start
        for k in range(points):
            value = start
            for j in range(points):
                value += self.partial[k, j] * parts[j * lines]
            out[k * lines] = value
            end = end + parts[k * lines]
        return end

    def weigh(self, Array density, Array out):
        """The integral of `density` over height, from each node up to the top."""
        cdef Elements elements = self.elements
        cdef int lines = elements.face_nodes, width = elements.vectors.width, first, batch, i, k, node
        cdef lanes* above = self.running.data
        cdef lanes rise
        for first in range(0, elements.batches, self.layers):
            memset(above, 0, lines * sizeof(lanes))
            for batch in range(first + self.layers - 1, first - 1, -1):
                for i in range(lines):
                    for k in range(elements.points):
                        node = k * lines + i
                        rise = elements.mass.batch(batch)[node] / elements.vectors.batch(batch)[(node + 1) * width - 1]
                        self.scratch.data[node] = self.weights[k] * rise * density.batch(batch)[node]
                    above[i] += self.integrate(splat(0), self.scratch.data + i, out.batch(batch) + i)
                    for k in range(elements.points):
                        out.batch(batch)[k * lines + i] = above[i] - out.batch(batch)[k * lines + i]

    def carry(self, flow, Array values, Array own, Array beyond, Array resting, Array drag, bint conserved, Array out):
        """The thickness times the rate of change of `values` that the flow carries, or if `conserved` the rate of that
        product. `own` and `beyond` are their traces on both sides. Upwinding, and any `drag` besides, damp their
        jumps towards those that are `resting`.

        The mean of the advective and the flux form keeps the integrals of both the values and their squares, however
        poorly they are resolved.
        """
        cdef Array within = flow.within, outward = flow.outward, growth = flow.growth
        cdef Elements elements = self.elements
        cdef int width = values.width, nodes = elements.nodes, batch, d, i, v
        cdef lanes* slopes = self.scratch.batch(0)
        cdef lanes* fluxes = self.scratch.batch(1)
        cdef const lanes* q
        cdef const lanes* other
        cdef const lanes* calm
        cdef const lanes* speed
        cdef lanes* rate
        cdef lanes passing, damping
        for batch in range(elements.batches):
            q = values.batch(batch)
            other = beyond.batch(batch)
            rate = out.batch(batch)
            calm = resting.batch(batch)
            memset(rate, 0, nodes * width * sizeof(lanes))
            for d in range(elements.dimension):
                speed = within.batch(batch) + d * nodes
                elements.slope.apply(d, nodes, width, q, slopes, False)
                for i in range(nodes):
                    for v in range(i * width, (i + 1) * width):
                        rate[v] += speed[i] * slopes[v]
                        fluxes[v] = speed[i] * q[v]
                elements.spread.apply(d, nodes, width, fluxes, rate, True)
            for i in range(elements.traces):
                passing = outward.batch(batch)[i]
                damping = vabs(passing) + drag.batch(batch)[i] if drag is not None else vabs(passing)
                for v in range(i * width, (i + 1) * width):
                    fluxes[v] = passing * other[v] + damping * (own.batch(batch)[v] - other[v] - calm[v])
            elements.from_faces(elements.dimension, width, fluxes, rate)
            for i in range(nodes):
                passing = (0.5 if conserved else -0.5) * growth.batch(batch)[i]
                for v in range(i * width, (i + 1) * width):
                    rate[v] = passing * q[v] - 0.5 * elements.lightness.batch(batch)[i] * rate[v]

    def crossing_rate(self, flow):
        """The greatest sum, over the directions, of the flow's speeds in reference coordinates; or NaN."""
        cdef Array within = flow.within
        cdef int nodes = self.elements.nodes, batch, d, i
        cdef lanes rate, most = splat(0), check = splat(0)
        for batch in range(self.elements.batches):
            for i in range(nodes):
                rate = splat(0)
                for d in range(self.elements.dimension):
                    rate += vabs(within.batch(batch)[d * nodes + i])
                most = vmax(most, rate * self.elements.lightness.batch(batch)[i])
                check = check + 0 * rate
        return np.max([lane(most + check, i) for i in range(LANES)])

    def collapse(self, Array at_nodes, Array at_faces, Array base_nodes, Array base_faces):
        """Sum the equations of each column into those of a field that does not vary with height."""
        cdef int lines = base_nodes.nodes, sides = 2 * (self.elements.dimension - 1), edge = base_faces.nodes // sides
        cdef int batch, stack, face, k
        base_nodes.values[:] = base_faces.values[:] = 0
        for batch in range(self.elements.batches):
            stack = batch // self.layers
            for k in range(self.elements.points):
                add(lines, at_nodes.batch(batch) + k * lines, base_nodes.batch(stack))
                for face in range(sides):
                    add(edge, at_faces.batch(batch) + face * lines + k * edge, base_faces.batch(stack) + face * edge)
            for face in range(sides, sides + 2):
                add(lines, at_faces.batch(batch) + face * lines, base_nodes.batch(stack))

    def extend(self, Array base_values, Array base_traces, Array values, Array traces):
        """Add such a field, which is the adjoint of `collapse`."""
        cdef int lines = base_values.nodes, sides = 2 * (self.elements.dimension - 1), edge = base_traces.nodes // sides
        cdef int batch, stack, face, k
        for batch in range(self.elements.batches):
            stack = batch // self.layers
            for k in range(self.elements.points):
                add(lines, base_values.batch(stack), values.batch(batch) + k * lines)
                for face in range(sides):
                    add(edge, base_traces.batch(stack) + face * edge, traces.batch(batch) + face * lines + k * edge)
            for face in range(sides, sides + 2):
                add(lines, base_values.batch(stack), traces.batch(batch) + face * lines)


cdef inline void add(int size, const lanes* values, lanes* out) noexcept nogil:
    cdef int i
    for i in range(size):
        out[i] += values[i]
