"""The mortar method for DG's non-conforming (hanging) faces, after Kopriva.

The flux is computed on each fine face, and the coarse side takes its L2 projection.
"""

cimport cython

from numa.cython_kernels.core.lanes cimport has_bit, load_integers, no_lanes


@cython.final
cdef class Mortar:
    """Maps values (face node, width) between a coarse face and its fine faces, in place and in the fine face's order.

    Each fine face covers the fraction `area_fraction` of the coarse one. In the `use_nearest` lanes, as on a partly dry
    face, a polynomial is meaningless, so each fine node is coupled to the nearest coarse node alone.

    If fast waves are implicit in all directions they are not damped, and so must keep their energy. The projection then
    uses the nodes' own quadrature, which makes it the adjoint of the interpolation.
    """

    def __init__(self, grid, basis):
        self.dimension = grid.dimension
        self.refined_directions = grid.refined_directions
        self.points = basis.points
        self.area_fraction = 0.5 ** (self.refined_directions - 1)
        self.prolongation = HalfIntervalMap(basis.to_halves, basis.nearest_to_halves)
        to_coarse = 2 * basis.from_halves if grid.explicit_directions else basis.adjoint(basis.to_halves)
        self.projection = HalfIntervalMap(to_coarse, basis.adjoint(basis.nearest_to_halves))

    cdef void prolong(self, const FaceBatch* faces, lane_mask use_nearest, int width, lanes* values) noexcept nogil:
        """Interpolate from the whole coarse face to the part of it that each fine face covers."""
        self.apply_map(self.prolongation, faces, use_nearest, width, values)

    cdef void project(self, const FaceBatch* faces, lane_mask use_nearest, int width, lanes* values) noexcept nogil:
        """Project from each fine face to the whole coarse face, keeping the sum over the quadrature weights."""
        self.apply_map(self.projection, faces, use_nearest, width, values)

    cdef void apply_map(self, HalfIntervalMap line_map, const FaceBatch* faces, lane_mask use_nearest, int width,
                        lanes* values) noexcept nogil:
        """Apply a one-dimensional map along each direction of the face that refinement halves."""
        cdef int line
        cdef int lines = self.points if self.dimension == 3 else 1
        line_map.choose(has_bit(load_integers(faces.half), 0), use_nearest)
        for line in range(lines):
            line_map.apply(~no_lanes(), 1, width, values + line * self.points * width)
        if self.refined_directions == 3:
            line_map.choose(has_bit(load_integers(faces.half), 1), use_nearest)
            for line in range(self.points):
                line_map.apply(~no_lanes(), self.points, width, values + line * width)
