"""The Boussinesq equations under a free surface, node by node.

Water that rests at the height z stands at z + `lift`, where each column is stretched evenly to the thickness
1 + `stretch`. `slope` is the gradient of the lift. A velocity is (u, v, w), or in a slice (u, w) and perhaps v, so
its component `up` is the dimension less one. `weight` is gravity times a relative excess of density.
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


def push(int up, double step, Array gradient, Array stretch, Array slope, Array velocity, Array out):
    """out = velocity - step * the true gradient of a pressure, given its `gradient` in the mesh at rest."""
    cdef Py_ssize_t i, c, at, width = out.width
    cdef lanes upward
    for i in range(len(out.values) * out.nodes):
        at = i * width
        upward = gradient.data[at + up] / (1.0 + stretch.data[i])
        for c in range(width):
            out.data[at + c] = velocity.data[at + c] - step * (
                upward if c == up else gradient.data[at + c] - upward * slope.data[at + c])


@cython.final
cdef class Forces:
    """`coriolis` is f, and `sponge` the rate of relaxation."""
    cdef int up, north
    cdef bint hydrostatic
    cdef Array coriolis, sponge, stretch, slope, weight

    def __init__(
        self, int up, bint hydrostatic, Array coriolis, Array sponge, Array stretch, Array slope, Array weight
    ):
        self.up = up
        self.north = 3 - up
        self.hydrostatic = hydrostatic
        self.coriolis = coriolis
        self.sponge = sponge
        self.stretch = stretch
        self.slope = slope
        self.weight = weight

    def add(self, Array velocity, Array outside, const double[::1] pull, double balanced, Array out):
        """`out` comes as the thickness times advection, and leaves as the explicit acceleration.

        That includes what the moving mesh adds to the burden's gradient. `pull` is the tide's acceleration. A share
        `balanced` of the Coriolis force on the `outside`'s u is met by a gradient of pressure across the slice.
        """
        cdef Py_ssize_t i, c, at, width = out.width, up = self.up
        cdef lanes thinness
        cdef const lanes* u
        cdef lanes* rate
        for i in range(len(out.values) * out.nodes):
            at = i * width
            thinness = splat(1) / (1.0 + self.stretch.data[i])
            u = velocity.data + at
            rate = out.data + at
            for c in range(width):
                rate[c] = thinness * rate[c] + self.sponge.data[i] * (outside.data[at + c] - u[c]) + pull[c]
            for c in range(up):
                rate[c] -= self.weight.data[i] * self.slope.data[at + c]
            if self.hydrostatic:
                rate[up] = splat(0)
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
