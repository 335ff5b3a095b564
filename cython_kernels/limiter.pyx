"""Zhang and Shu's limiter: an element's polynomial shrinks towards its mean just enough to keep within bounds.

It changes no integral and keeps the order of accuracy. The mean itself stays within bounds under an SSP scheme
whose Euler steps are short enough. CG limits each element before the closing, which takes weighted means of the
copies of a node and so keeps any bounds.
"""

cimport cython

from numa.cython_kernels.equations cimport first_plus
from numa.cython_kernels.lanes cimport clamp, lane_mask, less, nowhere, vabs, where

import numpy as np

cdef double TINY = 1e-300, ROUND_OFF = 1e-14, ENDLESS = 1e100


@cython.final
cdef class Limiter:
    """Keeps the amount of fluid `positive`, and each variable in `bounds` between two multiples of that amount.

    One that `rescales` moves the offending nodes of those to the bound, where shrinking would move all nodes as far.
    Then, with or without limits, the equations regularise the state.
    """

    def __init__(self, nodal, bint positive, bounds, bint rescales):
        self.grid = nodal.grid
        self.equations = nodal.equations
        self.positive = positive
        self.rescales = rescales
        self.bounded = np.array(list(bounds), np.intc)
        self.bounds = np.array(list(bounds.values()), float).reshape(-1, 2).clip(-ENDLESS, ENDLESS)
        self.totals = Array(1, 1, self.equations.variables)

    cdef void apply(self, int batch, lanes* q) noexcept nogil:
        cdef Nodes nodes = Nodes(self.grid.state_nodes, q, self.grid.state_aux.batches[batch])
        if self.positive:
            self.keep_positive(nodes, self.grid.mass.batches[batch], q)
        self.limit_tracers(batch, q)
        self.equations.regularise(nodes.count, nodes.aux, q)

    cdef void limit_tracers(self, int batch, lanes* q) noexcept nogil:
        cdef Nodes nodes = Nodes(self.grid.state_nodes, q, self.grid.state_aux.batches[batch])
        cdef Strided mass = self.grid.mass.batches[batch]
        cdef int k
        for k in range(self.bounded.shape[0]):
            if not self.offends(k, nodes):
                continue
            if self.rescales:
                self.rescale(self.bounded[k], self.bounds[k, 0], self.bounds[k, 1], nodes, mass, q)
            else:
                self.keep_within(self.bounded[k], self.bounds[k, 0], self.bounds[k, 1], nodes, mass, q)

    cdef bint offends(self, int which, Nodes nodes) noexcept nogil:
        """Whether any lane leaves these of the bounds. Two extrema take turns, which halves the latency."""
        cdef int i, width = self.equations.variables, reference = self.equations.reference
        cdef const lanes* q = nodes.q + self.bounded[which]
        cdef double low = self.bounds[which, 0], high = self.bounds[which, 1]
        cdef lanes amount, room = splat(0), other = splat(0)
        if low == 0 and high == ENDLESS:
            for i in range(nodes.count):
                room, other = other, vmin(room, q[i * width])
        else:
            for i in range(nodes.count):
                amount = first_plus(reference, nodes, width, i)
                room, other = other, vmin(room, vmin(q[i * width] - low * amount, high * amount - q[i * width]))
        return not nowhere(less(vmin(room, other), splat(0)))

    cdef void keep_positive(self, Nodes nodes, Strided mass, lanes* q) noexcept nogil:
        """All variables shrink alike, so whatever is proportional to the amount stays so."""
        cdef int i, v, width = self.equations.variables, reference = self.equations.reference
        cdef lanes* mean = self.totals.data
        cdef lanes amount, volume, least = splat(0), removed = splat(0)
        cdef lane_mask limited
        for i in range(nodes.count):
            least = vmin(least, first_plus(reference, nodes, width, i))
        limited = less(least, splat(0))
        if nowhere(limited):
            return
        volume = integrate(nodes.count, width, mass, q, mean)
        for v in range(width):
            mean[v] /= volume
        for i in range(nodes.count):
            amount = first_plus(reference, nodes, width, i)
            removed = vmax(removed, -amount / vmax(mean[0] - q[i * width], splat(TINY)))
        removed = clamp(removed, 0, 1)
        for _ in range(nodes.count):
            for v in range(width):
                q[v] = where(limited, q[v] + removed * (mean[v] - q[v]), q[v])
            q += width

    cdef void keep_within(self, int v, double low, double high, Nodes nodes, Strided mass, lanes* q) noexcept nogil:
        """Variable `v` shrinks towards its mean ratio times the amount. Round-off in dry nodes is no offence."""
        cdef int i, width = self.equations.variables, reference = self.equations.reference
        cdef lanes fluid = splat(0), total = splat(0), most = splat(0), removed = splat(0)
        cdef lanes amount, ratio, value, excess
        for i in range(nodes.count):
            amount = first_plus(reference, nodes, width, i)
            fluid += at(mass, i)[0] * amount
            total += at(mass, i)[0] * q[i * width + v]
            most = vmax(most, vabs(q[i * width + v]))
        ratio = where(less(splat(TINY), fluid), total / fluid, splat(0))
        for i in range(nodes.count):
            amount = first_plus(reference, nodes, width, i)
            value = q[i * width + v]
            excess = vmax(value - high * amount, low * amount - value)
            if not nowhere(less(ROUND_OFF * most, excess)):
                excess = where(less(ROUND_OFF * most, excess), excess, splat(0))
                removed = vmax(removed, excess / vmax(vabs(value - ratio * amount), splat(TINY)))
        removed = where(less(splat(TINY), fluid), clamp(removed, 0, 1), splat(0))
        if nowhere(less(splat(0), removed)):
            return
        for i in range(nodes.count):
            q[i * width + v] += removed * (ratio * first_plus(reference, nodes, width, i) - q[i * width + v])

    cdef void rescale(self, int v, double low, double high, Nodes nodes, Strided mass, lanes* q) noexcept nogil:
        """Clip variable `v`, and take back what that adds from each node in proportion to its room. A mean that is
        out of bounds leaves a constant ratio."""
        cdef int i, width = self.equations.variables, reference = self.equations.reference
        cdef lanes debt = splat(0), fluid = splat(0), total = splat(0), amount, value, towards, room, share, ratio
        for i in range(nodes.count):
            amount = first_plus(reference, nodes, width, i)
            value = clipped(q[i * width + v], amount, low, high)
            debt += at(mass, i)[0] * (value - q[i * width + v])
            fluid += at(mass, i)[0] * amount
            total += at(mass, i)[0] * value
            q[i * width + v] = value
        towards = where(less(debt, splat(0)), splat(high), splat(low))
        room = vabs(total - towards * fluid)
        ratio = (total - debt) / vmax(fluid, splat(TINY))
        share = vmin(splat(1), vabs(debt) / vmax(room, splat(TINY)))
        towards = where(less(room, vabs(debt)), ratio, towards)
        for i in range(nodes.count):
            q[i * width + v] += share * (towards * first_plus(reference, nodes, width, i) - q[i * width + v])
