"""The time step of CG and DG, and its explicit Runge-Kutta form."""

import math
from abc import abstractmethod

import numpy as np

from numa.core.time_stepper import TimeStepper
from numa.cython_kernels.stepping.stage import Stage
from numa.nodal.operator import NodalOperator
from numa.nodal.stability import wave_limit
from numa.nodal.step_limit import NodalStepLimit, SchemeLimits
from numa.numerics.runge_kutta import EXPLICIT_SCHEMES, LinearStability
from numa.settings.groups import MethodSettings, TimeSettings

FORWARD_EULER_DECAY_LIMIT = 2  # the longest stable step of the forward Euler method, over the time of decay
# Sound couples the directions, which a line's spectrum misses. In one case, whole boxes then lie past the limit.
COUPLING_MARGINS = {("dg", "rusanov", "ssprk43"): 0.84}


class NodalStepper(TimeStepper):
    """A step is the Runge-Kutta stages, any filter, the processes on columns, and then the global mass fixer.

    A subclass supplies the stages and their stability limits. Those do not change as the mesh adapts, so the stepper
    of each new mesh is given the first one's `limits`.
    """

    def __init__(
        self, operator: NodalOperator, method: MethodSettings, time: TimeSettings, limits: SchemeLimits | None
    ) -> None:
        self._operator = operator
        self._method = method
        self._time = time
        self._after_stages = operator.filter
        self._diffusion_is_current = False
        self.limits = limits or self._stability_limits()
        self._step_limit = NodalStepLimit(operator, method, self.limits)
        self._cached_step = -1, math.nan  # the state's version, and its stable step

    @abstractmethod
    def _stability_limits(self) -> SchemeLimits: ...

    @abstractmethod
    def _run_stages(self, time: float, dt: float) -> int:
        """Advance the state, calling `_prepare_stage` before each right-hand side. Return the solver's iterations."""

    def step(self, time: float, dt: float) -> int:
        operator = self._operator
        operator.eddy_diffusion_rate()
        operator.forcing.stage_forcing.dt = dt
        self._diffusion_is_current = False
        iterations = self._run_stages(time, dt)
        operator.state_version += 1
        operator.set_time(time + dt)
        if self._after_stages:
            self._after_stages.run()
        for sweep in operator.column_processes:
            sweep.advance(dt)
        operator.bounds.fix_mass()
        operator.accumulate_diagnostics(time + dt)
        return iterations

    def max_time_step(self) -> float:
        version = self._operator.state_version
        if self._cached_step[0] != version:
            self._cached_step = version, self._step_limit.longest()
        return self._cached_step[1]

    def limiting_term(self) -> str:
        return self._step_limit.cause()

    def _prepare_stage(self, time: float) -> None:
        """Update the prescribed fields and the diffusive flux, which `time.mixing='step'` holds for a whole step."""
        operator = self._operator
        operator.set_stage_time(time)
        if operator.diffusion and not self._diffusion_is_current:
            operator.diffusion.compute_flux()
            self._diffusion_is_current = self._time.mixing == "step"

    def _explicit_limits(self, scheme: LinearStability) -> SchemeLimits:
        """Return the limits of the explicit tableau of a `scheme`, from the spectrum of the method on a line."""
        discretisation = self._operator.discretisation
        mesh = discretisation.mesh
        directions = discretisation.space.explicit_directions(mesh.dimension)
        bounded = bool(mesh.ranks.maximum((mesh.faces.boundary[:, : 2 * directions] >= 0).any()))
        return SchemeLimits(
            waves=wave_limit(discretisation.space, scheme, max(directions, 2), bounded),
            positivity=math.inf,
            source=scheme.longest_step(np.array([-1, 1j])),
            diffusion=FORWARD_EULER_DECAY_LIMIT if self._time.mixing == "step" else scheme.longest_step(-np.ones(1)),
        )


class ExplicitStepper(NodalStepper):
    """A low-storage explicit Runge-Kutta scheme, each of whose stages is one sweep that updates the state in place."""

    def __init__(
        self, operator: NodalOperator, method: MethodSettings, time: TimeSettings, limits: SchemeLimits | None
    ) -> None:
        self._scheme = EXPLICIT_SCHEMES[str(time.scheme)]
        self.stages = self._scheme.evaluations
        super().__init__(operator, method, time, limits)
        diffusive = operator.diffusion.flux if operator.diffusion else None
        forcing = operator.forcing.stage_forcing
        self._stage = Stage(
            operator.discretisation, operator.volume, forcing, operator.bounds.limiter, operator.q, diffusive
        )

    def _stability_limits(self) -> SchemeLimits:
        method = self._method
        limits = self._explicit_limits(self._scheme)
        waves = limits.waves * COUPLING_MARGINS.get((method.space, method.flux, str(self._time.scheme)), 1)
        if not method.preserves_bounds:
            return limits._replace(waves=waves)
        # For positivity, a forward Euler step must not empty the subcell of an end node.
        positivity = self._scheme.ssp_coefficient * self._operator.discretisation.basis.weights[0]
        if "subcell" in method.stabilization or not self._operator.problem.upwinds_at_flow_speed:
            waves = min(waves, positivity)
        return limits._replace(waves=waves, positivity=positivity)

    def _run_stages(self, time: float, dt: float) -> int:
        for stage, fraction in zip(self._scheme.stages, self._scheme.times, strict=True):
            self._prepare_stage(time + fraction * dt)
            self._stage.advance(stage.state, stage.register, dt)
        return 0
