"""This module finds the longest stable step of a nodal model, and the term that sets it."""

import math
from typing import NamedTuple

from numa.nodal.operator import NodalOperator
from numa.nodal.stability import laplacian_radius
from numa.settings.groups import MethodSettings

VMS_RATE_FACTOR = 1  # what VMS adds to the rate of the flow, as a multiple of it


class SchemeLimits(NamedTuple):
    """The longest stable steps of a time scheme, each for a term of unit rate on elements of width 2."""

    waves: float
    positivity: float  # for advection under a limiter that needs a strong-stability-preserving step
    source: float  # for decay or rotation
    diffusion: float


class NodalStepLimit:
    """The step is the inverse of the sum of the rates (1/s) of waves, sources and diffusion.

    Each rate is the inverse of the longest step that its term alone would allow. Every rank must call each method.
    """

    def __init__(self, operator: NodalOperator, method: MethodSettings, limits: SchemeLimits) -> None:
        discretisation = operator.discretisation
        space = discretisation.space
        self._operator = operator
        self._problem = problem = operator.problem
        self._sums_directions = not space.continuous
        self._explicit_directions = space.explicit_directions(discretisation.mesh.dimension)
        self._implicit = space.implicit != "none"
        self._refined_directions = discretisation.mesh.coarse.refined_directions
        self._wave_limit = limits.waves
        self._positivity_limit = limits.positivity
        self._vms_factor = VMS_RATE_FACTOR if "vms" in method.stabilization else 0
        # A boundary flux acts on the thin layer of fluid that belongs to the nodes on the face.
        inverse_thickness = math.sqrt(discretisation.max_metric_sum) / space.quadrature.weights[0]
        rates = dict(problem.source_rates)
        for process in problem.processes:
            rates[process.name] = process.max_rate + process.max_transfer_velocity * inverse_thickness
        self._source_rates = {name: rate / limits.source for name, rate in rates.items()}
        # Implicit buoyancy would be stable at any step, but its waves are part of the answer.
        buoyancy_rate = 0 if self._explicit_directions else problem.buoyancy_frequency
        self._min_rate = max(buoyancy_rate, 1e-100)
        diffuses = problem.viscosity or problem.hyperviscosity or method.subgrid_closure
        self._laplacian_radius = round(laplacian_radius(space), 5) if diffuses else 0
        self._rate_per_decay = problem.diffusion_ratio / limits.diffusion

    def longest(self) -> float:
        """Return the longest stable step (s), or NaN if the state is not physical."""
        if self._explicit_directions:
            signal_rate, flow_rate = self._cfl_rates(self._explicit_directions)
        else:
            signal_rate, flow_rate = self._cfl_rates(self._refined_directions, self._problem.minimum_mach)
        if not math.isfinite(signal_rate):
            return math.nan
        rate = signal_rate + self._vms_factor * flow_rate + sum(self._source_and_diffusion_rates().values())
        return 1 / max(rate, self._positivity_rate(flow_rate), self._min_rate)  # Where all is dry, nothing moves.

    def cause(self) -> str:
        """Name the term with the largest rate, for a message to the user."""
        problem = self._problem
        coarse = self._operator.discretisation.mesh.coarse
        flow_rate = self._cfl_rates(0)[1]
        horizontal_directions = coarse.dimension - 1 if coarse.chart.axes[-1] == "z" else coarse.dimension
        rates = {
            problem.flow_description: flow_rate,
            "buoyancy": self._min_rate,
            **self._source_and_diffusion_rates(),
        }
        rates[f"the limiter, for {problem.flow_description}"] = self._positivity_rate(flow_rate)
        if not self._explicit_directions:
            allowed_speed = f"{problem.minimum_mach:.0%} of the speed of {problem.wave_description}"
            name = f"the allowance for {problem.flow_description} to reach {allowed_speed}"
            rates[name] = self._cfl_rates(self._refined_directions, problem.minimum_mach)[0]
        else:
            wave_rate = self._cfl_rates(self._explicit_directions)[0] - flow_rate
            horizontal_rate = self._cfl_rates(horizontal_directions)[0] - flow_rate
            if wave_rate > 3 * horizontal_rate:
                direction = "vertical "
            elif self._implicit:
                direction = "horizontal "
            else:
                direction = ""
            rates[direction + problem.wave_description] = wave_rate
        return max(rates, key=rates.__getitem__)

    def _cfl_rates(self, directions: int, minimum_mach: float = 0) -> list[float]:
        """Return the CFL rates of the fastest signals and of the flow alone. Waves count in the first `directions`."""
        rates = self._operator.reductions.cfl_rates(self._sums_directions, directions, minimum_mach)
        return [rate / self._wave_limit for rate in self._operator.discretisation.mesh.ranks.maximum(rates).tolist()]

    def _positivity_rate(self, flow_rate: float) -> float:
        return flow_rate * self._wave_limit / self._positivity_limit

    def _source_and_diffusion_rates(self) -> dict[str, float]:
        if not self._laplacian_radius:
            return self._source_rates
        radius = self._operator.discretisation.max_metric_sum * self._laplacian_radius
        problem = self._problem
        decay = {"viscosity": problem.viscosity * radius, "hyperviscosity": problem.hyperviscosity * radius**2}
        decay["eddy viscosity"] = self._operator.eddy_diffusion_rate() * self._laplacian_radius
        return self._source_rates | {name: rate * self._rate_per_decay for name, rate in decay.items()}
