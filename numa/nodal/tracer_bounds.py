"""A local limiter and a global mass fixer keep the tracers within their bounds, whatever the time scheme."""

import numpy as np

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.stabilisation.limiter import Limiter
from numa.cython_kernels.stabilisation.mass_fixer import MassFixer
from numa.nodal.discretisation import Discretisation
from numa.nodal.problem import NodalProblem
from numa.settings.groups import MethodSettings

NEGLIGIBLE_FRACTION = 1e-19  # a deficit below this fraction of the available mass is not redistributed


def limiter_bounds(problem: NodalProblem, method: MethodSettings) -> dict[int, tuple[float, float]]:
    """Return the lower and upper bound that the limiter keeps on each tracer's mixing ratio, by variable.

    A tracer whose range is negative in part is not kept positive, and one with no lower bound is not limited.
    """
    if method.limiter == "positive":
        return {variable: (0, np.inf) for variable, (lower, _) in problem.bounds.items() if lower >= 0}
    if method.limiter == "bounds":
        return {variable: bounds for variable, bounds in problem.bounds.items() if np.isfinite(bounds[0])}
    return {}


class TracerBounds:
    """The `limiter` acts on each element alone, and `fix_mass` removes the violations that it leaves."""

    def __init__(self, discretisation: Discretisation, problem: NodalProblem, method: MethodSettings, q: Array) -> None:
        self.limits = limiter_bounds(problem, method)
        self._discretisation = discretisation
        rescales = method.limit_by == "rescaling" if method.limit_by else method.space == "cg"
        self.limiter = Limiter(discretisation, method.limiter != "none", self.limits, rescales)
        self._mass_fixer = MassFixer(self.limiter, q)

    def fix_mass(self) -> np.ndarray:
        """Clip the tracers, and redistribute the clipped mass over the domain (Bradley et al. 2019).

        Return the mass of each tracer that moves between elements. CG's hanging nodes are interpolated after the
        limiter has acted, so it first acts on them again. Every rank must call it.
        """
        if not self.limits:
            return np.zeros(0)
        discretisation = self._discretisation
        self._mass_fixer.clip(locally=discretisation.mass_iterations > 1)
        sums = self._mass_fixer.sums.read(discretisation.layout.slot[: discretisation.mesh.count]).reshape(
            -1, 3 * len(self.limits)
        )
        deficits, above_lower, below_upper = discretisation.mesh.ranks.reproducible_sums(sums.T).reshape(3, -1)
        capacity = np.abs(np.where(deficits < 0, below_upper, above_lower))
        fractions = np.divide(deficits, capacity, out=np.zeros(len(deficits)), where=capacity != 0).clip(-1, 1)
        if (np.abs(fractions) > NEGLIGIBLE_FRACTION).any():
            self._mass_fixer.redistribute(fractions)
        return np.abs(deficits)
