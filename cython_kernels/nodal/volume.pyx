"""The volume term in weak, strong and split (flux-differencing) form. CG and DG share it.

The term is J div(F + G) and any non-conservative terms, less what the numerical flux adds through the faces.
"""

from libc.string cimport memset

from numa.cython_kernels.core.lanes cimport skip_nodes, splat
from numa.cython_kernels.core.prefetch cimport PrefetchStream, prefetch_next, prefetch_stream
from numa.cython_kernels.nodal.context cimport KernelContext

import numpy as np

from numa.cython_kernels.core.basis import node_lines

cdef enum:
    PAIRS_AT_ONCE = 32


cdef inline void add_to_last_variables(int count, int last, const lanes* values, int width, lanes* out) noexcept nogil:
    """Add `values` (count, last) to the `last` columns of `out` (count, width)."""
    cdef PrefetchStream ahead = prefetch_stream(count * last)
    cdef int i, v
    for i in range(count):
        for v in range(last):
            prefetch_next(&ahead)
            out[(i + 1) * width - last + v] += values[i * last + v]


cdef class WeakForm:
    """The weak form of the volume term, -(grad psi, F + G) for the test functions psi."""

    def __init__(self, KernelContext context):
        self.grid = context.grid
        self.equations = context.equations
        self.derivative = self.grid.weak_derivative
        self.sbp_correction = context.hanging_face_correction()
        self.flux = Array(self.grid.dimension, self.grid.nodes, self.equations.variables)
        self.pressure_potentials = Array(1 + self.grid.dimension, self.grid.nodes, 1)

    cdef void apply(self, int batch, NodeStates nodes, Strided metric, const lanes* diffusive,
                    lanes* out) noexcept nogil:
        """Set `out` (node, variable) to the volume term of a batch. `diffusive` is the batch's stored G, or NULL."""
        cdef int plane, first, d
        cdef int plane_nodes = self.grid.points * self.grid.points
        cdef bint has_hanging_face = (self.sbp_correction is not None
                                      and self.sbp_correction.correction_index[batch] >= 0)
        self.divergence(batch, nodes, metric, diffusive, out)
        if has_hanging_face:
            self.add_sbp_correction(batch, nodes, metric, out)
        if not self.equations.has_nonconservative_terms:
            return
        for plane in range(nodes.count // plane_nodes):
            first = plane * plane_nodes
            self.equations.pressure_potential(self.plane_states(batch, nodes, first),
                                              self.pressure_potentials.data + first)
        for d in range(self.grid.dimension):
            if self.equations.two_sided:
                self.grid.strong_derivative.apply(d, nodes.count, 1, self.pressure_potentials.data,
                                                  self.pressure_potentials.batch(1 + d), False)
            else:
                self.grid.weak_derivative.apply(d, nodes.count, 1, self.pressure_potentials.data,
                                                self.pressure_potentials.batch(1 + d), False)
            if has_hanging_face and d < self.grid.refined_directions:
                self.sbp_correction.add(batch, d, 1, self.pressure_potentials.data,
                                        self.pressure_potentials.batch(1 + d))
        for plane in range(nodes.count // plane_nodes):
            first = plane * plane_nodes
            self.equations.add_nonconservative_terms(
                self.plane_states(batch, nodes, first), self.grid.dimension, skip_nodes(metric, first),
                Strided(self.pressure_potentials.data + first, nodes.count), out + first * self.equations.variables)

    cdef NodeStates plane_states(self, int batch, NodeStates nodes, int first) noexcept nogil:
        """Return the plane that starts at node `first`. Going plane by plane keeps the work in the L1 cache."""
        cdef Strided aux = skip_nodes(nodes.aux, first)
        if self.grid.aux.constant_in_planes[batch]:
            aux.step = 0
        return NodeStates(self.grid.points * self.grid.points, nodes.q + first * self.equations.variables, aux)

    cdef void add_sbp_correction(self, int batch, NodeStates nodes, Strided metric, lanes* out) noexcept nogil:
        """Add to `out` the correction that restores summation by parts for F at CG's hanging faces."""
        cdef lanes* flux[3]
        cdef int d
        for d in range(self.grid.dimension):
            flux[d] = self.flux.batch(d)
        self.equations.flux(nodes, self.grid.dimension, metric, flux)
        for d in range(self.grid.refined_directions):
            self.sbp_correction.add(batch, d, self.equations.variables, flux[d], out)

    cdef void divergence(self, int batch, NodeStates nodes, Strided metric, const lanes* diffusive,
                         lanes* out) noexcept nogil:
        """Set `out` to the sum over the directions of the derivatives of the contravariant fluxes."""
        cdef int width = self.equations.variables
        cdef int diffused = self.equations.diffused_variables
        cdef int plane, first, d
        cdef int plane_nodes = self.grid.points * self.grid.points
        cdef lanes* flux[3]
        flux[0] = self.flux.data
        flux[1] = self.flux.data + plane_nodes * width
        for plane in range(nodes.count // plane_nodes):
            first = plane * plane_nodes
            flux[2] = self.flux.data + (2 * plane_nodes + first) * width
            self.advective_flux(self.plane_states(batch, nodes, first), skip_nodes(metric, first), flux)
            if diffusive:
                for d in range(self.grid.dimension):
                    add_to_last_variables(plane_nodes, diffused, diffusive + (d * nodes.count + first) * diffused,
                                          width, flux[d])
            self.differentiate(0, plane_nodes, flux[0], out + first * width)
            self.differentiate(1, plane_nodes, flux[1], out + first * width)
        if self.grid.dimension == 3:
            self.differentiate(2, nodes.count, self.flux.data + 2 * plane_nodes * width, out)

    cdef void advective_flux(self, NodeStates nodes, Strided metric, lanes** out) noexcept nogil:
        self.equations.flux(nodes, self.grid.dimension, metric, out)

    cdef void differentiate(self, int direction, int count, const lanes* flux, lanes* out) noexcept nogil:
        """Differentiate the `flux` at `count` nodes. Direction 0 overwrites `out`, and the others add to it."""
        self.derivative.apply(direction, count, self.equations.variables, flux, out, direction > 0)


cdef class StrongForm(WeakForm):
    """The strong form, (psi, div F) less the element's own flux through its faces, which cancels in CG's assembly."""

    def __init__(self, KernelContext context):
        super().__init__(context)
        self.derivative = self.grid.strong_derivative

    cdef void differentiate(self, int direction, int count, const lanes* flux, lanes* out) noexcept nogil:
        cdef int line, i, last_offset
        cdef int width = self.equations.variables
        cdef int points = self.grid.points
        cdef int inner = width
        cdef double lift_factor = self.grid.lift_factor
        WeakForm.differentiate(self, direction, count, flux, out)
        for _ in range(direction):
            inner *= points
        last_offset = (points - 1) * inner
        for line in range(count * width // (points * inner)):
            for i in range(line * points * inner, (line * points + 1) * inner):
                out[i] += lift_factor * flux[i]
                out[i + last_offset] -= lift_factor * flux[i + last_offset]


cdef inline void add_pair_fluxes(int width, int count, const int* pairs, const double* factors, const lanes* flux,
                                 lanes* out) noexcept nogil:
    """Add the `flux` of each of the `pairs` (count, 2) to both its nodes, times their `factors` (count, 2)."""
    cdef lanes* first_node
    cdef lanes* second_node
    cdef lanes value, first_factor, second_factor
    cdef PrefetchStream ahead = prefetch_stream(count * width)
    cdef int k, v
    for k in range(count):
        first_node = out + pairs[2 * k] * width
        second_node = out + pairs[2 * k + 1] * width
        first_factor = splat(factors[2 * k])
        second_factor = splat(factors[2 * k + 1])
        for v in range(width):
            prefetch_next(&ahead)
            value = flux[k * width + v]
            first_node[v] += first_factor * value
            second_node[v] += second_factor * value


cdef class SplitForm(WeakForm):
    """The split form, sum_j (D + weak D)_ij F#(q_i, q_j), which is flux differencing with a two-point flux F#.

    The matrix has no diagonal and F# is symmetric, so each pair of nodes on a line is computed once. G stays in weak
    form.
    """
    cdef const int[:, :, ::1] pairs
    cdef const double[:, :, ::1] factors
    cdef Array primitives, pair_flux

    def __init__(self, KernelContext context):
        super().__init__(context)
        points = self.grid.points
        dimension = self.grid.dimension
        matrix = context.quadrature.derivative + context.quadrature.weak_derivative
        line_pairs = np.transpose(np.triu_indices(points, 1))
        self.pairs = np.ascontiguousarray(node_lines(dimension, points)[:, :, line_pairs].reshape(dimension, -1, 2))
        self.factors = np.tile(matrix[line_pairs, line_pairs[:, ::-1]], (dimension, self.grid.face_nodes, 1))
        self.primitives = Array(1, self.grid.nodes, self.equations.primitives)
        self.pair_flux = Array(1, PAIRS_AT_ONCE, self.equations.variables)

    cdef void advective_flux(self, NodeStates nodes, Strided metric, lanes** out) noexcept nogil:
        """Give a zero flux, so that the weak form differentiates G alone."""
        cdef int d
        for d in range(self.grid.dimension):
            memset(out[d], 0, nodes.count * self.equations.variables * sizeof(lanes))

    cdef void divergence(self, int batch, NodeStates nodes, Strided metric, const lanes* diffusive,
                         lanes* out) noexcept nogil:
        cdef int d, first, count
        cdef int width = self.equations.variables
        cdef int pair_count = self.pairs.shape[1]
        cdef const lanes* flux = self.pair_flux.data
        if diffusive:
            WeakForm.divergence(self, batch, nodes, metric, diffusive, out)
        else:
            memset(out, 0, nodes.count * width * sizeof(lanes))
        self.equations.primitive_variables(nodes, self.primitives.data)
        for d in range(self.grid.dimension):
            first = 0
            while first < pair_count:
                count = min(pair_count - first, <int>PAIRS_AT_ONCE)
                self.equations.two_point_flux(count, &self.pairs[d, first, 0], self.primitives.data, metric,
                                              self.pair_flux.data)
                if width == 5:
                    add_pair_fluxes(5, count, &self.pairs[d, first, 0], &self.factors[d, first, 0], flux, out)
                else:
                    add_pair_fluxes(width, count, &self.pairs[d, first, 0], &self.factors[d, first, 0], flux, out)
                first += count
            metric.data += self.equations.components


FORMS = {"weak": WeakForm, "strong": StrongForm, "split": SplitForm}
