"""Refinement as a Gymnasium environment, after Foucart, Charous and Lermusiaux (2023)."""

from collections.abc import Callable, Mapping
from typing import Any

import gymnasium
import numpy as np

from numa.adaptation.budget import barrier_cost
from numa.adaptation.observation import FEATURES, change_reward
from numa.amr.forest.refinement import AdaptationPlan, curve_offsets
from numa.tools.training.problems import random_training_problem
from numa.tools.training.trial import Trial

COARSEN, KEEP, REFINE = range(3)
EPISODE_INTERVALS = 4  # adaptation intervals in an episode, after the sweeps that fit the initial state
MAX_COST = 1000  # the cost of a decision is clipped to this magnitude

# The parts of the observation vector. ALLOWED and COSTS each hold one value for coarsening and one for refining.
SCALE = slice(1)
ELEMENT_FEATURES = slice(1, 1 + len(FEATURES))
BUDGET_FRACTION = slice(-5, -4)
ALLOWED = slice(-4, -2)
COSTS = slice(-2, None)


class RefinementEnvironment(gymnasium.Env):
    """An episode sweeps over the elements of one of the `problems` in random order, and a step decides on one.

    The agent observes that element's `Observation`, the fraction p of the budget in use, and whether and at what cost
    the element may be coarsened and refined. An action that the levels or the budget forbid leaves the mesh unchanged.
    Refining earns the reward for the change in the solution, and coarsening loses it; both pay the change in the
    barrier function of p. A decision that must split several elements, to keep the 2:1 balance, is judged by their
    mean.
    """

    def __init__(self, problems: Callable[[np.random.Generator], Mapping[str, Any]] = random_training_problem) -> None:
        self._problems = problems
        self.action_space = gymnasium.spaces.Discrete(3)
        low, high = np.zeros((2, len(FEATURES) + 6), np.float32)
        low[ELEMENT_FEATURES] = -1
        low[COSTS] = -MAX_COST
        high[SCALE] = 100
        high[ELEMENT_FEATURES] = 3
        high[BUDGET_FRACTION] = 1
        high[ALLOWED] = 1
        high[COSTS] = MAX_COST
        self.observation_space = gymnasium.spaces.Box(low, high)

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        trial = Trial(self._problems(self.np_random))
        self.trial = trial
        self._intervals = 0 if trial.model.steady else EPISODE_INTERVALS
        self._sweeps_left = trial.amr.max_level + (self._intervals or 2)
        self._start_sweep()
        return self._observe_next_element(), {}

    def step(self, action: int | np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        reward = 0.0
        info = {}
        option = self._allowed_actions.get(int(action))
        if option:
            plan, family_count, cost = option
            info["change"] = self.trial.adapt(plan)
            reward = (int(action) - KEEP) * float(change_reward(info["change"] / family_count)) - cost
        if not self._positions_left:
            self._sweeps_left -= 1
            if 0 < self._sweeps_left <= self._intervals:
                self.trial.advance()
            self._start_sweep()
        return self._observe_next_element(), reward, False, self._sweeps_left <= 0, info

    def _start_sweep(self) -> None:
        """Shuffle the present elements. Each is held as a position on the finest level, which survives adaptation."""
        self._positions_left = self.np_random.permutation(
            curve_offsets(self.trial.model.mesh, self.trial.amr.max_level)
        ).tolist()

    def _observe_next_element(self) -> np.ndarray:
        """Move to the element that now holds the next position, plan its actions, and return its observation."""
        mesh = self.trial.model.mesh
        amr = self.trial.amr
        mesh_observation = self.trial.observation
        element = np.searchsorted(curve_offsets(mesh, amr.max_level), self._positions_left.pop(), side="right") - 1
        families = mesh.footprint.families
        budget = amr.budget or np.inf
        can_refine = mesh.refinement[element] < amr.max_level and mesh_observation.is_rough[element]
        elements_by_action = {
            COARSEN: families[(families == element).any(axis=1)].ravel(),
            REFINE: np.array([element] if can_refine else [], dtype=int),
        }
        self._allowed_actions = {}
        observation = np.zeros(len(FEATURES) + 6, np.float32)
        for slot, (action, members) in enumerate(elements_by_action.items()):
            marks = np.where(np.isin(np.arange(mesh.count), members), action - KEEP, 0)
            if not marks.any():
                continue
            plan = AdaptationPlan(mesh, marks)
            if plan.changes and plan.total < budget:
                family_count = abs(plan.total - mesh.total) // (2**mesh.coarse.refined_directions - 1)
                total_cost = barrier_cost(plan.total / budget) - barrier_cost(mesh.total / budget)
                cost = float(np.clip(total_cost / family_count, -MAX_COST, MAX_COST))
                self._allowed_actions[action] = plan, family_count, cost
                observation[ALLOWED][slot] = 1
                observation[COSTS][slot] = cost
        observation[SCALE] = mesh_observation.scale[element]
        observation[ELEMENT_FEATURES] = mesh_observation.features[:, element]
        observation[BUDGET_FRACTION] = mesh.total / budget
        return observation
