"""One pass over the mesh: the loop that every operator shares, for CG and DG, on one rank or many."""

from libc.string cimport memcpy
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from numa.cython_kernels.faces cimport Lift
from numa.cython_kernels.lanes cimport less, splat
from numa.cython_kernels.lookahead cimport forget_wishes, set_pace, want_coefficients

from numa.cython_kernels.ledger import LEDGER

cdef enum:
    SAMPLING = 32  # the faces of one batch in so many are timed, as the clock is too slow to be read for each

cdef unsigned int dice = 0
cdef double face_seconds = 0


cdef inline bint sampled() noexcept nogil:
    """At random, so that no pattern in the mesh is favoured."""
    global dice
    dice = dice * 1664525u + 1013904223u
    return (dice >> 24) % SAMPLING == 0


cdef inline void stopwatch(bint timed, int sign) noexcept nogil:
    global face_seconds
    cdef timespec now
    if timed:
        clock_gettime(CLOCK_MONOTONIC, &now)
        face_seconds += sign * (now.tv_sec + 1e-9 * now.tv_nsec)


cdef class Sweep:
    """Takes each batch of elements through its faces, its volume and its closing while it is in cache.

    A face is computed once, just before the first element that needs it, so an element may be updated in place.
    DG has work on every face. CG has work on boundary faces alone, and a `continuity` for its output.

    Messages travel while the interior is computed. DG puts the elements that need other ranks' faces after the
    pause; CG puts the elements that share nodes with other ranks before it.
    """

    def __init__(self, nodal, Array output, int face_width=0, bint two_sided=False):
        self.grid = nodal.grid
        self.equations = nodal.equations
        self.pause = nodal.faces.pause
        self.continuity = None if output is None else nodal.continuity(output)
        self.inputs = []
        if face_width:
            self.faces = nodal.faces
            self.mortar = Mortar(self.grid, nodal.quadrature)
            self.rough = Array(1, 1, 1)
            self.result_nodes = (1 + two_sided) * self.grid.face_nodes
            blocks = 2 if two_sided or self.faces.any_hanging else 1
            buffers = Array(self.faces.buffers, blocks * self.grid.face_nodes, face_width)
            self.results = Traces(self.faces, nodal.result_tables(two_sided), buffers, buffers)

    cdef forget(self):
        """Declare that the output owes nothing to its old values."""
        if self.continuity is not None:
            self.continuity.follow((0, 0), (0, 0))

    cdef Traces traces(self, tables, Array values, bint signed_by_side=False):
        """Declare `values` as an input that is read on faces."""
        self.inputs.append(Traces(self.faces, tables, values, None, signed_by_side))
        return self.inputs[len(self.inputs) - 1]

    cdef void foresee(self, int batch) noexcept nogil:
        """Ask for what a batch needs from memory, during the one before it."""
        want_coefficients(self.grid.metric, batch)

    cdef void face(self, int batch, lanes* out) noexcept nogil:
        """What a batch of faces gives its left elements; the right ones get its negative, or, if the sweep is
        `two_sided`, the negative of a second block of values. It may mark lanes of a hanging batch as `rough`."""

    cdef void hand_to_coarse_side(self, int batch, lanes* out) noexcept nogil:
        """The second block of values becomes what the coarse elements get."""
        cdef int width = self.results.width, size = self.grid.face_nodes * width
        if self.result_nodes == self.grid.face_nodes:
            memcpy(out + size, out, size * sizeof(lanes))
        self.mortar.project(&self.faces.batches[batch], less(splat(0), self.rough.data[0]), width, out + size)

    cdef void element(self, int batch) noexcept nogil:
        """The work on a batch of elements."""

    cdef void lift(self, int batch, lanes* out) noexcept nogil:
        """out += the surface integral of the faces' results, over the quadrature weights."""
        cdef const Lift* lift
        cdef int i
        for i in range(self.faces.first_lift[batch], self.faces.first_lift[batch + 1]):
            lift = &self.faces.lifts[i]
            self.results.add(&lift.source, self.grid.lift, lift.face, out)

    cdef void work(self, int first, int last) noexcept nogil:
        cdef int batch, i
        cdef bint timed
        for batch in range(first, last):
            forget_wishes()
            if batch + 1 < self.grid.batches:
                self.foresee(batch + 1)
            set_pace()
            timed = sampled()
            stopwatch(timed, -1)
            if self.faces is not None:
                for i in range(self.faces.first_batch[batch], self.faces.first_batch[batch + 1]):
                    self.face(i, self.results.packed.batch(self.faces.batches[i].buffer))
                    if self.faces.batches[i].hanging:
                        self.hand_to_coarse_side(i, self.results.packed.batch(self.faces.batches[i].buffer))
            stopwatch(timed, 1)
            self.element(batch)
            if self.continuity is not None:
                stopwatch(timed, -1)
                self.continuity.close(batch)
                stopwatch(timed, 1)

    def run(self):
        global face_seconds
        cdef Traces traces
        face_seconds = 0
        for traces in self.inputs:
            traces.start()
        self.work(0, self.pause)
        for traces in self.inputs:
            traces.finish()
        if self.continuity is not None:
            self.continuity.start()
        self.work(self.pause, self.grid.batches)
        if self.continuity is not None:
            self.continuity.finish()
        if face_seconds:
            LEDGER.credit_faces(SAMPLING * face_seconds)
