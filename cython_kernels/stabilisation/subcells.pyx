"""Subcell finite volumes for shock capturing and for wetting and drying (Hennemann et al. 2021).

Each node is a subcell as wide as its quadrature weight. So the high-order scheme and the finite volumes have the same
integrals and the same fluxes between elements, and any blend of them is conservative.

"Mass" below is the density or the depth. "Surface" is the first variable plus the bed, if there is one.
"""

from libc.string cimport memset

from numa.cython_kernels.core.lanes cimport (Strided, at, clamp, dot, lane_mask, lanes, less, nowhere, splat, vabs,
                                             vmax, vmin, vsqrt, where)
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.equations cimport NodeStates, first_variable_plus
from numa.cython_kernels.nodal.volume cimport WeakForm

import numpy as np

from numa.cython_kernels.core.basis import node_lines

cdef double TINY = 1e-150
cdef double DEEP_WATER_RATIO = 10  # water counts as deep where its depth is this many times the height of a wave


cdef struct Subcell:
    # How far a subcell reaches below and above its node in xi, and the inverse of its width.
    double below, above, inverse_width
    # Its slope comes from the three nodes that start at `first`. It is the minmod of their lower, upper and central
    # differences, each times its factor below.
    int first
    double lower, upper, central


cdef struct ShockIndicator:
    # What the shock indicator finds in an element.
    lanes blending_factor  # the weight of the finite volumes, from 0 to 1
    lanes smoothness  # 1, falling to 0 if the element holds a bore
    lanes max_mass  # the largest density or depth


SUBCELL = np.dtype([("below", float), ("above", float), ("inverse_width", float), ("first", np.intc), ("lower", float),
                    ("upper", float), ("central", float)], align=True)


def _subcell_geometry(basis):
    """Return the `SUBCELL` of each node of a line.

    The slope limiter is the monotonised central one inside, and minmod of the two nearest differences at the ends.
    """
    cells = np.zeros(basis.points, SUBCELL)
    x = basis.nodes
    spacings = np.diff(basis.nodes)
    interfaces = basis.weights[:basis.degree].cumsum() - 1
    cells["below"][1:] = x[1:] - interfaces
    cells["above"][:basis.degree] = interfaces - x[:basis.degree]
    cells["inverse_width"] = 1 / basis.weights
    if basis.degree <= 1:  # two nodes give no limited slope
        return cells
    for k in range(basis.points):
        first = min(max(k - 1, 0), basis.points - 3)
        cells["first"][k] = first
        if first == k - 1:
            distance = (cells["below"][k], cells["above"][k])
        else:
            distance = spacings[first:first + 2]
        cells["lower"][k] = 1 / distance[0]
        cells["upper"][k] = 1 / distance[1]
        cells["central"][k] = 1 / (x[first + 2] - x[first])
    return cells


cdef inline lanes limited_slope(const Subcell* cell, lanes a, lanes b, lanes c) noexcept nogil:
    """Return the limited slope d/dxi in a subcell, from the values at the three nodes of its stencil."""
    cdef lanes lower = cell.lower * (b - a)
    cdef lanes upper = cell.upper * (c - b)
    cdef lanes central = cell.central * (c - a)
    cdef lanes smallest = vmin(central, vmin(lower, upper))
    cdef lanes largest = vmax(central, vmax(lower, upper))
    return vmax(splat(0), smallest) + vmin(splat(0), largest)


