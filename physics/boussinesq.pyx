"""The Boussinesq equations under a free surface, node by node.

Water that rests at the height z stands at z + `lift`, where each column is stretched evenly to the thickness
1 + `stretch`. `slope` is the gradient of the lift. A velocity is (u, v, w), or in a slice (u, w) and perhaps v, so
its component `up` is the dimension less one. `weight` is gravity times the relative excess of density.
"""

cimport cython

from numa.cython_kernels.lanes cimport dot, lanes, splat, vsqrt
from numa.cython_kernels.storage cimport Array


def weigh_linearly(const double[::1] factors, const double[::1] neutral, Array tracers, Array weight):
    """weight = factors . (tracers - neutral), over the first tracers."""
    cdef Py_ssize_t i, v
    for i in range(len(weight.values) * weight.nodes):
        weight.data[i] = splat(0)
        for v in range(factors.shape[0]):
            weight.data[i] += factors[v] * (tracers.data[i * tracers.width + v] - neutral[v])


def transport(int up, Array velocity, Array stretch, Array slope, Array out):
    """The velocity in the mesh at rest whose divergence is the true one, times the thickness."""
    cdef Py_ssize_t i, c, width = out.width
    cdef const lanes* u
    for i in range(len(out.values) * out.nodes):
        u = velocity.data + i * width
        for c in range(up):
            out.data[i * width + c] = u[c] + stretch.data[i] * u[c]
        out.data[i * width + up] = u[up] - dot(up, u, slope.data + i * width)


@cython.final
cdef class Forces:
    """`coriolis` is f, `sponge` the rate of relaxation, and `tilt` the gradient of a level's height at rest."""
    cdef int up, north
    cdef bint hydrostatic
    cdef Array coriolis, sponge, tilt

    def __init__(self, int up, bint hydrostatic, Array coriolis, Array sponge, Array tilt):
        self.up, self.north, self.hydrostatic = up, 3 - up, hydrostatic
        self.coriolis, self.sponge, self.tilt = coriolis, sponge, tilt

    def add(self, water, Array outside, const double[::1] pull, double balanced, Array out):
        """`out` comes as the thickness times advection, and leaves as all explicit acceleration.

        The implicit gradient of pressure is that at fixed level in the mesh at rest, so the remainder is here. `pull` is
        the tide's acceleration. A share `balanced` of the Coriolis force on the `outside`'s u is met by a pressure that
        the mesh cannot see.
        """
        cdef Array velocity = water.velocity, stretch = water.stretch, slope = water.slope, weight = water.weight
        cdef Array excess = water.excess, pressure = water.gradient, burden = water.burden_gradient
        cdef Py_ssize_t i, c, at, width = out.width, up = self.up
        cdef lanes thinness, upward
        cdef const lanes* u
        cdef lanes* rate
        for i in range(len(out.values) * out.nodes):
            at, thinness = i * width, splat(1) / (1.0 + stretch.data[i])
            u, rate, upward = velocity.data + at, out.data + at, thinness * pressure.data[at + up]
            for c in range(width):
                rate[c] = thinness * rate[c] + self.sponge.data[i] * (outside.data[at + c] - u[c]) + pull[c]
            for c in range(up):
                rate[c] += ((upward - weight.data[i]) * slope.data[at + c] - burden.data[at + c]
                            - excess.data[i] * self.tilt.data[i * up + c])
            rate[up] = splat(0) if self.hydrostatic else rate[up] + stretch.data[i] * upward
            if self.north < width:
                rate[0] += self.coriolis.data[i] * u[self.north]
                rate[self.north] -= self.coriolis.data[i] * (u[0] - balanced * outside.data[at])


def slip(Array directions, Array traces):
    """Take from a velocity on the faces its part along the unit `directions`, which are zero off the walls."""
    cdef Py_ssize_t i, c, dimension = directions.width
    cdef lanes through
    for i in range(len(traces.values) * traces.nodes):
        through = dot(dimension, directions.data + i * dimension, traces.data + i * traces.width)
        for c in range(dimension):
            traces.data[i * traces.width + c] -= through * directions.data[i * dimension + c]


def drag(Array roughness, Array wind, Array traces, Array out):
    """out = wind - roughness |u| u, the momentum that enters each face node."""
    cdef Py_ssize_t i, c, width = out.width
    cdef lanes speed
    for i in range(len(out.values) * out.nodes):
        speed = vsqrt(dot(width, traces.data + i * width, traces.data + i * width))
        for c in range(i * width, (i + 1) * width):
            out.data[c] = wind.data[c] - roughness.data[i] * speed * traces.data[c]
