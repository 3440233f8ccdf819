"""The vector environments' steps per second, beside their peers' on the same core."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import gymnasium

from tcas_env import encounter_v0

from .environment import play
from .timing import Ratio, seconds

ENVS = 4096
STEPS = 200
PARALLEL_STEPS = 10_000
SPREAD = "JaxMARL's simple_spread"


def measure() -> Iterator[Ratio]:
    jobs = {
        "one seat": stepper("tcas_env:TCAS/Encounter-v0", partner="obedient", skip_idle=False),
        "CartPole": stepper("CartPole-v1"),
    }
    counts, targets = {}, [("one seat", "CartPole", 0.15), ("one seat", SPREAD, 2.0)]
    for game, config in (("one-shot", None), ("sequential", "sequential")):
        both, parallel = f"both seats, {game}", f"the parallel environment, {game}"
        jobs[both] = parallel_stepper(encounter_v0.vector_env(ENVS, config=config))
        jobs[parallel] = partial(play, encounter_v0.parallel_env(config), PARALLEL_STEPS)
        counts[parallel] = PARALLEL_STEPS
        targets += [(both, parallel, 20), (both, SPREAD, 5)]
    with one_core():
        if find_spec("jaxmarl"):
            jobs[SPREAD] = simple_spread()
        times = zip(jobs, seconds(*jobs.values(), rounds=9), strict=True)
    rates = {name: counts.get(name, ENVS * STEPS) / taken for name, taken in times}
    for ours, peer, target in targets:
        if peer in rates:
            yield Ratio(
                f"Steps per second of {ENVS:,} environments ({ours}), over those of {peer}",
                rates[ours] / rates[peer],
                at_least=target,
                detail=f"{rates[ours]:,.0f} against {rates[peer]:,.0f}",
            )


def parallel_stepper(envs: Any, steps: int = STEPS) -> Callable[[], None]:
    """`stepper` for every agent at once. A step of an encounter counts once."""
    envs.reset(seed=0)
    spaces = {agent: envs.action_space(agent) for agent in envs.agents}
    for seed, space in enumerate(spaces.values()):
        space.seed(seed)
    actions = [{agent: space.sample() for agent, space in spaces.items()} for _ in range(steps)]

    def run() -> None:
        for action in actions:
            envs.step(action)

    return run


def stepper(env_id: str, size: int = ENVS, **options: Any) -> Callable[[], None]:
    """Random actions, drawn beforehand. Episodes end and restart as they would in training."""
    envs = gymnasium.make_vec(env_id, size, "vector_entry_point", **options)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(STEPS)]

    def run() -> None:
        for action in actions:
            envs.step(action)

    return run


def simple_spread(agents: int = 3, size: int = ENVS) -> Callable[[], None]:
    """One jitted, vmapped call a step. A step moves all agents, and counts once."""
    jax, jaxmarl = import_module("jax"), import_module("jaxmarl")
    env = jaxmarl.make("MPE_simple_spread_v3", num_agents=agents, num_landmarks=agents)
    keys = jax.random.split(jax.random.PRNGKey(0), size)
    _, first = jax.jit(jax.vmap(env.reset))(keys)
    actions = {agent: jax.vmap(env.action_space(agent).sample)(keys) for agent in env.agents}
    step = jax.jit(jax.vmap(env.step))

    def run() -> None:
        state = first
        for _ in range(STEPS):
            _, state, *_ = step(keys, state, actions)
        jax.block_until_ready(state)

    return run


@contextmanager
def one_core() -> Iterator[None]:
    """JAX takes every core that it finds. Only Linux lets a process give them up."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
