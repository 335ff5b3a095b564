"""The HDG solve: static condensation onto the traces, the global solve for those, and local recovery of the rest."""

import math
from typing import Literal

import numpy as np

from numa.amr.coarse.trees import INTERIOR
from numa.cython_kernels.core.products import scale
from numa.cython_kernels.core.profiler import SOLVES_TIMER
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.cython_kernels.hdg.condensation import StaticCondensation
from numa.cython_kernels.hdg.traces import TraceBlockJacobi
from numa.hdg.equation import AdvectionDiffusionEquation
from numa.hdg.preconditioner import DirectTraceSolver, TwoLevelPreconditioner, build_block_jacobi
from numa.numerics.krylov import ConjugateGradientSystem

# The first method uses sparse factors. The others name the preconditioner of conjugate gradients.
TraceMethod = Literal["direct", "two_level", "block_jacobi"]
MAX_TRACES_FACTORED = {1: np.inf, 2: 1e6, 3: 1e4}  # in one process, by dimension


def choose_method(equation: AdvectionDiffusionEquation) -> TraceMethod:
    """Choose how to solve an equation that couples distant points.

    Only the direct solver handles advection and hanging faces.
    """
    space = equation.space
    if equation.velocity is not None or not space.mesh.conforming:
        return "direct"
    trace_count = space.mesh.total * space.elements.traces / 2
    parallel_penalty = space.mesh.ranks.size**4
    return "direct" if trace_count * parallel_penalty <= MAX_TRACES_FACTORED[space.mesh.dimension] else "two_level"


class HdgSolver(ConjugateGradientSystem):
    """Solves an `AdvectionDiffusionEquation` by HDG. Every rank must call its methods.

    The traces that `dirichlet` (element, trace) marks keep their values. Elsewhere on the boundary the flux is
    prescribed. If nothing fixes the constant, as in a pure Neumann problem, the right-hand side is projected onto those
    that have a solution, and the mean of the traces is kept. Solvers of one equation may share its `condensed` form.
    """

    @SOLVES_TIMER
    def __init__(
        self,
        equation: AdvectionDiffusionEquation,
        dirichlet: np.ndarray | bool = False,
        method: TraceMethod | None = None,
        condensed: StaticCondensation | None = None,
        max_iterations: int = 2000,
    ) -> None:
        self._space = space = equation.space
        self.ranks = space.mesh.ranks
        self.max_iterations = max_iterations
        self.method = method or choose_method(equation)
        self.condensed = condensed or StaticCondensation(space.elements, equation, equation.representative_batches())
        free = ~np.broadcast_to(dirichlet, space.skeleton.boundary.shape)
        fixes_constant = (~free).any() or equation.reaction.values.any() or equation.robin_coefficient.values.any()
        self._singular = not self.ranks.maximum(bool(fixes_constant))
        # A trace that is paired with itself is counted twice in the sum of both sides.
        self._assembly_weights = space.pack(free * np.where(space.skeleton.boundary == INTERIOR, 1, 0.5))
        self._inverse: TraceBlockJacobi | DirectTraceSolver | TwoLevelPreconditioner
        if self.method == "block_jacobi":
            self._inverse = build_block_jacobi(space, self.condensed, free)
        elif self.method == "direct":
            self._inverse = DirectTraceSolver(space, self.condensed, free, self._singular)
        else:
            self._inverse = TwoLevelPreconditioner(space, self.condensed, free, self._singular)
        self.weights = (space.trace_weights,)
        self._free = space.pack(free)
        self._local_product = space.trace_array()
        self._free_count = space.global_inner_product(space.trace_weights, self._free, self._free)
        self.solution = (space.trace_array(),)
        self.residual = (space.trace_array(),)
        self.correction = (space.trace_array(),)
        self.direction = (space.trace_array(),)
        self.matrix_product = (space.trace_array(),)
        self.condensed.multiply(self._free, self._local_product)
        self._constant_energy = (
            space.global_inner_product(space.pack_weights(free), self._free, self._local_product) or math.inf
        )

    @SOLVES_TIMER
    def solve(self, values: Array, traces: Array, source: Array, inflow: Array, tolerance: float) -> int:
        """Improve `values` and `traces` in place, and return the number of iterations.

        Both right-hand sides are integrals: of the `source` against the basis, and of the `inflow` through the
        boundary. They are overwritten.
        """
        self.condensed.subtract_operator(values, traces, source, inflow)
        iterations = self.solve_correction(source, inflow, tolerance)
        LinearCombination((1, values), (1, source)).into(values)
        LinearCombination((1, traces), (1, inflow)).into(traces)
        return iterations

    def solve_correction(self, node_residuals: Array, face_residuals: Array, tolerance: float) -> int:
        """Replace each element's residuals by the correction that removes them, and return the number of iterations."""
        self.condensed.condense(node_residuals, face_residuals)
        self._assemble(face_residuals, self.residual[0])
        if self.method == "direct":
            self._inverse.solve(self.residual[0], self.solution[0])
            iterations = 0
        else:
            self.solution[0].values[:] = 0
            iterations = self.iterate(tolerance)
            self._restore_conservation()
        self._remove_null_space(self.solution[0])
        face_residuals.swap(self.solution[0])
        self.condensed.recover(node_residuals, face_residuals, node_residuals)
        return iterations

    def multiply(self) -> None:
        self.condensed.multiply(self.direction[0], self._local_product)
        self._assemble(self._local_product, self.matrix_product[0])

    def precondition(self) -> None:
        self._inverse.solve(self.residual[0], self.correction[0])
        self._remove_null_space(self.correction[0])

    def _restore_conservation(self) -> None:
        """Add a constant to the free traces so that the residuals sum to zero, however loose the tolerance is."""
        if not self._singular:
            shift = (
                self._space.global_inner_product(self._space.trace_weights, self._free, self.residual[0])
                / self._constant_energy
            )
            LinearCombination((1, self.solution[0]), (shift, self._free)).into(self.solution[0])

    def _assemble(self, contributions: Array, out: Array) -> None:
        """Sum the `contributions` of the two sides of each face, and zero those at the Dirichlet traces."""
        self._space.skeleton.combine_sides(1, 1, contributions, out)
        scale(self._assembly_weights, out, out)
        self._remove_null_space(out)

    def _remove_null_space(self, traces: Array) -> None:
        """Subtract the mean of the `traces` if the system is singular."""
        if self._singular:
            mean = self._space.global_inner_product(self._space.trace_weights, self._free, traces) / self._free_count
            LinearCombination((1, traces), (-mean, self._free)).into(traces)
