"""Shock capturing and shorelines: where a polynomial cannot serve, finite volumes on its nodes take over.

Each node is a cell as wide as its quadrature weight, so both schemes have the same integrals and the same fluxes
between elements, and any blend of them conserves (Hennemann et al. 2021).
"""

from libc.string cimport memset

from numa.cython_kernels.equations cimport Nodes, first_plus
from numa.cython_kernels.lanes cimport (Strided, at, clamp, dot, lane_mask, lanes, less, nowhere, splat,
                                        vabs, vmax, vmin, vsqrt, where)
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.volume cimport WeakForm

import numpy as np

from numa.cython_kernels.basis import node_lines

cdef double TINY = 1e-150
cdef double DEEP = 10  # times a wave's height


cdef struct Cell:
    # How far a cell reaches below and above its node, and 1 / its width.
    double below, above, inverse
    # The three nodes from `first` give its slope: the least of three multiples of their two differences.
    int first
    double lower, upper, central


cdef struct Verdict:
    # On an element: the share of finite volumes; 1, or 0 if it holds a bore; and its greatest amount of fluid.
    lanes share, smooth, most


CELL = np.dtype([(name, np.intc if name == "first" else float)
                 for name in ("below", "above", "inverse", "first", "lower", "upper", "central")], align=True)


def _cells(basis):
    """Monotonised central slopes inside, and minmod of the two nearest differences at the ends."""
    cells = np.zeros(basis.points, CELL)
    x = basis.nodes
    gaps = np.diff(basis.nodes)
    edges = basis.weights[:basis.degree].cumsum() - 1
    cells["below"][1:] = x[1:] - edges
    cells["above"][:basis.degree] = edges - x[:basis.degree]
    cells["inverse"] = 1 / basis.weights
    for k in range(basis.points if basis.degree > 1 else 0):
        first = cells["first"][k] = min(max(k - 1, 0), basis.points - 3)
        reach = (cells["below"][k], cells["above"][k]) if first == k - 1 else gaps[first:first + 2]
        cells["lower"][k] = 1 / reach[0]
        cells["upper"][k] = 1 / reach[1]
        cells["central"][k] = 1 / (x[first + 2] - x[first])
    return cells


cdef inline lanes limited_slope(const Cell* cell, lanes a, lanes b, lanes c) noexcept nogil:
    cdef lanes lower = cell.lower * (b - a), upper = cell.upper * (c - b), central = cell.central * (c - a)
    return vmax(splat(0), vmin(central, vmin(lower, upper))) + vmin(splat(0), vmax(central, vmax(lower, upper)))


