"""This module solves the vertically implicit (HEVI) system (1 - alpha L) z = w directly, column by column.

L holds the fast waves' terms along the last direction of columns of elements. The unknowns are the density r, the
thermodynamic variable h (rho theta or rho E) and the momentum m. With the contravariant mass flux n = a . m and the
pressure potential f = f_r r + f_h h, each vertical line of nodes has

    M dr/dt = Q^T n        M dh/dt = C Q^T n + Q^T (E n) - C' n        M dm/dt = -a (R Q f + R' f) - M r g

which is the explicit operator's own linear part. Q is the integral of a derivative against the basis, M the mass
matrix, a the metric vector, R the reference density, C the reference's theta or enthalpy and E its perturbation. A
prime is Q applied to a reference profile. Eliminating all but n leaves one banded system, which differs between CG and
DG only in Q.

A stack is the run of batches that holds one column of elements in each lane.
"""

cimport cython

from numa.cython_kernels.core.lanes cimport Strided, at, dot, lanes, less, nowhere, splat, vabs, vmax, vsqrt
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.core.vectors cimport LinearCombination
from numa.cython_kernels.linalg.banded cimport BandedLU
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.equations cimport Equations, Linearisation, NodeStates, first_variable_plus
from numa.cython_kernels.nodal.grid cimport NodalGrid

import numpy as np


cdef struct MassFluxCoefficients:
    # The coefficients of the equation for the mass flux n, at one node.
    lanes gradient_factor  # |a|^2 R / M
    lanes profile_factor  # |a|^2 R' / M
    lanes buoyancy_factor  # a . g
    lanes f_r, f_h  # the derivatives of the pressure potential by r and by h


cdef struct BackSubstitutionCoefficients:
    # The coefficients that give the other unknowns from n, at one node.
    lanes inverse_mass  # 1 / M
    lanes profile  # C
    lanes perturbation  # E
    lanes profile_derivative  # C' / M
    lanes gravity[3]  # g


