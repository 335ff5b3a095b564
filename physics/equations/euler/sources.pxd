"""This module computes the sources of the Euler equations that vary in space: gravity and rotation."""

from numa.cython_kernels.core.lanes cimport Strided, at, dot, lanes, splat
from numa.cython_kernels.nodal.equations cimport NodeStates
from numa.physics.thermodynamics.ideal_gas cimport CORIOLIS, GRAVITY, REFERENCE_DENSITY, GasProperties, buoyant_density


cdef inline void subtract_gravity_and_coriolis(GasProperties gas, int planet_start, double rotation, double curvature,
                                               NodeStates nodes, Strided jacobian, lanes* out) noexcept nogil:
    """Subtract J times the gravitational and Coriolis forces from `out`.

    `planet_start` is the index of the auxiliary values that describe them, and `rotation` (1/s) is about the third
    axis. On a sphere, Cartesian components turn vertical into horizontal momentum and back. A shallow atmosphere lacks
    those metric terms, so they are cancelled here for the given `curvature` (1/m), which is otherwise 0.
    """
    cdef int width = gas.width
    cdef int i, c
    cdef const lanes* momentum
    cdef const lanes* up
    cdef lanes two_omega[3]
    cdef lanes metric_term = splat(0)
    cdef lanes downward_force
    for i in range(nodes.count):
        momentum = nodes.q + width * i + 1
        up = at(nodes.aux, i) + planet_start
        downward_force = up[GRAVITY] * buoyant_density(&gas, 3, momentum - 1, at(nodes.aux, i))
        if curvature != 0:
            metric_term = splat(curvature) / (at(nodes.aux, i)[REFERENCE_DENSITY] + nodes.q[width * i])
            downward_force += metric_term * dot(3, momentum, momentum)
            metric_term *= dot(3, momentum, up)
        for c in range(3):
            two_omega[c] = up[CORIOLIS] * up[c]
        two_omega[2] += 2 * rotation
        for c in range(3):
            out[width * i + 1 + c] += at(jacobian, i)[0] * (
                downward_force * up[c]
                - metric_term * momentum[c]
                + two_omega[(c + 1) % 3] * momentum[(c + 2) % 3]
                - two_omega[(c + 2) % 3] * momentum[(c + 1) % 3]
            )
