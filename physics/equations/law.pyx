"""The base class of a user's own equations, which `numa.equations` makes public."""

from libc.math cimport NAN

from numa.cython_kernels.core.lanes cimport splat


cdef class Law:
    """A `Law` is a system of balance laws dq/dt + div F(q) = S(q), evaluated at one node of several elements at once.

    A subclass names its `variables` q, and any `coefficients` c that are prescribed in space and time. Vectors
    have `dimension` components.
    """
    variables = coefficients = ()

    def __init__(self, int dimension):
        self.dimension = dimension

    cdef void flux(self, const lanes* q, const lanes* c, const lanes* n, lanes* out) noexcept nogil:
        """Write F(q) . n into `out`, which is zero on entry. The vector `n` may have any length."""

    cdef lanes speed(self, const lanes* q, const lanes* c) noexcept nogil:
        """Return the speed of the fastest wave in any direction."""
        return splat(NAN)

    cdef void source(self, const lanes* q, const lanes* c, lanes* out) noexcept nogil:
        """Write the source S(q) into `out`, which is zero on entry."""

    cdef void wall(self, const lanes* q, const lanes* c, const lanes* n, lanes* out) noexcept nogil:
        """Write the ghost state beyond a wall into `out`, which is a copy of `q` on entry.

        `n` is the wall's outward unit normal.
        """
