"""This module finds the longest stable step of a nodal model, and the term that sets it."""

import math

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.nodal.operator import NodalOperator, time_scheme
from numa.nodal.problem import NodalProblem
from numa.nodal.space import NodalSpace
from numa.nodal.stability import laplacian_radius, wave_limit
from numa.numerics.imex import ImexRungeKutta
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
# Sound couples the directions, which a line's spectrum misses. In one case, whole boxes then lie past the limit.
COUPLING_MARGINS = {("dg", "rusanov", "ssprk43"): 0.84}
VMS_RATE_FACTOR = 1  # what VMS adds to the rate of the flow, as a multiple of it
FORWARD_EULER_DECAY_LIMIT = 2  # the longest stable step of the forward Euler method, over the time of decay
STEP_SIZES_PER_OCTAVE = 16  # an IMEX step is rounded down to a power of 2^(1/16), so that LU factors can be reused


class NodalStepLimit:
    """The step is the inverse of the sum of the rates (1/s) of waves, sources and diffusion.

    Each rate is the inverse of the longest step that its term alone would allow. Every rank must call each method.
    """

    def __init__(
        self, mesh: Mesh, space: NodalSpace, method: MethodSettings, time: TimeSettings, problem: NodalProblem
    ) -> None:
        scheme = time_scheme(time)
        coarse = mesh.coarse
        self._problem = problem
        self._sums_directions = not space.continuous
        self._explicit_directions = space.explicit_directions(coarse.dimension)
        self._implicit = space.implicit != "none"
        self._refined_directions = coarse.refined_directions
        bounded = bool(mesh.ranks.maximum((mesh.faces.boundary[:, : 2 * self._explicit_directions] >= 0).any()))
        self._wave_limit = wave_limit(space, scheme, max(self._explicit_directions, 2), bounded)
        self._wave_limit *= COUPLING_MARGINS.get((method.space, str(method.flux), str(time.scheme)), 1)
        self._positivity_limit = math.inf
        self._vms_factor = VMS_RATE_FACTOR if method.stabilization == "vms" else 0
        if isinstance(scheme, ImexRungeKutta):
            hevi_margins, fully_implicit_margins = IMEX_MARGINS[str(time.scheme)]
            margins = hevi_margins if self._explicit_directions else fully_implicit_margins
            self._wave_limit *= margins["cg" if space.continuous else "dg"]
        elif method.preserves_bounds:  # for positivity, a forward Euler step must not empty the subcell of an end node
            self._positivity_limit = scheme.ssp_coefficient * space.basis.weights[0]
            if method.stabilization == "subcell" or not problem.upwinds_at_flow_speed:
                self._wave_limit = min(self._wave_limit, self._positivity_limit)
        self._source_rates = {
            name: rate / scheme.longest_step(np.array([-1, 1j])) for name, rate in problem.source_rates.items()
        }
        # Implicit buoyancy would be stable at any step, but its waves are part of the answer.
        buoyancy_rate = 0 if self._explicit_directions else problem.buoyancy_frequency
        self._min_rate = max(buoyancy_rate, 1e-100)
        diffuses = problem.viscosity or problem.hyperviscosity or method.has_subgrid_closure
        self._laplacian_radius = round(laplacian_radius(space), 5) if diffuses else 0
        longest_decay = FORWARD_EULER_DECAY_LIMIT if time.mixing == "step" else scheme.longest_step(-np.ones(1))
        self._rate_per_decay = problem.diffusion_ratio / (longest_decay * DECAY_MARGINS.get(str(time.scheme), 1))

    def longest(self, operator: NodalOperator) -> float:
        """Return the longest stable step (s), or NaN if the state is not physical."""
        if self._explicit_directions:
            signal_rate, flow_rate = self._cfl_rates(operator, self._explicit_directions)
        else:
            signal_rate, flow_rate = self._cfl_rates(operator, self._refined_directions, self._problem.minimum_mach)
        if not math.isfinite(signal_rate):
            return math.nan
        rate = signal_rate + self._vms_factor * flow_rate + sum(self._source_and_diffusion_rates(operator).values())
        step = 1 / max(rate, self._positivity_rate(flow_rate), self._min_rate)  # where all is dry, nothing moves
        return (
            2 ** (math.floor(STEP_SIZES_PER_OCTAVE * math.log2(step)) / STEP_SIZES_PER_OCTAVE)
            if self._implicit
            else step
        )

    def cause(self, operator: NodalOperator) -> str:
        """Name the term with the largest rate, for a message to the user."""
        problem = self._problem
        coarse = operator.discretisation.mesh.coarse
        flow_rate = self._cfl_rates(operator, 0)[1]
        horizontal_directions = coarse.dimension - 1 if coarse.chart.axes[-1] == "z" else coarse.dimension
        rates = {
            problem.flow_description: flow_rate,
            "buoyancy": self._min_rate,
            **self._source_and_diffusion_rates(operator),
        }
        rates[f"the limiter, for {problem.flow_description}"] = self._positivity_rate(flow_rate)
        if not self._explicit_directions:
            allowed_speed = f"{problem.minimum_mach:.0%} of the speed of {problem.wave_description}"
            name = f"the allowance for {problem.flow_description} to reach {allowed_speed}"
            rates[name] = self._cfl_rates(operator, self._refined_directions, problem.minimum_mach)[0]
        else:
            wave_rate = self._cfl_rates(operator, self._explicit_directions)[0] - flow_rate
            horizontal_rate = self._cfl_rates(operator, horizontal_directions)[0] - flow_rate
            if wave_rate > 3 * horizontal_rate:
                direction = "vertical "
            elif self._implicit:
                direction = "horizontal "
            else:
                direction = ""
            rates[direction + problem.wave_description] = wave_rate
        return max(rates, key=rates.__getitem__)

    def _cfl_rates(self, operator: NodalOperator, directions: int, minimum_mach: float = 0) -> list[float]:
        """Return the CFL rates of the fastest signals and of the flow alone. Waves count in the first `directions`."""
        rates = operator.reductions.cfl_rates(self._sums_directions, directions, minimum_mach)
        return [rate / self._wave_limit for rate in operator.discretisation.mesh.ranks.maximum(rates).tolist()]

    def _positivity_rate(self, flow_rate: float) -> float:
        return flow_rate * self._wave_limit / self._positivity_limit

    def _source_and_diffusion_rates(self, operator: NodalOperator) -> dict[str, float]:
        if not self._laplacian_radius:
            return self._source_rates
        radius = operator.discretisation.max_metric_sum * self._laplacian_radius
        problem = self._problem
        decay = {"viscosity": problem.viscosity * radius, "hyperviscosity": problem.hyperviscosity * radius**2}
        decay["eddy viscosity"] = operator.eddy_diffusion_rate() * self._laplacian_radius
        return self._source_rates | {name: rate * self._rate_per_decay for name, rate in decay.items()}
