"""The projection of a discontinuous field onto CG's continuous space."""

from libc.string cimport memcpy

from numa.cython_kernels.core.lanes cimport lanes
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.sweep cimport Sweep


cdef class ContinuousProjection(Sweep):
    """Sets `out` to the continuous field that is nearest to `source` and has the same integrals.

    On a conforming mesh this is one direct stiffness summation. With hanging nodes the mass matrix is not diagonal: the
    first of the `iterations` uses the lumped mass, which smooths, and each further one corrects the result.
    """
    cdef Array source, out
    cdef int iterations

    def __init__(self, KernelContext context, Array source, Array out, int iterations):
        super().__init__(context, out)
        self.source = source
        self.out = out
        self.iterations = iterations

    cdef void process_elements(self, int batch) noexcept nogil:
        memcpy(self.out.batch(batch), self.source.batch(batch), self.out.nodes * self.out.width * sizeof(lanes))

    def run(self):
        self.ignore_previous_output()
        Sweep.run(self)
        for _ in range(self.iterations - 1):
            self.gather_scatter.set_stage_coefficients((1, 0), (0, 0))
            Sweep.run(self)