@cython.final
cdef class HeviColumns:
    """This factors and solves the banded systems of all the columns on this rank.

    `derivative` is the matrix Q, and `node_rows` (layer, point) gives the row of Q of each node along a line. With
    `damped_walls`, the top and bottom also damp the mass flux at the speed of the waves.
    """
    cdef NodalGrid grid
    cdef Equations equations
    cdef BandedLU banded
    cdef Array q, forcing, response, horizontal_winds, wall_damping, linearisations, zero_state, rhs, work
    cdef Array potential_matrix
    cdef const int[:, ::1] node_rows
    cdef const int[::1] row_start, column_index
    cdef const double[::1] derivative, derivative_transpose, weights
    cdef int stacks, layers, rows, lines, components, profile_count
    cdef bint damped_walls
    cdef double alpha
    cdef lanes* density
    cdef lanes* thermodynamic
    cdef lanes* potential_values
    cdef lanes* mass_flux

    def __init__(self, KernelContext context, node_rows, derivative, bint damped_walls):
        self.grid = context.grid
        self.equations = context.equations
        self.damped_walls = damped_walls
        self.layers = len(node_rows)
        self.rows = len(derivative)
        self.lines = self.grid.face_nodes
        self.stacks = self.grid.batches // self.layers
        self.components = self.equations.components
        self.profile_count = len(self.equations.profiles)
        pattern = (derivative != 0) | (derivative.T != 0) | np.eye(self.rows, dtype=bool)
        self.node_rows = node_rows.astype(np.intc)
        self.weights = context.basis.weights
        # Q and its transpose are stored as compressed sparse rows, with one pattern.
        self.row_start = np.append(0, pattern.sum(axis=1).cumsum()).astype(np.intc)
        self.column_index = np.nonzero(pattern)[1].astype(np.intc)
        self.derivative = derivative[pattern]
        self.derivative_transpose = derivative.T[pattern]
        self.banded = BandedLU(pattern, self.stacks, self.lines)
        size = self.rows * self.lines
        self.forcing = Array(self.stacks, size, sizeof(MassFluxCoefficients) // sizeof(lanes))
        self.response = Array(self.stacks, size, sizeof(BackSubstitutionCoefficients) // sizeof(lanes))
        wind_batches = self.grid.batches if self.equations.includes_kinetic_energy else 0
        self.horizontal_winds = Array(wind_batches, self.grid.nodes, self.components)
        self.linearisations = Array(1, self.grid.nodes, sizeof(Linearisation) // sizeof(lanes))
        self.zero_state = Array(1, self.grid.nodes, self.equations.variables)
        self.rhs = Array(self.layers, self.grid.nodes, self.equations.variables)
        self.wall_damping = Array(1, size, 1)
        self.potential_matrix = Array(1, len(self.column_index), self.lines)
        self.work = Array(4, size, 1)
        self.density = self.work.batch(0)
        self.thermodynamic = self.work.batch(1)
        self.potential_values = self.work.batch(2)
        self.mass_flux = self.work.batch(3)

    def departs_from_reference(self, Array q, double fraction):
        """Return whether r or h differs from the reference's by more than this `fraction` anywhere on this rank.

        Moist air always does, because water changes the relation between h and the pressure.
        """
        cdef int density = self.equations.profiles[0]
        cdef int theta_or_enthalpy = self.equations.profiles[1]
        cdef int batch, i
        cdef const lanes* aux
        cdef const lanes* state
        cdef lanes deviation
        if self.equations.reference_ratios:
            return True
        for batch in range(self.grid.batches):
            for i in range(q.nodes):
                aux = at(self.grid.aux.batches[batch], i)
                state = q.batch(batch) + i * q.width
                deviation = vmax(vabs(state[0]) * aux[theta_or_enthalpy],
                                 vabs(state[self.equations.thermodynamic_variable]))
                if not nowhere(less(fraction * aux[density] * aux[theta_or_enthalpy], deviation)):
                    return True
        return False

    def factor(self, double alpha, Array q=None):
        """Factor 1 - alpha L, linearised about the state `q`, or about the reference state if that is None."""
        cdef int stack
        self.alpha = alpha
        for stack in range(self.stacks):
            self.linearise(stack, q)
            self.assemble(stack)

    cdef void linearise(self, int stack, Array q) noexcept nogil:
        """Compute the coefficients of one stack. Where CG's elements meet, their M, R' and C' are summed."""
        cdef int vertical = self.grid.dimension - 1
        cdef int components = self.components
        cdef int layer, batch, k, line, i, c, row
        cdef int derivatives_start = self.equations.auxiliaries + self.profile_count * vertical
        cdef MassFluxCoefficients* forcing = <MassFluxCoefficients*>self.forcing.batch(stack)
        cdef BackSubstitutionCoefficients* response = <BackSubstitutionCoefficients*>self.response.batch(stack)
        cdef const Linearisation* linearisation
        cdef const lanes* a
        cdef const lanes* aux
        cdef NodeStates nodes = NodeStates(self.grid.nodes, self.zero_state.data, Strided(NULL, 0))
        cdef lanes* wind
        cdef lanes a_squared
        for row in range(self.rows * self.lines):
            response[row].inverse_mass = splat(0)  # holds M until it is inverted below
            response[row].profile_derivative = splat(0)
            forcing[row].profile_factor = splat(0)
            self.wall_damping.data[row] = splat(0)
        for layer in range(self.layers):
            batch = stack * self.layers + layer
            linearisation = <Linearisation*>self.linearisations.data
            if q is not None:
                nodes.q = q.batch(batch)
            nodes.aux = self.grid.aux.batches[batch]
            self.equations.linearise(nodes, <Linearisation*>self.linearisations.data)
            for k in range(self.grid.points):
                for line in range(self.lines):
                    i = k * self.lines + line
                    row = self.node_rows[layer, k] * self.lines + line
                    a = at(self.grid.metric.batches[batch], i) + vertical * components
                    aux = at(self.grid.aux.batches[batch], i)
                    a_squared = dot(components, a, a)
                    response[row].inverse_mass += self.weights[k] * a[components]
                    response[row].profile_derivative += self.weights[k] * aux[derivatives_start + 1]
                    response[row].profile = linearisation.theta_or_enthalpy
                    response[row].perturbation = linearisation.theta_or_enthalpy_perturbation
                    for c in range(components):
                        response[row].gravity[c] = linearisation.gravity * linearisation.up[c]
                    if self.equations.includes_kinetic_energy:
                        wind = self.horizontal_winds.batch(batch) + i * components
                        for c in range(components):
                            wind[c] = (
                                linearisation.velocity[c]
                                - a[c] * dot(components, a, linearisation.velocity) / a_squared
                            )
                    forcing[row].profile_factor += (
                        self.weights[k] * a_squared * linearisation.dry_fraction * aux[derivatives_start]
                    )
                    forcing[row].gradient_factor = a_squared * linearisation.inertia
                    forcing[row].buoyancy_factor = dot(components, a, response[row].gravity)
                    forcing[row].f_r = linearisation.potential_per_mass
                    forcing[row].f_h = linearisation.potential_per_thermodynamic
                    if self.damped_walls and layer * self.grid.points + k in (0, self.layers * self.grid.points - 1):
                        self.wall_damping.data[row] = (linearisation.dry_fraction * linearisation.speed
                                                       * vsqrt(a_squared))
                    linearisation += 1
        for row in range(self.rows * self.lines):
            response[row].inverse_mass = splat(1) / response[row].inverse_mass
            response[row].profile_derivative *= response[row].inverse_mass
            forcing[row].gradient_factor *= response[row].inverse_mass
            forcing[row].profile_factor *= response[row].inverse_mass

    cdef void assemble(self, int stack) noexcept nogil:
        """Assemble and factor the banded matrix of one stack, row by row.

        `potential_matrix` takes the mass flux to the tendency of the pressure potential. That potential and the density
        in turn drive the mass flux.
        """
        cdef int lines = self.lines
        cdef int i, j, entry, second_entry, line, node
        cdef const MassFluxCoefficients* forcing = <MassFluxCoefficients*>self.forcing.batch(stack)
        cdef const BackSubstitutionCoefficients* response = <BackSubstitutionCoefficients*>self.response.batch(stack)
        cdef lanes* matrix = self.potential_matrix.data
        cdef lanes* row
        cdef lanes advected, stiffness, factor, damping
        cdef double alpha_squared = self.alpha * self.alpha
        for i in range(self.rows):
            for entry in range(self.row_start[i], self.row_start[i + 1]):
                j = self.column_index[entry]
                for line in range(lines):
                    node = i * lines + line
                    advected = response[node].profile + response[j * lines + line].perturbation
                    stiffness = forcing[node].f_r + forcing[node].f_h * advected
                    matrix[entry * lines + line] = (
                        self.derivative_transpose[entry] * response[node].inverse_mass * stiffness
                    )
                    if i == j:
                        matrix[entry * lines + line] -= forcing[node].f_h * response[node].profile_derivative
        for i in range(self.rows):
            row = self.banded.start_row(i)
            for entry in range(self.row_start[i], self.row_start[i + 1]):
                j = self.column_index[entry]
                for line in range(lines):
                    row[j * lines + line] += (
                        alpha_squared
                        * self.derivative_transpose[entry]
                        * forcing[line].buoyancy_factor
                        * response[line].inverse_mass
                    )
                    factor = alpha_squared * self.derivative[entry] * forcing[line].gradient_factor
                    if i == j:
                        factor += alpha_squared * forcing[line].profile_factor
                        damping = self.wall_damping.data[i * lines + line]
                        row[i * lines + line] += 1.0 + self.alpha * response[line].inverse_mass * damping
                    for second_entry in range(self.row_start[j], self.row_start[j + 1]):
                        row[self.column_index[second_entry] * lines + line] += (
                            factor * matrix[second_entry * lines + line]
                        )
            self.banded.eliminate(stack, i)
            forcing += lines
            response += lines

    cdef void solve_in_place(self, int stack) noexcept nogil:
        """Replace the right-hand sides in `density`, `thermodynamic` and `mass_flux` by the solution."""
        cdef int lines = self.lines
        cdef int size = self.rows * lines
        cdef int i, entry, line, row
        cdef const MassFluxCoefficients* forcing = <MassFluxCoefficients*>self.forcing.batch(stack)
        cdef const BackSubstitutionCoefficients* response = <BackSubstitutionCoefficients*>self.response.batch(stack)
        cdef lanes* potential = self.potential_values
        cdef lanes* mass_flux = self.mass_flux
        cdef lanes total, perturbation_total
        cdef double alpha = self.alpha
        for row in range(size):
            potential[row] = forcing[row].f_r * self.density[row] + forcing[row].f_h * self.thermodynamic[row]
        for i in range(self.rows):
            for line in range(lines):
                row = i * lines + line
                total = splat(0)
                for entry in range(self.row_start[i], self.row_start[i + 1]):
                    total += self.derivative[entry] * potential[self.column_index[entry] * lines + line]
                mass_flux[row] -= alpha * (
                    forcing[row].gradient_factor * total
                    + forcing[row].profile_factor * potential[row]
                    + forcing[row].buoyancy_factor * self.density[row]
                )
        self.banded.solve(stack, mass_flux)
        # The potential is no longer needed, so its storage takes E n.
        cdef lanes* perturbation_flux = potential
        for row in range(size):
            perturbation_flux[row] = response[row].perturbation * mass_flux[row]
        for i in range(self.rows):
            for line in range(lines):
                row = i * lines + line
                total = splat(0)
                perturbation_total = splat(0)
                for entry in range(self.row_start[i], self.row_start[i + 1]):
                    total += self.derivative_transpose[entry] * mass_flux[self.column_index[entry] * lines + line]
                    perturbation_total += (
                        self.derivative_transpose[entry] * perturbation_flux[self.column_index[entry] * lines + line]
                    )
                self.density[row] += alpha * response[row].inverse_mass * total
                self.thermodynamic[row] += alpha * (
                    response[row].inverse_mass * (response[row].profile * total + perturbation_total)
                    - response[row].profile_derivative * mass_flux[row]
                )

    def solve(self, LinearCombination rhs, LinearCombination base, Array q, Array out):
        """Set out = base + z, where (1 - alpha L) z = `rhs`. The mass that L moves has the mixing ratios of `q`."""
        cdef int stack
        self.q = q
        for stack in range(self.stacks):
            if self.components == 2:
                solve_stack(self, 2, stack, rhs, base, out)
            else:
                solve_stack(self, 3, stack, rhs, base, out)

    def precondition(self, Array rhs, Array out):
        """Write the pressure potential of z, where w is an adiabatic compression to the potential `rhs`."""
        cdef int stack, layer, i, row
        cdef lanes stiffness
        cdef const MassFluxCoefficients* forcing
        cdef const BackSubstitutionCoefficients* response
        for stack in range(self.stacks):
            forcing = <MassFluxCoefficients*>self.forcing.batch(stack)
            response = <BackSubstitutionCoefficients*>self.response.batch(stack)
            for layer in range(self.layers):
                for i in range(rhs.nodes):
                    row = self.node_rows[layer, i // self.lines] * self.lines + i % self.lines
                    stiffness = forcing[row].f_r + forcing[row].f_h * response[row].profile
                    self.density[row] = rhs.batch(stack * self.layers + layer)[i] / stiffness
                    self.thermodynamic[row] = response[row].profile * self.density[row]
                    self.mass_flux[row] = splat(0)
            self.solve_in_place(stack)
            for layer in range(self.layers):
                for i in range(rhs.nodes):
                    row = self.node_rows[layer, i // self.lines] * self.lines + i % self.lines
                    out.batch(stack * self.layers + layer)[i] = (
                        forcing[row].f_r * self.density[row] + forcing[row].f_h * self.thermodynamic[row]
                    )


cdef inline void solve_stack(HeviColumns self, int components, int stack, LinearCombination rhs, LinearCombination base,
                             Array out) noexcept nogil:
    """Gather the right-hand side of one stack, solve for it, and add `base` to the solution.

    The momentum needs no derivative of its own: apart from gravity it changes only along a, by the amount that gives
    the solved mass flux. The kinetic energy that comes with the horizontal part of the right-hand side's momentum makes
    no pressure, so it bypasses the solve.
    """
    cdef int lines = self.lines
    cdef int width = out.width
    cdef int metric_offset = (self.grid.dimension - 1) * components
    cdef int thermodynamic = components + 1
    cdef int layer, k, line, row, c
    cdef NodeStates nodes
    cdef const BackSubstitutionCoefficients* response = <BackSubstitutionCoefficients*>self.response.batch(stack)
    cdef Strided metric
    cdef const lanes* a
    cdef lanes* w = self.rhs.data
    cdef lanes* z
    cdef lanes along_a, density, relative_change
    cdef bint total_energy = self.equations.includes_kinetic_energy
    cdef const lanes* wind = self.horizontal_winds.batch(stack * self.layers if total_energy else 0)
    for layer in range(self.layers):
        rhs.write(stack * self.layers + layer, w)
        metric = self.grid.metric.batches[stack * self.layers + layer]
        for k in range(self.grid.points):
            for line in range(lines):
                row = self.node_rows[layer, k] * lines + line
                self.density[row] = w[0]
                self.thermodynamic[row] = w[thermodynamic]
                if total_energy:
                    self.thermodynamic[row] -= dot(components, wind, w + 1)
                    w[thermodynamic] -= self.thermodynamic[row]
                    wind += components
                self.mass_flux[row] = dot(components, at(metric, k * lines + line) + metric_offset, w + 1)
                w += width
    self.solve_in_place(stack)
    w = self.rhs.data
    for layer in range(self.layers):
        z = out.batch(stack * self.layers + layer)
        metric = self.grid.metric.batches[stack * self.layers + layer]
        base.write(stack * self.layers + layer, z)
        nodes = self.grid.at_nodes(self.q, stack * self.layers + layer)
        for k in range(self.grid.points):
            for line in range(lines):
                row = self.node_rows[layer, k] * lines + line
                a = at(metric, k * lines + line) + metric_offset
                for c in range(components):
                    w[1 + c] -= self.alpha * self.density[row] * response[row].gravity[c]
                along_a = (self.mass_flux[row] - dot(components, a, w + 1)) / dot(components, a, a)
                z[0] += self.density[row]
                z[thermodynamic] += (
                    self.thermodynamic[row] + w[thermodynamic] if total_energy else self.thermodynamic[row]
                )
                for c in range(components):
                    z[1 + c] += w[1 + c] + along_a * a[c]
                if width > thermodynamic + 1:
                    density = first_variable_plus(self.equations.reference_mass_index, nodes, width, k * lines + line)
                    relative_change = (self.density[row] - w[0]) / density
                    for c in range(thermodynamic + 1, width):
                        z[c] += w[c] + relative_change * nodes.q[(k * lines + line) * width + c]
                w += width
                z += width
