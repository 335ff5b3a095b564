"""These explicit Runge-Kutta schemes are low-storage: they need the state and one more register."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

StageWeights = tuple[float, float, float]
KEEP_REGISTER: StageWeights = (0, 1, 0)


class RungeKuttaStage(NamedTuple):
    """A stage gives the new state and register, each as weights on the old state, the old register and dt f(state)."""

    state: StageWeights
    register: StageWeights = KEEP_REGISTER

    def apply(self, state: Any, register: Any, increment: Any) -> tuple[Any, Any]:
        new_state, new_register = (a * state + b * register + c * increment for a, b, c in self)
        return new_state, new_register


class LinearStability(ABC):
    """A scheme's linear stability follows from the stability function of its explicit part."""

    @property
    @abstractmethod
    def evaluations(self) -> int:
        """The number of evaluations of the right-hand side in a step."""

    @abstractmethod
    def amplification(self, z: np.ndarray) -> np.ndarray:
        """Evaluate the stability function R(z), by which one step multiplies y where dt dy/dt = z y."""

    def longest_step(self, eigenvalues: np.ndarray) -> float:
        """Find by bisection the longest step at which no mode with these `eigenvalues` grows."""
        stable = 0.0
        unstable = 2 * self.evaluations / np.abs(eigenvalues).max()
        for _ in range(20):
            middle = (stable + unstable) / 2
            if np.abs(self.amplification(middle * eigenvalues)).max() <= 1 + 1e-6:
                stable = middle
            else:
                unstable = middle
        return float(f"{stable:.4g}")  # so that the last bits of an eigensolver cannot change a run


@dataclass(frozen=True)
class ExplicitRungeKutta(LinearStability):
    """An explicit scheme is a sequence of two-register stages."""

    order: int
    stages: tuple[RungeKuttaStage, ...]
    # The scheme is strong-stability-preserving (SSP) for steps of up to this many times forward Euler's limit.
    ssp_coefficient: float = 0

    @property
    def evaluations(self) -> int:
        return len(self.stages)

    @cached_property
    def times(self) -> tuple[float, ...]:
        """The time at which each stage evaluates the right-hand side, as a fraction of the step."""
        times = [0.0]
        register = 0.0
        for stage in self.stages[:-1]:
            time, register = stage.apply(times[-1], register, 1)
            times.append(time)
        return tuple(times)

    def amplification(self, z: np.ndarray) -> np.ndarray:
        state = np.ones_like(z)
        register = np.zeros_like(z)
        for stage in self.stages:
            state, register = stage.apply(state, register, z * state)
        return state


def _williamson(order: int, a: list[float], b: list[float]) -> ExplicitRungeKutta:
    """Build a scheme from Williamson's 2N-storage form, k = a k + dt f, y = y + b k."""
    stages = [RungeKuttaStage((1, bi * ai, bi), (0, ai, 1)) for ai, bi in zip(a, b, strict=True)]
    return ExplicitRungeKutta(order, (*stages[:-1], RungeKuttaStage(stages[-1].state)))


def _forward_euler(fraction: float, register: StageWeights = KEEP_REGISTER) -> RungeKuttaStage:
    return RungeKuttaStage((1, 0, fraction), register)


def _convex_combination(weight: float, fraction: float, register: StageWeights = KEEP_REGISTER) -> RungeKuttaStage:
    """Combine a forward Euler step of `fraction` dt, with this `weight`, and the register.

    The two weights sum to exactly 1.
    """
    return RungeKuttaStage((1 - (1 - weight), 1 - weight, weight * fraction), register)


_SAVE_STATE: StageWeights = (1, 0, 0)

EXPLICIT_SCHEMES = {
    # Carpenter and Kennedy (1994)
    "lsrk54": _williamson(
        4,
        [
            0,
            -567301805773 / 1357537059087,
            -2404267990393 / 2016746695238,
            -3550918686646 / 2091501179385,
            -1275806237668 / 842570457699,
        ],
        [
            1432997174477 / 9575080441755,
            5161836677717 / 13612068292357,
            1720146321549 / 2090206949498,
            3134564353537 / 4481467310338,
            2277821191437 / 14882151754819,
        ],
    ),
    # Williamson (1980)
    "lsrk33": _williamson(3, [0, -5 / 9, -153 / 128], [1 / 3, 15 / 16, 8 / 15]),
    # Shu and Osher (1988)
    "ssprk33": ExplicitRungeKutta(
        3,
        (_forward_euler(1, _SAVE_STATE), _convex_combination(1 / 4, 1), _convex_combination(2 / 3, 1)),
        ssp_coefficient=1,
    ),
    # Kraaijevanger (1991)
    "ssprk43": ExplicitRungeKutta(
        3,
        (
            _forward_euler(1 / 2, _SAVE_STATE),
            _forward_euler(1 / 2),
            _convex_combination(1 / 3, 1 / 2),
            _forward_euler(1 / 2),
        ),
        ssp_coefficient=2,
    ),
    # Ketcheson (2008)
    "ssprk104": ExplicitRungeKutta(
        4,
        (
            _forward_euler(1 / 6, _SAVE_STATE),
            *[_forward_euler(1 / 6)] * 3,
            _convex_combination(2 / 5, 1 / 6, register=(0.9, 1 - 0.9, 0.9 / 6)),
            *[_forward_euler(1 / 6)] * 4,
            _convex_combination(3 / 5, 1 / 6),
        ),
        ssp_coefficient=6,
    ),
}
