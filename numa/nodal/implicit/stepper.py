"""A step of an additive scheme."""

from collections.abc import Callable

from numa.cython_kernels.ledger import SOLVES
from numa.cython_kernels.stage import Tendency
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Closing, Sum
from numa.cython_kernels.volume import WeakForm
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.calm import Calm
from numa.nodal.implicit.helmholtz import Full, Schur
from numa.nodal.implicit.solver import Solver
from numa.nodal.implicit.vertical import Vertical
from numa.settings.groups import Time
from numa.stepping.additive import Additive


class AdditiveStepper:
    """Advances `q`. The sweeps are bound to one state and one tendency, which trade values with each stage's."""

    def __init__(
        self,
        nodal: Discretisation,
        calm: Calm,
        scheme: Additive,
        time: Time,
        volume: WeakForm,
        q: Array,
        diffusive: Array | None,
    ) -> None:
        self._scheme = scheme
        self._q = q
        vertical = time.implicit == "vertical"
        self._states = [q, *(nodal.array(q.nodes, q.width) for _ in scheme.explicit)]
        self._tendencies = [nodal.array(q.nodes, q.width) for _ in scheme.weights]
        self._out = self._tendencies[-1]
        self._solver: Solver = (
            Vertical(nodal, calm)
            if vertical
            else (Schur if time.implicit == "schur" else Full)(nodal, calm, time.max_iterations)
        )
        if vertical and nodal.closing_sweeps > 1:
            # A lumped mass would smooth the stiff terms along hanging faces, which columns cannot follow.
            broken = Array(nodal.grid.batches, q.nodes, q.width)
            closing = Closing(nodal, broken, self._out, nodal.closing_sweeps)
            self._sweeps = [Tendency(nodal, volume, q, diffusive, broken, False), closing]
        else:
            self._sweeps = [Tendency(nodal, volume, q, diffusive, self._out, True)]

    def step(self, dt: float, tolerance: float, prepare: Callable[[float], None]) -> int:
        """`prepare` is called before each stage with its share of the step. Returns the solver's iterations."""
        scheme = self._scheme
        iterations = 0
        # Rounded, so that steps which differ in their last bits share their factors.
        with SOLVES:
            self._solver.linearise(self._q, float(f"{scheme.gamma * dt:.13g}"))
        for stage, (state, tendency) in enumerate(zip(self._states, self._tendencies, strict=True)):
            if stage:
                recall = [term for term in zip(scheme.recall(stage), self._states, strict=False) if term[0]]
                given = Sum(*self._changes(dt, scheme.explicit[stage - 1]), *recall)
                first = 1 - scheme.recall(stage)[0]
                base = Sum((first, self._q), *((-factor, one) for factor, one in recall if one is not self._q))
                with SOLVES:
                    iterations += self._solver.solve(given, base, state, tolerance)
            self._trade(state, tendency)
            prepare(scheme.times[stage])
            for sweep in self._sweeps:
                sweep.run()
            self._trade(state, tendency)
        Sum((1, self._q), *self._changes(dt, scheme.weights)).into(self._q)
        return iterations

    def _changes(self, dt: float, factors: list[float]) -> list[tuple[float, Array]]:
        return [(dt * factor, one) for factor, one in zip(factors, self._tendencies, strict=False) if factor]

    def _trade(self, state: Array, tendency: Array) -> None:
        self._q.swap(state)
        self._out.swap(tendency)
