"""The positivity- and bound-preserving limiter of Zhang and Shu (2010), and a variant that clips and rescales.

An element's polynomial is shrunk towards its mean just enough to lie within the bounds. This changes no integral and
keeps the order of accuracy. The mean itself stays within the bounds under an SSP scheme whose Euler steps are short
enough. CG limits each element before the direct stiffness summation, which takes weighted means of the copies of a node
and so keeps any bounds.
"""

cimport cython

from numa.cython_kernels.core.lanes cimport clamp, lane_mask, less, nowhere, vabs, where
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.equations cimport first_variable_plus

import numpy as np

cdef double TINY = 1e-300
cdef double ROUND_OFF = 1e-14
cdef double UNBOUNDED = 1e100


@cython.final
cdef class Limiter:
    """Keeps the mass (density or depth) non-negative if `positive`, and tracers within their `bounds`.

    `bounds` maps a variable to the lowest and the highest ratio that it may have to the mass. A limiter that `rescales`
    moves only the violating nodes of those variables to the bound, whereas shrinking moves all nodes in the same
    proportion.
    """

    def __init__(self, KernelContext context, bint positive, bounds, bint rescales):
        self.grid = context.grid
        self.equations = context.equations
        self.positive = positive
        self.rescales = rescales
        self.bounded_variables = np.array(list(bounds), np.intc)
        self.bounds = np.array(list(bounds.values()), float).reshape(-1, 2).clip(-UNBOUNDED, UNBOUNDED)
        self.totals = Array(1, 1, self.equations.variables)

    cdef void apply(self, int batch, lanes* q) noexcept nogil:
        """Limit the state `q` of a batch in place. Then, with or without limits, let the equations regularise it."""
        cdef NodeStates nodes = NodeStates(self.grid.state_nodes, q, self.grid.state_aux.batches[batch])
        if self.positive:
            self.limit_mass(nodes, self.grid.mass.batches[batch], q)
        self.limit_tracers(batch, q)
        self.equations.regularise(nodes.count, nodes.aux, q)

    cdef void limit_tracers(self, int batch, lanes* q) noexcept nogil:
        cdef NodeStates nodes = NodeStates(self.grid.state_nodes, q, self.grid.state_aux.batches[batch])
        cdef Strided weights = self.grid.mass.batches[batch]
        cdef int k
        for k in range(self.bounded_variables.shape[0]):
            if not self.violates_bounds(k, nodes):
                continue
            if self.rescales:
                self.clip_and_rescale(self.bounded_variables[k], self.bounds[k, 0], self.bounds[k, 1], nodes, weights,
                                      q)
            else:
                self.shrink_towards_mean(self.bounded_variables[k], self.bounds[k, 0], self.bounds[k, 1], nodes,
                                         weights, q)

    cdef bint violates_bounds(self, int bound, NodeStates nodes) noexcept nogil:
        """Return whether any node of any lane violates row `bound` of the bounds.

        Two running minima take turns, which halves the latency.
        """
        cdef int i
        cdef int width = self.equations.variables
        cdef int reference_index = self.equations.reference_mass_index
        cdef const lanes* q = nodes.q + self.bounded_variables[bound]
        cdef double low = self.bounds[bound, 0]
        cdef double high = self.bounds[bound, 1]
        cdef lanes mass, node_margin
        cdef lanes margin = splat(0)
        cdef lanes other_margin = splat(0)
        if low == 0 and high == UNBOUNDED:
            for i in range(nodes.count):
                margin, other_margin = other_margin, vmin(margin, q[i * width])
        else:
            for i in range(nodes.count):
                mass = first_variable_plus(reference_index, nodes, width, i)
                node_margin = vmin(q[i * width] - low * mass, high * mass - q[i * width])
                margin, other_margin = other_margin, vmin(margin, node_margin)
        return not nowhere(less(vmin(margin, other_margin), splat(0)))

    cdef void limit_mass(self, NodeStates nodes, Strided weights, lanes* q) noexcept nogil:
        """Shrink the state towards its mean until the mass is nowhere negative.

        All variables shrink alike, so whatever is proportional to the mass stays so.
        """
        cdef int i, v
        cdef int width = self.equations.variables
        cdef int reference_index = self.equations.reference_mass_index
        cdef lanes* mean = self.totals.data
        cdef lanes mass, volume
        cdef lanes min_mass = splat(0)
        cdef lanes shrinkage = splat(0)
        cdef lane_mask limited
        for i in range(nodes.count):
            min_mass = vmin(min_mass, first_variable_plus(reference_index, nodes, width, i))
        limited = less(min_mass, splat(0))
        if nowhere(limited):
            return
        volume = integrate(nodes.count, width, weights, q, mean)
        for v in range(width):
            mean[v] /= volume
        for i in range(nodes.count):
            mass = first_variable_plus(reference_index, nodes, width, i)
            shrinkage = vmax(shrinkage, -mass / vmax(mean[0] - q[i * width], splat(TINY)))
        shrinkage = clamp(shrinkage, 0, 1)
        for _ in range(nodes.count):
            for v in range(width):
                q[v] = where(limited, q[v] + shrinkage * (mean[v] - q[v]), q[v])
            q += width

    cdef void shrink_towards_mean(self, int v, double low, double high, NodeStates nodes, Strided weights,
                                  lanes* q) noexcept nogil:
        """Shrink variable `v` towards its mean ratio times the mass, until it is within its bounds.

        Round-off at dry nodes does not count as a violation.
        """
        cdef int i
        cdef int width = self.equations.variables
        cdef int reference_index = self.equations.reference_mass_index
        cdef lanes total_mass = splat(0)
        cdef lanes total = splat(0)
        cdef lanes max_magnitude = splat(0)
        cdef lanes shrinkage = splat(0)
        cdef lanes mass, mean_ratio, value, excess
        for i in range(nodes.count):
            mass = first_variable_plus(reference_index, nodes, width, i)
            total_mass += at(weights, i)[0] * mass
            total += at(weights, i)[0] * q[i * width + v]
            max_magnitude = vmax(max_magnitude, vabs(q[i * width + v]))
        mean_ratio = where(less(splat(TINY), total_mass), total / total_mass, splat(0))
        for i in range(nodes.count):
            mass = first_variable_plus(reference_index, nodes, width, i)
            value = q[i * width + v]
            excess = vmax(value - high * mass, low * mass - value)
            if not nowhere(less(ROUND_OFF * max_magnitude, excess)):
                excess = where(less(ROUND_OFF * max_magnitude, excess), excess, splat(0))
                shrinkage = vmax(shrinkage, excess / vmax(vabs(value - mean_ratio * mass), splat(TINY)))
        shrinkage = where(less(splat(TINY), total_mass), clamp(shrinkage, 0, 1), splat(0))
        if nowhere(less(splat(0), shrinkage)):
            return
        for i in range(nodes.count):
            mass = first_variable_plus(reference_index, nodes, width, i)
            q[i * width + v] += shrinkage * (mean_ratio * mass - q[i * width + v])

    cdef void clip_and_rescale(self, int v, double low, double high, NodeStates nodes, Strided weights,
                               lanes* q) noexcept nogil:
        """Clip variable `v`, and restore its integral from each node in proportion to its distance from the bound.

        If the mean is itself out of bounds, the result is a constant ratio.
        """
        cdef int i
        cdef int width = self.equations.variables
        cdef int reference_index = self.equations.reference_mass_index
        cdef lanes mass, value, target_ratio, capacity, fraction, mean_ratio
        cdef lanes deficit = splat(0)
        cdef lanes total_mass = splat(0)
        cdef lanes total = splat(0)
        for i in range(nodes.count):
            mass = first_variable_plus(reference_index, nodes, width, i)
            value = clip_ratio(q[i * width + v], mass, low, high)
            deficit += at(weights, i)[0] * (value - q[i * width + v])
            total_mass += at(weights, i)[0] * mass
            total += at(weights, i)[0] * value
            q[i * width + v] = value
        target_ratio = where(less(deficit, splat(0)), splat(high), splat(low))
        capacity = vabs(total - target_ratio * total_mass)
        mean_ratio = (total - deficit) / vmax(total_mass, splat(TINY))
        fraction = vmin(splat(1), vabs(deficit) / vmax(capacity, splat(TINY)))
        target_ratio = where(less(capacity, vabs(deficit)), mean_ratio, target_ratio)
        for i in range(nodes.count):
            mass = first_variable_plus(reference_index, nodes, width, i)
            q[i * width + v] += fraction * (target_ratio * mass - q[i * width + v])
