"""The pilots' environment in each form, and one way to play them all."""

import gymnasium
import numpy as np
import pytest

from tcas_env import encounter_v0

ENV_ID = "tcas_env:TCAS/Encounter-v0"
CONTINUOUS = {"control": "continuous"}
MAKERS = {
    "parallel": encounter_v0.parallel_env,
    "aec": encounter_v0.env,
    "single": lambda **options: gymnasium.make(ENV_ID, **options).unwrapped,
    "vector": lambda **options: gymnasium.make_vec(ENV_ID, 2, **options),
}
every_form = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


def play(env, **reset):
    """The last info of an episode in which nobody climbs."""
    env.reset(**reset)
    if hasattr(env, "agent_iter"):
        for agent in env.agent_iter():
            info = env.infos[agent]
            env.step(None if env.terminations[agent] or env.truncations[agent] else 0.0)
        return info
    if hasattr(env, "possible_agents"):
        while env.agents:
            infos = env.step(dict.fromkeys(env.agents, 0.0))[-1]
        return infos["pilot_0"]
    over = False
    while not np.any(over):
        _, _, terminated, truncated, info = env.step(np.zeros(env.action_space.shape))
        over = terminated | truncated
    return info
