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
    """`limiter` acts on each element alone, and `repair` on what that leaves."""

    def __init__(self, nodal: Discretisation, problem: Problem, method: Method, q: Array) -> None:
        self.limits = bounds_of(problem, method)
        self._nodal = nodal
        rescales = method.limit_by == "rescaling" if method.limit_by else method.space == "cg"
        self.limiter = Limiter(nodal, method.limiter != "none", self.limits, rescales)
        self._repair = Repair(self.limiter, q)

    def repair(self) -> np.ndarray:
        """Returns the mass of each tracer that it moves between elements. Collective.

        CG's hanging nodes are interpolated after the limiter has acted, so it acts on them again.
        """
        if not self.limits:
            return np.zeros(0)
        nodal = self._nodal
        self._repair.clip(locally=nodal.closing_sweeps > 1)
        sums = self._repair.sums.read(nodal.layout.slot[: nodal.mesh.count]).reshape(-1, 3 * len(self.limits))
        debts, above, under = nodal.mesh.ranks.totals(sums.T).reshape(3, -1)
        room = np.abs(np.where(debts < 0, under, above))
        shares = np.divide(debts, room, out=np.zeros(len(debts)), where=room != 0).clip(-1, 1)
        if (np.abs(shares) > NEGLIGIBLE).any():
            self._repair.repay(shares)
        return np.abs(debts)
