"""A modal filter that is conservative on curved elements and well-balanced: it leaves a state of rest alone."""

from libc.string cimport memcpy

from numa.cython_kernels.core.lanes cimport Strided, at, lanes, skip_nodes, splat
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.core.tensor cimport TensorProduct
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.equations cimport NodeStates, first_variable_plus
from numa.cython_kernels.nodal.sweep cimport Sweep
from numa.cython_kernels.stabilisation.limiter cimport Limiter, integrate


cdef class LimiterSweep(Sweep):
    """Applies the limiter to `q`. For CG, direct stiffness summation follows if the result is to be `continuous`."""
    cdef Array q
    cdef Limiter limiter

    def __init__(self, KernelContext context, Limiter limiter, Array q, bint continuous=True):
        super().__init__(context, q if continuous else None)
        self.q = q
        self.limiter = limiter

    cdef void process_elements(self, int batch) noexcept nogil:
        self.limiter.apply(batch, self.q.batch(batch))


cdef class ModalFilter(LimiterSweep):
    """Applies the filter `matrix` along the first `directions` of `q`, and then the limiter.

    A constant is added to each element, or to each of its levels if the vertical is not filtered, to restore its
    integral. Filtering J q would conserve too, but would not keep a uniform state uniform.
    """
    cdef Array scratch, totals
    cdef TensorProduct matrix
    cdef int directions, nodes

    def __init__(self, KernelContext context, Limiter limiter, Array q, matrix, int directions):
        super().__init__(context, limiter, q)
        self.matrix = TensorProduct(matrix)
        self.directions = directions
        self.nodes = len(matrix) ** int(directions)
        self.scratch = Array(3, q.nodes, q.width)
        self.totals = Array(1, 1, q.width)

    cdef void process_elements(self, int batch) noexcept nogil:
        cdef lanes* q = self.q.batch(batch)
        cdef int block, first
        for block in range(self.q.nodes // self.nodes):
            first = block * self.nodes
            self.filter_block(skip_nodes(self.grid.mass.batches[batch], first),
                              skip_nodes(self.grid.state_aux.batches[batch], first), q + first * self.q.width)
        self.limiter.apply(batch, q)

    cdef void filter_block(self, Strided mass, Strided aux, lanes* q) noexcept nogil:
        """Filter the nodes of one element, or of one of its levels, in place, and restore their integrals."""
        cdef const lanes* unfiltered = q
        cdef lanes* change = self.scratch.batch(0)
        cdef lanes* integral_change = self.totals.data
        cdef int i, v
        cdef int nodes = self.nodes
        cdef int width = self.q.width
        cdef lanes inverse_volume
        if self.equations.bed_index >= 0 or self.equations.tracers:
            unfiltered = self.smooth_part(mass, NodeStates(nodes, q, aux))
        self.matrix.apply(self.directions, width, unfiltered, change, self.scratch.batch(1))
        for i in range(nodes * width):
            change[i] -= unfiltered[i]
        inverse_volume = splat(1) / integrate(nodes, width, mass, change, integral_change)
        for i in range(nodes):
            for v in range(width):
                q[i * width + v] += change[i * width + v] - inverse_volume * integral_change[v]

    cdef const lanes* smooth_part(self, Strided weights, NodeStates nodes) noexcept nogil:
        """Return the state with what must not be filtered taken out.

        Over a bed it is the free surface that is smooth, and not the depth. So the bed is replaced by fluid that has
        the element's mean ratio of each variable to the mass. Over a reference state, the tracers lose their reference
        mixing ratios, and then their mean ratio times the reference mass, so that a constant ratio stays constant.
        """
        cdef lanes* out = self.scratch.batch(2)
        cdef int i, v
        cdef int width = self.q.width
        cdef int first_tracer = self.equations.first_tracer
        cdef int reference_index = self.equations.reference_mass_index
        cdef int bed_index = self.equations.bed_index
        cdef lanes node_mass, reference_ratio, mean_ratio
        cdef lanes total_mass = splat(0)
        memcpy(out, nodes.q, nodes.count * width * sizeof(lanes))
        for i in range(nodes.count):
            node_mass = first_variable_plus(reference_index, nodes, width, i)
            total_mass += at(weights, i)[0] * node_mass
            for v in range(self.equations.reference_ratios):
                reference_ratio = at(nodes.aux, i)[self.equations.first_reference_ratio + v]
                out[i * width + first_tracer + v] -= reference_ratio * node_mass
        integrate(nodes.count, width, weights, out, self.totals.data)
        for v in range(width):
            mean_ratio = self.totals.data[v] / total_mass
            if bed_index >= 0:
                for i in range(nodes.count):
                    out[i * width + v] += mean_ratio * at(nodes.aux, i)[bed_index]
            elif first_tracer <= v < first_tracer + self.equations.tracers:
                for i in range(nodes.count):
                    out[i * width + v] -= mean_ratio * at(nodes.aux, i)[reference_index]
        return out
