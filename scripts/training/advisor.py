"""An advisor for both units: an imitation of `tcas-ii` first, and then PPO."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from tcas_agents.learned.features import ADVISOR_FEATURES
from tcas_env import scenarios
from tcas_env.arrays import Bools, Floats32
from tcas_env.envs.sb3 import AdvisorVecEnv
from training.common import Logged, Trained, coached_ppo, first_seed, layers_of, learn
from training.truth import truth_of

PILOTS = ("level-2", "obedient")
FEATURES = "advisor-1"
STEPS = 10_000_000
ENCOUNTERS, ROLLOUT_STEPS = 1024, 32
LEARNING_RATE = 1.5e-3
SHOWN_STEPS, IMITATION_UPDATES = 150, 400
REWARD_UNIT = 0.0015


class CoachedUnits(Logged):
    """Gives features to the policy and the true state to the critic, and smooths the NMAC cost."""

    def __init__(self, envs: AdvisorVecEnv) -> None:
        self.venv, self.features = envs, ADVISOR_FEATURES[FEATURES]
        self._nmac_price = envs.get_attr("config")[0].advisor_reward.nmac
        super().__init__(envs, Box(-np.inf, np.inf, self.reset().shape[1:]))

    def reset(self) -> Floats32:
        observations, count = self.venv.reset(), self.venv.num_envs
        self._memory = self.features.initial_state(count)
        self._returns, self._weights = np.zeros((2, count))
        return self._look(observations, np.ones(count, np.bool_))

    def step_async(self, actions: Any) -> None:
        self.venv.step_async(self.features.actions(actions, self.inputs))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        self._returns += rewards
        for row in self._record(dones, infos, lambda row: self._returns[row]):
            if not infos[row]["cost"]:
                rewards[row] -= self._nmac_price * self._weights[row] * self._danger[row]
        return self._look(observations, dones), rewards / REWARD_UNIT, dones, infos

    def _look(self, observations: Any, are_new: Bools) -> Floats32:
        self._memory[are_new] = self._returns[are_new] = 0
        for row in np.flatnonzero(are_new).tolist():
            self._weights[row] = self.venv.reset_infos[row]["weight"]
        self.inputs = self.features(observations, self._memory)
        self._memory = self.inputs.state
        columns, _, self._danger = truth_of(self.venv, self.inputs.sense)
        weights = self._weights
        columns += [np.log(weights) / 2, weights, 10 * weights * self._danger]
        return np.column_stack([self.inputs.values, *columns]).astype(np.float32)


def imitate(model: PPO, envs: CoachedUnits, seed: int) -> None:
    """Fits the policy to `tcas-ii`, only briefly, so that it stays random enough to explore."""
    envs.seed(first_seed(seed) + ENCOUNTERS)
    seen: Any = envs.reset()
    infos, shown, answers = envs.venv.reset_infos, [], []
    for _ in range(SHOWN_STEPS):
        advised = np.array([info["tcas_ii_action"] for info in infos])
        shown.append(seen)
        answers.append(envs.features.actions(advised, envs.inputs))
        seen, _, dones, told = envs.step(answers[-1])
        infos = [
            new if done else old
            for new, old, done in zip(envs.venv.reset_infos, told, dones, strict=True)
        ]
    inputs, targets = (torch.as_tensor(np.concatenate(each)) for each in (shown, answers))
    optimizer = torch.optim.Adam(model.policy.parameters(), 5e-3)
    for _ in range(IMITATION_UPDATES):
        rows = torch.randint(len(inputs), (1024,))
        optimizer.zero_grad()
        loss: Any = -model.policy.get_distribution(inputs[rows]).log_prob(targets[rows]).mean()
        loss.backward()
        optimizer.step()
    envs.steps = 0
    envs.log.clear()


def train(pilots: str, seed: int, steps: int | None = None) -> Trained:
    """A network for the open scenario of `advisor-v1`, or for the same with other pilots."""
    (scenario,) = (each for each in scenarios("advisor-v1") if not each.held_out)
    scenario = replace(scenario, name=pilots, pilots=(pilots, pilots))
    envs = CoachedUnits(AdvisorVecEnv(ENCOUNTERS, **scenario.options))
    model = coached_ppo(envs, envs.features.size, ROLLOUT_STEPS, LEARNING_RATE, seed)
    imitate(model, envs, seed)
    learn(model, steps or STEPS, seed)
    origin = f"PPO for {pilots} pilots, with seed {seed} and {envs.steps:,} steps"
    fields = {"control": "continuous", "origin": origin, "features": FEATURES}
    return envs.trained([scenario], layers=layers_of(model), **fields)
