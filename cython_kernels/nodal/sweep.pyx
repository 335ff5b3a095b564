"""One pass over the mesh: the loop that every operator shares, for CG and DG, on one rank or many."""

from libc.string cimport memcpy
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from numa.cython_kernels.core.lanes cimport lane_mask, less, splat
from numa.cython_kernels.core.prefetch cimport clear_prefetch_queue, enqueue_coefficients, set_prefetch_pace
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.faces cimport Lift

from numa.cython_kernels.core.profiler import PROFILER

cdef enum:
    SAMPLING_PERIOD = 32  # the faces of one batch in so many are timed, as the clock is too slow to read for each

cdef unsigned int random_state = 0
cdef double face_seconds = 0


cdef inline bint should_time() noexcept nogil:
    """Choose at random whether to time a batch, so that no pattern in the mesh is favoured."""
    global random_state
    random_state = random_state * 1664525u + 1013904223u
    return (random_state >> 24) % SAMPLING_PERIOD == 0


cdef inline void add_clock_reading(bint timed, int sign) noexcept nogil:
    """Start (`sign` = -1) or stop (`sign` = 1) the timing of faces, if the batch is `timed`."""
    global face_seconds
    cdef timespec now
    if timed:
        clock_gettime(CLOCK_MONOTONIC, &now)
        face_seconds += sign * (now.tv_sec + 1e-9 * now.tv_nsec)


cdef class Sweep:
    """Takes each batch of elements through its faces, its volume and CG's direct stiffness summation while in cache.

    A subclass overrides `process_faces`, `process_elements` and `prefetch`. A face is computed once, just before the
    first element that needs it, so an element may be updated in place. It gives `face_width` values at each node; if
    that is 0 the sweep has no faces. DG has work on every face. CG has work on boundary faces alone, and makes the
    `output` continuous, if one is given.

    Communication overlaps the work on the interior. DG puts the elements that need other ranks' faces after batch
    `exchange_batch`, and CG puts the elements that share nodes with other ranks before it.
    """

    def __init__(self, KernelContext context, Array output, int face_width=0, bint two_sided=False):
        self.grid = context.grid
        self.equations = context.equations
        self.exchange_batch = context.faces.exchange_batch
        self.gather_scatter = None if output is None else context.gather_scatter(output)
        self.inputs = []
        if face_width:
            self.faces = context.faces
            self.mortar = Mortar(self.grid, context.quadrature)
            self.nearest_node_flags = Array(1, 1, 1)
            self.result_nodes = 2 * self.grid.face_nodes if two_sided else self.grid.face_nodes
            blocks = 2 if two_sided or self.faces.any_hanging else 1
            buffers = Array(self.faces.buffers, blocks * self.grid.face_nodes, face_width)
            self.face_results = TraceReader(self.faces, context.result_tables(two_sided), buffers, buffers)

    cdef ignore_previous_output(self):
        """Declare that the output does not depend on its old values, which CG's hanging nodes need to know."""
        if self.gather_scatter is not None:
            self.gather_scatter.set_stage_coefficients((0, 0), (0, 0))

    cdef TraceReader register_traces(self, tables, Array values, bint contravariant_signs=False):
        """Declare `values` as an input that is read on faces, and return its reader. Each run exchanges its halo."""
        cdef TraceReader reader = TraceReader(self.faces, tables, values, None, contravariant_signs)
        self.inputs.append(reader)
        return reader

    cdef void prefetch(self, int batch) noexcept nogil:
        """Enqueue the data of a batch for prefetching. This is called just before the previous batch is computed."""
        enqueue_coefficients(self.grid.metric, batch)

    cdef void process_faces(self, int batch, lanes* out) noexcept nogil:
        """Set `out` (face node, value) to what a batch of faces gives its left elements.

        The right elements get its negative or, if the sweep is `two_sided`, the negative of a second block of values.
        For a hanging batch it may set `nearest_node_flags`, in the lanes where the mortar must use no polynomial.
        """

    cdef void project_to_coarse_side(self, int batch, lanes* out) noexcept nogil:
        """Set the second block of a hanging batch's results to what the coarse elements get."""
        cdef int width = self.face_results.width
        cdef int size = self.grid.face_nodes * width
        if self.result_nodes == self.grid.face_nodes:
            memcpy(out + size, out, size * sizeof(lanes))
        cdef lane_mask use_nearest = less(splat(0), self.nearest_node_flags.data[0])
        self.mortar.project(&self.faces.batches[batch], use_nearest, width, out + size)

    cdef void process_elements(self, int batch) noexcept nogil:
        """Do the work on one batch of elements. The results of all its faces are ready."""

    cdef void lift(self, int batch, lanes* out) noexcept nogil:
        """Add the surface integral of the faces' results, divided by the quadrature weights, to `out` (node, value)."""
        cdef const Lift* lift
        cdef int i
        for i in range(self.faces.first_lift[batch], self.faces.first_lift[batch + 1]):
            lift = &self.faces.lifts[i]
            self.face_results.add(&lift.source, self.grid.lift_factor, lift.face, out)

    cdef void process_batches(self, int first, int last) noexcept nogil:
        """Process the element batches from `first` up to, but not including, `last`, each after its faces."""
        cdef int batch, i
        cdef bint timed
        cdef lanes* result
        for batch in range(first, last):
            clear_prefetch_queue()
            if batch + 1 < self.grid.batches:
                self.prefetch(batch + 1)
            set_prefetch_pace()
            timed = should_time()
            add_clock_reading(timed, -1)
            if self.faces is not None:
                for i in range(self.faces.first_batch[batch], self.faces.first_batch[batch + 1]):
                    result = self.face_results.packed.batch(self.faces.batches[i].buffer)
                    self.process_faces(i, result)
                    if self.faces.batches[i].hanging:
                        self.project_to_coarse_side(i, result)
            add_clock_reading(timed, 1)
            self.process_elements(batch)
            if self.gather_scatter is not None:
                add_clock_reading(timed, -1)
                self.gather_scatter.dss(batch)
                add_clock_reading(timed, 1)

    def run(self):
        """Make one pass over this rank's elements. It exchanges halos, so every rank must call it."""
        global face_seconds
        cdef TraceReader reader
        face_seconds = 0
        for reader in self.inputs:
            reader.start()
        self.process_batches(0, self.exchange_batch)
        for reader in self.inputs:
            reader.finish()
        if self.gather_scatter is not None:
            self.gather_scatter.start()
        self.process_batches(self.exchange_batch, self.grid.batches)
        if self.gather_scatter is not None:
            self.gather_scatter.finish()
        if face_seconds:
            PROFILER.add_face_time(SAMPLING_PERIOD * face_seconds)
