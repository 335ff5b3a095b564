"""Solves an HDG equation: condenses it onto the traces, solves for those, and recovers the rest."""

import math
from typing import Literal

import numpy as np

from numa.amr.coarse import INTERIOR
from numa.cython_kernels.condensation import Condensed
from numa.cython_kernels.ledger import SOLVES
from numa.cython_kernels.products import scale
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.hdg.equation import Equation
from numa.hdg.preconditioner import Factored, TwoLevels, blocks_of
from numa.stepping.krylov import System

Method = Literal["factors", "levels", "blocks"]
MOST_FACTORED = {1: np.inf, 2: 1e6, 3: 1e4}  # traces, by dimension, in one process


def best_method(equation: Equation) -> Method:
    """For an equation that joins distant points. Only factors serve advection and hanging faces."""
    space = equation.space
    if equation.velocity is not None or not space.mesh.conforming:
        return "factors"
    traces = space.mesh.total * space.elements.traces / 2 * space.mesh.ranks.size**4
    return "factors" if traces <= MOST_FACTORED[space.mesh.dimension] else "levels"


class Solver(System):
    """The traces that are `given` (element, trace) keep their values, which is Dirichlet's condition. Elsewhere on the
    boundary the flux is known. If nothing fixes a constant, the right-hand side is projected on those that have a
    solution, and the traces' mean is kept. Solvers of one equation may share its `condensed` form. Collective.
    """

    @SOLVES
    def __init__(
        self,
        equation: Equation,
        given: np.ndarray | bool = False,
        method: Method | None = None,
        condensed: Condensed | None = None,
        most: int = 2000,
    ) -> None:
        self._space = space = equation.space
        self.ranks = space.mesh.ranks
        self.most = most
        self.method = method or best_method(equation)
        self.condensed = condensed or Condensed(space.elements, equation, equation.models())
        free = ~np.broadcast_to(given, space.skeleton.boundary.shape)
        anchors = ~free, equation.absorption.values, equation.exchange.values
        self._singular = not self.ranks.maximum(any(anchor.any() for anchor in anchors))
        self._assembly = space.pack(free * np.where(space.skeleton.boundary == INTERIOR, 1, 0.5))
        self._inverse = (
            blocks_of(space, self.condensed, free)
            if self.method == "blocks"
            else (Factored if self.method == "factors" else TwoLevels)(space, self.condensed, free, self._singular)
        )
        self.weights = (space.shares,)
        self._free = space.pack(free)
        self._own = space.on_faces()
        self._count = space.total(space.shares, self._free, self._free)
        self.solution, self.residual, self.correction, self.direction, self.image = (
            (space.on_faces(),) for _ in range(5)
        )
        self.condensed.multiply(self._free, self._own)
        self._stiffness = space.total(space.counted(free), self._free, self._own) or math.inf

    @SOLVES
    def solve(self, values: Array, traces: Array, source: Array, inflow: Array, tolerance: float) -> int:
        """Improve `values` and `traces`, and return the iterations. Both right-hand sides are integrals: the `source`
        against the basis, and the `inflow` through the boundary. They are overwritten."""
        self.condensed.subtract(values, traces, source, inflow)
        iterations = self.correct(source, inflow, tolerance)
        Sum((1, values), (1, source)).into(values)
        Sum((1, traces), (1, inflow)).into(traces)
        return iterations

    def correct(self, at_nodes: Array, at_faces: Array, tolerance: float) -> int:
        """Replace each element's residuals by the change that removes them."""
        self.condensed.condense(at_nodes, at_faces)
        self._assemble(at_faces, self.residual[0])
        if self.method == "factors":
            self._inverse.solve(self.residual[0], self.solution[0])
            iterations = 0
        else:
            self.solution[0].values[:] = 0
            iterations = self.iterate(tolerance)
            self._conserve()
        self._centre(self.solution[0])
        at_faces.swap(self.solution[0])
        self.condensed.recover(at_nodes, at_faces, at_nodes)
        return iterations

    def multiply(self) -> None:
        self.condensed.multiply(self.direction[0], self._own)
        self._assemble(self._own, self.image[0])

    def precondition(self) -> None:
        self._inverse.solve(self.residual[0], self.correction[0])
        self._centre(self.correction[0])

    def _conserve(self) -> None:
        """Shift the traces so that the residuals add up to nothing, however rough the solution is."""
        if not self._singular:
            shift = self._space.total(self._space.shares, self._free, self.residual[0]) / self._stiffness
            Sum((1, self.solution[0]), (shift, self._free)).into(self.solution[0])

    def _assemble(self, parts: Array, out: Array) -> None:
        self._space.skeleton.mix(1, 1, parts, out)
        scale(self._assembly, out, out)
        self._centre(out)

    def _centre(self, traces: Array) -> None:
        if self._singular:
            mean = self._space.total(self._space.shares, self._free, traces) / self._count
            Sum((1, traces), (-mean, self._free)).into(traces)
