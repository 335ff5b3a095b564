"""The water beyond the open sides, to which sponges also relax; and the tide."""

import math

import numpy as np

from numa.cython_kernels.storage import Array
from numa.errors import InputError
from numa.ocean.basin import Basin
from numa.ocean.problem import Records
from numa.stepping.krylov import Vector, combine


class Outside:
    """`move_to` a time renews its arrays. `passing` is the flux out through each trace, and `pull` the acceleration
    that drives the tide in open water.

    Each record's transport is balanced by an even flow through all open sides, so that the volume follows the records'
    mean surface. All methods are collective.
    """

    def __init__(self, basin: Basin) -> None:
        self._basin = basin
        problem = basin.problem
        self._physics = problem.physics
        initial = problem.ocean.initial
        self._records = problem.ocean.outside or Records(np.zeros(1), lambda points: lambda index: initial(points))
        self._water = self._records.at(basin.nodes)
        self._kept: dict[int, tuple[Vector, float]] = {}
        widths = basin.components, basin.tracers
        self._now = *map(basin.on_nodes, widths), *map(basin.on_faces, widths), basin.on_faces()
        self.velocity, self.tracers, self.velocity_traces, self.tracer_traces, self.passing = self._now

        areas = basin.open * basin.areas()
        self._even = areas / (self._total(areas) or 1)
        self._filling = (
            *(Array(len(one.values), one.nodes, one.width) for one in self._now[:-1]),
            basin.pack(-self._even),
        )
        self._current = problem.horizontal(self._physics.tide_current)
        swift = (basin.greatest(basin.depth) / basin.depth)[..., None] * self._current
        self._tide = self._parts(basin.from_lines(swift), basin.on_nodes(basin.tracers), self._physics.rigid_lid)
        centre = (basin.mesh.coarse.lower + basin.mesh.coarse.upper)[None, None] / 2
        turned = 1j * complex(*self._physics.tide_current) * float(np.mean(problem.coriolis(centre)))
        self._turning = problem.horizontal((turned.real, turned.imag))
        self.pull = 0 * self._current
        self._time = math.nan

    def move_to(self, time: float) -> None:
        time = float(f"{time:.12g}")  # so that a step's end is the next one's start, as it is after a resume
        steady = len(self._records.times) == 1 and not self._current.any()
        if time == self._time or (steady and not math.isnan(self._time)):
            return
        self._time = time
        shares = self._records.shares(time)
        parts, volumes = zip(*map(self._record, shares), strict=True)
        terms = list(zip(shares.values(), parts, strict=True))
        if len(shares) > 1 and not self._physics.rigid_lid:
            terms.append(((volumes[1] - volumes[0]) / np.ptp(self._records.times[list(shares)]), self._filling))
        if self._current.any():
            frequency = 2 * math.pi / self._physics.tide_period
            terms.append((math.sin(frequency * time), self._tide))
            self.pull = frequency * math.cos(frequency * time) * self._current + terms[-1][0] * self._turning
        combine(self._now, *terms)

    def _record(self, index: int) -> tuple[Vector, float]:
        """Its arrays, and the volume over the level of rest."""
        if index not in self._kept:
            basin = self._basin
            problem = self._basin.problem
            self._kept = {other: kept for other, kept in self._kept.items() if abs(other - index) <= 2}
            with basin.mesh.ranks.together(InputError):
                water = self._water(index)
            velocity = problem.velocity(water.velocity, basin.nodes)
            tracers = problem.tracers(water, basin.nodes)
            if problem.ocean.heading is not None:
                velocity[..., 0] = self._levelled(velocity[..., 0])
            surface = np.broadcast_to(water.surface, basin.volumes.shape)[:, -1:]
            self._kept[index] = (
                self._parts(basin.from_lines(velocity), basin.from_lines(tracers), balanced=True),
                self._total(basin.area * surface),
            )
        return self._kept[index]

    def _levelled(self, along: np.ndarray) -> np.ndarray:
        """The nearest current whose transport is even along each level, as no water can leave a section sideways."""
        basin = self._basin
        return basin.mesh.ranks.totals((basin.area * along).T) / self._total(basin.area / basin.depth) / basin.depth

    def _parts(self, velocity: Array, tracers: Array, balanced: bool) -> Vector:
        basin = self._basin
        normals = self._basin.unpack(self._basin.elements.normals)
        traces = basin.traces_of(velocity)
        passing = basin.open * (normals * basin.unpack(traces)[..., : normals.shape[2]]).sum(axis=2)
        passing -= balanced * self._total(passing) * self._even
        return velocity, tracers, traces, basin.traces_of(tracers), basin.pack(passing)

    def _total(self, values: np.ndarray) -> float:
        return self._basin.mesh.ranks.total(values[values != 0])
