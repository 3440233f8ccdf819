"""Kinds of case that need Stable-Baselines3. No model is trained: its weights are set by rule."""

import named_arrays
import numpy as np
from env_cases import actions_in, stacked
from run_cases import run

import tcas_env


def need(module):
    from extras import need

    return need(module)


def make_vec_env(kind, count, **options):
    need("stable_baselines3")
    return getattr(need("tcas_env.envs.sb3"), kind)(count, **options)


def vec_env(kind, scale, length, **options):
    envs = make_vec_env(kind, 2 * min(scale, 5), **options)
    envs.seed(10)
    steps = [named_arrays.flatten({"seen": envs.reset()})]
    for index in range(length):
        seen, reward, done, infos = envs.step(actions_in(envs.action_space, index, envs.num_envs))
        step = {"seen": seen, "reward": reward, "done": done}
        step["scaled_state"] = np.stack(envs.env_method("scaled_state"))
        steps += [named_arrays.flatten(step), *({"info": info} for info in infos)]
    return stacked(steps)


def untrained(algorithm, envs, **network):
    """A model whose weights are multiples of 1/8, in a pattern that makes every input count."""
    torch = need("torch")
    kind = getattr(need("stable_baselines3" if algorithm == "PPO" else "sb3_contrib"), algorithm)
    policy = "MlpLstmPolicy" if algorithm == "RecurrentPPO" else "MlpPolicy"
    network = {"net_arch": [8]} | network
    model = kind(policy, envs, n_steps=8, batch_size=8, device="cpu", policy_kwargs=network)
    with torch.no_grad():
        for weights in model.policy.parameters():
            pattern = (torch.arange(weights.numel()) ** 2 * 7 % 23 - 11) / 8
            weights.copy_(pattern.reshape(weights.shape) * (weights.ndim > 1))
    return model


def normalised(envs):
    envs = need("stable_baselines3.common.vec_env").VecNormalize(envs)
    index = np.arange(envs.observation_space.shape[0])
    envs.obs_rms.mean, envs.obs_rms.var = (index % 5 - 2) / 8, 4.0 ** (index % 3 - 1)
    return envs


def linear_pilot(scale):
    """Two weights that are powers of two, so that every processor rounds the action alike."""
    envs = normalised(make_vec_env("EncounterVecEnv", 1, config="sequential"))
    model = untrained("PPO", envs, net_arch=[])
    weights = model.policy.action_net.weight.data
    weights[:] = 0
    weights[0, 2], weights[0, 15] = -0.25, 0.5
    return run([tcas_env.from_sb3(model, envs), "level-1"], scale, 2, config="sequential")


def discrete_pilot(algorithm, scale, frames=1, **network):
    envs = make_vec_env("SelfPlayVecEnv", 1, config="sequential", actions="discrete")
    if frames > 1:
        envs = need("stable_baselines3.common.vec_env").VecFrameStack(normalised(envs), frames)
    pilot = tcas_env.from_sb3(untrained(algorithm, envs, **network), envs)
    return run(pilot, min(scale, 10), 2, config="sequential")


def masked_advisor(scale):
    envs = normalised(make_vec_env("AdvisorVecEnv", 1))
    advisor = tcas_env.from_sb3(untrained("MaskablePPO", envs), envs)
    options = {"config": "sequential", "encounters": "mixed-traffic,altitude_ft=[1000,3000]"}
    return run("obedient", min(scale, 10), 3, advisor=advisor, **options)
