"""This module adapts a user's `Law` to the `Equations` interface of the kernels.

The kernels take the first variable to be the density of a fluid that carries the rest. Here it is a dummy, whose
density is 1 everywhere and whose velocity is 0, and the law's variables follow it.
"""

cimport cython
from libc.math cimport NAN
from libc.string cimport memcpy, memset

from numa.cython_kernels.core.lanes cimport Strided, at, lanes, less, splat, vmax, where
from numa.cython_kernels.nodal.equations cimport Equations, NodeStates
from numa.physics.equations.fluid cimport OPEN
from numa.physics.equations.law cimport Law

cdef enum:
    VARIABLE_LIMIT = 64
    # The auxiliary values are the dummy density, and then the law's coefficients.
    COEFFICIENTS = 1

MAX_VARIABLES = VARIABLE_LIMIT


@cython.final
cdef class UserLawEquations(Equations):
    """These equations solve a `Law` with Rusanov's flux.

    Viscosity diffuses every variable, and no diffusive flux crosses a boundary.
    """
    cdef Law law

    def __init__(self, Law law):
        self.law = law
        self.components = law.dimension
        self.reference_mass_index = 0
        self.diffused_variables = len(law.variables)
        self.exterior_values = len(law.variables)
        self.variables = self.first_tracer = 1 + self.diffused_variables
        self.auxiliaries = self.face_auxiliaries = COEFFICIENTS + len(law.coefficients)
        self.field_names = (*law.variables, "wave_speed", "fluid")

    cdef inline void normal_flux(self, NodeStates nodes, int node, const lanes* n, lanes* out) noexcept nogil:
        """Write F . n at one node, with no flux of the dummy density."""
        memset(out, 0, self.variables * sizeof(lanes))
        self.law.flux(nodes.q + node * self.variables + 1, at(nodes.aux, node) + COEFFICIENTS, n, out + 1)

    cdef inline lanes max_wave_speed(self, NodeStates nodes, int node) noexcept nogil:
        return self.law.speed(nodes.q + node * self.variables + 1, at(nodes.aux, node) + COEFFICIENTS)

    cdef void flux(self, NodeStates nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        cdef int i, d
        for i in range(nodes.count):
            for d in range(directions):
                self.normal_flux(nodes, i, at(metric, i) + d * self.components, out[d] + i * self.variables)

    cdef void numerical_flux(self, NodeStates left, NodeStates right, Strided normal, lanes* out) noexcept nogil:
        cdef int width = self.variables
        cdef int i, v
        cdef lanes right_flux[VARIABLE_LIMIT + 1]
        cdef lanes speed
        for i in range(left.count):
            self.normal_flux(left, i, at(normal, i), out)
            self.normal_flux(right, i, at(normal, i), right_flux)
            speed = vmax(self.max_wave_speed(left, i), self.max_wave_speed(right, i))
            for v in range(1, width):
                out[v] += right_flux[v] - speed * (right.q[i * width + v] - left.q[i * width + v])
                out[v] *= 0.5 * at(normal, i)[self.components]
            out += width

    cdef void boundary_state(self, int kind, NodeStates inner, Strided exterior, Strided normal,
                             lanes* out) noexcept nogil:
        """Write the ghost state: the prescribed one at an open boundary, and the law's own at a wall."""
        cdef int i
        memcpy(out, inner.q, inner.count * self.variables * sizeof(lanes))
        for i in range(inner.count):
            if kind == OPEN:
                memcpy(out + 1, at(exterior, i), self.diffused_variables * sizeof(lanes))
            else:
                self.law.wall(inner.q + i * self.variables + 1, at(inner.aux, i) + COEFFICIENTS, at(normal, i), out + 1)
            out += self.variables

    cdef void subtract_source(self, NodeStates nodes, Strided jacobian, lanes* out) noexcept nogil:
        cdef int i, v
        cdef lanes source[VARIABLE_LIMIT]
        for i in range(nodes.count):
            memset(source, 0, self.diffused_variables * sizeof(lanes))
            self.law.source(nodes.q + i * self.variables + 1, at(nodes.aux, i) + COEFFICIENTS, source)
            for v in range(self.diffused_variables):
                out[i * self.variables + 1 + v] -= at(jacobian, i)[0] * source[v]

    cdef void velocity(self, NodeStates nodes, lanes* out) noexcept nogil:
        memset(out, 0, nodes.count * self.components * sizeof(lanes))

    cdef void wave_speeds(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Write a velocity of 0 and then the law's wave speed, which is NaN where the state is not physical."""
        cdef int i, v
        cdef lanes speed
        for i in range(nodes.count):
            memset(out, 0, self.components * sizeof(lanes))
            speed = self.max_wave_speed(nodes, i)
            out[self.components] = where(less(speed, splat(0)), splat(NAN), speed)
            for v in range(i * self.variables, (i + 1) * self.variables):
                out[self.components] += 0.0 * nodes.q[v]  # a variable that is not finite is a fault too
            out += self.components + 1

    cdef void fields(self, NodeStates nodes, lanes* out) noexcept nogil:
        cdef int i
        for i in range(nodes.count):
            memcpy(out, nodes.q + i * self.variables + 1, self.diffused_variables * sizeof(lanes))
            out[self.diffused_variables] = self.max_wave_speed(nodes, i)
            out[self.variables] = splat(1)
            out += self.variables + 1

    cdef void gradient_variables(self, NodeStates nodes, lanes* out) noexcept nogil:
        cdef int i
        for i in range(nodes.count):
            memcpy(out + i * self.diffused_variables, nodes.q + i * self.variables + 1,
                   self.diffused_variables * sizeof(lanes))

    cdef void boundary_diffusive_flux(self, int kind, int count, Strided normal, lanes* flux) noexcept nogil:
        memset(flux, 0, count * self.diffused_variables * sizeof(lanes))
