"""What no element can mend alone: a mean that is out of bounds, after diffusion or a step that is not SSP.

Values are clipped, and the mass that this makes or takes is a debt that all nodes pay, each in proportion to its room
within the bounds (Bradley et al. 2019). Both act node by node, so CG stays continuous.
"""

from numa.cython_kernels.equations cimport Nodes, first_plus
from numa.cython_kernels.grid cimport Grid
from numa.cython_kernels.lanes cimport at, lanes, splat
from numa.cython_kernels.limiter cimport Limiter, clipped
from numa.cython_kernels.storage cimport Array


cdef class Repair:
    """`sums` (batch, 3, variable of the `limiter`'s) takes each element's part of a debt, and of the room that is
    left above the low bound and, as a negative number, under the high one."""
    cdef readonly Array sums
    cdef Grid grid
    cdef Limiter limiter
    cdef Array q

    def __init__(self, Limiter limiter, Array q):
        self.grid = limiter.grid
        self.limiter = limiter
        self.q = q
        self.sums = Array(self.grid.batches, 3, len(limiter.bounded))

    def clip(self, bint locally):
        """`locally`, each element first mends what it can."""
        cdef Limiter limiter = self.limiter
        cdef int batch, k, i, width = self.q.width, reference = limiter.equations.reference, count = self.sums.width
        cdef Nodes nodes
        cdef lanes* q
        cdef lanes amount, value, mass, debt, fluid, total
        for batch in range(self.grid.batches):
            nodes = self.grid.at_nodes(self.q, batch)
            if locally:
                limiter.limit_tracers(batch, self.q.batch(batch))
            for k in range(count):
                q = self.q.batch(batch) + limiter.bounded[k]
                debt = splat(0)
                fluid = splat(0)
                total = splat(0)
                for i in range(nodes.count):
                    amount = first_plus(reference, nodes, width, i)
                    mass = at(self.grid.mass.batches[batch], i)[0]
                    value = clipped(q[i * width], amount, limiter.bounds[k, 0], limiter.bounds[k, 1])
                    debt += mass * (value - q[i * width])
                    fluid = fluid + mass * amount
                    total = total + mass * value
                    q[i * width] = value
                self.sums.batch(batch)[k] = debt
                for i in range(2):
                    self.sums.batch(batch)[(i + 1) * count + k] = total - limiter.bounds[k, i] * fluid

    def repay(self, const double[::1] shares):
        """Move each variable by a share of the way to its low bound, or by a negative one to its high bound."""
        cdef Limiter limiter = self.limiter
        cdef int batch, k, i, width = self.q.width, reference = limiter.equations.reference
        cdef Nodes nodes
        cdef lanes* q
        cdef lanes amount, way
        for batch in range(self.grid.batches):
            nodes = self.grid.at_nodes(self.q, batch)
            for k in range(self.sums.width):
                q = self.q.batch(batch) + limiter.bounded[k]
                for i in range(nodes.count if shares[k] else 0):
                    amount = first_plus(reference, nodes, width, i)
                    way = limiter.bounds[k, <int>(shares[k] < 0)] * amount - q[i * width]
                    q[i * width] = clipped(q[i * width] + abs(shares[k]) * way, amount, limiter.bounds[k, 0],
                                           limiter.bounds[k, 1])
