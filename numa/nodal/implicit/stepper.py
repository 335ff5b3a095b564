"""This module takes a step of an additive (IMEX) Runge-Kutta scheme."""

from collections.abc import Callable

from numa.cython_kernels.core.profiler import SOLVES_TIMER
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.cython_kernels.nodal.projection import ContinuousProjection
from numa.cython_kernels.nodal.volume import WeakForm
from numa.cython_kernels.stepping.stage import Tendency
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.helmholtz import FullSystemSolver, SchurComplementSolver
from numa.nodal.implicit.hevi import HeviSolver
from numa.nodal.implicit.reference_waves import ReferenceWaveCoefficients
from numa.nodal.implicit.solver import ImplicitWaveSolver
from numa.numerics.imex import ImexRungeKutta
from numa.settings.groups import TimeSettings


class NodalImexStepper:
    """This advances the state `q` by an IMEX scheme.

    The sweeps are bound to one state array and one tendency array, so each stage swaps its own values into those.
    """

    def __init__(
        self,
        discretisation: Discretisation,
        reference_waves: ReferenceWaveCoefficients,
        scheme: ImexRungeKutta,
        time: TimeSettings,
        volume: WeakForm,
        q: Array,
        diffusive: Array | None,
    ) -> None:
        self._scheme = scheme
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
            self._sweeps = [Tendency(discretisation, volume, q, diffusive, discontinuous, False), projection]
        else:
            self._sweeps = [Tendency(discretisation, volume, q, diffusive, self._bound_tendency, True)]

    def step(self, dt: float, tolerance: float, prepare: Callable[[float], None]) -> int:
        """Advance by `dt`, and return the solver's iterations. Every rank must call it.

        `prepare` is called before each stage's tendency is evaluated, with the stage's time as a fraction of the step.
        """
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
            prepare(scheme.times[stage])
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
