"""The fast waves along columns alone, solved directly."""

import math

import numpy as np

from numa.amr import mesh
from numa.cython_kernels.columns import Columns
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.calm import Calm
from numa.nodal.implicit.solver import Solver

MISMATCH = 0.02  # how far a stage may carry the part of the shortest wave that L misses, in radians


def columns_of(nodal: Discretisation, damped: bool) -> Columns:
    assert isinstance(nodal.mesh, mesh.Columns)
    basis = nodal.basis
    layers = nodal.mesh.coarse.layers
    periodic = nodal.mesh.coarse.periodic[-1]
    own = np.arange(layers * basis.points).reshape(layers, -1)
    levels = nodal.mesh.levels(basis.degree) if nodal.shared else own
    if periodic:  # folded, a ring has a band
        levels = np.minimum(2 * levels, 2 * (levels.max() - levels) + 1)
    slope = np.zeros((levels.max() + 1,) * 2)
    inner = basis.weights[:, None] * basis.derivative
    np.add.at(slope, (levels[:, :, None], levels[:, None]), np.where(np.abs(inner) > 1e-12, inner, 0))
    below = levels[: layers - (not periodic), -1]
    above = np.roll(levels[:, 0], -1)[: layers - (not periodic)]
    for row in (below, above):
        np.add.at(slope, (row, above), 0.5)
        np.add.at(slope, (row, below), -0.5)
    return Columns(nodal, levels, slope, damped and not periodic)


class Vertical(Solver):
    """The factors are the reference's, and last as long as the step keeps its length. But what L misses of the true
    waves is explicit, so air that strays far from the reference is linearised anew for each step."""

    def __init__(self, nodal: Discretisation, calm: Calm) -> None:
        self._columns = columns_of(nodal, damped=True)
        self._ranks = nodal.mesh.ranks
        self._frequency = math.sqrt(calm.greatest[-1]) * nodal.basis.degree**2 / 2
        self._factored: float | None = None  # the alpha of the reference's factors

    def linearise(self, q: Array, alpha: float) -> None:
        self._q = q
        if self._ranks.maximum(self._columns.departs(q, MISMATCH / (alpha * self._frequency))):
            self._columns.factor(alpha, q)
            self._factored = None
        elif self._factored != alpha:
            self._columns.factor(alpha)
            self._factored = alpha

    def solve(self, given: Sum, base: Sum, out: Array, tolerance: float) -> int:
        self._columns.solve(given, base, self._q, out)
        return 0
