"""A step of the ocean: two implicit stages, each a predictor, the surface, the pressure and then the tracers."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.ocean.dynamics import Dynamics, Flow
from numa.ocean.mixing import Diffusion, Viscosity
from numa.stepping.krylov import combine

T = TypeVar("T")

# The scheme (2,2,2) of Ascher, Ruuth and Spiteri (1997), of second order and L-stable. The last explicit row adds a
# second difference in time, which gives advection the stability of a third-order scheme. Implicit rows skip stage 0.
GAMMA = 1 - math.sqrt(0.5)
TIMES = 0, GAMMA, 1
EXPLICIT = (GAMMA,), (1 - 0.5 / GAMMA, 0.5 / GAMMA), (2 / 3 - 1 / (6 * GAMMA), 1 / (6 * GAMMA), 1 / 3)
IMPLICIT = (GAMMA,), (1 - GAMMA, GAMMA), (1 - GAMMA, GAMMA)
# The pressure is solved on the mesh at rest. A pass leaves a share of its work undone that is the surface's height over
# the depth, plus its slope. That costs no order, but steep waves need more passes to stay stable.
MISMATCH = 0.05


class Stepper:
    """Two terms must be weighted by one tableau and yet be explicit or implicit as the other's. Each takes, in each
    stage, the value that makes up the difference.

    The surface moves by the implicit rows, so a tracer stays uniform only in these `carriers` of it. The burden must be
    one with the implicit pressure, so it is that of these `pressing` excesses of weight.

    `flows[0]` is the state's. All methods are collective.
    """

    def __init__(self, dynamics: Dynamics, tolerance: float, most: int) -> None:
        self._dynamics = dynamics
        self._tolerance = tolerance
        self._most = most
        basin = dynamics.basin
        self.viscosity = Viscosity(basin)
        self.diffusion = Diffusion(basin, dynamics.buoyancy.background)
        self.flows, self._carriers = ([Flow.still(basin) for _ in TIMES] for _ in range(2))
        self._start = tuple(basin.on_nodes(array.width) for array in dynamics.state[:3])

        def rates(width: int) -> tuple[list[Array], list[Array]]:
            return [basin.on_nodes(width) for _ in EXPLICIT], [basin.on_nodes(width) for _ in IMPLICIT[-1]]

        self._accelerations, self._pushes = rates(basin.components)
        self._advections, self._mixings = rates(basin.tracers)
        self._excesses, self._pressing = rates(1)
        self._surface_guess = basin.on_nodes()
        self._unpushed = basin.on_nodes(basin.components)
        self._prepared = math.nan
        self._passes = 1

    def settle(self, time: float) -> None:
        """Find all that follows from the state."""
        dynamics = self._dynamics
        dynamics.outside.move_to(time)
        dynamics.projection.differentiate()
        dynamics.buoyancy.find_jumps()
        dynamics.find_slope(dynamics.stretch)
        dynamics.find_transport(dynamics.stretch)
        dynamics.find_flow(self.flows[0])
        dynamics.find_tracers()

    def step(self, time: float, dt: float) -> int:
        """From a state that is settled. Returns the pressure's iterations."""
        dynamics = self._dynamics
        iterations = 0
        self._prepare(float(f"{GAMMA * dt:.10g}"))  # equal steps differ in their last bits
        distortion = dynamics.basin.greatest(
            np.sum([np.abs(one.values).max(initial=0) for one in (dynamics.stretch, dynamics.slope)])
        )
        self._passes = math.ceil(math.log(MISMATCH) / math.log(max(MISMATCH, min(0.7, distortion))))
        combine(self._start, (1, dynamics.state))
        for stage in range(2):
            self._evaluate(stage, time, dt)
            dynamics.outside.move_to(time + TIMES[stage + 1] * dt)
            self._press(stage, dt)
            iterations += self._move_water(stage, dt)
            self._carry_tracers(stage, time, dt)
            dynamics.outside.move_to(time + TIMES[stage + 1] * dt)
            self._mix_tracers(stage, dt)
        self._evaluate(2, time, dt)
        self._sum(0, 2, dt, self._accelerations, self._pushes).into(dynamics.velocity)
        Sum(*_terms(dt, EXPLICIT[2], self._excesses), *_terms(-dt, IMPLICIT[2], self._pressing)).into(dynamics.owed)
        self._carry_tracers(2, time, dt)
        return iterations

    def _prepare(self, step: float) -> None:
        if step != self._prepared:
            for part in (self._dynamics.projection, self.viscosity, self.diffusion):
                part.prepare(step, self._most)
            self._prepared = step

    def _sum(self, part: int, stage: int, dt: float, explicit: list[Array], implicit: list[Array]) -> Sum:
        """What is known of a `part` of the state at the end of a stage, from its rates."""
        return Sum(
            (1, self._start[part]),
            *_terms(dt, EXPLICIT[stage], explicit),
            *_terms(dt, IMPLICIT[stage], implicit[:stage]),
        )

    def _evaluate(self, stage: int, time: float, dt: float) -> None:
        dynamics = self._dynamics
        dynamics.outside.move_to(time + TIMES[stage] * dt)
        dynamics.buoyancy.weigh(dynamics.tracers, dynamics.stretch, self._excesses[stage])
        dynamics.acceleration(self.flows[stage], self._accelerations[stage])

    def _press(self, stage: int, dt: float) -> None:
        wanted = _terms(1 / GAMMA, EXPLICIT[stage], self._excesses)
        had = _terms(-1 / GAMMA, IMPLICIT[stage][:-1], self._pressing)
        Sum((1 / (GAMMA * dt), self._dynamics.owed), *wanted, *had).into(self._pressing[stage])
        self._dynamics.buoyancy.press(self._pressing[stage])

    def _move_water(self, stage: int, dt: float) -> int:
        dynamics = self._dynamics
        step = GAMMA * dt
        known = self._pushes[stage]
        velocity = dynamics.velocity
        stretch = dynamics.stretch
        guess = self._surface_guess
        unpushed = self._unpushed
        self._sum(2, stage, dt, [], [flow.growth for flow in self.flows[1:]]).into(stretch)
        Sum((1, stretch), (step * (not dynamics.basin.problem.physics.rigid_lid), self.flows[stage].growth)).into(guess)
        dynamics.find_slope(guess)

        self._sum(0, stage, dt, self._accelerations, self._pushes).into(known)
        Sum((1, known), (-step, dynamics.buoyancy.gradient)).into(unpushed)
        dynamics.push(step, guess, unpushed, velocity)
        if self.viscosity.acts:
            self.viscosity.mix(velocity, dynamics.outside, self._tolerance)
            dynamics.push(-step, guess, velocity, unpushed)

        iterations = 0
        for _ in range(self._passes):
            dynamics.find_transport(guess)
            iterations += dynamics.projection.project(
                dynamics.transport, stretch, dynamics.outside.passing, step, self._tolerance
            )
            dynamics.push(step, guess, unpushed, velocity)
        Sum((1 / step, velocity), (-1 / step, known)).into(known)

        dynamics.find_flow(self.flows[stage + 1])
        Sum((1, stretch), (step, self.flows[stage + 1].growth)).into(stretch)
        dynamics.find_slope(stretch)
        return iterations

    def _carry_tracers(self, stage: int, time: float, dt: float) -> None:
        dynamics = self._dynamics
        (*earlier, last) = EXPLICIT[stage]
        wanted = _terms(1 / last, IMPLICIT[stage], self.flows[1:])
        had = _terms(-1 / last, earlier, self._carriers)
        combine(self._carriers[stage], *wanted, *had)
        dynamics.outside.move_to(time + TIMES[stage] * dt)
        dynamics.content_rate(self._carriers[stage], self._advections[stage])
        self._sum(1, stage, dt, self._advections, self._mixings * self.diffusion.acts).into(dynamics.content)

    def _mix_tracers(self, stage: int, dt: float) -> None:
        dynamics = self._dynamics
        change = self._mixings[stage]
        dynamics.find_tracers()
        if self.diffusion.acts:
            self.diffusion.change(dynamics.tracers, dynamics.outside, self._tolerance, change)
            Sum((1, dynamics.content), (1, change)).into(dynamics.content)
            Sum((1 / (GAMMA * dt), change)).into(change)
            dynamics.find_tracers()


def _terms(factor: float, shares: Sequence[float], values: Sequence[T]) -> list[tuple[float, T]]:
    return [(factor * share, value) for share, value in zip(shares, values, strict=False)]
