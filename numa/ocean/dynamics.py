"""The ocean's state, and the explicit terms of its equations."""

from typing import NamedTuple

import numpy as np

from numa.cython_kernels.products import accumulate, blend, dilute, scale
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.errors import InputError
from numa.ocean.basin import Basin
from numa.ocean.outside import Outside
from numa.ocean.projection import Projection
from numa.ocean.waves import Waves
from numa.physics import boussinesq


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
    """The state is the `velocity`, the columns' `stretch`, the tracers' `content` (1 + stretch) * tracers, and the
    projection's pressure. The rest follows from those, and `physics.boussinesq` names it.

    `excess` is the weight of a layer, less the background's at rest, and `burden` its integral up to the surface.
    Methods are collective among neighbours.
    """

    def __init__(self, basin: Basin, penalty: float) -> None:
        self.basin, problem = basin, basin.problem
        self.velocity, self.transport, self.slope, self.burden_gradient = (
            basin.on_nodes(basin.components) for _ in range(4)
        )
        self.stretch, self.weight, self.excess, self.burden, self._lift = (basin.on_nodes() for _ in range(5))
        self.content, self.tracers, self._gap = (basin.on_nodes(basin.tracers) for _ in range(3))
        self._faces = {
            width: (basin.on_faces(width), basin.on_faces(width)) for width in (1, basin.components, basin.tracers)
        }
        self.depth, self.height = (
            basin.from_lines(values) for values in (basin.under_surface, basin.depth - basin.under_surface)
        )
        self.background, self._resting = basin.from_lines(problem.background(basin.nodes)), basin.on_nodes()
        problem.seawater.weigh(self.background, self.depth, self._resting)
        self._open, self._sponge = basin.pack(basin.open), basin.sampled(problem.sponge)
        self._forces = boussinesq.Forces(
            basin.up,
            problem.physics.hydrostatic,
            basin.sampled(problem.coriolis),
            self._sponge,
            basin.from_lines(basin.tilt),
        )
        self._start()
        self.outside, self.waves = Outside(basin), Waves(basin, basin.in_lines(basin.unpack(self.weight))[..., 0])
        self.projection = Projection(basin, penalty * self.waves.speed)
        self.gradient = self.projection.gradient
        # Without a pressure solve to damp them, internal waves need their jumps upwinded.
        self._drag = basin.pack(self.waves.speed * basin.sides * basin.areas()) if problem.physics.hydrostatic else None

    def initialise(self) -> None:
        self._start()
        pressure = self.projection.pressure
        Sum((1, self.depth), (1, self.height)).into(pressure)
        scale(self.stretch, pressure, pressure)
        Sum((self.basin.problem.physics.gravity, pressure)).into(pressure)
        Sum((1, self._mean_traces(pressure))).into(self.projection.traces)

    def _start(self) -> None:
        basin, problem = self.basin, self.basin.problem
        with basin.mesh.ranks.together(InputError):
            water = problem.ocean.initial(basin.nodes)
        surface = np.broadcast_to(water.surface, basin.volumes.shape) * (not problem.physics.rigid_lid)
        velocity = problem.velocity(
            (*water.velocity[:2], 0 if problem.physics.hydrostatic else water.velocity[2]), basin.nodes
        )
        self.velocity.swap(basin.from_lines(velocity))
        self.stretch.swap(basin.from_lines(surface / basin.depth))
        self.content.swap(
            basin.from_lines((1 + surface / basin.depth)[..., None] * problem.tracers(water, basin.nodes))
        )
        self.find_tracers()
        self.find_burden()

    def find_transport(self, stretch: Array) -> None:
        """And the slope, under the surface of this `stretch`."""
        scale(self.height, stretch, self._lift)
        self.basin.elements.find_gradient(
            self._lift, self._mean_traces(self._lift), self.slope, self.basin.mesh.dimension
        )
        boussinesq.transport(self.basin.up, self.velocity, stretch, self.slope, self.transport)

    def find_flow(self, flow: Flow) -> None:
        own = self._faces[1][0]
        self.projection.outflow(self.transport, own)
        self.basin.skeleton.mix(0.5, -0.5, own, flow.outward)
        Sum((1, flow.outward), (1, self.outside.passing)).into(flow.outward)
        self.basin.carrier.complete(self.transport, flow)

    def find_tracers(self) -> None:
        dilute(self.stretch, self.content, self.tracers)

    def find_burden(self) -> None:
        self.basin.problem.seawater.weigh(self.tracers, self.depth, self.weight)
        Sum((1, self.weight), (-1, self._resting)).into(self.excess)
        accumulate(1, self.stretch, self.weight, self.excess)
        self.basin.carrier.weigh(self.excess, self.burden)

    def acceleration(self, flow: Flow, out: Array) -> None:
        basin, outside = self.basin, self.outside
        basin.elements.find_gradient(self.burden, self._mean_traces(self.burden), self.burden_gradient, basin.up)
        basin.carrier.carry(
            flow, self.velocity, *self._sides(self.velocity, outside.velocity_traces), self._drag, False, out
        )
        self._forces.add(self, outside.velocity, outside.pull, basin.problem.ocean.heading is not None, out)

    def content_rate(self, flow: Flow, out: Array) -> None:
        self.basin.carrier.carry(
            flow, self.tracers, *self._sides(self.tracers, self.outside.tracer_traces), None, True, out
        )
        if self.basin.problem.sponge:
            Sum((1, self.outside.tracers), (-1, self.tracers)).into(self._gap)
            accumulate(1, self._sponge, self._gap, out)

    def _mean_traces(self, values: Array) -> Array:
        own, mean = self._faces[1]
        self.basin.elements.find_traces(values, own)
        self.basin.skeleton.mix(0.5, 0.5, own, mean)
        return mean

    def _sides(self, values: Array, outside: Array) -> tuple[Array, Array]:
        own, beyond = self._faces[values.width]
        self.basin.elements.find_traces(values, own)
        self.basin.skeleton.mix(0, 1, own, beyond)
        blend(self._open, outside, beyond)
        return own, beyond
