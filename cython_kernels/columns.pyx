"""(1 - alpha L) z = w, where L holds the fast waves' terms along the last direction of columns of elements.

With the amount r, heat h, momentum m, flux n = a . m and level f = f_r r + f_h h, each line of nodes has

    M dr/dt = Q^T n        M dh/dt = C Q^T n + Q^T (E n) - C' n        M dm/dt = -a (R Q f + R' f) - M r g

which is the explicit operator's own linear part. Q is the integral of a slope against the basis, M the mass, a the
metric vector, R the inertia, C and E the carried heat and its excess, and a prime is Q applied to a profile.
Eliminating all but n leaves one banded system, the same for CG and DG but for Q.
"""

cimport cython

from numa.cython_kernels.banded cimport Banded
from numa.cython_kernels.equations cimport Equations, Medium, Nodes, first_plus
from numa.cython_kernels.grid cimport Grid
from numa.cython_kernels.lanes cimport Strided, at, dot, lanes, less, nowhere, splat, vabs, vmax, vsqrt
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.sums cimport Sum

import numpy as np


cdef struct Drive:
    # What drives the flux: |a|^2 R / M, |a|^2 R' / M and a . g, and the level's dependence on amount and heat.
    lanes push, tilt, weight, by_amount, by_heat


cdef struct Response:
    # What follows from the flux: 1 / M, C, E, C' / M, and the vector g.
    lanes per_mass, carried, excess, rise
    lanes gravity[3]


