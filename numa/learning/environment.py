"""Refinement as a Gymnasium environment, after Foucart, Charous and Lermusiaux (2023)."""

from collections.abc import Callable, Mapping
from typing import Any

import gymnasium
import numpy as np

from numa.adaptation.budget import barrier
from numa.adaptation.observation import FEATURES, worth
from numa.amr.refinement import Plan, covering
from numa.learning.problems import simple_problem
from numa.learning.trial import Trial

COARSEN, KEEP, REFINE = range(3)
INTERVALS = 4  # of an episode, after the sweeps that fit the initial state
DEAREST = 1000  # of a decision

# Where the parts of an observation lie. Pairs are for coarsening and for refining.
SCALE = slice(1)
LOCAL = slice(1, 1 + len(FEATURES))
SHARE = slice(-5, -4)
ALLOWED = slice(-4, -2)
COSTS = slice(-2, None)


class Refinement(gymnasium.Env):
    """An episode sweeps over the elements of one of the `problems`, in random order; a step decides on one element.

    It observes that element's `Observation`, the share p of the budget in use, and whether and at what cost the
    element may be coarsened and refined. What the levels or the budget do not allow leaves the mesh as it is.
    Refining earns the worth of the change in the solution, and coarsening loses it; both pay the change in the barrier
    on p. A decision that must split several elements, to keep the levels graded, is judged by their mean.
    """

    def __init__(self, problems: Callable[[np.random.Generator], Mapping[str, Any]] = simple_problem) -> None:
        self._problems = problems
        self.action_space = gymnasium.spaces.Discrete(3)
        low, high = np.zeros((2, len(FEATURES) + 6), np.float32)
        low[LOCAL] = -1
        low[COSTS] = -DEAREST
        high[SCALE] = 100
        high[LOCAL] = 3
        high[SHARE] = 1
        high[ALLOWED] = 1
        high[COSTS] = DEAREST
        self.observation_space = gymnasium.spaces.Box(low, high)

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self.trial = trial = Trial(self._problems(self.np_random))
        self._intervals = 0 if trial.model.steady else INTERVALS
        self._sweeps = trial.amr.max_level + (self._intervals or 2)
        self._sweep()
        return self._next(), {}

    def step(self, action: int | np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        reward = 0.0
        info = {}
        if option := self._options.get(int(action)):
            plan, families, cost = option
            info["change"] = self.trial.change(plan)
            reward = (int(action) - KEEP) * float(worth(info["change"] / families)) - cost
        if not self._places:
            self._sweeps -= 1
            if 0 < self._sweeps <= self._intervals:
                self.trial.advance()
            self._sweep()
        return self._next(), reward, False, self._sweeps <= 0, info

    def _sweep(self) -> None:
        self._places = self.np_random.permutation(covering(self.trial.model.mesh, self.trial.amr.max_level)).tolist()

    def _next(self) -> np.ndarray:
        """Turn to the element that now holds the next place."""
        mesh = self.trial.model.mesh
        amr = self.trial.amr
        seen = self.trial.observation
        element = np.searchsorted(covering(mesh, amr.max_level), self._places.pop(), side="right") - 1
        families = mesh.footprint.families
        budget = amr.budget or np.inf
        changing = {
            COARSEN: families[(families == element).any(axis=1)].ravel(),
            REFINE: np.array([element])[: int(mesh.refinement[element] < amr.max_level and seen.rough[element])],
        }
        self._options = {}
        observation = np.zeros(len(FEATURES) + 6, np.float32)
        for place, (action, members) in enumerate(changing.items()):
            marks = (action - KEEP) * np.isin(np.arange(mesh.count), members)
            if marks.any() and (plan := Plan(mesh, marks)).changes and plan.total < budget:
                count = abs(plan.total - mesh.total) // (2**mesh.coarse.halved - 1)
                cost = float(
                    np.clip((barrier(plan.total / budget) - barrier(mesh.total / budget)) / count, -DEAREST, DEAREST)
                )
                self._options[action] = plan, count, cost
                observation[ALLOWED][place] = 1
                observation[COSTS][place] = cost
        observation[SCALE] = seen.scale[element]
        observation[LOCAL] = seen.features[:, element]
        observation[SHARE] = mesh.total / budget
        return observation
