"""Shared code of the recipes: seeds, logging, an asymmetric actor-critic, and the export."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import create_mlp
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from torch import nn

from tcas_agents import Network
from tcas_env import Model
from tcas_env.arrays import Bools, Floats
from tcas_env.cli.console import progress_bar
from tcas_env.experiments.scenario import AnyScenario
from tcas_env.experiments.suite_names import FIRST_EVALUATION_SEED

SEEDS_PER_RUN = 1_000_000
MAX_SEED = FIRST_EVALUATION_SEED // SEEDS_PER_RUN - 2
ACTOR, CRITIC = [64, 64], [96, 64]
MINIBATCHES, EPOCHS = 16, 2


class Trained(NamedTuple):
    """A network, and its training log: the step count, scenario and return of each episode."""

    network: Network
    scenarios: Sequence[AnyScenario]
    log: Floats


class Logged(VecEnvWrapper):
    """A wrapper that counts steps and logs each finished episode, for the learning curve."""

    def __init__(self, envs: VecEnv, *spaces: Any) -> None:
        super().__init__(envs, *spaces)
        self.steps = 0
        self.log: list[tuple[int, int, float]] = []  # steps so far, row, return

    def _record(self, dones: Bools, infos: Any, return_of: Callable[[int], float]) -> list[int]:
        """Records one step, and returns the rows whose episodes have ended."""
        self.steps += self.num_envs
        ended: list[int] = np.flatnonzero(dones).tolist()
        for row in ended:
            self.log.append((self.steps, row, return_of(row)))
            # A truncated episode gets its whole reward, so PPO must not bootstrap from its end.
            infos[row]["TimeLimit.truncated"] = False
        return ended

    def trained(self, chosen: Sequence[AnyScenario], **network: Any) -> Trained:
        """The `Network` with these fields, and the log. The scenarios share the rows equally."""
        log = np.array(self.log).reshape(-1, 3)
        log[:, 1] //= self.num_envs // len(chosen)
        scale = Model(chosen[0].config).action_scale
        return Trained(Network(action_scale=scale, **network), chosen, log)


def first_seed(seed: int) -> int:
    """The first sub-environment's seed. Runs with different seeds share no episodes."""
    return SEEDS_PER_RUN * (seed + 1)


class Asymmetric(nn.Module):
    """Hidden layers for an actor of the first `seen` inputs, and a critic of all inputs."""

    def __init__(self, seen: int, known: int) -> None:
        super().__init__()
        self.seen, self.latent_dim_pi, self.latent_dim_vf = seen, ACTOR[-1], CRITIC[-1]
        self.policy_net = nn.Sequential(*create_mlp(seen, 0, ACTOR, nn.Tanh))
        self.value_net = nn.Sequential(*create_mlp(known, 0, CRITIC, nn.ReLU))

    def forward(self, inputs: torch.Tensor) -> tuple[Any, Any]:
        return self.forward_actor(inputs), self.forward_critic(inputs)

    def forward_actor(self, inputs: torch.Tensor) -> Any:
        return self.policy_net(inputs[:, : self.seen])

    def forward_critic(self, inputs: torch.Tensor) -> Any:
        return self.value_net(inputs)


class AsymmetricPolicy(ActorCriticPolicy):
    def __init__(self, *arguments: Any, seen: int, **options: Any) -> None:
        self._seen = seen
        super().__init__(*arguments, **options)

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = Asymmetric(self._seen, self.features_dim)  # type: ignore[assignment]


def coached_ppo(envs: VecEnv, seen: int, rollout_steps: int, rate: float, seed: int) -> PPO:
    """PPO whose policy reads the first `seen` inputs. Its learning `rate` falls to zero."""
    torch.set_num_threads(1)
    return PPO(
        AsymmetricPolicy,
        envs,
        learning_rate=lambda share_left: rate * max(share_left, 0.0),
        n_steps=rollout_steps,
        batch_size=envs.num_envs * rollout_steps // MINIBATCHES,
        n_epochs=EPOCHS,
        gamma=1.0,
        gae_lambda=0.85,
        max_grad_norm=2.0,
        policy_kwargs={"seen": seen, "log_std_init": -1.0},
        seed=seed,
        device="cpu",
    )


def learn(model: Any, steps: int, seed: int) -> None:
    """Trains on the run's own encounters, with a progress bar."""
    model.env.seed(first_seed(seed))
    with progress_bar(steps, "Training") as advance:
        model.learn(steps, lambda *_: advance(model.env.num_envs) is None)


def layers_of(model: Any) -> tuple[tuple[Floats, Floats], ...]:
    """The weights and biases of the policy's mean action, or of its logits."""
    modules = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
    return tuple(
        (each.weight.detach().double().numpy().T, each.bias.detach().double().numpy())
        for each in modules
        if isinstance(each, nn.Linear)
    )
