"""The ocean's state, and the explicit terms of its equations."""

from typing import NamedTuple

import numpy as np

from numa.cython_kernels.products import accumulate, blend, dilute, scale
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.errors import InputError
from numa.ocean.basin import Basin
from numa.ocean.buoyancy import Buoyancy
from numa.ocean.outside import Outside
from numa.ocean.projection import Projection
from numa.ocean.waves import Waves
from numa.physics import boussinesq

UPWINDING = 0.5  # of hydrostatic internal waves, as a share of the fastest one's speed


class Flow(NamedTuple):
    """As `Carrier` describes it."""

    within: Array
    outward: Array
    growth: Array

    @classmethod
    def still(cls, basin: Basin) -> "Flow":
        within = Array(basin.layout.batches, basin.mesh.dimension * basin.elements.nodes, 1)
        return cls(within, basin.on_faces(), basin.on_nodes())


class Dynamics:
    """The state is the `velocity`, the columns' `stretch`, the tracers' `content` (1 + stretch) * tracers, the latest
    pressure and burden, and the integral over time of any excess weight that is `owed` to the next step.

    The rest follows from those, and `physics.boussinesq` names it. Methods are collective among neighbours.
    """

    def __init__(self, basin: Basin, penalty: float) -> None:
        self.basin = basin
        problem = basin.problem
        self.velocity, self.transport, self.slope = (basin.on_nodes(basin.components) for _ in range(3))
        self.stretch, self.owed, self._lift = (basin.on_nodes() for _ in range(3))
        self.content, self.tracers, self._gap = (basin.on_nodes(basin.tracers) for _ in range(3))
        self._open = basin.pack(basin.open)
        self._sponge = basin.sampled(problem.sponge)
        self.buoyancy = Buoyancy(basin)
        self.outside = Outside(basin)
        self._no_jumps = basin.on_faces(basin.components)
        self._background_jumps = basin.on_faces(basin.tracers)
        basin.skeleton.mix(1, -1, basin.traces_of(self.buoyancy.background), self._background_jumps)
        self._start()
        self.waves = Waves(basin, self.tracers)
        self.projection = projection = Projection(basin, penalty * self.waves.speed, self.buoyancy.jumps)
        self.state = (
            self.velocity,
            self.content,
            self.stretch,
            self.owed,
            self.buoyancy.burden,
            projection.pressure,
            projection.traces,
        )
        surface = self.stretch, self.slope, self.buoyancy.weight
        self._forces = boussinesq.Forces(
            basin.up, problem.physics.hydrostatic, basin.sampled(problem.coriolis), self._sponge, *surface
        )
        # No pressure damps the jumps of velocity in hydrostatic internal waves.
        self._drag = (
            basin.pack(UPWINDING * self.waves.speed * basin.sides * basin.areas())
            if problem.physics.hydrostatic
            else None
        )

    def initialise(self) -> None:
        self._start()
        basin = self.basin
        pressure = self.projection.pressure
        scale(self.stretch, basin.from_lines(basin.problem.physics.gravity * basin.depth), pressure)
        Sum((1, basin.both_sides(pressure, 0.5)[1])).into(self.projection.traces)

    def _start(self) -> None:
        basin = self.basin
        problem = self.basin.problem
        excess = self.basin.on_nodes()
        with basin.mesh.ranks.together(InputError):
            water = problem.ocean.initial(basin.nodes)
        stretch = np.broadcast_to(water.surface, basin.volumes.shape) / basin.depth * (not problem.physics.rigid_lid)
        velocity = *water.velocity[:2], 0 if problem.physics.hydrostatic else water.velocity[2]
        self.velocity.swap(basin.from_lines(problem.velocity(velocity, basin.nodes)))
        self.stretch.swap(basin.from_lines(stretch))
        self.content.swap(basin.from_lines((1 + stretch[..., None]) * problem.tracers(water, basin.nodes)))
        self.owed.values[:] = 0
        self.find_tracers()
        self.buoyancy.weigh(self.tracers, self.stretch, excess)
        self.buoyancy.press(excess)

    def find_slope(self, stretch: Array) -> None:
        basin = self.basin
        lift = self._lift
        scale(basin.over, stretch, lift)
        basin.elements.find_gradient(lift, basin.both_sides(lift, 0.5)[1], self.slope, basin.mesh.dimension)

    def find_transport(self, stretch: Array) -> None:
        """Under the surface whose slope was last found, and which has this `stretch`."""
        boussinesq.transport(self.basin.up, self.velocity, stretch, self.slope, self.transport)

    def push(self, step: float, stretch: Array, velocity: Array, out: Array) -> None:
        """out = a `velocity` after the pressure has acted on it for a `step`, under that surface too."""
        boussinesq.push(self.basin.up, step, self.projection.gradient, stretch, self.slope, velocity, out)

    def find_flow(self, flow: Flow) -> None:
        self.basin.skeleton.mix(0.5, -0.5, self.projection.outflow(self.transport), flow.outward)
        Sum((1, flow.outward), (1, self.outside.passing)).into(flow.outward)
        self.basin.carrier.complete(self.transport, flow)

    def find_tracers(self) -> None:
        dilute(self.stretch, self.content, self.tracers)

    def acceleration(self, flow: Flow, out: Array) -> None:
        """By all but viscosity and the gradients of pressure and burden."""
        outside = self.outside
        problem = self.basin.problem
        sides = self._sides(self.velocity, outside.velocity_traces)
        self.basin.carrier.carry(flow, *sides, self._no_jumps, self._drag, False, out)
        self._forces.add(self.velocity, outside.velocity, outside.pull, problem.ocean.heading is not None, out)

    def content_rate(self, flow: Flow, out: Array) -> None:
        sides = self._sides(self.tracers, self.outside.tracer_traces)
        self.basin.carrier.carry(flow, *sides, self._background_jumps, None, True, out)
        if self.basin.problem.sponge:
            Sum((1, self.outside.tracers), (-1, self.tracers)).into(self._gap)
            accumulate(1, self._sponge, self._gap, out)

    def _sides(self, values: Array, outside: Array) -> tuple[Array, Array, Array]:
        own, beyond = self.basin.both_sides(values, 1)
        blend(self._open, outside, beyond)
        return values, own, beyond
