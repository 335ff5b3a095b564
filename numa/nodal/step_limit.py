"""The longest stable step of a nodal model, and what sets it."""

import math

import numpy as np

from numa.amr.mesh import Mesh
from numa.nodal.operator import Operator, scheme_of
from numa.nodal.problem import Problem
from numa.nodal.space import Space
from numa.nodal.stability import laplacian_radius, wave_limit
from numa.settings.groups import Method, Time
from numa.stepping.additive import Additive

# The share of its explicit tableau's step at which a scheme stays stable beside stiff waves, from the growth of
# noise in a stratified wind: by columns for DG and CG, then in all directions for DG and CG.
MARGINS = {
    "ark2": (0.5, 0.74, 0.45, 0.55),
    "ars232": (0.5, 0.74, 0.45, 0.55),
    "ark3": (0.7, 0.65, 1, 1),
    "ars343": (0.94, 0.55, 1, 1),
    "ark4": (0.65, 0.45, 0.4, 0.2),
}
# Beside stiff waves, the schemes of second order also stand only this share of their decay.
DECAY_MARGINS = {"ark2": 0.8, "ars232": 0.8}
# Sound couples the directions, which a line's spectrum misses. In one case, whole boxes then lie past the limit.
COUPLING_MARGINS = {("dg", "rusanov", "ssprk43"): 0.84}
MULTISCALE = 1  # what VMS adds to the rate of the flow, as a multiple of it
EULER_DECAY = 2  # the longest stable step of the forward Euler method, over the time of decay
RUNGS = 16  # in each doubling of an implicit step, which keeps to a ladder so that its factors last


class StepLimit:
    """The terms' rates add. All methods are collective."""

    def __init__(self, mesh: Mesh, space: Space, method: Method, time: Time, problem: Problem) -> None:
        scheme = scheme_of(time)
        coarse = mesh.coarse
        self._problem = problem
        self._summed = not space.continuous
        self._explicit = space.explicit(coarse.dimension)
        self._implicit = space.implicit != "none"
        self._halved = coarse.halved
        bounded = bool(mesh.ranks.maximum((mesh.faces.boundary[:, : 2 * self._explicit] >= 0).any()))
        self._wave_limit = wave_limit(space, scheme, max(self._explicit, 2), bounded)
        self._wave_limit *= COUPLING_MARGINS.get((method.space, str(method.flux), str(time.scheme)), 1)
        self._draining = math.inf
        self._stabilised = MULTISCALE * (method.stabilization == "vms")
        if isinstance(scheme, Additive):
            self._wave_limit *= MARGINS[str(time.scheme)][space.continuous + 2 * (not self._explicit)]
        elif method.keeps_bounds:  # an Euler step must not empty the cell of an end node
            self._draining = scheme.euler_steps * space.basis.weights[0]
            if method.stabilization == "subcell" or not problem.upwinds:
                self._wave_limit = min(self._wave_limit, self._draining)
        self._sources = {name: rate / scheme.longest_step(np.array([-1, 1j])) for name, rate in problem.sources.items()}
        # Implicit buoyancy would be stable at any step, but its waves are part of the answer.
        self._least_rate = max(problem.buoyancy_frequency * (not self._explicit), 1e-100)
        mixes = problem.viscosity or problem.hyperviscosity or method.closure
        self._laplacian_radius = round(laplacian_radius(space), 5) if mixes else 0
        longest_decay = EULER_DECAY if time.mixing == "step" else scheme.longest_step(-np.ones(1))
        self._rate_per_decay = problem.diffusion_ratio / (longest_decay * DECAY_MARGINS.get(str(time.scheme), 1))

    def longest(self, operator: Operator) -> float:
        """In seconds; NaN if the state is not physical."""
        crossing = (self._explicit, 0) if self._explicit else (self._halved, self._problem.least_mach)
        waves, flow = self._crossing(operator, *crossing)
        if not math.isfinite(waves):
            return math.nan
        rate = waves + self._stabilised * flow + sum(self._others(operator).values())
        step = 1 / max(rate, self._draining_rate(flow), self._least_rate)  # where all is dry, nothing moves
        return 2 ** (math.floor(RUNGS * math.log2(step)) / RUNGS) if self._implicit else step

    def cause(self, operator: Operator) -> str:
        """The term with the greatest rate."""
        problem = self._problem
        coarse = operator.nodal.mesh.coarse
        flow = self._crossing(operator, 0)[1]
        across = coarse.dimension - (coarse.chart.axes[-1] == "z")
        rates = {problem.flow: flow, "buoyancy": self._least_rate, **self._others(operator)}
        rates[f"the limiter, for {problem.flow}"] = self._draining_rate(flow)
        if not self._explicit:
            name = f"the allowance for {problem.flow} to reach {problem.least_mach:.0%} of the speed of {problem.waves}"
            rates[name] = self._crossing(operator, self._halved, problem.least_mach)[0]
        else:
            waves, level = (self._crossing(operator, count)[0] - flow for count in (self._explicit, across))
            direction = "vertical " if waves > 3 * level else "horizontal " * self._implicit
            rates[direction + problem.waves] = waves
        return max(rates, key=rates.__getitem__)

    def _crossing(self, operator: Operator, directions: int, share: float = 0) -> list[float]:
        """The rates of the signals, and of the flow alone."""
        rates = operator.survey.crossing_rates(self._summed, directions, share)
        return [rate / self._wave_limit for rate in operator.nodal.mesh.ranks.maximum(rates).tolist()]

    def _draining_rate(self, flow: float) -> float:
        return flow * self._wave_limit / self._draining

    def _others(self, operator: Operator) -> dict[str, float]:
        if not self._laplacian_radius:
            return self._sources
        radius = operator.nodal.stiffness * self._laplacian_radius
        problem = self._problem
        decay = {"viscosity": problem.viscosity * radius, "hyperviscosity": problem.hyperviscosity * radius**2}
        decay["the eddies' viscosity"] = operator.eddies() * self._laplacian_radius
        return self._sources | {name: rate * self._rate_per_decay for name, rate in decay.items()}
