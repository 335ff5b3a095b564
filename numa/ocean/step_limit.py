"""The longest step of the ocean, and what sets it."""

import math

import numpy as np

from numa.cython_kernels.basis import Basis
from numa.ocean.dynamics import UPWINDING, Dynamics, Flow

STEPS_PER_PERIOD = 60  # which keeps a wave's period to 0.05 %
SHORTEST_WAVE = 1.7  # its wavenumber, over the rate at which a unit speed crosses the stability limit
TURN = 1.5  # the radians by which an undamped wave may turn in a step
DECAY = 2  # and the e-foldings by which a damped one may fade
MARGIN = 0.85
SLACK = 1.7


def upwind_limit(rule: Basis) -> float:
    """The step of a three-stage, third-order scheme, for a unit speed in reference coordinates."""
    low, high = rule.interpolation(np.array([-1.0, 1.0]))
    phases = np.exp(1j * np.linspace(0, np.pi, 33))[:, None, None]
    rates = np.linalg.eigvals(-rule.derivative + np.outer(low / rule.weights, 1) * (phases * high - low)).ravel()
    steps = np.linspace(0, 3, 301) / np.abs(rates).max()
    z = steps[:, None] * rates
    return float(f"{steps[(np.abs(1 + z + z**2 / 2 + z**3 / 6) > 1 + 1e-9).any(axis=1).argmax() - 1]:.3g}")


class StepLimit:
    """A new step needs new factors, so the one that is `allowed` stays a little under the limit, and changes only when
    the limit passes it or leaves it far behind. All methods are collective."""

    def __init__(self, dynamics: Dynamics, penalty: float) -> None:
        self._dynamics = dynamics
        basin = dynamics.basin
        problem = dynamics.basin.problem
        self._upwind = upwind_limit(basin.rule)
        self.allowed = 0.0
        waves = dynamics.waves.frequency(SHORTEST_WAVE * basin.greatest(basin.wavenumber) / self._upwind)
        # Their jumps are damped explicitly: those of pressure by the penalty, and if hydrostatic those of velocity.
        jumps = basin.rule.points * (basin.rule.points + 1) * self._upwind / 2 / SHORTEST_WAVE
        damping = jumps * (1 / penalty + UPWINDING * problem.physics.hydrostatic)
        self._rates = {
            "internal waves": waves * max(1 / TURN, 0.5 / TURN + damping / DECAY),
            "the Coriolis force": basin.greatest(np.abs(problem.coriolis(basin.nodes))) / TURN,
            "the sponge": problem.physics.sponge_rate / 2 * bool(problem.sponge),
        }
        thinnest = basin.greatest(basin.area / basin.volumes[:, :1] * basin.rule.weights[0] / 2)
        self._roughness = problem.physics.bottom_drag * basin.rule.points**2 * thinnest
        period = min(
            problem.ocean.period, problem.physics.tide_period if any(problem.physics.tide_current) else math.inf
        )
        self._resolving = period / STEPS_PER_PERIOD

    def longest(self, flow: Flow) -> float:
        """In seconds; NaN if the state is not physical."""
        dynamics = self._dynamics
        crossing = dynamics.basin.carrier.crossing_rate(flow)
        sound = math.isfinite(crossing + dynamics.content.values.sum()) and dynamics.stretch.values.min(initial=0) > -1
        speed = (
            np.abs(dynamics.velocity.values).max(initial=dynamics.basin.problem.forced_speed) if self._roughness else 0
        )
        crossing, speed = dynamics.basin.mesh.ranks.maximum((crossing, speed) if sound else (math.inf, 0))
        if crossing == math.inf:
            return math.nan
        self._rates |= {"the current": crossing / self._upwind, "the bed's drag": speed * self._roughness}
        limit = 1 / sum(self._rates.values())
        if not self.allowed <= limit <= SLACK * self.allowed:
            self.allowed = MARGIN * limit
        return min(self.allowed, self._resolving)

    def cause(self) -> str:
        return (
            "the period of the wave"
            if self._resolving < self.allowed
            else max(self._rates, key=self._rates.__getitem__)
        )
