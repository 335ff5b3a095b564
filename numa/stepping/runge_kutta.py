"""Explicit Runge-Kutta schemes that need the state and one more register."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

Blend = tuple[float, float, float]
KEEP: Blend = (0, 1, 0)


class Stage(NamedTuple):
    """The new state and register, each a blend of the old state, the old register and dt f(old state)."""

    state: Blend
    register: Blend = KEEP

    def apply(self, state: Any, register: Any, change: Any) -> tuple[Any, Any]:
        new_state, new_register = (a * state + b * register + c * change for a, b, c in self)
        return new_state, new_register


class Stability(ABC):
    """Of a scheme's explicit part."""

    @property
    @abstractmethod
    def evaluations(self) -> int:
        """Of the right-hand side, in a step."""

    @abstractmethod
    def amplification(self, z: np.ndarray) -> np.ndarray:
        """What one step multiplies y by, where dt dy/dt = z y."""

    def longest_step(self, eigenvalues: np.ndarray) -> float:
        """The step up to which no mode grows."""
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
class Scheme(Stability):
    order: int
    stages: tuple[Stage, ...]
    euler_steps: float = 0  # a step keeps any bound that a forward Euler step of 1 / this of its length keeps

    @property
    def evaluations(self) -> int:
        return len(self.stages)

    @cached_property
    def times(self) -> tuple[float, ...]:
        """At which each stage evaluates the right-hand side, as shares of the step."""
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


def _williamson(order: int, a: list[float], b: list[float]) -> Scheme:
    """The low-storage form k = a k + dt f, y = y + b k."""
    stages = [Stage((1, bi * ai, bi), (0, ai, 1)) for ai, bi in zip(a, b, strict=True)]
    return Scheme(order, (*stages[:-1], Stage(stages[-1].state)))


def _euler(share: float, register: Blend = KEEP) -> Stage:
    return Stage((1, 0, share), register)


def _mixed(kept: float, share: float, register: Blend = KEEP) -> Stage:
    """`kept` of an Euler step of `share` dt, and the rest from the register. The two parts sum to exactly one."""
    return Stage((1 - (1 - kept), 1 - kept, kept * share), register)


_SAVE: Blend = (1, 0, 0)

SCHEMES = {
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
    "ssprk33": Scheme(3, (_euler(1, _SAVE), _mixed(1 / 4, 1), _mixed(2 / 3, 1)), euler_steps=1),
    # Kraaijevanger (1991)
    "ssprk43": Scheme(3, (_euler(1 / 2, _SAVE), _euler(1 / 2), _mixed(1 / 3, 1 / 2), _euler(1 / 2)), euler_steps=2),
    # Ketcheson (2008)
    "ssprk104": Scheme(
        4,
        (
            _euler(1 / 6, _SAVE),
            *[_euler(1 / 6)] * 3,
            _mixed(2 / 5, 1 / 6, register=(0.9, 1 - 0.9, 0.9 / 6)),
            *[_euler(1 / 6)] * 4,
            _mixed(3 / 5, 1 / 6),
        ),
        euler_steps=6,
    ),
}
