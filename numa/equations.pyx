"""The base of a user's own equations."""

from libc.math cimport NAN


cdef class Law:
    """dq/dt + div F(q) = S(q), at one node of several elements at once.

    A subclass names its `variables` q, and any `coefficients` c that vary from place to place but not in time.
    Vectors have `dimension` components.
    """
    variables = coefficients = ()

    def __init__(self, int dimension):
        self.dimension = dimension

    cdef void flux(self, const lanes* q, const lanes* c, const lanes* n, lanes* out) noexcept nogil:
        """F . n, for a vector n of any length. `out` comes as zeros."""

    cdef lanes speed(self, const lanes* q, const lanes* c) noexcept nogil:
        """Of the fastest wave in any direction."""
        return splat(NAN)

    cdef void source(self, const lanes* q, const lanes* c, lanes* out) noexcept nogil:
        """S. `out` comes as zeros."""

    cdef void wall(self, const lanes* q, const lanes* c, const lanes* n, lanes* out) noexcept nogil:
        """The state beyond a wall whose outward unit normal is n. `out` comes as a copy of q."""
