"""This module holds the pointwise terms of the Boussinesq equations under a free surface.

The mesh follows the surface: each column is stretched uniformly by the factor 1 + `stretch`, which displaces its nodes
vertically. `mesh_slope` is the gradient of that displacement. A velocity is (u, v, w), or in a slice (u, w) and perhaps
v, so the index `vertical` of w is the dimension less one. `reduced_gravity` is g rho' / rho0, the negative of the
buoyancy, in m/s2.
"""

cimport cython

from numa.cython_kernels.core.lanes cimport dot, lanes, splat, vsqrt
from numa.cython_kernels.core.storage cimport Array


def linear_equation_of_state(const double[::1] coefficients, const double[::1] reference_values, Array tracers,
                             Array reduced_gravity):
    """Evaluate the linear equation of state, reduced_gravity = coefficients . (tracers - reference_values).

    Only as many tracers take part as there are coefficients.
    """
    cdef Py_ssize_t i, v
    for i in range(len(reduced_gravity.values) * reduced_gravity.nodes):
        reduced_gravity.data[i] = splat(0)
        for v in range(coefficients.shape[0]):
            reduced_gravity.data[i] += coefficients[v] * (tracers.data[i * tracers.width + v] - reference_values[v])


def contravariant_velocity(int vertical, Array velocity, Array stretch, Array mesh_slope, Array out):
    """Write the contravariant velocity, whose divergence on the mesh at rest is the true one times 1 + stretch."""
    cdef Py_ssize_t width = out.width
    cdef Py_ssize_t i, c
    cdef const lanes* u
    for i in range(len(out.values) * out.nodes):
        u = velocity.data + i * width
        for c in range(vertical):
            out.data[i * width + c] = u[c] + stretch.data[i] * u[c]
        out.data[i * width + vertical] = u[vertical] - dot(vertical, u, mesh_slope.data + i * width)


def apply_pressure_gradient(int vertical, double dt, Array gradient, Array stretch, Array mesh_slope, Array velocity,
                            Array out):
    """Set out = velocity - dt grad p, given the `gradient` of the kinematic pressure p on the mesh at rest."""
    cdef Py_ssize_t width = out.width
    cdef Py_ssize_t i, c, start
    cdef lanes vertical_gradient, true_gradient
    for i in range(len(out.values) * out.nodes):
        start = i * width
        vertical_gradient = gradient.data[start + vertical] / (1.0 + stretch.data[i])
        for c in range(width):
            true_gradient = (
                vertical_gradient
                if c == vertical
                else gradient.data[start + c] - vertical_gradient * mesh_slope.data[start + c]
            )
            out.data[start + c] = velocity.data[start + c] - dt * true_gradient


@cython.final
cdef class BoussinesqForces:
    """This adds the explicit body forces of the momentum equation.

    `coriolis` is the Coriolis parameter f and `sponge` is the rate of Rayleigh damping, both in 1/s.
    """
    cdef int vertical, north
    cdef bint hydrostatic
    cdef Array coriolis, sponge, stretch, mesh_slope, reduced_gravity

    def __init__(self, int vertical, bint hydrostatic, Array coriolis, Array sponge, Array stretch, Array mesh_slope,
                 Array reduced_gravity):
        self.vertical = vertical
        self.north = 3 - vertical
        self.hydrostatic = hydrostatic
        self.coriolis = coriolis
        self.sponge = sponge
        self.stretch = stretch
        self.mesh_slope = mesh_slope
        self.reduced_gravity = reduced_gravity

    def add(self, Array velocity, Array exterior, const double[::1] tidal_force, double geostrophic_fraction,
            Array out):
        """Turn `out` from the advective tendency times 1 + stretch into the whole explicit acceleration.

        That includes the Coriolis force, the `tidal_force` (m/s2), the sponge's relaxation to the `exterior` velocity,
        and what the slope of the mesh adds to the gradient of the hydrostatic pressure. A pressure gradient across a
        slice balances the `geostrophic_fraction` of the Coriolis force on the exterior's u.
        """
        cdef Py_ssize_t width = out.width
        cdef Py_ssize_t vertical = self.vertical
        cdef Py_ssize_t i, c, start
        cdef lanes inverse_thickness
        cdef const lanes* u
        cdef lanes* acceleration
        for i in range(len(out.values) * out.nodes):
            start = i * width
            inverse_thickness = splat(1) / (1.0 + self.stretch.data[i])
            u = velocity.data + start
            acceleration = out.data + start
            for c in range(width):
                acceleration[c] = (
                    inverse_thickness * acceleration[c]
                    + self.sponge.data[i] * (exterior.data[start + c] - u[c])
                    + tidal_force[c]
                )
            for c in range(vertical):
                acceleration[c] -= self.reduced_gravity.data[i] * self.mesh_slope.data[start + c]
            if self.hydrostatic:
                acceleration[vertical] = splat(0)
            if self.north < width:
                acceleration[0] += self.coriolis.data[i] * u[self.north]
                acceleration[self.north] -= self.coriolis.data[i] * (u[0] - geostrophic_fraction * exterior.data[start])


def remove_normal_velocity(Array wall_normals, Array traces):
    """Remove from the velocity `traces` their part along the unit `wall_normals`, which are zero on other faces."""
    cdef Py_ssize_t dimension = wall_normals.width
    cdef Py_ssize_t i, c
    cdef lanes normal_velocity
    for i in range(len(traces.values) * traces.nodes):
        normal_velocity = dot(dimension, wall_normals.data + i * dimension, traces.data + i * traces.width)
        for c in range(dimension):
            traces.data[i * traces.width + c] -= normal_velocity * wall_normals.data[i * dimension + c]


def boundary_stress(Array drag_coefficient, Array wind_stress, Array traces, Array out):
    """Set out = wind_stress - drag_coefficient |u| u, the flux of momentum into the water at each face node."""
    cdef Py_ssize_t width = out.width
    cdef Py_ssize_t i, c
    cdef lanes speed
    for i in range(len(out.values) * out.nodes):
        speed = vsqrt(dot(width, traces.data + i * width, traces.data + i * width))
        for c in range(i * width, (i + 1) * width):
            out.data[c] = wind_stress.data[c] - drag_coefficient.data[i] * speed * traces.data[c]
