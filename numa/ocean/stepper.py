"""A step of the ocean: two implicit stages, each a predictor, the surface, the pressure and then the tracers."""

import math

from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.ocean.dynamics import Dynamics, Flow
from numa.ocean.mixing import Diffusion, Viscosity
from numa.stepping.krylov import combine

# The scheme (2,2,2) of Ascher, Ruuth and Spiteri (1997), of second order and L-stable. The last explicit row adds a
# second difference in time, which gives advection the stability of a third-order scheme. Implicit rows skip stage 0.
GAMMA = 1 - math.sqrt(0.5)
TIMES = 0, GAMMA, 1
EXPLICIT = (GAMMA,), (1 - 0.5 / GAMMA, 0.5 / GAMMA), (2 / 3 - 1 / (6 * GAMMA), 1 / (6 * GAMMA), 1 / 3)
IMPLICIT = (GAMMA,), (1 - GAMMA, GAMMA), (1 - GAMMA, GAMMA)


class Stepper:
    """The surface moves by the implicit rows and tracers by the explicit ones. So a uniform tracer stays uniform only
    if each of its rates is taken in the flow that makes up the difference, which is the `carrier` of that stage.

    `flows[0]` is the state's. All methods are collective.
    """

    def __init__(self, dynamics: Dynamics, tolerance: float, most: int) -> None:
        self._dynamics, self._tolerance, self._most, basin = dynamics, tolerance, most, dynamics.basin
        self.viscosity, self.diffusion, self._prepared = (
            Viscosity(basin),
            Diffusion(basin, dynamics.background),
            math.nan,
        )
        self.flows, self._carriers = ([Flow.still(basin) for _ in TIMES] for _ in range(2))
        self._state = dynamics.velocity, dynamics.content, dynamics.stretch
        self._start = tuple(basin.on_nodes(array.width) for array in self._state)
        self._pushes, self._accelerations = (
            [basin.on_nodes(basin.components) for _ in range(count)] for count in (2, 3)
        )
        self._mixings, self._rates = ([basin.on_nodes(basin.tracers) for _ in range(count)] for count in (2, 3))
        self._surface_guess = basin.on_nodes()

    def settle(self, time: float) -> None:
        """Find all that follows from the state."""
        dynamics = self._dynamics
        dynamics.outside.move_to(time)
        dynamics.projection.differentiate()
        dynamics.find_transport(dynamics.stretch)
        dynamics.find_flow(self.flows[0])
        dynamics.find_tracers()
        dynamics.find_burden()

    def step(self, time: float, dt: float) -> int:
        """From a state that is settled. Returns the pressure's iterations."""
        dynamics, iterations = self._dynamics, 0
        self._prepare(float(f"{GAMMA * dt:.10g}"))  # equal steps differ in their last bits
        combine(self._start, (1, self._state))
        for stage in range(2):
            dynamics.outside.move_to(time + TIMES[stage] * dt)
            dynamics.acceleration(self.flows[stage], self._accelerations[stage])
            dynamics.outside.move_to(time + TIMES[stage + 1] * dt)
            iterations += self._move_water(stage, dt)
            self._carry_tracers(stage, time, dt)
            dynamics.outside.move_to(time + TIMES[stage + 1] * dt)
            self._mix_tracers(stage, dt)
            dynamics.find_burden()
        dynamics.acceleration(self.flows[2], self._accelerations[2])
        self._sum(0, 2, dt, self._accelerations, self._pushes).into(dynamics.velocity)
        self._carry_tracers(2, time, dt)
        return iterations

    def _prepare(self, step: float) -> None:
        if step != self._prepared:
            for part in (self._dynamics.projection, self.viscosity, self.diffusion):
                part.prepare(step, self._most)
            self._prepared = step

    def _sum(self, part: int, stage: int, dt: float, explicit: list[Array], implicit: list[Array]) -> Sum:
        """What is known of a `part` of the state at the end of a stage, from its rates."""
        pairs = *zip(EXPLICIT[stage], explicit, strict=False), *zip(IMPLICIT[stage], implicit[:stage], strict=False)
        return Sum((1, self._start[part]), *((dt * share, rate) for share, rate in pairs))

    def _move_water(self, stage: int, dt: float) -> int:
        dynamics, step, known = self._dynamics, GAMMA * dt, self._pushes[stage]
        velocity, stretch, gradient = dynamics.velocity, dynamics.stretch, dynamics.gradient
        self._sum(0, stage, dt, self._accelerations, self._pushes).into(known)
        Sum((1, known), (-step, gradient)).into(velocity)
        if self.viscosity.acts:
            self.viscosity.mix(velocity, dynamics.outside, self._tolerance)

        self._sum(2, stage, dt, [], [flow.growth for flow in self.flows[1:]]).into(stretch)
        Sum((1, stretch), (step, self.flows[stage].growth)).into(self._surface_guess)
        dynamics.find_transport(self._surface_guess)
        Sum((1, velocity), (step, gradient)).into(velocity)
        iterations = dynamics.projection.project(
            dynamics.transport, stretch, dynamics.outside.passing, step, self._tolerance
        )
        Sum((1, velocity), (-step, gradient)).into(velocity)
        Sum((1 / step, velocity), (-1 / step, known)).into(known)

        dynamics.find_flow(self.flows[stage + 1])
        Sum((1, stretch), (step, self.flows[stage + 1].growth)).into(stretch)
        return iterations

    def _carry_tracers(self, stage: int, time: float, dt: float) -> None:
        dynamics, (*earlier, last) = self._dynamics, EXPLICIT[stage]
        wanted = ((share / last, flow) for share, flow in zip(IMPLICIT[stage], self.flows[1:], strict=False))
        had = ((-share / last, flow) for share, flow in zip(earlier, self._carriers, strict=False))
        combine(self._carriers[stage], *wanted, *had)
        dynamics.outside.move_to(time + TIMES[stage] * dt)
        dynamics.content_rate(self._carriers[stage], self._rates[stage])
        self._sum(1, stage, dt, self._rates, self._mixings * self.diffusion.acts).into(dynamics.content)

    def _mix_tracers(self, stage: int, dt: float) -> None:
        dynamics, change = self._dynamics, self._mixings[stage]
        dynamics.find_tracers()
        if self.diffusion.acts:
            self.diffusion.change(dynamics.tracers, dynamics.outside, self._tolerance, change)
            Sum((1, dynamics.content), (1, change)).into(dynamics.content)
            Sum((1 / (GAMMA * dt), change)).into(change)
            dynamics.find_tracers()
