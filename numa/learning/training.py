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
from numa.learning.environment import ALLOWED, COSTS, KEEP, LOCAL, SCALE, Refinement

WIDTHS = [24, 24]  # of the hidden layers
POINTS = 40  # of the learning curve


class _Values(QNetwork):
    """An action's value is its worth, which is learned, less its cost, which is observed.

    So the network knows nothing of budgets, and serves any.
    """

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.q_net = torch.nn.Sequential(*create_mlp(len(FEATURES), 2, self.net_arch, torch.nn.ReLU))

    def forward(self, obs: Any) -> torch.Tensor:
        worths = (obs[:, SCALE] + self.q_net(obs[:, LOCAL])) * torch.tensor([-1.0, 1.0])
        coarsen, refine = torch.where(obs[:, ALLOWED] > 0, worths - obs[:, COSTS], 0).T
        return torch.stack([coarsen, 0 * refine, refine], dim=1)


class _Agent(DQNPolicy):
    def make_q_net(self) -> QNetwork:
        return _Values(**self._update_features_extractor(self.net_args, features_extractor=None))


class _Witness(BaseCallback):
    """Keeps the policy as it was after every so many decisions."""

    def __init__(self, every: int, report: Callable[[int], None]) -> None:
        super().__init__()
        self._every = every
        self._report = report
        self.policies = dict[int, Policy]()

    def keep(self) -> None:
        assert isinstance(self.model, DQN)
        layers = [layer for layer in self.model.q_net.q_net if isinstance(layer, torch.nn.Linear)]
        weights = ((layer.weight.detach().double().numpy(), layer.bias.detach().double().numpy()) for layer in layers)
        self.policies[self.num_timesteps] = Policy(tuple(weights))

    def _on_step(self) -> bool:
        if self.num_timesteps % self._every == 1:
            self.keep()
        self._report(self.num_timesteps)
        return True


def train(steps: int, seed: int, report: Callable[[float], None]) -> tuple[Policy, np.ndarray]:
    """The policy and its learning curve, whose rows are the decisions made and then what `_judged` gives.

    `report` takes the share done. The discount is 0: the next element is another one, so a decision has nothing to gain
    but its own reward.
    """
    torch.set_num_threads(1)
    agent = DQN(
        _Agent,
        Refinement(),
        learning_rate=lambda left: 1e-4 + 5e-3 * left,
        buffer_size=steps,
        learning_starts=min(1000, steps // 10),
        batch_size=512,
        gamma=0,
        train_freq=4,
        exploration_fraction=0.2,
        exploration_final_eps=0.3,
        policy_kwargs={"net_arch": WIDTHS},
        seed=seed,
        device="cpu",
    )
    tests = max(steps // 15, 100)
    witness = _Witness(steps // POINTS, lambda done: report(done / (steps + tests)))
    agent.learn(steps, witness)
    witness.keep()
    unseen = _tried(agent, tests, lambda done: report((steps + done) / (steps + tests)))
    curve = np.array([(done, *_judged(policy, *unseen)) for done, policy in witness.policies.items()])
    return witness.policies[agent.num_timesteps], curve


def _tried(agent: DQN, steps: int, report: Callable[[int], None]) -> list[np.ndarray]:
    """The observations, actions and rewards of changes in new episodes, from which nothing is learned."""
    environment = agent.get_env()
    changes = []
    assert environment
    seen: Any = environment.reset()
    for done in range(steps):
        action = agent.predict(seen)[0]
        (before,) = seen
        (seen, (reward,), _, (info,)) = environment.step(action)
        if "change" in info:
            changes.append((before, action[0], reward))
        report(done)
    return [np.array(column) for column in zip(*changes, strict=True)]


def _judged(policy: Policy, seen: np.ndarray, actions: np.ndarray, rewards: np.ndarray) -> tuple[float, float]:
    """The mean reward lost by choosing wrongly between each action and keeping; and the median factor by which the
    change in the solution is misjudged."""
    which = (actions > KEEP).astype(int), np.arange(len(seen))
    worths = policy.worths(Observation(seen[:, SCALE].T, seen[:, LOCAL].T, np.ones(len(seen), bool)))
    expected = (actions - KEEP) * worths[which] - seen[:, COSTS].T[which]
    lost = np.abs(rewards) * ((expected > 0) != (rewards > 0))
    return float(lost.mean()), float(np.exp(np.median(np.abs(rewards - expected))))
