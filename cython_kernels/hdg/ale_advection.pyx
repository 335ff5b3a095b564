"""Arbitrary Lagrangian-Eulerian (ALE) advection in columns that stretch with the free surface.

A `flow` is a `numa.ocean.dynamics.AleFlow`. It holds the `contravariant_flux` (direction, node) in each element, the
outward `normal_flux` through each face node, and the `thickness_rate` at each node, which balances the divergence of
those fluxes exactly. A line is the set of nodes that lie above each other in a column.
"""

cimport cython
from libc.string cimport memset

from numa.cython_kernels.core.lanes cimport LANES, lane, lanes, splat, vabs, vmax
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.hdg.element_operators cimport HdgElements

import numpy as np


@cython.final
cdef class AleAdvection:
    """Advects fields and integrates them vertically, in columns of `layers` elements.

    Consecutive batches of `elements` lie above each other, from the bed up. `inverse_line_volume` holds at each node
    one over the volume of its line. `max_width` is the most components that an advected field may have.
    """
    cdef HdgElements elements
    cdef int layers
    cdef Array inverse_line_volume, scratch, line_sums
    cdef const double[:, ::1] antiderivative
    cdef const double[::1] weights

    def __init__(self, HdgElements elements, int layers, rule, Array inverse_line_volume, int max_width):
        self.elements = elements
        self.layers = layers
        self.inverse_line_volume = inverse_line_volume
        self.weights = rule.weights
        self.antiderivative = rule.antiderivative / rule.weights
        self.scratch = Array(2, elements.nodes + elements.traces, max_width)
        self.line_sums = Array(1, elements.face_nodes, 1)

    def integrate_continuity(self, Array velocity, flow):
        """Complete a `flow` from the horizontal `velocity` and the normal flux through the sides, which it must hold.

        The depth integral of the horizontal divergence gives the rate of change of the thickness. The continuity
        equation, integrated up from the bed, then gives the vertical flux.
        """
        cdef Array contravariant_flux = flow.contravariant_flux
        cdef Array normal_flux = flow.normal_flux
        cdef Array thickness_rate = flow.thickness_rate
        cdef HdgElements elements = self.elements
        cdef int vertical = elements.dimension - 1
        cdef int nodes = elements.nodes
        cdef int lines = elements.face_nodes
        cdef int bottom_batch, batch, i, k
        cdef lanes* line_divergence = self.line_sums.data
        cdef lanes* vertical_flux
        cdef lanes* end_fluxes = NULL  # through an element's bottom face, then its top face
        for bottom_batch in range(0, elements.batches, self.layers):
            memset(line_divergence, 0, lines * sizeof(lanes))
            for batch in range(bottom_batch, bottom_batch + self.layers):
                # Until the second pass, the place of the vertical flux holds the horizontal divergence.
                vertical_flux = contravariant_flux.batch(batch) + vertical * nodes
                elements.contravariant(batch, vertical, velocity.width, velocity.batch(batch),
                                       contravariant_flux.batch(batch))
                elements.divergence(vertical, contravariant_flux.batch(batch), normal_flux.batch(batch), vertical_flux)
                for k in range(0, nodes, lines):
                    for i in range(lines):
                        line_divergence[i] += vertical_flux[k + i]
            for batch in range(bottom_batch, bottom_batch + self.layers):
                vertical_flux = contravariant_flux.batch(batch) + vertical * nodes
                end_fluxes = normal_flux.batch(batch) + 2 * vertical * lines
                for k in range(0, nodes, lines):
                    for i in range(lines):
                        thickness_rate.batch(batch)[k + i] = (
                            -line_divergence[i] * self.inverse_line_volume.batch(batch)[k + i]
                        )
                for i in range(nodes):
                    self.scratch.data[i] = (
                        -vertical_flux[i] - elements.mass.batch(batch)[i] * thickness_rate.batch(batch)[i]
                    )
                for i in range(lines):
                    if batch > bottom_batch:
                        end_fluxes[i] = -normal_flux.batch(batch - 1)[(2 * vertical + 1) * lines + i]
                    else:
                        end_fluxes[i] = splat(0)
                    end_fluxes[lines + i] = self.integrate_line(-end_fluxes[i], self.scratch.data + i,
                                                                vertical_flux + i)
                    for k in range(elements.points):
                        vertical_flux[k * lines + i] *= self.weights[k]
            memset(end_fluxes + lines, 0, lines * sizeof(lanes))  # The flux through the surface is only round-off.

    cdef inline lanes integrate_line(self, lanes bottom_value, const lanes* integrand, lanes* out) noexcept nogil:
        """Integrate up one line of an element, and return the integral at its top face.

        The `integrand` includes the quadrature weights. `out` receives the integral at the nodes.
        """
        cdef int points = self.elements.points
        cdef int lines = self.elements.face_nodes
        cdef int j, k
        cdef lanes value
        cdef lanes top_value = bottom_value
        for k in range(points):
            value = bottom_value
            for j in range(points):
                value += self.antiderivative[k, j] * integrand[j * lines]
            out[k * lines] = value
            top_value = top_value + integrand[k * lines]
        return top_value

    def integrate_to_surface(self, Array integrand, Array out):
        """Integrate a scalar over height, from each node up to the top of its column."""
        cdef HdgElements elements = self.elements
        cdef int lines = elements.face_nodes
        cdef int width = elements.metric_terms.width
        cdef int bottom_batch, batch, i, k, node
        cdef lanes* above = self.line_sums.data
        cdef lanes dz_dxi
        for bottom_batch in range(0, elements.batches, self.layers):
            memset(above, 0, lines * sizeof(lanes))
            for batch in range(bottom_batch + self.layers - 1, bottom_batch - 1, -1):
                for i in range(lines):
                    for k in range(elements.points):
                        node = k * lines + i
                        dz_dxi = (
                            elements.mass.batch(batch)[node]
                            / elements.metric_terms.batch(batch)[(node + 1) * width - 1]
                        )
                        self.scratch.data[node] = self.weights[k] * dz_dxi * integrand.batch(batch)[node]
                    above[i] += self.integrate_line(splat(0), self.scratch.data + i, out.batch(batch) + i)
                    for k in range(elements.points):
                        out.batch(batch)[k * lines + i] = above[i] - out.batch(batch)[k * lines + i]

    def advect(self, flow, Array values, Array own_traces, Array neighbour_traces, Array background_jumps,
               Array jump_penalty, bint conservative, Array out):
        """Compute the advective tendency of `values` q: h dq/dt for the thickness h, or d(hq)/dt if `conservative`.

        Upwinding damps the jumps between `own_traces` and `neighbour_traces` towards the `background_jumps`. So does
        the `jump_penalty`, a flux that is added to |normal flux|, unless it is None.

        The form is skew-symmetric: it is the mean of the advective and the flux form. That conserves the integrals of
        both q and q^2, however poorly q is resolved.
        """
        cdef Array contravariant_flux = flow.contravariant_flux
        cdef Array normal_flux = flow.normal_flux
        cdef Array thickness_rate = flow.thickness_rate
        cdef HdgElements elements = self.elements
        cdef int width = values.width
        cdef int nodes = elements.nodes
        cdef int batch, d, i, v
        cdef lanes* derivatives = self.scratch.batch(0)
        cdef lanes* fluxes = self.scratch.batch(1)
        cdef const lanes* q
        cdef const lanes* neighbour
        cdef const lanes* background
        cdef const lanes* volume_flux
        cdef lanes* rate
        cdef lanes outflow, damping, half_thickness_rate
        for batch in range(elements.batches):
            q = values.batch(batch)
            neighbour = neighbour_traces.batch(batch)
            rate = out.batch(batch)
            background = background_jumps.batch(batch)
            memset(rate, 0, nodes * width * sizeof(lanes))
            for d in range(elements.dimension):
                volume_flux = contravariant_flux.batch(batch) + d * nodes
                elements.strong_derivative.apply(d, nodes, width, q, derivatives, False)
                for i in range(nodes):
                    for v in range(i * width, (i + 1) * width):
                        rate[v] += volume_flux[i] * derivatives[v]
                        fluxes[v] = volume_flux[i] * q[v]
                elements.weak_derivative.apply(d, nodes, width, fluxes, rate, True)
            for i in range(elements.traces):
                outflow = normal_flux.batch(batch)[i]
                damping = vabs(outflow) + jump_penalty.batch(batch)[i] if jump_penalty is not None else vabs(outflow)
                for v in range(i * width, (i + 1) * width):
                    fluxes[v] = (
                        outflow * neighbour[v] + damping * (own_traces.batch(batch)[v] - neighbour[v] - background[v])
                    )
            elements.lift_from_faces(elements.dimension, width, fluxes, rate)
            for i in range(nodes):
                half_thickness_rate = (0.5 if conservative else -0.5) * thickness_rate.batch(batch)[i]
                for v in range(i * width, (i + 1) * width):
                    rate[v] = half_thickness_rate * q[v] - 0.5 * elements.inverse_mass.batch(batch)[i] * rate[v]

    def advective_rate(self, flow):
        """Return this rank's greatest sum over the directions of |d(xi)/dt| (1/s), or NaN if the flow is not finite."""
        cdef Array contravariant_flux = flow.contravariant_flux
        cdef int nodes = self.elements.nodes
        cdef int batch, d, i
        cdef lanes rate
        cdef lanes max_rate = splat(0)
        cdef lanes nan_detector = splat(0)  # The maximum alone may drop a NaN.
        for batch in range(self.elements.batches):
            for i in range(nodes):
                rate = splat(0)
                for d in range(self.elements.dimension):
                    rate += vabs(contravariant_flux.batch(batch)[d * nodes + i])
                max_rate = vmax(max_rate, rate * self.elements.inverse_mass.batch(batch)[i])
                nan_detector = nan_detector + 0 * rate
        return np.max([lane(max_rate + nan_detector, i) for i in range(LANES)])

    def sum_over_depth(self, Array node_residuals, Array face_residuals, Array base_nodes, Array base_faces):
        """Sum each column's residuals into those of a depth-independent field, on the mesh under the columns."""
        cdef int lines = base_nodes.nodes
        cdef int sides = 2 * (self.elements.dimension - 1)
        cdef int edge = base_faces.nodes // sides
        cdef int batch, column, face, k
        base_nodes.values[:] = 0
        base_faces.values[:] = 0
        for batch in range(self.elements.batches):
            column = batch // self.layers
            for k in range(self.elements.points):
                add(lines, node_residuals.batch(batch) + k * lines, base_nodes.batch(column))
                for face in range(sides):
                    add(edge, face_residuals.batch(batch) + face * lines + k * edge,
                        base_faces.batch(column) + face * edge)
            for face in range(sides, sides + 2):
                add(lines, face_residuals.batch(batch) + face * lines, base_nodes.batch(column))

    def add_depth_independent(self, Array base_values, Array base_traces, Array values, Array traces):
        """Add a field on the mesh under the columns to every level. This is the adjoint of `sum_over_depth`."""
        cdef int lines = base_values.nodes
        cdef int sides = 2 * (self.elements.dimension - 1)
        cdef int edge = base_traces.nodes // sides
        cdef int batch, column, face, k
        for batch in range(self.elements.batches):
            column = batch // self.layers
            for k in range(self.elements.points):
                add(lines, base_values.batch(column), values.batch(batch) + k * lines)
                for face in range(sides):
                    add(edge, base_traces.batch(column) + face * edge, traces.batch(batch) + face * lines + k * edge)
            for face in range(sides, sides + 2):
                add(lines, base_values.batch(column), traces.batch(batch) + face * lines)


cdef inline void add(int size, const lanes* values, lanes* out) noexcept nogil:
    cdef int i
    for i in range(size):
        out[i] += values[i]
