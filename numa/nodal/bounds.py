"""Keeps the tracers within their bounds, whatever the scheme."""

import numpy as np

from numa.cython_kernels.limiter import Limiter
from numa.cython_kernels.repair import Repair
from numa.cython_kernels.storage import Array
from numa.nodal.discretisation import Discretisation
from numa.nodal.problem import Problem
from numa.settings.groups import Method

NEGLIGIBLE = 1e-19  # a debt, as a share of the tracer's mass


def bounds_of(problem: Problem, method: Method) -> dict[int, tuple[float, float]]:
    if method.limiter == "positive":
        return dict.fromkeys(problem.bounds, (0, np.inf))
    return dict(problem.bounds) if method.limiter == "bounds" else {}


class Bounds:
    """`limiter` acts on each element alone, and `repair` on what that leaves. `repaid` is the mass of each tracer that
    this has moved between elements."""

    def __init__(self, nodal: Discretisation, problem: Problem, method: Method, q: Array) -> None:
        self.limits, self._nodal = bounds_of(problem, method), nodal
        rescales = method.limit_by == "rescaling" if method.limit_by else method.space == "cg"
        self.limiter = Limiter(nodal, method.limiter != "none", self.limits, rescales)
        self._repair, self.repaid = Repair(self.limiter, q), np.zeros(len(self.limits))
        self._ends = np.array(list(self.limits.values()), float).reshape(-1, 2)

    def repair(self) -> None:
        """Collective. CG's hanging nodes are interpolated after the limiter has acted, so it acts on them again."""
        if not self.limits:
            return
        self._repair.clip(locally=self._nodal.closing_sweeps > 1)
        debts = self._totals()
        if debts.any():
            towards = np.where(debts < 0, self._ends[:, 1], self._ends[:, 0])
            self._repair.shrink(towards, np.zeros(len(debts)))
            room = self._totals()
            shares = np.divide(debts, room, out=np.zeros(len(debts)), where=room != 0).clip(0, 1)
            if (shares > NEGLIGIBLE).any():
                self._repair.shrink(towards, shares)
            self.repaid += np.abs(debts)

    def _totals(self) -> np.ndarray:
        mesh = self._nodal.mesh
        sums = self._repair.sums.read(self._nodal.layout.slot[: mesh.count])[:, 0].T
        return np.array([mesh.ranks.total(terms[terms != 0]) for terms in sums])
