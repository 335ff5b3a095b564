"""Deep Q-learning of a policy, with Stable-Baselines3."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import DQN
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.torch_layers import create_mlp
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork

from numa.adaptation.observation import FEATURES
from numa.adaptation.policy import Policy
from numa.learning.environment import ALLOWED, COSTS, KEEP, LOCAL, SCALE, Refinement

WIDTHS = [24, 24]  # of the hidden layers


class Decision(NamedTuple):
    """One step of training, as a learning curve needs it."""

    reward: float
    surprise: float  # the reward less what the network expected, or NaN if the mesh did not change
    explored: bool  # whether the action was another than the network's own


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
    def __init__(self, report: Callable[[list[Decision]], None]) -> None:
        super().__init__()
        self._report, self.decisions = report, list[Decision]()

    def _on_step(self) -> bool:
        action, reward, agent = int(self.locals["actions"][0]), float(self.locals["rewards"][0]), self.locals["self"]
        with torch.no_grad():
            values = agent.q_net(torch.as_tensor(agent._last_obs))[0].numpy()
        changed = action != KEEP and "change" in self.locals["infos"][0]
        self.decisions.append(
            Decision(reward, reward - values[action] if changed else np.nan, values[action] < values.max())
        )
        self._report(self.decisions)
        return True


def train(steps: int, seed: int, report: Callable[[list[Decision]], None]) -> tuple[Policy, list[Decision]]:
    """The discount is 0: the next element is another one, so a decision has nothing to gain but its own reward."""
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
    witness = _Witness(report)
    agent.learn(steps, witness, log_interval=None)
    layers = (layer for layer in agent.q_net.q_net if isinstance(layer, torch.nn.Linear))
    weights = tuple((layer.weight.detach().double().numpy(), layer.bias.detach().double().numpy()) for layer in layers)
    return Policy(weights), witness.decisions
