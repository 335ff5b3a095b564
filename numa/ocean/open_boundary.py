"""The data of the open boundaries, to which sponges also relax, and the tidal forcing."""

import math
from functools import lru_cache

import numpy as np

from numa.core.errors import InputError
from numa.cython_kernels.core.storage import Array
from numa.data.time_dependent import TIME_DIGITS, steady_field
from numa.numerics.krylov import Vector, linear_combination
from numa.ocean.grid import OceanGrid

CACHED_RECORDS = 4  # The stages of a step go back and forth in time, perhaps across the time of a record.


class OpenBoundaryData:
    """Holds the external ocean at one time, which `set_time` chooses. Every rank must call its methods.

    `velocity` and `tracers` are at the nodes, and `velocity_traces` and `tracer_traces` on the faces. `normal_flux` is
    the volume flux out through each trace. `tidal_body_force` (m/s2) is the acceleration that drives the tide in open
    water.

    Each record's net transport is balanced by a uniform flow through all open sides, so that the volume follows the
    records' mean surface.
    """

    def __init__(self, grid: OceanGrid) -> None:
        self._grid = grid
        problem = grid.problem
        self._physics = physics = problem.physics
        self._records = problem.setup.boundary_records or steady_field(problem.setup.initial)
        with grid.mesh.ranks.collective_errors(InputError):
            self._read_record = self._records.sampler(grid.coordinates)
        self._cached_record = lru_cache(maxsize=CACHED_RECORDS)(self._load_record)
        self.velocity = grid.node_array(grid.component_count)
        self.tracers = grid.node_array(grid.tracer_count)
        self.velocity_traces = grid.trace_array(grid.component_count)
        self.tracer_traces = grid.trace_array(grid.tracer_count)
        self.normal_flux = grid.trace_array()
        self._arrays = self.velocity, self.tracers, self.velocity_traces, self.tracer_traces, self.normal_flux

        open_areas = np.where(grid.is_open, grid.areas(), 0)
        self._area_fractions = open_areas / (self._global_sum(open_areas) or 1)
        zeros = [Array(len(array.values), array.nodes, array.width) for array in self._arrays[:-1]]
        self._unit_inflow = (*zeros, grid.pack(-self._area_fractions))

        # The tide's transport is uniform, so its current is faster where the water is shallower.
        self._tidal_current = problem.horizontal_components(physics.tide_current)
        amplification = grid.global_max(grid.water_depth) / grid.water_depth
        tidal_velocity = grid.pack_lines(amplification[..., None] * self._tidal_current)
        self._tide = self._build_arrays(tidal_velocity, grid.node_array(grid.tracer_count), physics.rigid_lid)
        centre = (grid.mesh.coarse.lower + grid.mesh.coarse.upper)[None, None] / 2
        coriolis_term = 1j * complex(*physics.tide_current) * float(np.mean(problem.coriolis(centre)))  # f k x U
        self._tidal_coriolis_term = problem.horizontal_components((coriolis_term.real, coriolis_term.imag))
        self.tidal_body_force = 0 * self._tidal_current
        self._time = math.nan

    def set_time(self, time: float) -> None:
        """Interpolate the records to `time` (s), and add the tide."""
        time = float(f"{time:.{TIME_DIGITS}g}")
        is_steady = self._records.is_steady and not self._tidal_current.any()
        if time == self._time or (is_steady and not math.isnan(self._time)):
            return
        self._time = time
        weights = self._records.weights(time)
        arrays, volumes = zip(*map(self._cached_record, weights), strict=True)
        terms = list(zip(weights.values(), arrays, strict=True))
        if len(weights) > 1 and not self._physics.rigid_lid:
            interval = max(weights) - min(weights)
            terms.append(((volumes[1] - volumes[0]) / interval, self._unit_inflow))
        if self._tidal_current.any():
            frequency = 2 * math.pi / self._physics.tide_period
            sine = math.sin(frequency * time)
            terms.append((sine, self._tide))
            acceleration = frequency * math.cos(frequency * time) * self._tidal_current
            self.tidal_body_force = acceleration + sine * self._tidal_coriolis_term
        linear_combination(self._arrays, *terms)

    def _load_record(self, record_time: float) -> tuple[Vector, float]:
        """Return a record's arrays, and its volume above the level of rest."""
        grid = self._grid
        problem = grid.problem
        with grid.mesh.ranks.collective_errors(InputError):
            state = self._read_record(record_time)
            tracers = problem.stack_tracers(state, grid.coordinates)
        velocity = problem.stack_velocity(state.velocity, grid.coordinates)
        if problem.setup.heading is not None:
            velocity[..., 0] = self._equalise_transport(velocity[..., 0])
        surface = np.broadcast_to(state.surface, grid.volumes.shape)[:, -1:]
        arrays = self._build_arrays(grid.pack_lines(velocity), grid.pack_lines(tracers), zero_net_flux=True)
        return arrays, self._global_sum(grid.line_area * surface)

    def _equalise_transport(self, u: np.ndarray) -> np.ndarray:
        """Return the current nearest to `u` (line, level) whose transport is uniform along each level.

        A section needs this, because no water can leave it sideways.
        """
        grid = self._grid
        level_integrals = grid.mesh.ranks.reproducible_sums((grid.line_area * u).T)
        return level_integrals / self._global_sum(grid.line_area / grid.water_depth) / grid.water_depth

    def _build_arrays(self, velocity: Array, tracers: Array, zero_net_flux: bool) -> Vector:
        """Return the velocity, the tracers, the traces of both, and the flux out through the open boundaries."""
        grid = self._grid
        normals = grid.unpack(grid.elements.normals)
        velocity_traces = grid.traces_of(velocity)
        face_velocity = grid.unpack(velocity_traces)[..., : normals.shape[2]]
        normal_flux = grid.is_open * (normals * face_velocity).sum(axis=2)
        removed_fraction = 1 if zero_net_flux else 0
        normal_flux -= removed_fraction * self._global_sum(normal_flux) * self._area_fractions
        return velocity, tracers, velocity_traces, grid.traces_of(tracers), grid.pack(normal_flux)

    def _global_sum(self, values: np.ndarray) -> float:
        return self._grid.mesh.ranks.reproducible_sum(values[values != 0])