cdef class SubcellFiniteVolumes(WeakForm):
    """Blends the `high_order` volume term with second-order finite volumes, by one factor in each element."""
    cdef WeakForm high_order
    cdef const Subcell[::1] cells
    cdef const int[:, :, ::1] lines
    cdef const double[:, ::1] to_modes, to_interfaces
    cdef double threshold
    cdef Array masses, inverse_masses, values, speeds, wave_heights, sides, side_aux, normals, fluxes, residual

    def __init__(self, KernelContext context, WeakForm high_order):
        super().__init__(context)
        basis = context.basis
        grid = self.grid
        equations = self.equations
        self.high_order = high_order
        self.cells = _subcell_geometry(basis)
        self.lines = node_lines(grid.dimension, grid.points)
        # These sums of the metric telescope as its derivative does, which keeps a uniform flow uniform.
        self.to_interfaces = np.eye(basis.points)[0] + (basis.weights[:, None] * basis.derivative).cumsum(axis=0)
        degrees = np.arange(basis.points - len(basis.highest_modes), basis.points)
        self.to_modes = basis.highest_modes / np.sqrt(2 * degrees + 1)[:, None]
        # This is a hundredth of Hennemann's threshold, which is for density times pressure and lets a weak bore ring.
        self.threshold = 0.005 * 10 ** (-1.8 * basis.points ** 0.25)
        interfaces = grid.face_nodes * basis.degree
        self.masses = Array(1, grid.nodes, 1)
        self.values = Array(1, grid.nodes, equations.variables + 1)
        self.sides = Array(2, interfaces, equations.variables)
        self.side_aux = Array(2, interfaces, equations.face_auxiliaries)
        self.normals = Array(1, interfaces, equations.components + 1)
        self.fluxes = Array(2, interfaces, equations.variables)
        self.residual = Array(1, grid.nodes, equations.variables)
        self.wave_heights = Array(1, grid.nodes, 1)
        self.speeds = Array(1, grid.nodes, equations.components + 1)
        self.inverse_masses = Array(1, grid.nodes, 1)

    cdef void apply(self, int batch, NodeStates nodes, Strided metric, const lanes* diffusive,
                    lanes* out) noexcept nogil:
        cdef int i
        cdef int width = self.equations.variables
        cdef lanes* low_order = self.residual.data
        cdef ShockIndicator indicator
        self.evaluate_indicator(nodes, &indicator)
        cdef lanes blended
        cdef lanes blending_factor = indicator.blending_factor
        cdef lane_mask uses_finite_volumes = less(splat(0), blending_factor)
        cdef lane_mask uses_high_order = less(blending_factor, splat(1))
        if not nowhere(uses_high_order):
            self.high_order.apply(batch, nodes, metric, NULL, out)
        if not nowhere(uses_finite_volumes):
            memset(low_order, 0, nodes.count * width * sizeof(lanes))
            if not nowhere(less(splat(0), indicator.max_mass)):
                self.add_finite_volume_term(nodes, metric, indicator.smoothness, low_order)
            for i in range(nodes.count * width):
                blended = where(uses_finite_volumes, out[i] + blending_factor * (low_order[i] - out[i]), out[i])
                out[i] = where(uses_high_order, blended, low_order[i])
        if diffusive:
            self.add_diffusion(diffusive, out)

    cdef void evaluate_indicator(self, NodeStates nodes, ShockIndicator* indicator) noexcept nogil:
        """Evaluate the shock indicator of a batch, and store the mass and the surface at its nodes.

        The blending factor is 1 where the surface varies by as much as the smallest mass, and so wherever a node is
        dry. It is also 1 where the highest modes of the surface are large relative to the mean mass.
        """
        cdef int i, d, line, mode
        cdef int width = self.equations.variables
        cdef int points = self.grid.points
        cdef lanes* surface = self.pressure_potentials.data
        cdef lanes* mass = self.masses.data
        cdef lanes min_mass, min_surface, max_surface, surface_range, wet_mass
        cdef lanes coefficient, bore_weight, modal_indicator
        cdef lanes mass_sum = splat(0)
        cdef lanes energy = splat(0)
        for i in range(nodes.count):
            mass[i] = first_variable_plus(self.equations.reference_mass_index, nodes, width, i)
            surface[i] = first_variable_plus(self.equations.bed_index, nodes, width, i)
        min_mass = mass[0]
        indicator.max_mass = mass[0]
        min_surface = surface[0]
        max_surface = surface[0]
        for i in range(nodes.count):
            min_mass = vmin(min_mass, mass[i])
            indicator.max_mass = vmax(indicator.max_mass, mass[i])
            min_surface = vmin(min_surface, surface[i])
            max_surface = vmax(max_surface, surface[i])
            mass_sum += mass[i]
        surface_range = max_surface - min_surface
        wet_mass = min_mass - self.equations.dry_threshold
        indicator.blending_factor = clamp(2.0 - wet_mass / (surface_range + TINY), 0, 1)
        indicator.smoothness = splat(1)
        # At a bore it is the free surface and not the bed that makes the depth vary, and no node is nearly dry.
        bore_weight = clamp(10.0 * surface_range / (indicator.max_mass - min_mass + TINY) - 6.0, 0, 1)
        bore_weight *= clamp(DEEP_WATER_RATIO * min_mass / (vmax(indicator.max_mass, surface_range) + TINY) - 0.5, 0, 1)
        if nowhere(less(splat(0), bore_weight)) and nowhere(less(indicator.blending_factor, splat(1))):
            return
        for d in range(self.grid.dimension):
            for line in range(self.grid.face_nodes):
                for mode in range(self.to_modes.shape[0]):
                    coefficient = splat(0)
                    for i in range(points):
                        coefficient += self.to_modes[mode, i] * surface[self.lines[d, line, i]]
                    energy += coefficient * coefficient
        energy *= splat(nodes.count * points / self.threshold) / (mass_sum * mass_sum + TINY)
        modal_indicator = clamp(energy - 0.5, 0, 1)
        indicator.blending_factor = vmax(indicator.blending_factor, modal_indicator)
        indicator.smoothness = 1.0 - modal_indicator * bore_weight

    cdef void add_finite_volume_term(self, NodeStates nodes, Strided metric, lanes smoothness,
                                     lanes* out) noexcept nogil:
        """Add the finite-volume form of the volume term to `out`.

        The reconstructed values are the first variable, the ratio of each other variable to the mass, and the surface.
        """
        cdef int i, v, d
        cdef int width = self.equations.variables
        cdef int interfaces = self.sides.nodes
        cdef int aux_width = self.side_aux.width
        cdef lanes* values = self.values.data
        cdef bint any_deep = self.equations.bed_index >= 0 and self.estimate_wave_heights(nodes)
        cdef NodeStates left = NodeStates(interfaces, self.sides.batch(0), Strided(self.side_aux.batch(0), aux_width))
        cdef NodeStates right = NodeStates(interfaces, self.sides.batch(1), Strided(self.side_aux.batch(1), aux_width))
        cdef lanes inverse
        for i in range(nodes.count):
            inverse = splat(1) / vmax(self.masses.data[i], splat(TINY))
            self.inverse_masses.data[i] = inverse
            values[0] = nodes.q[i * width]
            values[width] = self.pressure_potentials.data[i]
            for v in range(1, width):
                values[v] = inverse * nodes.q[i * width + v]
            values += width + 1
        for d in range(self.grid.dimension):
            if width == 3:
                reconstruct(self, 3, d, nodes, smoothness)
            else:
                reconstruct(self, width, d, nodes, smoothness)
            if any_deep:
                self.centre_deep_interfaces(d, nodes, smoothness)
            self.equations.numerical_flux(left, right, self.interface_normals(d, metric), self.fluxes.data)
            self.add_flux_differences(d, out)
        if self.equations.bed_index >= 0:
            self.equations.add_nonconservative_terms(nodes, self.grid.dimension, metric,
                                                     Strided(self.pressure_potentials.data, nodes.count), out)

    cdef bint estimate_wave_heights(self, NodeStates nodes) noexcept nogil:
        """Store the height of the linear wave that would carry each node's current, and return whether any is deep.

        That height is the Froude number times the depth.
        """
        cdef int i
        cdef int components = self.equations.components
        cdef const lanes* speeds = self.speeds.data
        cdef lanes froude
        cdef lanes min_froude = splat(1)
        self.equations.wave_speeds(nodes, self.speeds.data)
        for i in range(nodes.count):
            froude = vsqrt(dot(components, speeds, speeds) + TINY) / (speeds[components] + TINY)
            self.wave_heights.data[i] = froude * self.masses.data[i]
            min_froude = vmin(froude, min_froude)
            speeds += components + 1
        return not nowhere(less(DEEP_WATER_RATIO * min_froude, splat(1)))

    cdef void centre_deep_interfaces(self, int d, NodeStates nodes, lanes smoothness) noexcept nogil:
        """Where waves are linear, give both sides of an interface the mean of its nodes, which conserves their energy.

        An element that reaches from a shore to the deep ocean would otherwise damp a tsunami at its source.
        """
        cdef int line, k, v, side, a, b, interface
        cdef int width = self.equations.variables
        cdef const lanes* surface = self.pressure_potentials.data
        cdef const lanes* mass = self.masses.data
        cdef lanes* slope = self.pressure_potentials.batch(1 + d)
        cdef lanes* q
        cdef lanes* bed
        cdef lanes central_weight, height, wet_depth, old_depth, rise
        for line in range(self.grid.face_nodes):
            for k in range(self.grid.points - 1):
                a = self.lines[d, line, k]
                b = self.lines[d, line, k + 1]
                interface = line * (self.grid.points - 1) + k
                height = vmax(vabs(surface[a] - surface[b]), vmax(self.wave_heights.data[a], self.wave_heights.data[b]))
                wet_depth = vmin(mass[a], mass[b]) - self.equations.dry_threshold
                central_weight = clamp(wet_depth / (DEEP_WATER_RATIO * height + TINY) - 1.0, 0, 1)
                central_weight *= smoothness
                if nowhere(less(splat(0), central_weight)):
                    continue
                for side in range(2):
                    q = self.sides.batch(side) + interface * width
                    bed = self.side_aux.batch(side) + interface * self.side_aux.width + self.equations.bed_index
                    old_depth = q[0]
                    rise = central_weight * (0.5 * (surface[a] + surface[b]) - q[0] - bed[0])
                    for v in range(width):
                        q[v] += central_weight * (0.5 * (nodes.q[a * width + v] + nodes.q[b * width + v]) - q[v])
                    bed[0] += rise + (old_depth - q[0])
                    slope[b if side else a] += (1 - 2 * side) * self.cells[k + side].inverse_width * rise

    cdef Strided interface_normals(self, int d, Strided metric) noexcept nogil:
        """Return the unit normal and the area of each interface between subcells along direction `d`."""
        cdef int interface, j, c
        cdef int degree = self.grid.points - 1
        cdef int components = self.equations.components
        cdef lanes* normal = self.normals.data
        cdef lanes first, departure, inverse
        cdef int distinct_normals = self.normals.nodes if metric.step else 1
        metric.data += d * components
        for interface in range(distinct_normals):
            # Sum departures from the first node, so that a constant metric gives the same bits however it is stored.
            for c in range(components):
                first = at(metric, self.lines[d, interface // degree, 0])[c]
                normal[c] = first
                for j in range(1, degree + 1):
                    departure = at(metric, self.lines[d, interface // degree, j])[c] - first
                    normal[c] += self.to_interfaces[interface % degree, j] * departure
            normal[components] = vsqrt(dot(components, normal, normal))
            inverse = splat(1) / normal[components]
            for c in range(components):
                normal[c] *= inverse
            normal += components + 1
        return Strided(self.normals.data, components + 1 if metric.step else 0)

    cdef void add_flux_differences(self, int d, lanes* out) noexcept nogil:
        """Add to `out` each subcell's net flux through its interfaces along direction `d`, divided by its width."""
        cdef int line, k, v
        cdef int width = self.equations.variables
        cdef const lanes* leaving = self.fluxes.data
        # Over a bed the numerical flux is two-sided, and the right side's values follow the left side's.
        cdef const lanes* entering = self.fluxes.batch(1) if self.equations.bed_index >= 0 else self.fluxes.batch(0)
        cdef lanes* below
        cdef lanes* above
        for line in range(self.grid.face_nodes):
            for k in range(self.grid.points - 1):
                below = out + self.lines[d, line, k] * width
                above = out + self.lines[d, line, k + 1] * width
                for v in range(width):
                    below[v] += self.cells[k].inverse_width * leaving[v]
                    above[v] -= self.cells[k + 1].inverse_width * entering[v]
                leaving += width
                entering += width

    cdef void add_diffusion(self, const lanes* diffusive, lanes* out) noexcept nogil:
        """Add the weak divergence of the `diffusive` flux to `out`. It is not blended."""
        cdef int i, v
        cdef int nodes = self.grid.nodes
        cdef int width = self.equations.variables
        cdef int diffused = self.equations.diffused_variables
        for i in range(self.grid.dimension):
            self.grid.weak_derivative.apply(i, nodes, diffused, diffusive + i * nodes * diffused, self.residual.data,
                                            i > 0)
        for i in range(nodes):
            for v in range(diffused):
                out[(i + 1) * width - diffused + v] += self.residual.data[i * diffused + v]


cdef inline void reconstruct(SubcellFiniteVolumes self, int width, int d, NodeStates nodes,
                             lanes smoothness) noexcept nogil:
    """Reconstruct the states on both sides of each interface along direction `d`, and the slope of the surface.

    Next to a dry node the slopes are zero, because the surface there is the bed. An end subcell cannot see the next
    element, so its slopes would overshoot at a bore, and they are scaled by the `smoothness`. The mass at its interface
    is also at most twice that at its node.
    """
    cdef int line, k, v, node, a, b, c
    cdef int degree = self.grid.points - 1
    cdef int row = width + 1
    cdef const lanes* mass = self.masses.data
    cdef const lanes* values = self.values.data
    cdef lanes* slopes = self.fluxes.data
    cdef lanes* surface_slope = self.pressure_potentials.batch(1 + d)
    cdef const int* stencil
    cdef const Subcell* cell
    cdef lane_mask wet
    cdef lanes slope, max_slope, inverse
    for line in range(self.grid.face_nodes):
        for k in range(degree + 1):
            cell = &self.cells[k]
            node = self.lines[d, line, k]
            stencil = &self.lines[d, line, cell.first]
            a = stencil[0]
            b = stencil[1]
            c = stencil[min(2, degree)]
            wet = less(splat(self.equations.dry_threshold), vmin(mass[a], vmin(mass[b], mass[c])))
            for v in range(row):
                slope = limited_slope(cell, values[a * row + v], values[b * row + v], values[c * row + v])
                slopes[v] = where(wet, slope, splat(0))
            if k == 0 or k == degree:
                for v in range(row):
                    slopes[v] *= smoothness
                max_slope = cell.inverse_width * mass[node]
                slopes[0] = vmax(-max_slope, vmin(max_slope, slopes[0]))
            inverse = self.inverse_masses.data[node]
            if k < degree:
                extrapolate(self, width, nodes, node, cell.above, slopes, 0, line * degree + k)
            if k > 0:
                extrapolate(self, width, nodes, node, -cell.below, slopes, 1, line * degree + k - 1)
            # The slope is weighted by the ratio of the subcell's mean mass to the mass at its node.
            surface_slope[node] = slopes[width] * (1.0 + 0.5 * (cell.above - cell.below) * slopes[0] * inverse)


cdef inline void extrapolate(SubcellFiniteVolumes self, int width, NodeStates nodes, int node, double distance,
                             const lanes* slopes, int side, int interface) noexcept nogil:
    """Set the state and the auxiliary values on one `side` of an `interface`, at a `distance` in xi from a node."""
    cdef const lanes* values = self.values.data + node * (width + 1)
    cdef lanes* q = self.sides.batch(side) + interface * width
    cdef lanes* aux = self.side_aux.batch(side) + interface * self.side_aux.width
    cdef lanes mass = self.masses.data[node] + distance * slopes[0]
    cdef int v
    # A subcell that drains through its deeper side must not leave its momentum behind in the last of its fluid.
    cdef lanes ratio_distance = distance * clamp(2.0 - mass * self.inverse_masses.data[node], 0, 1)
    q[0] = values[0] + distance * slopes[0]
    for v in range(1, width):
        q[v] = mass * (values[v] + ratio_distance * slopes[v])
    for v in range(self.side_aux.width):
        aux[v] = at(nodes.aux, node)[v]
    if self.equations.bed_index >= 0:
        aux[self.equations.bed_index] += distance * (slopes[width] - slopes[0])
