"""DG's hanging faces. The flux is computed on each fine face, and the coarse side takes its L2 projection."""

cimport cython

from numa.cython_kernels.lanes cimport has_bit, no_lanes, widened


@cython.final
cdef class Mortar:
    """Works in place on values (face node, width) in the order of the fine face, of which there are 1 / `share`.

    In `rough` lanes a polynomial means nothing, so each fine node deals with the nearest coarse node alone.
    Implicit waves are not damped, so they must keep their energy: they project by the nodes' own quadrature.
    """

    def __init__(self, grid, basis):
        self.dimension = grid.dimension
        self.halved = grid.halved
        self.points = basis.points
        self.share = 0.5 ** (self.halved - 1)
        self.down = Halves(basis.to_halves, basis.nearest_to_halves)
        self.up = Halves(2 * basis.from_halves if grid.explicit else basis.adjoint(basis.to_halves),
                         basis.adjoint(basis.nearest_to_halves))

    cdef void restrict(self, const FaceBatch* faces, lane_mask rough, int width, lanes* values) noexcept nogil:
        """From the whole coarse face to its part that each fine face covers."""
        self.map(self.down, faces, rough, width, values)

    cdef void project(self, const FaceBatch* faces, lane_mask rough, int width, lanes* values) noexcept nogil:
        """From each fine face to the whole coarse one, keeping the sum over the quadrature weights."""
        self.map(self.up, faces, rough, width, values)

    cdef void map(self, Halves halves, const FaceBatch* faces, lane_mask rough, int width,
                  lanes* values) noexcept nogil:
        cdef int line
        halves.choose(has_bit(widened(faces.half), 0), rough)
        for line in range(self.points if self.dimension == 3 else 1):
            halves.apply(~no_lanes(), 1, width, values + line * self.points * width)
        if self.halved == 3:
            halves.choose(has_bit(widened(faces.half), 1), rough)
            for line in range(self.points):
                halves.apply(~no_lanes(), self.points, width, values + line * width)