@cython.final
cdef class Columns:
    """`levels` (layer, point) numbers the rows of `slope`, which is Q. With `damped` walls, those also hold back the
    flux at the waves' speed."""
    cdef Grid grid
    cdef Equations equations
    cdef Banded banded
    cdef Array q, drives, responses, winds, walls, media, rest, given, work, level_matrix
    cdef const int[:, ::1] levels
    cdef const int[::1] start, column
    cdef const double[::1] slope, adjoint, weights
    cdef int stacks, layers, rows, lines, components, profiles
    cdef bint damped
    cdef double alpha
    cdef lanes* amount
    cdef lanes* heat
    cdef lanes* level
    cdef lanes* flux

    def __init__(self, nodal, levels, slope, bint damped):
        self.grid = nodal.grid
        self.equations = nodal.equations
        self.damped = damped
        self.layers = len(levels)
        self.rows = len(slope)
        self.lines = self.grid.face_nodes
        self.stacks = self.grid.batches // self.layers
        self.components = self.equations.components
        self.profiles = len(self.equations.profiles)
        pattern = (slope != 0) | (slope.T != 0) | np.eye(self.rows, dtype=bool)
        self.levels = levels.astype(np.intc)
        self.weights = nodal.basis.weights
        self.start = np.append(0, pattern.sum(axis=1).cumsum()).astype(np.intc)
        self.column = np.nonzero(pattern)[1].astype(np.intc)
        self.slope = slope[pattern]
        self.adjoint = slope.T[pattern]
        self.banded = Banded(pattern, self.stacks, self.lines)
        size = self.rows * self.lines
        self.drives = Array(self.stacks, size, sizeof(Drive) // sizeof(lanes))
        self.responses = Array(self.stacks, size, sizeof(Response) // sizeof(lanes))
        self.winds = Array(self.grid.batches * self.equations.kinetic, self.grid.nodes, self.components)
        self.media = Array(1, self.grid.nodes, sizeof(Medium) // sizeof(lanes))
        self.rest = Array(1, self.grid.nodes, self.equations.variables)
        self.given = Array(self.layers, self.grid.nodes, self.equations.variables)
        self.walls = Array(1, size, 1)
        self.level_matrix = Array(1, len(self.column), self.lines)
        self.work = Array(4, size, 1)
        self.amount = self.work.batch(0)
        self.heat = self.work.batch(1)
        self.level = self.work.batch(2)
        self.flux = self.work.batch(3)

    def departs(self, Array q, double share):
        """Whether amount or heat differs anywhere from the reference's by more than this share. Water
        always does, as it changes what the heat means."""
        cdef int batch, i, inertia = self.equations.profiles[0], carried = self.equations.profiles[1]
        cdef const lanes* aux
        cdef const lanes* state
        if self.equations.backgrounds:
            return True
        for batch in range(self.grid.batches):
            for i in range(q.nodes):
                aux = at(self.grid.aux.batches[batch], i)
                state = q.batch(batch) + i * q.width
                if not nowhere(less(share * aux[inertia] * aux[carried],
                                    vmax(vabs(state[0]) * aux[carried], vabs(state[self.equations.heat])))):
                    return True
        return False

    def factor(self, double alpha, Array q=None):
        """About the state `q`, or the reference."""
        cdef int stack
        self.alpha = alpha
        for stack in range(self.stacks):
            self.linearise(stack, q)
            self.assemble(stack)

    cdef void linearise(self, int stack, Array q) noexcept nogil:
        """Where CG's elements meet, masses and the profiles' slopes add."""
        cdef int layer, batch, k, line, i, c, row, last = self.grid.dimension - 1, components = self.components
        cdef int slopes = self.equations.auxiliaries + self.profiles * last
        cdef Drive* drives = <Drive*>self.drives.batch(stack)
        cdef Response* responses = <Response*>self.responses.batch(stack)
        cdef const Medium* medium
        cdef const lanes* a
        cdef const lanes* aux
        cdef Nodes nodes = Nodes(self.grid.nodes, self.rest.data, Strided(NULL, 0))
        cdef lanes square
        for row in range(self.rows * self.lines):
            responses[row].per_mass = responses[row].rise = drives[row].tilt = self.walls.data[row] = splat(0)
        for layer in range(self.layers):
            batch, medium = stack * self.layers + layer, <Medium*>self.media.data
            if q is not None:
                nodes.q = q.batch(batch)
            nodes.aux = self.grid.aux.batches[batch]
            self.equations.linearise(nodes, <Medium*>self.media.data)
            for k in range(self.grid.points):
                for line in range(self.lines):
                    i = k * self.lines + line
                    row = self.levels[layer, k] * self.lines + line
                    a = at(self.grid.metric.batches[batch], i) + last * components
                    aux = at(
                        self.grid.aux.batches[batch], i)
                    square = dot(components, a, a)
                    responses[row].per_mass += self.weights[k] * a[components]
                    responses[row].rise += self.weights[k] * aux[slopes + 1]
                    responses[row].carried = medium.carried
                    responses[row].excess = medium.excess
                    for c in range(components):
                        responses[row].gravity[c] = medium.gravity * medium.up[c]
                    for c in range(components * self.equations.kinetic):
                        self.winds.batch(batch)[i * components + c] = medium.velocity[c] - a[c] * dot(
                            components, a, medium.velocity) / square
                    drives[row].tilt += self.weights[k] * square * medium.share * aux[slopes]
                    drives[row].push = square * medium.inertia
                    drives[row].weight = dot(components, a,
                                                                                        responses[row].gravity)
                    drives[row].by_amount = medium.by_amount
                    drives[row].by_heat = medium.by_heat
                    if self.damped and layer * self.grid.points + k in (0, self.layers * self.grid.points - 1):
                        self.walls.data[row] = medium.share * medium.speed * vsqrt(square)
                    medium += 1
        for row in range(self.rows * self.lines):
            responses[row].per_mass = splat(1) / responses[row].per_mass
            responses[row].rise *= responses[row].per_mass
            drives[row].push *= responses[row].per_mass
            drives[row].tilt *= responses[row].per_mass

    cdef void assemble(self, int stack) noexcept nogil:
        """`level_matrix` takes the flux to the level, and the level and the amount drive the flux."""
        cdef int lines = self.lines, i, j, e, f, line
        cdef const Drive* drives = <Drive*>self.drives.batch(stack)
        cdef const Response* responses = <Response*>self.responses.batch(stack)
        cdef lanes* matrix = self.level_matrix.data
        cdef lanes* row
        cdef lanes factor
        cdef double square = self.alpha * self.alpha
        for i in range(self.rows):
            for e in range(self.start[i], self.start[i + 1]):
                j = self.column[e]
                for line in range(lines):
                    f = i * lines + line
                    matrix[e * lines + line] = self.adjoint[e] * responses[f].per_mass * (
                        drives[f].by_amount + drives[f].by_heat * (responses[f].carried
                                                                   + responses[j * lines + line].excess))
                    if i == j:
                        matrix[e * lines + line] -= drives[f].by_heat * responses[f].rise
        for i in range(self.rows):
            row = self.banded.blank_row(i)
            for e in range(self.start[i], self.start[i + 1]):
                j = self.column[e]
                for line in range(lines):
                    row[j * lines + line] += square * self.adjoint[e] * drives[line].weight * responses[line].per_mass
                    factor = square * self.slope[e] * drives[line].push
                    if i == j:
                        factor += square * drives[line].tilt
                        row[i * lines + line] += 1.0 + self.alpha * responses[line].per_mass * self.walls.data[
                            i * lines + line]
                    for f in range(self.start[j], self.start[j + 1]):
                        row[self.column[f] * lines + line] += factor * matrix[f * lines + line]
            self.banded.eliminate(stack, i)
            drives += lines
            responses += lines

    cdef void respond(self, int stack) noexcept nogil:
        """Turn the given amount, heat and flux into the solution's."""
        cdef int lines = self.lines, size = self.rows * lines, i, e, line, row
        cdef const Drive* drives = <Drive*>self.drives.batch(stack)
        cdef const Response* responses = <Response*>self.responses.batch(stack)
        cdef lanes* level = self.level
        cdef lanes* flux = self.flux
        cdef lanes total, extra
        cdef double alpha = self.alpha
        for row in range(size):
            level[row] = drives[row].by_amount * self.amount[row] + drives[row].by_heat * self.heat[row]
        for i in range(self.rows):
            for line in range(lines):
                row = i * lines + line
                total = splat(0)
                for e in range(self.start[i], self.start[i + 1]):
                    total += self.slope[e] * level[self.column[e] * lines + line]
                flux[row] -= alpha * (drives[row].push * total + drives[row].tilt * level[row]
                                      + drives[row].weight * self.amount[row])
        self.banded.solve(stack, flux)
        for row in range(size):
            level[row] = responses[row].excess * flux[row]
        for i in range(self.rows):
            for line in range(lines):
                row = i * lines + line
                total = splat(0)
                extra = splat(0)
                for e in range(self.start[i], self.start[i + 1]):
                    total += self.adjoint[e] * flux[self.column[e] * lines + line]
                    extra += self.adjoint[e] * level[self.column[e] * lines + line]
                self.amount[row] += alpha * responses[row].per_mass * total
                self.heat[row] += alpha * (responses[row].per_mass * (responses[row].carried * total + extra)
                                           - responses[row].rise * flux[row])

    def solve(self, Sum given, Sum base, Array q, Array out):
        """out = base + z, for w = `given`. The fluid that the waves move holds tracers as it does in `q`."""
        cdef int stack
        self.q = q
        for stack in range(self.stacks):
            if self.components == 2:
                solve_stack(self, 2, stack, given, base, out)
            else:
                solve_stack(self, 3, stack, given, base, out)

    def precondition(self, Array given, Array out):
        """The level of z, where w is a compression to the `given` level."""
        cdef int stack, layer, i, row
        cdef const Drive* drives
        cdef const Response* responses
        for stack in range(self.stacks):
            drives, responses = <Drive*>self.drives.batch(stack), <Response*>self.responses.batch(stack)
            for layer in range(self.layers):
                for i in range(given.nodes):
                    row = self.levels[layer, i // self.lines] * self.lines + i % self.lines
                    self.amount[row] = given.batch(stack * self.layers + layer)[i] / (
                        drives[row].by_amount + drives[row].by_heat * responses[row].carried)
                    self.heat[row] = responses[row].carried * self.amount[row]
                    self.flux[row] = splat(0)
            self.respond(stack)
            for layer in range(self.layers):
                for i in range(given.nodes):
                    row = self.levels[layer, i // self.lines] * self.lines + i % self.lines
                    out.batch(stack * self.layers + layer)[i] = (drives[row].by_amount * self.amount[row]
                                                                 + drives[row].by_heat * self.heat[row])


cdef inline void solve_stack(Columns self, int components, int stack, Sum given, Sum base, Array out) noexcept nogil:
    """The momentum needs no slope of its own: apart from gravity it changes along a, by what gives the flux.

    The kinetic energy that comes with the given momentum along the levels takes no part, as it makes no pressure.
    """
    cdef int lines = self.lines, width = out.width, offset = (self.grid.dimension - 1) * components
    cdef int layer, k, line, row, c, heat = components + 1
    cdef Nodes nodes
    cdef const Response* responses = <Response*>self.responses.batch(stack)
    cdef Strided metric
    cdef const lanes* a
    cdef lanes* w = self.given.data
    cdef lanes* z
    cdef lanes along
    cdef bint kinetic = self.equations.kinetic
    cdef const lanes* wind = self.winds.batch(stack * self.layers * kinetic)
    for layer in range(self.layers):
        given.write(stack * self.layers + layer, w)
        metric = self.grid.metric.batches[stack * self.layers + layer]
        for k in range(self.grid.points):
            for line in range(lines):
                row = self.levels[layer, k] * lines + line
                self.amount[row] = w[0]
                self.heat[row] = w[heat]
                if kinetic:
                    self.heat[row] -= dot(components, wind, w + 1)
                    w[heat] -= self.heat[row]
                    wind += components
                self.flux[row] = dot(components, at(metric, k * lines + line) + offset, w + 1)
                w += width
    self.respond(stack)
    w = self.given.data
    for layer in range(self.layers):
        z = out.batch(stack * self.layers + layer)
        metric = self.grid.metric.batches[stack * self.layers + layer]
        base.write(stack * self.layers + layer, z)
        nodes = self.grid.at_nodes(self.q, stack * self.layers + layer)
        for k in range(self.grid.points):
            for line in range(lines):
                row = self.levels[layer, k] * lines + line
                a = at(metric, k * lines + line) + offset
                for c in range(components):
                    w[1 + c] -= self.alpha * self.amount[row] * responses[row].gravity[c]
                along = (self.flux[row] - dot(components, a, w + 1)) / dot(components, a, a)
                z[0] += self.amount[row]
                z[heat] += self.heat[row] + w[heat] if kinetic else self.heat[row]
                for c in range(components):
                    z[1 + c] += w[1 + c] + along * a[c]
                if width > heat + 1:
                    along = (self.amount[row] - w[0]) / first_plus(self.equations.reference, nodes, width,
                                                                   k * lines + line)
                    for c in range(heat + 1, width):
                        z[c] += w[c] + along * nodes.q[(k * lines + line) * width + c]
                w += width
                z += width
