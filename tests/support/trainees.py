"""Briefly trained Stable-Baselines3 models, and a plain loop over their own environments."""

import gymnasium
import numpy as np
from extras import need
from tables import unnamed

from tcas_env import evaluate

sb3, contrib, torch = need("stable_baselines3"), need("sb3_contrib"), need("torch")
vec_env = need("stable_baselines3.common.vec_env")
EncounterVecEnv = need("tcas_env.envs.sb3").EncounterVecEnv
torch.set_num_threads(1)

ENV_ID = "tcas_env:TCAS/Encounter-v0"
CONTINUOUS = {"control": "continuous"}
OPTIONS = {"partner": "obedient", "config": CONTINUOUS}
SEED, EPISODES = 3, 5


def single(*wrappers, **options):
    env = gymnasium.make(ENV_ID, **OPTIONS | options)
    for wrap in wrappers:
        env = wrap(env)
    return env


def dummy(*wrappers, **options):
    return vec_env.DummyVecEnv([lambda: single(*wrappers, **options)])


def trained(algorithm, envs, **network):
    """Its weights are then redrawn large, so that every input and its memory sway its actions."""
    policy, options = "MlpPolicy", {"n_steps": 32, "batch_size": 32, "n_epochs": 1}
    if algorithm == "RecurrentPPO":
        policy, network = "MlpLstmPolicy", {"lstm_hidden_size": 12, "n_lstm_layers": 2}
    elif algorithm in ("DQN", "SAC"):
        options = {"buffer_size": 100, "learning_starts": 24, "batch_size": 8}
    kind = getattr(sb3, algorithm, None) or getattr(contrib, algorithm)
    model = kind(policy, envs, seed=0, policy_kwargs={"net_arch": [16], **network}, **options)
    model.learn(32)
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=weights.shape[-1] ** -0.5 * (weights.ndim > 1))
    return model


def looped(model, envs):
    """The utilities of sub-environment 0, with the statistics held still."""
    if (normaliser := vec_env.unwrap_vec_normalize(envs)) is not None:
        normaliser.training = False
    if envs.env_is_wrapped(gymnasium.wrappers.NormalizeObservation)[0]:
        envs.env_method("set_wrapper_attr", "update_running_mean", False)
    envs.seed(SEED)
    observations, state, starts, utilities = envs.reset(), None, None, []
    while len(utilities) < EPISODES:
        actions, state = model.predict(observations, state, starts, deterministic=True)
        observations, _, starts, infos = envs.step(actions)
        if starts[0]:
            utilities.append(infos[0]["utility"])
    return utilities


def table_of(pilot, episodes=EPISODES, **options):
    options = {"config": CONTINUOUS} | options
    return unnamed(evaluate([pilot, "obedient"], episodes, SEED, **options))


def assert_flies_as_in_training(pilot, model, envs, **options):
    """The tolerance is for float32: torch rounds one row differently from a batch."""
    flown = table_of(pilot, **options)["utility_0"]
    np.testing.assert_allclose(flown, looped(model, envs), rtol=0, atol=1e-3)
