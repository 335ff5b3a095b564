"""This module takes a step of an additive (IMEX) Runge-Kutta scheme."""

import math

import numpy as np

from numa.cython_kernels.core.profiler import SOLVES_TIMER
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.cython_kernels.nodal.projection import ContinuousProjection
from numa.cython_kernels.stabilisation.filter import LimiterSweep
from numa.cython_kernels.stepping.stage import Tendency
from numa.nodal.implicit.helmholtz import FullSystemSolver, SchurComplementSolver
from numa.nodal.implicit.hevi import HeviSolver
from numa.nodal.implicit.reference_waves import ReferenceWaveCoefficients
from numa.nodal.implicit.solver import ImplicitWaveSolver
from numa.nodal.operator import NodalOperator
from numa.nodal.step_limit import SchemeLimits
from numa.nodal.stepper import NodalStepper
from numa.numerics.imex import IMEX_SCHEMES
from numa.settings.groups import MethodSettings, TimeSettings

# The fraction of its explicit tableau's step at which an IMEX scheme stays stable beside stiff waves, from the growth
# of noise in a stratified wind. The first pair is for HEVI, and the second for waves implicit in all directions.
IMEX_MARGINS = {
    "ark2": ({"dg": 0.5, "cg": 0.74}, {"dg": 0.45, "cg": 0.55}),
    "ars232": ({"dg": 0.5, "cg": 0.74}, {"dg": 0.45, "cg": 0.55}),
    "ark3": ({"dg": 0.7, "cg": 0.65}, {"dg": 1.0, "cg": 1.0}),
    "ars343": ({"dg": 0.94, "cg": 0.55}, {"dg": 1.0, "cg": 1.0}),
    "ark4": ({"dg": 0.65, "cg": 0.45}, {"dg": 0.4, "cg": 0.2}),
}
# Beside stiff waves, the second-order schemes are also stable for only this fraction of their limit for diffusion.
DECAY_MARGINS = {"ark2": 0.8, "ars232": 0.8}
STEP_SIZES_PER_OCTAVE = 16  # an IMEX step is rounded down to a power of 2^(1/16), so that LU factors can be reused
DEFAULT_TOLERANCE_RANGE = 1e-13, 1e-3  # of implicit solves


class ImexStepper(NodalStepper):
    """An IMEX Runge-Kutta scheme, which is implicit in the fast waves along columns (HEVI) or in all directions.

    The sweeps are bound to one state array and one tendency array, so each stage swaps its own values into those.
    """

    def __init__(
        self, operator: NodalOperator, method: MethodSettings, time: TimeSettings, limits: SchemeLimits | None
    ) -> None:
        self._scheme = scheme = IMEX_SCHEMES[str(time.scheme)]
        self.stages = scheme.evaluations
        super().__init__(operator, method, time, limits)
        discretisation = operator.discretisation
        q = operator.q
        if operator.filter is None and method.limiter != "none":  # A filter would apply the limiter itself.
            self._after_stages = LimiterSweep(discretisation, operator.bounds.limiter, q)
        reference_waves = ReferenceWaveCoefficients(discretisation, operator.problem)
        diffusive = operator.diffusion.flux if operator.diffusion else None
        terms = discretisation, operator.volume, operator.forcing.stage_forcing, q, diffusive
        self._q = q
        hevi = time.implicit == "vertical"
        self._states = [q, *(discretisation.array(q.nodes, q.width) for _ in scheme.explicit)]
        self._tendencies = [discretisation.array(q.nodes, q.width) for _ in scheme.weights]
        self._bound_tendency = self._tendencies[-1]
        self._solver: ImplicitWaveSolver
        if hevi:
            self._solver = HeviSolver(discretisation, reference_waves)
        elif time.implicit == "schur":
            self._solver = SchurComplementSolver(discretisation, reference_waves, time.max_iterations)
        else:
            self._solver = FullSystemSolver(discretisation, reference_waves, time.max_iterations)
        if hevi and discretisation.mass_iterations > 1:
            # A lumped mass would smooth the stiff terms along hanging faces, which columns cannot follow.
            discontinuous = Array(discretisation.grid.batches, q.nodes, q.width)
            projection = ContinuousProjection(
                discretisation, discontinuous, self._bound_tendency, discretisation.mass_iterations
            )
            self._sweeps = [Tendency(*terms, discontinuous, False), projection]
        else:
            self._sweeps = [Tendency(*terms, self._bound_tendency, True)]

    def max_time_step(self) -> float:
        step = super().max_time_step()
        if math.isnan(step):
            return step
        return 2 ** (math.floor(STEP_SIZES_PER_OCTAVE * math.log2(step)) / STEP_SIZES_PER_OCTAVE)

    def _stability_limits(self) -> SchemeLimits:
        name = str(self._time.scheme)
        limits = self._explicit_limits(self._scheme)
        hevi_margins, fully_implicit_margins = IMEX_MARGINS[name]
        margins = hevi_margins if self._time.implicit == "vertical" else fully_implicit_margins
        return limits._replace(
            waves=limits.waves * margins[self._method.space], diffusion=limits.diffusion * DECAY_MARGINS.get(name, 1)
        )

    def _tolerance(self, dt: float) -> float:
        """Return the tolerance of the implicit solves. By default they err less than the scheme does, at any step."""
        if self._time.tolerance or self._time.implicit == "vertical":
            return self._time.tolerance or 0
        return float(np.clip((dt / self.max_time_step() / 10) ** (self._scheme.order + 1), *DEFAULT_TOLERANCE_RANGE))

    def _run_stages(self, time: float, dt: float) -> int:
        tolerance = self._tolerance(dt)
        scheme = self._scheme
        iterations = 0
        # Alpha is rounded, so that steps which differ in their last bits share their LU factors.
        with SOLVES_TIMER:
            self._solver.linearise(self._q, float(f"{scheme.gamma * dt:.13g}"))
        for stage, (state, tendency) in enumerate(zip(self._states, self._tendencies, strict=True)):
            if stage:
                weights = scheme.history_coefficients(stage)
                earlier = [(weight, value) for weight, value in zip(weights, self._states, strict=False) if weight]
                rhs = LinearCombination(*self._tendency_terms(dt, scheme.explicit[stage - 1]), *earlier)
                subtracted = [(-weight, value) for weight, value in earlier if value is not self._q]
                base = LinearCombination((1 - weights[0], self._q), *subtracted)
                with SOLVES_TIMER:
                    iterations += self._solver.solve(rhs, base, state, tolerance)
            self._swap_stage(state, tendency)
            self._prepare_stage(time + scheme.times[stage] * dt)
            for sweep in self._sweeps:
                sweep.run()
            self._swap_stage(state, tendency)
        LinearCombination((1, self._q), *self._tendency_terms(dt, scheme.weights)).into(self._q)
        return iterations

    def _tendency_terms(self, dt: float, factors: list[float]) -> list[tuple[float, Array]]:
        """Return the non-zero terms of dt times the sum of `factors` times the stages' tendencies."""
        return [(dt * factor, tendency) for factor, tendency in zip(factors, self._tendencies, strict=False) if factor]

    def _swap_stage(self, state: Array, tendency: Array) -> None:
        """Swap a stage's arrays with those to which the sweeps are bound. A second call swaps them back."""
        self._q.swap(state)
        self._bound_tendency.swap(tendency)
