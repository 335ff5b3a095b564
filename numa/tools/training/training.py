"""Deep Q-learning of a policy, with Stable-Baselines3."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DQN
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.torch_layers import create_mlp
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork

from numa.adaptation.observation import FEATURES, Observation
from numa.adaptation.policy import Policy
from numa.tools.training.environment import ALLOWED, COSTS, ELEMENT_FEATURES, KEEP, SCALE, RefinementEnvironment

HIDDEN_WIDTHS = [24, 24]
CURVE_POINTS = 40  # the number of points on the learning curve


class _CostAwareQNetwork(QNetwork):
    """The Q value of an action is its reward for accuracy, which is learned, less its cost, which is observed.

    The network therefore knows nothing of budgets, and serves for any budget.
    """

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.q_net = torch.nn.Sequential(*create_mlp(len(FEATURES), 2, self.net_arch, torch.nn.ReLU))

    def forward(self, obs: Any) -> torch.Tensor:
        rewards = (obs[:, SCALE] + self.q_net(obs[:, ELEMENT_FEATURES])) * torch.tensor([-1.0, 1.0])
        coarsen, refine = torch.where(obs[:, ALLOWED] > 0, rewards - obs[:, COSTS], 0).T
        return torch.stack([coarsen, 0 * refine, refine], dim=1)


class _CostAwareDQNPolicy(DQNPolicy):
    """The DQN policy of Stable-Baselines3, with `_CostAwareQNetwork` as its network."""

    def make_q_net(self) -> QNetwork:
        return _CostAwareQNetwork(**self._update_features_extractor(self.net_args, features_extractor=None))


class _PolicyRecorder(BaseCallback):
    """Records a copy of the policy once in every `interval` decisions, and reports progress."""

    def __init__(self, interval: int, report: Callable[[int], None]) -> None:
        super().__init__()
        self._interval = interval
        self._report = report
        self.policies = dict[int, Policy]()

    def record_policy(self) -> None:
        assert isinstance(self.model, DQN)
        layers = [layer for layer in self.model.q_net.q_net if isinstance(layer, torch.nn.Linear)]
        weights = ((layer.weight.detach().double().numpy(), layer.bias.detach().double().numpy()) for layer in layers)
        self.policies[self.num_timesteps] = Policy(tuple(weights))

    def _on_step(self) -> bool:
        if self.num_timesteps % self._interval == 1:
            self.record_policy()
        self._report(self.num_timesteps)
        return True


def train(steps: int, seed: int, report: Callable[[float], None]) -> tuple[Policy, np.ndarray]:
    """Train for `steps` decisions, and return the policy and its learning curve.

    Each row of the curve holds the number of decisions made and the two scores of `_evaluate_policy`. `report` is
    called with the fraction of the work done. The discount factor is 0: the next decision is about another element, so
    a decision has nothing to gain but its own reward.
    """
    torch.set_num_threads(1)
    agent = DQN(
        _CostAwareDQNPolicy,
        RefinementEnvironment(),
        learning_rate=lambda progress_remaining: 1e-4 + 5e-3 * progress_remaining,
        buffer_size=steps,
        learning_starts=min(1000, steps // 10),
        batch_size=512,
        gamma=0,
        train_freq=4,
        exploration_fraction=0.2,
        exploration_final_eps=0.3,
        policy_kwargs={"net_arch": HIDDEN_WIDTHS},
        seed=seed,
        device="cpu",
    )
    test_steps = max(steps // 15, 100)
    recorder = _PolicyRecorder(steps // CURVE_POINTS, lambda done: report(done / (steps + test_steps)))
    agent.learn(steps, recorder)
    recorder.record_policy()
    test_decisions = _collect_test_decisions(
        agent, test_steps, lambda done: report((steps + done) / (steps + test_steps))
    )
    curve = np.array([(done, *_evaluate_policy(policy, *test_decisions)) for done, policy in recorder.policies.items()])
    return recorder.policies[agent.num_timesteps], curve


def _collect_test_decisions(agent: DQN, steps: int, report: Callable[[int], None]) -> list[np.ndarray]:
    """Run on without learning, and return the observations, actions and rewards of decisions that changed a mesh."""
    environment = agent.get_env()
    changes = []
    assert environment
    observations: Any = environment.reset()
    for done in range(steps):
        action = agent.predict(observations)[0]
        (before,) = observations
        observations, (reward,), _, (info,) = environment.step(action)
        if "change" in info:
            changes.append((before, action[0], reward))
        report(done)
    return [np.array(column) for column in zip(*changes, strict=True)]


def _evaluate_policy(
    policy: Policy, observations: np.ndarray, actions: np.ndarray, rewards: np.ndarray
) -> tuple[float, float]:
    """Return the policy's mean regret, and the median factor by which it mispredicts the change in the solution.

    The regret is the reward lost by choosing wrongly between an action and keeping the element.
    """
    output_index = np.where(actions > KEEP, 1, 0), np.arange(len(observations))
    outputs = policy.predict_rewards(
        Observation(observations[:, SCALE].T, observations[:, ELEMENT_FEATURES].T, np.ones(len(observations), bool))
    )
    predicted = (actions - KEEP) * outputs[output_index] - observations[:, COSTS].T[output_index]
    regret = np.where((predicted > 0) != (rewards > 0), np.abs(rewards), 0)
    error_factor = np.exp(np.median(np.abs(rewards - predicted)))
    return float(regret.mean()), float(error_factor)
