"""The fully implicit time step of one tracer's advection and diffusion."""

import math

import numpy as np

from numa.core.time_stepper import TimeStepper
from numa.cython_kernels.core.products import scale
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.hdg.equation import AdvectionDiffusionEquation
from numa.hdg.problem import ScalarProblem
from numa.hdg.solver import HdgSolver
from numa.hdg.space import HybridSpace
from numa.numerics.imex import IMEX_SCHEMES

# The diffusivity is at least this times the wind's speed and the domain's size, so that the trace on a face that is
# parallel to the wind has an equation.
MIN_RELATIVE_DIFFUSIVITY = 1e-12


class ScalarStepper(TimeStepper):
    """Advances the `tracer`, which is at `time`, by the diagonally implicit tableau of an IMEX Runge-Kutta scheme.

    That tableau must not use its first stage.
    """

    def __init__(self, space: HybridSpace, problem: ScalarProblem, scheme: str) -> None:
        self._space = space
        self._problem = problem
        self._scheme = IMEX_SCHEMES[scheme]
        self.stages = len(self._scheme.implicit)
        self.time = 0.0
        mesh = space.mesh
        mass, metric_terms, _ = space.metrics
        points = space.points()
        self.tracer = space.node_array()
        self._source = space.pack(mass[..., 0] * problem.source(points))
        self._cached_solver: tuple[tuple[float, float], HdgSolver, Array] | None = None

        wind = problem.wind(points)
        grad_xi = metric_terms.reshape(*mass.shape[:2], mesh.dimension, mesh.dimension) / mass[..., None]
        contravariant_wind = grad_xi @ wind[..., None]
        max_speed, max_contravariant_speed, max_grad_xi = mesh.ranks.maximum(
            [np.abs(values).max(initial=0) for values in (wind, contravariant_wind, grad_xi)]
        )
        advective_rate = max_contravariant_speed / 2
        diffusive_rate = problem.diffusivity * max_grad_xi**2 / 4
        self._step_rate = space.rule.points * max(advective_rate, diffusive_rate, 1e-100)
        domain_size = max(mesh.coarse.upper - mesh.coarse.lower)
        self._diffusivity = max(problem.diffusivity, MIN_RELATIVE_DIFFUSIVITY * (max_speed or 1) * domain_size)

    def step(self, time: float, dt: float) -> int:
        gamma = self._scheme.gamma
        start = self.tracer
        increments = list[Array]()  # gamma dt times the tendency of each stage
        for row in self._scheme.implicit:
            known = self._space.node_array()
            earlier_stages = zip(np.divide(row[1:-1], gamma), increments, strict=False)
            LinearCombination((1, start), *earlier_stages).into(known)
            self.tracer = self._solve_implicit(time + sum(row) * dt, 1 / (gamma * dt), known)
            LinearCombination((1, self.tracer), (-1, known)).into(known)
            increments.append(known)
        self.time = time + dt
        return 0

    def max_time_step(self) -> float:
        """Return a step (s) that is chosen for accuracy, since any step is stable.

        In it the wind crosses the spacing of the nodes, or diffusion crosses a good part of an element.
        """
        if self._space.mesh.ranks.maximum(not np.isfinite(self.tracer.values).all()):
            return math.nan
        return 1 / self._step_rate

    def limiting_term(self) -> str:
        return "accuracy"

    def solve_steady(self) -> None:
        """Replace the tracer by the steady state."""
        self.tracer = self._solve_implicit(0, 0, self.tracer)

    def _solve_implicit(self, time: float, decay_rate: float, known: Array) -> Array:
        """Return the tracer c that solves decay_rate (c - known) + div(wind c - diffusivity grad c) = source."""
        space = self._space
        key = (decay_rate, self._problem.amplitude(time))
        if not self._cached_solver or self._cached_solver[0] != key:
            self._cached_solver = key, *self._build_solver(*key)
        _, solver, boundary_traces = self._cached_solver
        values = space.node_array()
        traces = space.trace_array()
        source = space.node_array()
        scale(space.elements.mass, known, source)
        LinearCombination((decay_rate, source), (1, self._source)).into(source)
        LinearCombination((1, boundary_traces)).into(traces)
        solver.solve(values, traces, source, space.trace_array(), 0)
        return values

    def _build_solver(self, decay_rate: float, amplitude: float) -> tuple[HdgSolver, Array]:
        """Return the factored solver for a wind of this `amplitude`, and the traces on its Dirichlet boundaries."""
        space = self._space
        problem = self._problem
        boundary = space.skeleton.boundary
        diffusivity = self._diffusivity * np.eye(self._space.mesh.dimension)
        equation = AdvectionDiffusionEquation.of(
            space, diffusivity, decay_rate, lambda points: amplitude * problem.wind(points)
        )
        assert equation.normal_velocity
        normal_velocity = space.unpack(equation.normal_velocity)[..., 0]
        is_inflow = normal_velocity < -1e-3 * space.unpack(equation.penalty)[..., 0]
        dirichlet = np.isin(boundary, problem.dirichlet_boundaries) | ((boundary >= 0) & is_inflow)
        solver = HdgSolver(equation, dirichlet)
        return solver, space.pack(dirichlet * problem.boundary_value(space.points(on_faces=True)))
