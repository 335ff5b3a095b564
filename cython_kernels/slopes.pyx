"""The slopes of a field, with the mean of the two sides at each face."""

from numa.cython_kernels.faces cimport FaceBatch, Lift
from numa.cython_kernels.lanes cimport no_lanes
from numa.cython_kernels.lookahead cimport want_batch


cdef class Slopes(Sweep):
    """`differentiate` leaves d/dxi of `potential` in `slopes` (direction, node, value), with or without `faces`."""

    def __init__(self, nodal, Array potential, Array output, bint faces):
        super().__init__(nodal, output, potential.width * faces)
        self.potential = potential
        if faces:
            self.potentials = self.traces(nodal.tables(self.grid.points), potential)
        self.slopes = Array(self.grid.dimension, self.grid.nodes, potential.width)
        self.sides = Array(1, self.grid.face_nodes, potential.width)

    cdef void foresee(self, int batch) noexcept nogil:
        want_batch(self.potential, batch)
        Sweep.foresee(self, batch)

    cdef void on_boundary(self, int batch, lanes* values) noexcept nogil:
        """Turn the inner values on a batch of boundary faces into the boundary's own."""

    cdef void face(self, int batch, lanes* out) noexcept nogil:
        """The common value less the left one."""
        cdef const FaceBatch* faces = &self.faces.batches[batch]
        cdef lanes* left = self.sides.data
        cdef int i, size = self.grid.face_nodes * self.potential.width
        cdef double share = 1 if faces.boundary >= 0 else 0.5
        self.potentials.read(&faces.left, left)
        self.potentials.read(&faces.right, out)
        if faces.hanging:
            self.mortar.restrict(faces, no_lanes(), self.potential.width, out)
        if faces.boundary >= 0:
            self.on_boundary(batch, out)
        for i in range(size):
            out[i] = share * (out[i] - left[i])

    cdef void hand_to_coarse_side(self, int batch, lanes* out) noexcept nogil:
        """A value is averaged over the fine faces, where a flux is summed."""
        cdef int i, size = self.grid.face_nodes * self.potential.width
        Sweep.hand_to_coarse_side(self, batch, out)
        for i in range(size, 2 * size):
            out[i] *= self.mortar.share

    cdef void differentiate(self, int batch) noexcept nogil:
        self.within(batch)
        self.add_jumps(batch)

    cdef void within(self, int batch) noexcept nogil:
        cdef int i
        for i in range(self.grid.dimension):
            self.grid.strong.apply(i, self.grid.nodes, self.potential.width, self.potential.batch(batch),
                                   self.slopes.batch(i), False)

    cdef void add_jumps(self, int batch) noexcept nogil:
        cdef const Lift* lift
        cdef int i
        if self.faces is None:
            return
        for i in range(self.faces.first_lift[batch], self.faces.first_lift[batch + 1]):
            lift = &self.faces.lifts[i]
            self.results.add(&lift.source, self.grid.lift if lift.face & 1 else -self.grid.lift, lift.face,
                             self.slopes.batch(lift.face >> 1))
