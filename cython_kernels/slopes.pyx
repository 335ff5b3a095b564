"""The DG derivatives of a field in reference coordinates, with the mean of the two sides at each face (BR1)."""

from numa.cython_kernels.faces cimport FaceBatch, Lift
from numa.cython_kernels.lanes cimport no_lanes
from numa.cython_kernels.lookahead cimport want_batch


cdef class Slopes(Sweep):
    """Differentiates `potential` in reference coordinates, for the sweeps that derive from it.

    `differentiate` leaves one batch's derivatives in `slopes` (direction, node, value). With `lift_jumps` they include
    the lifted jumps at the faces, as in Bassi and Rebay (1997). Without it they are those within each element.
    """

    def __init__(self, nodal, Array field, Array output, bint lift_jumps):
        face_width = field.width if lift_jumps else 0
        super().__init__(nodal, output, face_width)
        self.potential = field
        if lift_jumps:
            self.field_traces = self.traces(nodal.tables(self.grid.points), field)
        self.slopes = Array(self.grid.dimension, self.grid.nodes, field.width)
        self.left_values = Array(1, self.grid.face_nodes, field.width)

    cdef void foresee(self, int batch) noexcept nogil:
        want_batch(self.potential, batch)
        Sweep.foresee(self, batch)

    cdef void on_boundary(self, int batch, lanes* values) noexcept nogil:
        """Replace the interior `values` on a batch of boundary faces by the boundary's. By default they stay."""

    cdef void face(self, int batch, lanes* out) noexcept nogil:
        """Compute the common value minus the left one: the mean of both sides, or the boundary's value."""
        cdef const FaceBatch* faces = &self.faces.batches[batch]
        cdef lanes* left = self.left_values.data
        cdef int size = self.grid.face_nodes * self.potential.width
        cdef int i
        cdef double right_weight = 1 if faces.boundary >= 0 else 0.5
        self.field_traces.read(&faces.left, left)
        self.field_traces.read(&faces.right, out)
        if faces.hanging:
            self.mortar.restrict(faces, no_lanes(), self.potential.width, out)
        if faces.boundary >= 0:
            self.on_boundary(batch, out)
        for i in range(size):
            out[i] = right_weight * (out[i] - left[i])

    cdef void hand_to_coarse_side(self, int batch, lanes* out) noexcept nogil:
        """Average the value over the fine faces of a non-conforming face, whereas a flux would be summed."""
        cdef int size = self.grid.face_nodes * self.potential.width
        cdef int i
        Sweep.hand_to_coarse_side(self, batch, out)
        for i in range(size, 2 * size):
            out[i] *= self.mortar.share

    cdef void differentiate(self, int batch) noexcept nogil:
        self.within(batch)
        self.add_jumps(batch)

    cdef void within(self, int batch) noexcept nogil:
        """Differentiate each element's own polynomial, without the terms at its faces."""
        cdef int i
        for i in range(self.grid.dimension):
            self.grid.strong.apply(i, self.grid.nodes, self.potential.width, self.potential.batch(batch),
                                   self.slopes.batch(i), False)

    cdef void add_jumps(self, int batch) noexcept nogil:
        """Add the lifted jumps at the faces to `slopes`, if the sweep has faces."""
        cdef const Lift* lift
        cdef int i
        if self.faces is None:
            return
        for i in range(self.faces.first_lift[batch], self.faces.first_lift[batch + 1]):
            lift = &self.faces.lifts[i]
            self.results.add(&lift.source, self.grid.lift if lift.face & 1 else -self.grid.lift, lift.face,
                             self.slopes.batch(lift.face >> 1))
