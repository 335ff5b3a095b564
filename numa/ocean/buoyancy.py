"""The buoyancy of the water, and the hydrostatic pressure that it makes."""

import numpy as np

from numa.cython_kernels.core.products import add_product, scale
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.ocean.grid import OceanGrid


class OceanBuoyancy:
    """Computes the buoyancy term and the gradient of the hydrostatic pressure.

    Throughout the ocean model, buoyancy is counted downwards, so that it is positive in dense water. It is
    r = g (rho - rho_b(z)) / rho_0 in m/s2, where rho_b is the density of the `background` tracers at the same height.

    - `anomaly` is r. The weighted buoyancy, which the methods exchange, is r times the thickness 1 + stretch.
    - `hydrostatic_pressure_anomaly` (m2/s2) is the integral of a weighted buoyancy up to the surface.
    - `pressure_gradient` is its horizontal gradient at a fixed height.
    - `pressure_jumps` are its own side's traces minus the mean of both sides', on the lateral faces.
    """

    def __init__(self, grid: OceanGrid) -> None:
        self._grid = grid
        self._seawater = grid.problem.seawater
        background = grid.problem.background
        self.anomaly = grid.node_array()
        self.hydrostatic_pressure_anomaly = grid.node_array()
        self.pressure_gradient = grid.node_array(grid.component_count)
        self.pressure_jumps = grid.trace_array()
        self.background = grid.pack_lines(background(grid.coordinates))
        self._shifted_tracers = grid.node_array(grid.tracer_count)
        self._background_buoyancy = grid.node_array()
        self._seawater.compute_buoyancy(self.background, grid.depth_below_surface, self._background_buoyancy)
        self._level_slope = grid.pack_lines(grid.level_slope)
        self._is_lateral = grid.pack(grid.is_lateral)

        # A stretch lifts a node by that fraction of its height above the bed, into other background water.
        upward = np.eye(grid.vertical_axis + 1)[-1]
        offset = 1e-5 * grid.water_depth[..., None] * upward
        difference = background(grid.coordinates + offset) - background(grid.coordinates - offset)
        vertical_gradient = difference / (2 * offset[..., -1:])
        height_above_bed = grid.water_depth - grid.node_depth
        self._background_per_stretch = grid.pack_lines(vertical_gradient * height_above_bed[..., None])

    def compute_buoyancy(self, tracers: Array, stretch: Array, weighted_buoyancy: Array) -> None:
        """Compute `anomaly` from the `tracers`, and write (1 + stretch) times it to `weighted_buoyancy`."""
        LinearCombination((1, tracers)).into(self._shifted_tracers)
        add_product(-1, stretch, self._background_per_stretch, self._shifted_tracers)
        self._seawater.compute_buoyancy(self._shifted_tracers, self._grid.depth_below_surface, weighted_buoyancy)
        LinearCombination((1, weighted_buoyancy), (-1, self._background_buoyancy)).into(self.anomaly)
        LinearCombination((1, self.anomaly)).into(weighted_buoyancy)
        add_product(1, stretch, self.anomaly, weighted_buoyancy)

    def integrate_hydrostatic_pressure(self, weighted_buoyancy: Array) -> None:
        """Integrate down each column, p_h(z) = ∫_z^η r dz', and update the gradient and the jumps of p_h.

        This exchanges halos, so every rank must call it.
        """
        grid = self._grid
        pressure = self.hydrostatic_pressure_anomaly
        grid.advection.integrate_to_surface(weighted_buoyancy, pressure)
        mean_traces = self.update_pressure_jumps()
        grid.elements.compute_gradient(pressure, mean_traces, self.pressure_gradient, grid.vertical_axis)
        add_product(1, weighted_buoyancy, self._level_slope, self.pressure_gradient)

    def update_pressure_jumps(self) -> Array:
        """Update `pressure_jumps`, and return the mean traces of the hydrostatic pressure. Every rank must call it."""
        own, mean = self._grid.exchange_traces(self.hydrostatic_pressure_anomaly, 0.5)
        LinearCombination((1, own), (-1, mean)).into(self.pressure_jumps)
        scale(self._is_lateral, self.pressure_jumps, self.pressure_jumps)
        return mean
