"""This module computes the stresses on shallow water and on the air at the ground."""

from numa.cython_kernels.core.lanes cimport Strided, at, dot, inverse_cbrt, lanes, splat, vmax, vmin, vsqrt
from numa.cython_kernels.nodal.equations cimport Equations, NodeStates, first_variable_plus
from numa.cython_kernels.nodal.process cimport ProcessKernel
from numa.physics.equations.fluid cimport remove_normal_part


cdef class BottomFrictionKernel(ProcessKernel):
    """The friction -(drag + g n^2 |u| / h^(4/3)) h u of the bed on shallow water. Its one datum is g n^2.

    With wetting and drying the rate is `capped` at 1 / dt, so that it cannot reverse a thin sheet within a step.
    """
    cdef int width, components
    cdef double drag
    cdef bint rough, capped

    def __init__(self, Equations equations, double drag, bint rough, bint capped):
        self.width = equations.variables
        self.components = equations.components
        self.drag = drag
        self.rough = rough
        self.capped = capped

    cdef void subtract_source(self, NodeStates nodes, Strided data, Strided jacobian, double dt,
                              lanes* out) noexcept nogil:
        if self.components == 2:
            subtract_friction(self, 2, nodes, data, jacobian, dt, out)
        else:
            subtract_friction(self, 3, nodes, data, jacobian, dt, out)


cdef inline void subtract_friction(BottomFrictionKernel self, int components, NodeStates nodes, Strided data,
                                   Strided jacobian, double dt, lanes* out) noexcept nogil:
    cdef int width = self.width
    cdef int i, c
    cdef const lanes* momentum
    cdef lanes max_rate = splat(1 / dt if self.capped else 1e300)
    cdef lanes rate = vmin(max_rate, splat(self.drag))
    cdef lanes root, inverse_depth
    for i in range(nodes.count):
        momentum = nodes.q + (i + 1) * width - components
        if self.rough:
            root = inverse_cbrt(vmax(nodes.q[i * width], splat(1e-30)))
            inverse_depth = root * root * root
            rate = at(data, i)[0] * vsqrt(dot(components, momentum, momentum)) * (inverse_depth * inverse_depth * root)
            rate = vmin(max_rate, self.drag + rate)
        for c in range(components):
            out[(i + 1) * width - components + c] += at(jacobian, i)[0] * (rate * momentum[c])


cdef class WindStressKernel(ProcessKernel):
    """The wind stress on shallow water. Its data are the stress vector divided by the water's density.

    The stress fades out of water that is shallower than a hundred times the dry depth.
    """
    cdef int width, components
    cdef double dry_depth

    def __init__(self, Equations equations):
        self.width = equations.variables
        self.components = equations.components
        self.dry_depth = equations.dry_threshold

    cdef void subtract_source(self, NodeStates nodes, Strided data, Strided jacobian, double dt,
                              lanes* out) noexcept nogil:
        cdef int i, c
        cdef lanes factor
        for i in range(nodes.count):
            factor = at(jacobian, i)[0] * vmin(splat(1), nodes.q[i * self.width] * (0.01 / self.dry_depth))
            for c in range(self.components):
                out[(i + 1) * self.width - self.components + c] -= factor * at(data, i)[c]


cdef class SurfaceDragKernel(ProcessKernel):
    """The bulk stress rho C_d |u| u of the ground on the air, where u is the tangential wind. Its one datum is C_d.

    No energy crosses the ground, so with total energy the lost kinetic energy becomes heat.
    """
    cdef Equations equations

    def __init__(self, Equations equations):
        self.equations = equations

    cdef void add_boundary_flux(self, NodeStates inner, Strided data, Strided normal, lanes* out) noexcept nogil:
        cdef int width = self.equations.variables
        cdef int components = self.equations.components
        cdef int first_momentum = self.equations.momentum
        cdef int i, c
        cdef lanes momentum[3]
        cdef lanes density, speed
        for i in range(inner.count):
            for c in range(components):
                momentum[c] = inner.q[i * width + first_momentum + c]
            remove_normal_part(components, 1, at(normal, i), momentum)
            density = first_variable_plus(self.equations.reference_mass_index, inner, width, i)
            speed = vsqrt(dot(components, momentum, momentum)) / density
            for c in range(components):
                out[i * width + first_momentum + c] += at(normal, i)[components] * at(data, i)[0] * speed * momentum[c]
