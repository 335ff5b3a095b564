"""The DG derivatives of a field in reference coordinates, with the mean of the two sides at each face (BR1)."""

from numa.cython_kernels.core.lanes cimport no_lanes
from numa.cython_kernels.core.prefetch cimport enqueue_batch
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.faces cimport FaceBatch, Lift


cdef class ReferenceDerivatives(Sweep):
    """Differentiates `field` in reference coordinates, for the sweeps that derive from it.

    `differentiate` leaves one batch's derivatives in `derivatives` (direction, node, value). With `lift_jumps` they
    include the lifted jumps at the faces, as in Bassi and Rebay (1997). Without it they are those within each element.
    """

    def __init__(self, KernelContext context, Array field, Array output, bint lift_jumps):
        face_width = field.width if lift_jumps else 0
        super().__init__(context, output, face_width)
        self.field = field
        if lift_jumps:
            self.field_traces = self.register_traces(context.face_node_tables(self.grid.points), field)
        self.derivatives = Array(self.grid.dimension, self.grid.nodes, field.width)
        self.left_values = Array(1, self.grid.face_nodes, field.width)

    cdef void prefetch(self, int batch) noexcept nogil:
        enqueue_batch(self.field, batch)
        Sweep.prefetch(self, batch)

    cdef void on_boundary(self, int batch, lanes* values) noexcept nogil:
        """Replace the interior `values` on a batch of boundary faces by the boundary's. By default they stay."""

    cdef void process_faces(self, int batch, lanes* out) noexcept nogil:
        """Compute the common value minus the left one: the mean of both sides, or the boundary's value."""
        cdef const FaceBatch* faces = &self.faces.batches[batch]
        cdef lanes* left = self.left_values.data
        cdef int size = self.grid.face_nodes * self.field.width
        cdef int i
        cdef double right_weight = 1 if faces.boundary >= 0 else 0.5
        self.field_traces.read(&faces.left, left)
        self.field_traces.read(&faces.right, out)
        if faces.hanging:
            self.mortar.prolong(faces, no_lanes(), self.field.width, out)
        if faces.boundary >= 0:
            self.on_boundary(batch, out)
        for i in range(size):
            out[i] = right_weight * (out[i] - left[i])

    cdef void project_to_coarse_side(self, int batch, lanes* out) noexcept nogil:
        """Average the value over the fine faces of a non-conforming face, whereas a flux would be summed."""
        cdef int size = self.grid.face_nodes * self.field.width
        cdef int i
        Sweep.project_to_coarse_side(self, batch, out)
        for i in range(size, 2 * size):
            out[i] *= self.mortar.area_fraction

    cdef void differentiate(self, int batch) noexcept nogil:
        self.differentiate_locally(batch)
        self.add_jumps(batch)

    cdef void differentiate_locally(self, int batch) noexcept nogil:
        """Differentiate each element's own polynomial, without the terms at its faces."""
        cdef int i
        for i in range(self.grid.dimension):
            self.grid.strong_derivative.apply(i, self.grid.nodes, self.field.width, self.field.batch(batch),
                                              self.derivatives.batch(i), False)

    cdef void add_jumps(self, int batch) noexcept nogil:
        """Add the lifted jumps at the faces to `derivatives`, if the sweep has faces."""
        cdef const Lift* lift
        cdef int i
        if self.faces is None:
            return
        for i in range(self.faces.first_lift[batch], self.faces.first_lift[batch + 1]):
            lift = &self.faces.lifts[i]
            self.face_results.add(&lift.source, self.grid.lift_factor if lift.face & 1 else -self.grid.lift_factor,
                                  lift.face,
                                  self.derivatives.batch(lift.face >> 1))
