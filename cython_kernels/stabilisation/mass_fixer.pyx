"""A global mass fixer for tracers: clip and assured sum (Bradley et al. 2019).

Diffusion, or a step that is not SSP, can leave an element's mean out of bounds, which no local limiter can correct. The
values are clipped, and the mass that this adds or removes is redistributed over all nodes, in proportion to their
distance from the bound. Both operations act node by node, so a CG field stays continuous.
"""

from numa.cython_kernels.core.lanes cimport at, lanes, splat
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.equations cimport NodeStates, first_variable_plus
from numa.cython_kernels.nodal.grid cimport NodalGrid
from numa.cython_kernels.stabilisation.limiter cimport Limiter, clip_ratio


cdef class MassFixer:
    """Clips and redistributes the variables that `limiter` bounds. The caller sums over the ranks in between.

    `sums` (batch, 3, bounded variable) receives three integrals over each element: the deficit, which is the mass that
    clipping added; the capacity above the lower bound; and, as a negative number, the capacity below the upper bound.
    """
    cdef readonly Array sums
    cdef NodalGrid grid
    cdef Limiter limiter
    cdef Array q

    def __init__(self, Limiter limiter, Array q):
        self.grid = limiter.grid
        self.limiter = limiter
        self.q = q
        self.sums = Array(self.grid.batches, 3, len(limiter.bounded_variables))

    def clip(self, bint locally):
        """Clip the variables to their bounds and fill `sums`. If `locally`, the limiter acts on each element first."""
        cdef Limiter limiter = self.limiter
        cdef int batch, k, i
        cdef int width = self.q.width
        cdef int reference_index = limiter.equations.reference_mass_index
        cdef int bounded_count = self.sums.width
        cdef NodeStates nodes
        cdef lanes* q
        cdef lanes mass, value, weight, deficit, total_mass, total
        for batch in range(self.grid.batches):
            nodes = self.grid.at_nodes(self.q, batch)
            if locally:
                limiter.limit_tracers(batch, self.q.batch(batch))
            for k in range(bounded_count):
                q = self.q.batch(batch) + limiter.bounded_variables[k]
                deficit = splat(0)
                total_mass = splat(0)
                total = splat(0)
                for i in range(nodes.count):
                    mass = first_variable_plus(reference_index, nodes, width, i)
                    weight = at(self.grid.mass.batches[batch], i)[0]
                    value = clip_ratio(q[i * width], mass, limiter.bounds[k, 0], limiter.bounds[k, 1])
                    deficit += weight * (value - q[i * width])
                    total_mass += weight * mass
                    total += weight * value
                    q[i * width] = value
                self.sums.batch(batch)[k] = deficit
                for i in range(2):
                    self.sums.batch(batch)[(i + 1) * bounded_count + k] = total - limiter.bounds[k, i] * total_mass

    def redistribute(self, const double[::1] fractions):
        """Move each variable by its fraction of the way to its lower bound or, if that is negative, its upper bound."""
        cdef Limiter limiter = self.limiter
        cdef int batch, k, i
        cdef int width = self.q.width
        cdef int reference_index = limiter.equations.reference_mass_index
        cdef NodeStates nodes
        cdef lanes* q
        cdef lanes mass, distance
        cdef double low, high, target_ratio
        for batch in range(self.grid.batches):
            nodes = self.grid.at_nodes(self.q, batch)
            for k in range(self.sums.width):
                if fractions[k] == 0:
                    continue
                q = self.q.batch(batch) + limiter.bounded_variables[k]
                low = limiter.bounds[k, 0]
                high = limiter.bounds[k, 1]
                target_ratio = high if fractions[k] < 0 else low
                for i in range(nodes.count):
                    mass = first_variable_plus(reference_index, nodes, width, i)
                    distance = target_ratio * mass - q[i * width]
                    q[i * width] = clip_ratio(q[i * width] + abs(fractions[k]) * distance, mass, low, high)