cdef class Subcells(WeakForm):
    """The `smooth` volume term, blended in each element with second-order finite volumes."""
    cdef WeakForm smooth
    cdef const Cell[::1] cells
    cdef const int[:, :, ::1] lines
    cdef const double[:, ::1] top_modes, to_edges
    cdef double threshold
    cdef Array amounts, inverses, values, signal, heights, sides, side_aux, normals, fluxes, residual

    def __init__(self, nodal, WeakForm smooth):
        super().__init__(nodal)
        basis = nodal.basis
        grid = self.grid
        equations = self.equations
        self.smooth = smooth
        self.cells = _cells(basis)
        self.lines = node_lines(grid.dimension, grid.points)
        # These sums of the metric telescope as its derivative does, which keeps a uniform flow uniform.
        self.to_edges = np.eye(basis.points)[0] + (basis.weights[:, None] * basis.derivative).cumsum(axis=0)
        degrees = np.arange(basis.points - len(basis.top_modes), basis.points)
        self.top_modes = basis.top_modes / np.sqrt(2 * degrees + 1)[:, None]
        # A hundredth of Hennemann's, which is for density times pressure and lets a weak bore ring.
        self.threshold = 0.005 * 10 ** (-1.8 * basis.points ** 0.25)
        edges = grid.face_nodes * basis.degree
        self.amounts = Array(1, grid.nodes, 1)
        self.values = Array(1, grid.nodes, equations.variables + 1)
        self.sides = Array(2, edges, equations.variables)
        self.side_aux = Array(2, edges, equations.face_auxiliaries)
        self.normals = Array(1, edges, equations.components + 1)
        self.fluxes = Array(2, edges, equations.variables)
        self.residual = Array(1, grid.nodes, equations.variables)
        self.heights = Array(1, grid.nodes, 1)
        self.signal = Array(1, grid.nodes, equations.components + 1)
        self.inverses = Array(1, grid.nodes, 1)

    cdef void apply(self, int batch, Nodes nodes, Strided metric, const lanes* diffusive, lanes* out) noexcept nogil:
        cdef int i, width = self.equations.variables
        cdef lanes* rough = self.residual.data
        cdef Verdict verdict
        self.judge(nodes, &verdict)
        cdef lanes share = verdict.share
        cdef lane_mask some = less(splat(0), share), partly = less(share, splat(1))
        if not nowhere(partly):
            self.smooth.apply(batch, nodes, metric, NULL, out)
        if not nowhere(some):
            memset(rough, 0, nodes.count * width * sizeof(lanes))
            if not nowhere(less(splat(0), verdict.most)):
                self.finite_volumes(nodes, metric, verdict.smooth, rough)
            for i in range(nodes.count * width):
                out[i] = where(partly, where(some, out[i] + share * (rough[i] - out[i]), out[i]), rough[i])
        if diffusive:
            self.add_diffusion(diffusive, out)

    cdef void judge(self, Nodes nodes, Verdict* verdict) noexcept nogil:
        """The share is 1 where the level varies by as much as the least amount, so wherever a node
        is dry; and where the highest modes of the level are large beside the mean amount."""
        cdef int i, d, line, mode, width = self.equations.variables, points = self.grid.points
        cdef lanes* level = self.levels.data
        cdef lanes* amount = self.amounts.data
        cdef lanes least, low, high, part, like_a_bore, rough, mean = splat(0), energy = splat(0)
        for i in range(nodes.count):
            amount[i] = first_plus(self.equations.reference, nodes, width, i)
            level[i] = first_plus(self.equations.datum, nodes, width, i)
        least = amount[0]
        verdict.most = amount[0]
        low = level[0]
        high = level[0]
        for i in range(nodes.count):
            least = vmin(least, amount[i])
            verdict.most = vmax(verdict.most, amount[i])
            low = vmin(low, level[i])
            high = vmax(high, level[i])
            mean += amount[i]
        verdict.share = clamp(2.0 - (least - self.equations.thin) / (high - low + TINY), 0, 1)
        verdict.smooth = splat(1)
        # A bore stands clear of the shore, and it is the level and not the bed that makes its depth vary.
        like_a_bore = clamp(10.0 * (high - low) / (verdict.most - least + TINY) - 6.0, 0, 1)
        like_a_bore *= clamp(DEEP * least / (vmax(verdict.most, high - low) + TINY) - 0.5, 0, 1)
        if nowhere(less(splat(0), like_a_bore)) and nowhere(less(verdict.share, splat(1))):
            return
        for d in range(self.grid.dimension):
            for line in range(self.grid.face_nodes):
                for mode in range(self.top_modes.shape[0]):
                    part = splat(0)
                    for i in range(points):
                        part += self.top_modes[mode, i] * level[self.lines[d, line, i]]
                    energy += part * part
        energy *= splat(nodes.count * points / self.threshold) / (mean * mean + TINY)
        rough = clamp(energy - 0.5, 0, 1)
        verdict.share = vmax(verdict.share, rough)
        verdict.smooth = 1.0 - rough * like_a_bore

    cdef void finite_volumes(self, Nodes nodes, Strided metric, lanes smooth, lanes* out) noexcept nogil:
        """The values reconstructed are the first variable, each other's ratio to the amount, and the level."""
        cdef int i, v, d, width = self.equations.variables, edges = self.sides.nodes, stored = self.side_aux.width
        cdef lanes* values = self.values.data
        cdef bint some_deep = self.equations.datum >= 0 and self.measure_waves(nodes)
        cdef lanes inverse
        for i in range(nodes.count):
            self.inverses.data[i] = inverse = splat(1) / vmax(self.amounts.data[i], splat(TINY))
            values[0] = nodes.q[i * width]
            values[width] = self.levels.data[i]
            for v in range(1, width):
                values[v] = inverse * nodes.q[i * width + v]
            values += width + 1
        for d in range(self.grid.dimension):
            if width == 3:
                reconstruct(self, 3, d, nodes, smooth)
            else:
                reconstruct(self, width, d, nodes, smooth)
            if some_deep:
                self.join_deep_cells(d, nodes, smooth)
            self.equations.numerical_flux(Nodes(edges, self.sides.batch(0), Strided(self.side_aux.batch(0), stored)),
                                          Nodes(edges, self.sides.batch(1), Strided(self.side_aux.batch(1), stored)),
                                          self.edge_normals(d, metric), self.fluxes.data)
            self.difference(d, out)
        if self.equations.datum >= 0:
            self.equations.add_slope_terms(nodes, self.grid.dimension, metric,
                                           Strided(self.levels.data, nodes.count), out)

    cdef bint measure_waves(self, Nodes nodes) noexcept nogil:
        """The height of the wave that would carry each node's current, and whether any node is deep beside it."""
        cdef int i, components = self.equations.components
        cdef const lanes* signal = self.signal.data
        cdef lanes froude, least = splat(1)
        self.equations.signal(nodes, self.signal.data)
        for i in range(nodes.count):
            froude = vsqrt(dot(components, signal, signal) + TINY) / (signal[components] + TINY)
            self.heights.data[i] = froude * self.amounts.data[i]
            least = vmin(froude, least)
            signal += components + 1
        return not nowhere(less(DEEP * least, splat(1)))

    cdef void join_deep_cells(self, int d, Nodes nodes, lanes smooth) noexcept nogil:
        """Where waves are linear, both sides of an edge take the mean of its nodes, which conserves their energy.

        An element that reaches from a shore to the abyss would otherwise damp a tsunami at its source.
        """
        cdef int line, k, v, side, a, b, edge, width = self.equations.variables
        cdef const lanes* level = self.levels.data
        cdef const lanes* amount = self.amounts.data
        cdef lanes* slope = self.levels.batch(1 + d)
        cdef lanes* q
        cdef lanes* datum
        cdef lanes share, height, before, rise
        for line in range(self.grid.face_nodes):
            for k in range(self.grid.points - 1):
                a = self.lines[d, line, k]
                b = self.lines[d, line, k + 1]
                edge = line * (self.grid.points - 1) + k
                height = vmax(vabs(level[a] - level[b]), vmax(self.heights.data[a], self.heights.data[b]))
                share = clamp((vmin(amount[a], amount[b]) - self.equations.thin) / (DEEP * height + TINY) - 1.0, 0, 1)
                share *= smooth
                if nowhere(less(splat(0), share)):
                    continue
                for side in range(2):
                    q = self.sides.batch(side) + edge * width
                    datum = self.side_aux.batch(side) + edge * self.side_aux.width + self.equations.datum
                    before = q[0]
                    rise = share * (0.5 * (level[a] + level[b]) - q[0] - datum[0])
                    for v in range(width):
                        q[v] += share * (0.5 * (nodes.q[a * width + v] + nodes.q[b * width + v]) - q[v])
                    datum[0] += rise + (before - q[0])
                    slope[b if side else a] += (1 - 2 * side) * self.cells[k + side].inverse * rise

    cdef Strided edge_normals(self, int d, Strided metric) noexcept nogil:
        cdef int edge, j, c, degree = self.grid.points - 1, components = self.equations.components
        cdef lanes* normal = self.normals.data
        cdef lanes inverse
        metric.data += d * components
        for edge in range(self.normals.nodes if metric.step else 1):
            # As departures from the first node's, so that a constant metric gives the same bits however it is stored.
            for c in range(components):
                normal[c] = inverse = at(metric, self.lines[d, edge // degree, 0])[c]
                for j in range(1, degree + 1):
                    normal[c] += self.to_edges[edge % degree, j] * (
                        at(metric, self.lines[d, edge // degree, j])[c] - inverse)
            normal[components] = vsqrt(dot(components, normal, normal))
            inverse = splat(1) / normal[components]
            for c in range(components):
                normal[c] *= inverse
            normal += components + 1
        return Strided(self.normals.data, components + 1 if metric.step else 0)

    cdef void difference(self, int d, lanes* out) noexcept nogil:
        cdef int line, k, v, width = self.equations.variables
        cdef const lanes* leaving = self.fluxes.data
        cdef const lanes* entering = self.fluxes.batch(self.equations.datum >= 0)
        cdef lanes* below
        cdef lanes* above
        for line in range(self.grid.face_nodes):
            for k in range(self.grid.points - 1):
                below = out + self.lines[d, line, k] * width
                above = out + self.lines[d, line, k + 1] * width
                for v in range(width):
                    below[v] += self.cells[k].inverse * leaving[v]
                    above[v] -= self.cells[k + 1].inverse * entering[v]
                leaving += width
                entering += width

    cdef void add_diffusion(self, const lanes* diffusive, lanes* out) noexcept nogil:
        cdef int i, v, nodes = self.grid.nodes, width = self.equations.variables, diffused = self.equations.diffused
        for i in range(self.grid.dimension):
            self.grid.weak.apply(i, nodes, diffused, diffusive + i * nodes * diffused, self.residual.data, i > 0)
        for i in range(nodes):
            for v in range(diffused):
                out[(i + 1) * width - diffused + v] += self.residual.data[i * diffused + v]


cdef inline void reconstruct(Subcells self, int width, int d, Nodes nodes, lanes smooth) noexcept nogil:
    """The states on both sides of each edge across direction d, and the slope of the level inside each cell.

    Next to a dry node there are no slopes, as the level there is the ground's. An end cell cannot see the next
    element, so its slope would overshoot at a bore; it also shows at most twice its amount.
    """
    cdef int line, k, v, node, a, b, c, degree = self.grid.points - 1, row = width + 1
    cdef const lanes* amount = self.amounts.data
    cdef const lanes* values = self.values.data
    cdef lanes* slopes = self.fluxes.data
    cdef lanes* level_slope = self.levels.batch(1 + d)
    cdef const int* stencil
    cdef const Cell* cell
    cdef lane_mask wet
    cdef lanes most, inverse
    for line in range(self.grid.face_nodes):
        for k in range(degree + 1):
            cell = &self.cells[k]
            node = self.lines[d, line, k]
            stencil = &self.lines[d, line, cell.first]
            a = stencil[0]
            b = stencil[1]
            c = stencil[min(2, degree)]
            wet = less(splat(self.equations.thin), vmin(amount[a], vmin(amount[b], amount[c])))
            for v in range(row):
                slopes[v] = where(wet, limited_slope(cell, values[a * row + v], values[b * row + v],
                                                     values[c * row + v]), splat(0))
            if k == 0 or k == degree:
                for v in range(row):
                    slopes[v] *= smooth
                most = cell.inverse * amount[node]
                slopes[0] = vmax(-most, vmin(most, slopes[0]))
            inverse = self.inverses.data[node]
            if k < degree:
                extrapolate(self, width, nodes, node, cell.above, slopes, 0, line * degree + k)
            if k > 0:
                extrapolate(self, width, nodes, node, -cell.below, slopes, 1, line * degree + k - 1)
            # Weighted by the cell's mean amount over its node's.
            level_slope[node] = slopes[width] * (1.0 + 0.5 * (cell.above - cell.below) * slopes[0] * inverse)


cdef inline void extrapolate(Subcells self, int width, Nodes nodes, int node, double reach, const lanes* slopes,
                             int side, int edge) noexcept nogil:
    cdef const lanes* values = self.values.data + node * (width + 1)
    cdef lanes* q = self.sides.batch(side) + edge * width
    cdef lanes* aux = self.side_aux.batch(side) + edge * self.side_aux.width
    cdef lanes amount = self.amounts.data[node] + reach * slopes[0]
    cdef int v
    # A cell that drains through its deeper side must not leave its momentum behind in the last of its fluid.
    cdef lanes ratio_reach = reach * clamp(2.0 - amount * self.inverses.data[node], 0, 1)
    q[0] = values[0] + reach * slopes[0]
    for v in range(1, width):
        q[v] = amount * (values[v] + ratio_reach * slopes[v])
    for v in range(self.side_aux.width):
        aux[v] = at(nodes.aux, node)[v]
    if self.equations.datum >= 0:
        aux[self.equations.datum] += reach * (slopes[width] - slopes[0])
