"""Sound in a medium whose speed varies, damped at a `rate`.

    dp/dt + div(u) = -rate p        du/dt + div(c^2 p I) = 0
"""

from numa.equations cimport Law, lanes


cdef class Acoustics(Law):
    variables = ["p", "u", "v"]
    coefficients = ["c"]
    cdef public double rate

    cdef void flux(self, const lanes* q, const lanes* c, const lanes* n, lanes* out) noexcept nogil:
        out[0] = q[1] * n[0] + q[2] * n[1]
        out[1] = c[0] * c[0] * q[0] * n[0]
        out[2] = c[0] * c[0] * q[0] * n[1]

    cdef lanes speed(self, const lanes* q, const lanes* c) noexcept nogil:
        return c[0]

    cdef void source(self, const lanes* q, const lanes* c, lanes* out) noexcept nogil:
        out[0] = -self.rate * q[0]

    cdef void wall(self, const lanes* q, const lanes* c, const lanes* n, lanes* out) noexcept nogil:
        cdef lanes through = q[1] * n[0] + q[2] * n[1]
        out[1] -= 2.0 * through * n[0]
        out[2] -= 2.0 * through * n[1]
