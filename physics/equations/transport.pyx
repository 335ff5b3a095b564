"""This module defines the transport of passive tracers by a prescribed wind.

    d rho/dt + div(rho u) = 0        d(rho c)/dt + div(rho c u) = 0

The state is the density's perturbation from a reference, and then each tracer's rho c. The density is advected too, so
that a uniform mixing ratio stays uniform although the discrete wind has some divergence.
"""

cimport cython
from libc.math cimport NAN

from numa.cython_kernels.core.lanes cimport Strided, at, dot, lanes, less, splat, vmax, vmin, where
from numa.cython_kernels.nodal.equations cimport Equations, NodeStates, first_variable_plus, scale_flux_at_node
from numa.physics.equations.fluid cimport east_and_north

import numpy as np

from numa.physics.equations.fluid import tracer_names

cdef enum:  # indices of the auxiliary values; on a sphere the unit vertical follows the last wind pattern
    REFERENCE_DENSITY
    WIND_PATTERNS


@cython.final
cdef class PrescribedWindTransport(Equations):
    """These equations advect tracers in a wind that is a sum of fixed patterns, times `amplitudes` that may change.

    Fluid that enters at a boundary has the reference density and the tracers' `ambient` mixing ratios.
    """
    cdef public double[::1] amplitudes
    cdef const double[::1] ambient

    def __init__(self, bint spherical, int patterns, ambient):
        self.components = 3 if spherical else 2
        self.first_tracer = 1
        self.tracers = len(ambient)
        self.reference_mass_index = REFERENCE_DENSITY
        self.variables = 1 + self.tracers
        self.diffused_variables = self.tracers
        self.primitives = self.variables + self.components
        self.face_auxiliaries = WIND_PATTERNS + patterns * self.components
        self.auxiliaries = self.face_auxiliaries + 3 if spherical else self.face_auxiliaries
        self.amplitudes = np.ones(patterns)
        self.ambient = np.array(ambient, float)
        names = tracer_names(self.tracers)
        self.field_names = ("density", "u", "v", *names, *[name + "_mass" for name in names])

    def auxiliary(self, patterns, positions):
        """Return the auxiliary values (..., value): a reference density of 1, the wind patterns and any vertical."""
        up = [positions / np.linalg.norm(positions, axis=-1, keepdims=True)] if self.components == 3 else []
        return np.concatenate([np.ones_like(positions[..., :1]), *patterns, *up], axis=-1)

    cdef inline void wind(self, const lanes* aux, lanes* out) noexcept nogil:
        """Write the wind at the node that has these auxiliary values."""
        cdef int k, c
        cdef lanes total
        for c in range(self.components):
            total = splat(0)
            for k in range(self.amplitudes.shape[0]):
                total += self.amplitudes[k] * aux[WIND_PATTERNS + k * self.components + c]
            out[c] = total

    cdef void flux(self, NodeStates nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        cdef int width = self.variables
        cdef int i, d, v
        cdef lanes wind[3]
        cdef lanes speed
        for i in range(nodes.count):
            self.wind(at(nodes.aux, i), wind)
            for d in range(directions):
                speed = dot(self.components, at(metric, i) + d * self.components, wind)
                out[d][i * width] = speed * first_variable_plus(REFERENCE_DENSITY, nodes, width, i)
                for v in range(i * width + 1, (i + 1) * width):
                    out[d][v] = speed * nodes.q[v]

    cdef void numerical_flux(self, NodeStates left, NodeStates right, Strided normal, lanes* out) noexcept nogil:
        """Compute the upwind flux, with the wind of the left side."""
        cdef int width = self.variables
        cdef int i, v
        cdef lanes wind[3]
        cdef lanes speed, outflow, inflow
        for i in range(left.count):
            self.wind(at(left.aux, i), wind)
            speed = at(normal, i)[self.components] * dot(self.components, at(normal, i), wind)
            outflow = vmax(speed, splat(0))
            inflow = vmin(speed, splat(0))
            out[i * width] = outflow * first_variable_plus(REFERENCE_DENSITY, left, width,
                                                           i) + inflow * first_variable_plus(
                REFERENCE_DENSITY, right, width, i
            )
            for v in range(i * width + 1, (i + 1) * width):
                out[v] = outflow * left.q[v] + inflow * right.q[v]

    cdef void boundary_state(self, int kind, NodeStates inner, Strided exterior, Strided normal,
                             lanes* out) noexcept nogil:
        cdef int i, v
        for i in range(inner.count):
            out[0] = splat(0)
            for v in range(self.tracers):
                out[1 + v] = self.ambient[v] * at(inner.aux, i)[REFERENCE_DENSITY]
            out += self.variables

    cdef void velocity(self, NodeStates nodes, lanes* out) noexcept nogil:
        cdef int i
        for i in range(nodes.count):
            self.wind(at(nodes.aux, i), out + i * self.components)

    cdef void wave_speeds(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Write the wind and then a wave speed of 0, or of NaN where the state is not physical."""
        cdef int i, v
        cdef lanes zero_or_nan
        for i in range(nodes.count):
            self.wind(at(nodes.aux, i), out)
            zero_or_nan = where(
                less(splat(0), first_variable_plus(REFERENCE_DENSITY, nodes, self.variables, i)), splat(0), splat(NAN)
            )
            for v in range(i * self.variables, (i + 1) * self.variables):
                zero_or_nan *= nodes.q[v]
            out[self.components] = zero_or_nan
            out += self.components + 1

    cdef void fields(self, NodeStates nodes, lanes* out) noexcept nogil:
        cdef int i, v
        cdef lanes wind[3]
        for i in range(nodes.count):
            self.wind(at(nodes.aux, i), wind)
            out[0] = first_variable_plus(REFERENCE_DENSITY, nodes, self.variables, i)
            out[1] = wind[0]
            out[2] = wind[1]
            if self.components == 3:
                east_and_north(at(nodes.aux, i) + self.face_auxiliaries, wind, out + 1)
            for v in range(self.tracers):
                out[3 + self.tracers + v] = nodes.q[i * self.variables + 1 + v]
                out[3 + v] = out[3 + self.tracers + v] / out[0]
            out += 3 + 2 * self.tracers

    cdef void primitive_variables(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Write the density, the mixing ratios and the wind."""
        cdef int i
        for i in range(nodes.count):
            out[0] = write_mixing_ratios(self, nodes, i, out + 1)
            self.wind(at(nodes.aux, i), out + self.variables)
            out += self.primitives

    cdef void two_point_flux(self, int count, const int* pairs, const lanes* primitive, Strided metric,
                             lanes* out) noexcept nogil:
        """Write the mean mass flux, and its products with the mean mixing ratios."""
        cdef int width = self.variables
        cdef int k, v
        cdef const lanes* a
        cdef const lanes* b
        for k in range(count):
            a = primitive + pairs[2 * k] * self.primitives
            b = primitive + pairs[2 * k + 1] * self.primitives
            out[0] = 0.5 * (a[0] * dot(self.components, at(metric, pairs[2 * k]), a + width)
                            + b[0] * dot(self.components, at(metric, pairs[2 * k + 1]), b + width))
            for v in range(1, width):
                out[v] = 0.5 * out[0] * (a[v] + b[v])
            out += width

    cdef void gradient_variables(self, NodeStates nodes, lanes* out) noexcept nogil:
        cdef int i
        for i in range(nodes.count):
            write_mixing_ratios(self, nodes, i, out + i * self.tracers)

    cdef void diffusive_flux(self, NodeStates nodes, int directions, lanes* flux) noexcept nogil:
        cdef int i
        for i in range(nodes.count):
            scale_flux_at_node(
                directions,
                nodes.count,
                self.tracers,
                first_variable_plus(REFERENCE_DENSITY, nodes, self.variables, i),
                flux + i * self.tracers,
            )

    cdef void boundary_diffusive_flux(self, int kind, int count, Strided normal, lanes* flux) noexcept nogil:
        cdef int i
        for i in range(count * self.tracers):
            flux[i] = splat(0)


cdef inline lanes write_mixing_ratios(PrescribedWindTransport self, NodeStates nodes, int node,
                                      lanes* out) noexcept nogil:
    """Write the tracers' mixing ratios at one node, and return the density there."""
    cdef lanes density = first_variable_plus(REFERENCE_DENSITY, nodes, self.variables, node)
    cdef lanes specific_volume = splat(1) / density
    cdef int v
    for v in range(self.tracers):
        out[v] = specific_volume * nodes.q[node * self.variables + 1 + v]
    return density
