"""The volume term, J div(F + G) less what the numerical flux adds, in its three forms. CG and DG share it."""

from libc.string cimport memset

from numa.cython_kernels.lanes cimport advanced, splat
from numa.cython_kernels.lookahead cimport Stream, fetch, stream

import numpy as np

from numa.cython_kernels.basis import node_lines

cdef enum:
    PAIRS_AT_ONCE = 32


cdef inline void add_to_last(int count, int last, const lanes* values, int width, lanes* out) noexcept nogil:
    """`values` is (count, last) and `out` (count, width)."""
    cdef Stream ahead = stream(count * last)
    cdef int i, v
    for i in range(count):
        for v in range(last):
            fetch(&ahead)
            out[(i + 1) * width - last + v] += values[i * last + v]


cdef class WeakForm:
    """-(grad psi, F)."""

    def __init__(self, nodal):
        self.grid = nodal.grid
        self.equations = nodal.equations
        self.derivative = self.grid.weak
        self.seams = nodal.seams()
        self.flux = Array(self.grid.dimension, self.grid.nodes, self.equations.variables)
        self.levels = Array(1 + self.grid.dimension, self.grid.nodes, 1)

    cdef void apply(self, int batch, Nodes nodes, Strided metric, const lanes* diffusive, lanes* out) noexcept nogil:
        """`diffusive` is the batch's stored G, or NULL."""
        cdef int count = self.grid.points * self.grid.points, first, d
        cdef bint seamed = self.seams is not None and self.seams.number[batch] >= 0
        self.divergence(batch, nodes, metric, diffusive, out)
        if seamed:
            self.mend(batch, nodes, metric, out)
        if not self.equations.sloped:
            return
        for first in range(nodes.count // count):
            self.equations.level(self.plane(batch, nodes, first * count), self.levels.data + first * count)
        for d in range(self.grid.dimension):
            if self.equations.two_sided:
                self.grid.strong.apply(d, nodes.count, 1, self.levels.data, self.levels.batch(1 + d), False)
            else:
                self.grid.weak.apply(d, nodes.count, 1, self.levels.data, self.levels.batch(1 + d), False)
            if seamed and d < self.grid.halved:
                self.seams.add(batch, d, 1, self.levels.data, self.levels.batch(1 + d))
        for first in range(nodes.count // count):
            first *= count
            self.equations.add_slope_terms(self.plane(batch, nodes, first), self.grid.dimension,
                                           advanced(metric, first), Strided(self.levels.data + first, nodes.count),
                                           out + first * self.equations.variables)

    cdef Nodes plane(self, int batch, Nodes nodes, int first) noexcept nogil:
        """The one that starts at node `first`. Going plane by plane keeps the work in the nearest cache."""
        cdef Strided aux = advanced(nodes.aux, first)
        aux.step *= not self.grid.aux.even[batch]
        return Nodes(self.grid.points * self.grid.points, nodes.q + first * self.equations.variables, aux)

    cdef void mend(self, int batch, Nodes nodes, Strided metric, lanes* out) noexcept nogil:
        cdef lanes* flux[3]
        cdef int d
        for d in range(self.grid.dimension):
            flux[d] = self.flux.batch(d)
        self.equations.flux(nodes, self.grid.dimension, metric, flux)
        for d in range(self.grid.halved):
            self.seams.add(batch, d, self.equations.variables, flux[d], out)

    cdef void divergence(self, int batch, Nodes nodes, Strided metric, const lanes* diffusive,
                         lanes* out) noexcept nogil:
        cdef int width = self.equations.variables, diffused = self.equations.diffused
        cdef int count = self.grid.points * self.grid.points, first, d
        cdef lanes* flux[3]
        flux[0] = self.flux.data
        flux[1] = self.flux.data + count * width
        for first in range(nodes.count // count):
            first *= count
            flux[2] = self.flux.data + (2 * count + first) * width
            self.advective_flux(self.plane(batch, nodes, first), advanced(metric, first), flux)
            for d in range(self.grid.dimension if diffusive else 0):
                add_to_last(count, diffused, diffusive + (d * nodes.count + first) * diffused, width, flux[d])
            self.differentiate(0, count, flux[0], out + first * width)
            self.differentiate(1, count, flux[1], out + first * width)
        if self.grid.dimension == 3:
            self.differentiate(2, nodes.count, self.flux.data + 2 * count * width, out)

    cdef void advective_flux(self, Nodes nodes, Strided metric, lanes** out) noexcept nogil:
        self.equations.flux(nodes, self.grid.dimension, metric, out)

    cdef void differentiate(self, int direction, int count, const lanes* flux, lanes* out) noexcept nogil:
        self.derivative.apply(direction, count, self.equations.variables, flux, out, direction > 0)


cdef class StrongForm(WeakForm):
    """(psi, div F) less the element's own flux through its faces, which cancels between CG's elements."""

    def __init__(self, nodal):
        super().__init__(nodal)
        self.derivative = self.grid.strong

    cdef void differentiate(self, int direction, int count, const lanes* flux, lanes* out) noexcept nogil:
        cdef int width = self.equations.variables, points = self.grid.points, inner = width, line, i, far
        cdef double lift = self.grid.lift
        WeakForm.differentiate(self, direction, count, flux, out)
        for _ in range(direction):
            inner *= points
        far = (points - 1) * inner
        for line in range(count * width // (points * inner)):
            for i in range(line * points * inner, (line * points + 1) * inner):
                out[i] += lift * flux[i]
                out[i + far] -= lift * flux[i + far]


cdef inline void share_out(int width, int count, const int* pairs, const double* factors, const lanes* flux,
                           lanes* out) noexcept nogil:
    cdef lanes* one
    cdef lanes* other
    cdef lanes value, to_one, to_other
    cdef Stream ahead = stream(count * width)
    cdef int k, v
    for k in range(count):
        one = out + pairs[2 * k] * width
        other = out + pairs[2 * k + 1] * width
        to_one = splat(factors[2 * k])
        to_other = splat(factors[2 * k + 1])
        for v in range(width):
            fetch(&ahead)
            value = flux[k * width + v]
            one[v] += to_one * value
            other[v] += to_other * value


cdef class SplitForm(WeakForm):
    """sum_j (D + weak D)_ij F#(q_i, q_j), flux differencing with a two-point flux. G stays in weak form.

    The matrix has no diagonal and F# is symmetric, so each pair of nodes on a line is computed once.
    """
    cdef const int[:, :, ::1] pairs
    cdef const double[:, :, ::1] factors
    cdef Array primitive, pair_flux

    def __init__(self, nodal):
        super().__init__(nodal)
        points = self.grid.points
        dimension = self.grid.dimension
        matrix = nodal.quadrature.derivative + nodal.quadrature.weak_derivative
        ends = np.transpose(np.triu_indices(points, 1))
        self.pairs = np.ascontiguousarray(node_lines(dimension, points)[:, :, ends].reshape(dimension, -1, 2))
        self.factors = np.tile(matrix[ends, ends[:, ::-1]], (dimension, self.grid.face_nodes, 1))
        self.primitive = Array(1, self.grid.nodes, self.equations.primitives)
        self.pair_flux = Array(1, PAIRS_AT_ONCE, self.equations.variables)

    cdef void advective_flux(self, Nodes nodes, Strided metric, lanes** out) noexcept nogil:
        cdef int d
        for d in range(self.grid.dimension):
            memset(out[d], 0, nodes.count * self.equations.variables * sizeof(lanes))

    cdef void divergence(self, int batch, Nodes nodes, Strided metric, const lanes* diffusive,
                         lanes* out) noexcept nogil:
        cdef int width = self.equations.variables, total = self.pairs.shape[1], d, first, count
        cdef const lanes* flux = self.pair_flux.data
        if diffusive:
            WeakForm.divergence(self, batch, nodes, metric, diffusive, out)
        else:
            memset(out, 0, nodes.count * width * sizeof(lanes))
        self.equations.primitive(nodes, self.primitive.data)
        for d in range(self.grid.dimension):
            first = 0
            while first < total:
                count = min(total - first, <int>PAIRS_AT_ONCE)
                self.equations.two_point_flux(count, &self.pairs[d, first, 0], self.primitive.data, metric,
                                              self.pair_flux.data)
                if width == 5:
                    share_out(5, count, &self.pairs[d, first, 0], &self.factors[d, first, 0], flux, out)
                else:
                    share_out(width, count, &self.pairs[d, first, 0], &self.factors[d, first, 0], flux, out)
                first += count
            metric.data += self.equations.components


FORMS = {"weak": WeakForm, "strong": StrongForm, "split": SplitForm}
