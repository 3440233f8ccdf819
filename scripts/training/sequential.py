"""Pilots of the sequential game: the baselines of `tcas-v2`, and its learned partners."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from tcas_agents.learned.features import PILOT_FEATURES, RATE_FPS, PilotFeatures, entries
from tcas_env import scenarios
from tcas_env.arrays import Bools, Floats32
from tcas_env.envs.sb3 import SelfPlayVecEnv
from tcas_env.experiments.scenario import Scenario
from tcas_env.model.observation import SEQUENTIAL
from training.common import Logged, Trained, coached_ppo, layers_of, learn
from training.truth import truth_of


class Method(NamedTuple):
    features: str
    steps: int = 10_000_000
    alone: bool = False
    """Whether it trains in self-play alone."""
    partner: str | None = None
    """The only partner of a learned level. It models a human, so it has no NMAC penalty."""


METHODS = {
    "plain": Method("pilot-1"),
    "memory": Method("pilot-memory-1"),
    "self-play": Method("pilot-memory-1", alone=True),
    "no-tcas": Method("pilot-no-tcas-1"),
    "learned-1": Method("pilot-1", 3_000_000, partner="level-0"),
    "learned-2": Method("pilot-1", 3_000_000, partner="learned-1"),
}
ROWS, ROLLOUT_STEPS = 2048, 16
LEARNING_RATE = 4e-3
REWARD_UNIT, USUAL_SAFETY = 50.0, 200.0
MOST_PARTNERS = 4
# The full NMAC penalty is so noisy that it hides the effect of effort, and scores no better.
PENALTY_SHARE = 0.3


class Coached(Logged):
    """Gives features to the policy and the true state to the critic, and shapes the reward.

    Effort and obedience are charged at each step, and the rest at the end. The return still equals
    the environment's, except for a constant, a scale and a smoothed NMAC penalty.
    """

    def __init__(self, envs: SelfPlayVecEnv, features: PilotFeatures) -> None:
        self.venv, self._features = envs, features
        self._weights = envs.get_attr("config")[0].utility
        self._penalties = PENALTY_SHARE * np.array(envs.get_attr("nmac_penalty"))
        super().__init__(envs, Box(-np.inf, np.inf, self.reset().shape[1:]), Box(-3, 3, (1,)))

    def reset(self) -> Floats32:
        observations, count = self.venv.reset(), self.venv.num_envs
        self._memory = self._features.initial_state(count)
        self._paid, self._costs, self._partners = np.zeros((3, count))
        return self._look(observations, np.ones(count, np.bool_))

    def step_async(self, outputs: Any) -> None:
        actions = self._features.actions(outputs, self._inputs)
        seen, weights = self._seen, self._weights
        move_fps = RATE_FPS * actions[:, 0]
        cost = weights.effort * abs(move_fps - seen["rate_before_fps"])
        cost += weights.obedience * abs(move_fps - seen["advisory_fps"])
        self._costs += seen["can_move"] * cost
        moves = seen["since_first_advisory_s"] + self._to_go_s + 1
        self._early = -self._costs / moves - self._paid
        self.venv.step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        utility = np.zeros(self.num_envs)
        for row in self._record(dones, infos, lambda row: rewards[row]):
            utility[row] = infos[row]["utility"]
            self._danger[row] = max(self._danger[row], infos[row]["cost"])
        last = utility - USUAL_SAFETY - self._paid - self._penalties * self._danger
        paid = np.where(dones, last, self._early)
        self._paid += paid
        return self._look(observations, dones), paid / REWARD_UNIT, dones, infos

    def _look(self, observations: Any, are_new: Bools) -> Floats32:
        for remembered in (self._memory, self._paid, self._costs):
            remembered[are_new] = 0
        for row in np.flatnonzero(are_new).tolist():
            self._partners[row] = self.venv.reset_infos[row].get("partner", -1)
        self._inputs = self._features(observations, self._memory)
        self._memory = self._inputs.state
        self._seen = entries(SEQUENTIAL, observations)
        columns, self._to_go_s, self._danger = truth_of(self.venv, self._inputs.sense)
        columns += [self._paid / 15, *(self._partners == at for at in range(-1, MOST_PARTNERS))]
        return np.column_stack([self._inputs.values, *columns]).astype(np.float32)


def scenarios_for(method: Method) -> list[Scenario]:
    """The open scenarios of `tcas-v2`, or those of them that the method can use."""
    chosen = [each for each in scenarios("tcas-v2") if not each.held_out]
    partnered = [each for each in chosen if each.partner]
    equipped = [each for each in partnered if all(each.config.tcas.equipped)]
    if method.alone:
        return [replace(each, partner=None) for each in equipped if each.seat == 0]
    if method.partner:
        return [replace(each, partner=method.partner, nmac_penalty=0) for each in equipped]
    return partnered


def train(name: str, seed: int, steps: int | None = None) -> Trained:
    """The network of one of `METHODS`."""
    method = METHODS[name]
    chosen, features = scenarios_for(method), PILOT_FEATURES[method.features]
    encounters = ROWS // len(chosen[0].seats) // len(chosen) * len(chosen)
    options = [each.options for each in chosen]
    envs = Coached(SelfPlayVecEnv(encounters, scenarios=options, skip_idle=True), features)
    model = coached_ppo(envs, features.size, ROLLOUT_STEPS, LEARNING_RATE, seed)
    learn(model, steps or method.steps, seed)
    origin = f"PPO, method {name}, with seed {seed} and {envs.steps:,} steps"
    fields = {"control": "continuous", "origin": origin, "features": method.features}
    return envs.trained(chosen, layers=layers_of(model), **fields)
