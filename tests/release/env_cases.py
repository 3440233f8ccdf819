"""Kinds of case that step a PettingZoo or Gymnasium environment with scripted actions."""

import gymnasium
import named_arrays
import numpy as np
from gymnasium.spaces import Box, Discrete

import tcas_env
from tcas_env import encounter_v0

ENV_ID, ADVISOR_ID = "tcas_env:TCAS/Encounter-v0", "tcas_env:TCAS/Advisor-v0"
MIX = {"level-1": 0.5, "level-2": 0.3, "ignore": 0.2}


def scripted(step, shape):
    """Actions that differ by step and by row. Some are out of range."""
    return ((7 * step + 5 * np.arange(np.prod(shape))) % 19 / 8 - 1.125).reshape(shape)


def actions_in(space, step, *rows):
    """Scripted actions for a space of one row. A discrete action is held for a few steps."""
    if not isinstance(space, Discrete):
        return scripted(step, (*rows, *space.shape))
    # Neighbouring rows sometimes agree, so that two units choose the same sense.
    index = np.arange(np.prod(rows, dtype=int))
    return (((step // 4) * (2 + index % 3) + index // 2) % space.n).reshape(rows)[()]


def stacked(steps):
    """An array for each leaf, over the steps that have that leaf."""
    leaves = {}
    for step in steps:
        for name, array in named_arrays.flatten(step).items():
            leaves.setdefault(name, []).append(array)
    return {name: np.stack(arrays) for name, arrays in leaves.items()}


def named(result):
    """What `step` or `last` returned."""
    return dict(zip(["seen", "reward", "terminated", "truncated", "info"], result, strict=True))


def bounds(space):
    limits = {"low": space.low, "high": space.high} if isinstance(space, Box) else {"n": space.n}
    return limits | {"dtype": str(space.dtype)}


def with_dense_final_obs(info, seen):
    if "final_obs" not in info:
        return info
    rows = [np.zeros_like(seen[0]) if row is None else row for row in info["final_obs"]]
    return info | {"final_obs": np.stack(rows)}


def parallel(scale, module=encounter_v0, imitate=False, **options):
    """With `imitate`, each unit takes the action of `tcas-ii`."""
    env, steps = module.parallel_env(**options), []
    agents = env.possible_agents
    actions = env.action_space(agents[0])

    def views():
        found = {"state": env.state()}
        found["scaled_state"] = {agent: env.scaled_state(agent) for agent in agents}
        if module is not encounter_v0:
            found["masks"] = {agent: env.action_masks(agent) for agent in agents}
        return found

    for episode in range(3 * min(scale, 8)):
        seen, info = env.reset(seed=None if episode else 5)
        steps.append({"seen": seen, "info": info} | views())
        while env.agents:
            seeds = {}
            if module is encounter_v0:
                seeds = {agent: np.uint64(env.pilot_seed(agent)) for agent in env.agents}
            chosen = dict(zip(agents, actions_in(actions, len(steps), len(agents)), strict=True))
            if imitate:
                chosen = {agent: steps[-1]["info"][agent]["tcas_ii_action"] for agent in agents}
            steps.append(named(env.step(chosen)) | views() | {"pilot_seed": seeds})
    picked, _ = env.reset(seed=5, options={"episode": 1234})
    return stacked(steps) | {
        "decoded": env.decode(picked[agents[-1]]),
        "state_names": list(env.state_names),
        "scaled_state_names": list(env.scaled_state_names),
        "action_space": bounds(actions),
        "observation_space": bounds(env.observation_space(agents[0])),
        "scaled_state_space": bounds(env.scaled_state_space),
    }


def aec(scale, module=encounter_v0, **options):
    env, steps = module.env(**options), []
    for episode in range(2 * min(scale, 8)):
        env.reset(seed=None if episode else 6)
        for agent in env.agent_iter():
            step = named(env.last())
            steps.append(step | {"agent": agent, "reward": float(step["reward"])})
            ended = step["terminated"] or step["truncated"]
            env.step(None if ended else actions_in(env.action_space(agent), len(steps)))
    return stacked(steps)


def single(scale, episodes, env_id=ENV_ID, **options):
    env, steps = gymnasium.make(env_id, **options), []
    for episode in range(episodes * min(scale, 8)):
        seen, info = env.reset(seed=None if episode else 7)
        steps.append({"seen": seen, "info": info})
        while not (steps[-1].get("terminated") or steps[-1].get("truncated")):
            result = env.step(actions_in(env.action_space, len(steps)))
            views = {"state": env.unwrapped.state(), "scaled_state": env.unwrapped.scaled_state()}
            steps.append(named(result) | views)
    return stacked(steps)


def vector(scale, mode, length, env_id=ENV_ID, **options):
    count = 3 * min(scale, 20)
    players = {"partner" if env_id == ENV_ID else "pilots": MIX}
    envs = gymnasium.make_vec(env_id, count, autoreset_mode=mode, **players | options)
    seen, info = envs.reset(seed=8)
    steps = [{"seen": seen, "info": info}]
    for index in range(length):
        step = named(envs.step(actions_in(envs.single_action_space, index, count)))
        step["info"] = with_dense_final_obs(step["info"], seen)
        step["scaled_state"] = envs.unwrapped.scaled_state()
        steps.append(named_arrays.flatten(step))  # a copy, in case the buffers are reused
        ended = step["terminated"] | step["truncated"]
        if mode == "Disabled" and ended.any():
            seen, info = envs.reset(options={"reset_mask": ended})
            steps.append(named_arrays.flatten({"reset": {"seen": seen, "info": info}}))
    return stacked(steps)


def parallel_vector(scale, mode, length, module=encounter_v0, **options):
    count = 2 * min(scale, 10)
    envs = module.vector_env(count, autoreset_mode=mode, **options)
    seen, info = envs.reset(seed=9)
    agents, steps = list(seen), [named_arrays.flatten({"seen": seen, "info": info})]
    space = envs.single_action_space(agents[0])
    for index in range(length):
        chosen = actions_in(space, index, count, len(agents)).swapaxes(0, 1)
        step = named(envs.step(dict(zip(agents, chosen, strict=True))))
        step["info"] = {a: with_dense_final_obs(step["info"][a], seen[a]) for a in agents}
        step["state"] = envs.state()
        step["scaled_state"] = {agent: envs.scaled_state(agent) for agent in agents}
        steps.append(named_arrays.flatten(step))
        ended = step["terminated"][agents[0]] | step["truncated"][agents[0]]
        if mode == "Disabled" and ended.any():
            seen, info = envs.reset(options={"reset_mask": ended})
            steps.append(named_arrays.flatten({"reset": {"seen": seen, "info": info}}))
    return stacked(steps)


def explanation(pilot, observation, **options):
    why = pilot.explain(observation, **options)
    fields = ["candidates", "utilities", "choice", "worlds", "replies", "welfare_ft"]
    return {field: getattr(why, field) for field in fields}


def explained(name, scale, **options):
    """The first decision of each episode."""
    env, steps = encounter_v0.parallel_env(skip_idle=True, **options), []
    pilot = tcas_env.make_pilot(name, env.model)
    for seed in range(2 * min(scale, 10)):
        seen, infos = env.reset(seed=seed)
        for agent in (each for each in env.agents if infos[each]["can_move"]):
            truth = {"truth": env.truth(agent)} if "privileged" in name else {}
            steps.append(explanation(pilot, seen[agent], seed=seed, **truth))
    return stacked(steps)


def explained_again(name, scale):
    """The decisions at each new advisory of the sequential game, with the pilots' own moves."""
    env, steps = encounter_v0.parallel_env(config="sequential", skip_idle=True), []
    pilot = tcas_env.make_pilot(name, env.model)
    for episode in range(104, 104 + 2 * min(scale, 10)):
        seen, infos = env.reset(seed=0, options={"episode": episode})
        while env.agents:
            actions = {}
            for agent in env.agents:
                seed = env.pilot_seed(agent)
                actions[agent] = pilot.act(seen[agent][None], np.array([seed], np.uint64))[0]
                if infos[agent]["can_move"] and env.decode(seen[agent])["since_advisory_s"] == 0:
                    steps.append(explanation(pilot, seen[agent], seed=seed))
            seen, *_, infos = env.step(actions)
    # A later decision has one more candidate, so the rows are joined instead of stacked.
    return {field: np.concatenate([np.ravel(why[field]) for why in steps]) for field in steps[0]}
