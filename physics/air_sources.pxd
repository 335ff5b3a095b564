"""The sources that vary from place to place: a planet's forces, and sponges."""

from numa.cython_kernels.equations cimport Nodes
from numa.cython_kernels.lanes cimport Strided, at, dot, lanes, splat
from numa.physics.ideal_gas cimport CORIOLIS, GRAVITY, REFERENCE_CARRIED, REFERENCE_DENSITY, Gas, excess_weight


cdef inline void subtract_planet(Gas gas, int planet, double rotation, double curvature, Nodes nodes, Strided jacobian,
                                 lanes* out) noexcept nogil:
    """Weight and the Coriolis force. A shallow atmosphere lacks the turning of vertical into horizontal momentum and
    back that Cartesian components have on a sphere of this `curvature`."""
    cdef int i, c, width = gas.width
    cdef const lanes* m
    cdef const lanes* up
    cdef lanes spin[3]
    cdef lanes weight, turning = splat(0)
    for i in range(nodes.count):
        m = nodes.q + width * i + 1
        up = at(nodes.aux, i) + planet
        weight = up[GRAVITY] * excess_weight(&gas, 3, m - 1, at(nodes.aux, i))
        if curvature != 0:
            turning = splat(curvature) / (at(nodes.aux, i)[REFERENCE_DENSITY] + nodes.q[width * i])
            weight += turning * dot(3, m, m)
            turning *= dot(3, m, up)
        for c in range(3):
            spin[c] = up[CORIOLIS] * up[c]
        spin[2] += 2 * rotation
        for c in range(3):
            out[width * i + 1 + c] += at(jacobian, i)[0] * (weight * up[c] - turning * m[c]
                                                            + spin[(c + 1) % 3] * m[(c + 2) % 3]
                                                            - spin[(c + 2) % 3] * m[(c + 1) % 3])


cdef inline void subtract_sponge(int heat, int width, int environment, Nodes nodes, Strided jacobian,
                                 lanes* out) noexcept nogil:
    """Wind and theta relax to the environment's, which leaves the mass of air and tracers alone."""
    cdef int i, v
    cdef const lanes* q
    cdef const lanes* aux
    cdef const lanes* outer
    cdef lanes rate, denser
    for i in range(nodes.count):
        q = nodes.q + i * width
        aux = at(nodes.aux, i)
        outer = aux + environment
        rate = at(jacobian, i)[0] * outer[width]
        denser = (q[0] - outer[0]) / (aux[REFERENCE_DENSITY] + outer[0])
        for v in range(1, heat + 1):
            out[i * width + v] += rate * (q[v] - outer[v] - denser * outer[v])
        out[i * width + heat] -= rate * denser * aux[REFERENCE_DENSITY] * aux[REFERENCE_CARRIED]
