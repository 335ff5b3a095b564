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
    """`sums` (batch, 1, variable of the `limiter`'s) takes each element's part of a debt, or of the room."""
    cdef readonly Array sums
    cdef Grid grid
    cdef Limiter limiter
    cdef Array q

    def __init__(self, Limiter limiter, Array q):
        self.grid, self.limiter, self.q = limiter.grid, limiter, q
        self.sums = Array(self.grid.batches, 1, len(limiter.bounded))

    def clip(self, bint locally):
        """Sums what that adds. `locally`, each element first mends what it can."""
        cdef Limiter limiter = self.limiter
        cdef int batch, k, i, width = self.q.width, reference = limiter.equations.reference
        cdef Nodes nodes
        cdef lanes* q
        cdef lanes value, total
        for batch in range(self.grid.batches):
            nodes = self.grid.at_nodes(self.q, batch)
            if locally:
                limiter.limit_tracers(batch, self.q.batch(batch))
            for k in range(self.sums.width):
                q, total = self.q.batch(batch) + limiter.bounded[k], splat(0)
                for i in range(nodes.count * limiter.offends(k, nodes)):
                    value = clipped(q[i * width], first_plus(reference, nodes, width, i), limiter.bounds[k, 0],
                                    limiter.bounds[k, 1])
                    total += at(self.grid.mass.batches[batch], i)[0] * (value - q[i * width])
                    q[i * width] = value
                self.sums.batch(batch)[k] = total

    def shrink(self, const double[::1] towards, const double[::1] shares):
        """Move each variable by a share of the way `towards` a ratio to the amount. Sums what is left of the way."""
        cdef Limiter limiter = self.limiter
        cdef int batch, k, i, width = self.q.width, reference = limiter.equations.reference
        cdef Nodes nodes
        cdef lanes* q
        cdef lanes amount, total
        for batch in range(self.grid.batches):
            nodes = self.grid.at_nodes(self.q, batch)
            for k in range(self.sums.width):
                q, total = self.q.batch(batch) + limiter.bounded[k], splat(0)
                for i in range(nodes.count):
                    amount = first_plus(reference, nodes, width, i)
                    if shares[k]:
                        q[i * width] = clipped(q[i * width] + shares[k] * (towards[k] * amount - q[i * width]), amount,
                                               limiter.bounds[k, 0], limiter.bounds[k, 1])
                    total += at(self.grid.mass.batches[batch], i)[0] * (q[i * width] - towards[k] * amount)
                self.sums.batch(batch)[k] = total
