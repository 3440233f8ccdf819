"""The parallel environment's step, beside that of mpe2's simple_spread."""

import importlib
import pkgutil
from functools import partial
from typing import Any

import mpe2

from speed.timing import Ratio, seconds
from tcas_env import encounter_v0


def play(env: Any, steps: int) -> None:
    """Steps with fixed actions. The resets between episodes are part of the cost."""
    env.reset(seed=0)
    actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    for _ in range(steps):
        if not env.agents:
            env.reset()
        env.step(actions)


def measure() -> list[Ratio]:
    names = [module.name for module in pkgutil.iter_modules(mpe2.__path__)]
    newest = max(name for name in names if name.startswith("simple_spread_v"))
    spread = importlib.import_module(f"mpe2.{newest}").parallel_env(N=2)
    ours, theirs = seconds(
        partial(play, encounter_v0.parallel_env(), 30_000), partial(play, spread, 3_000)
    )
    ours, theirs = 30_000 / ours, 3_000 / theirs
    what = f"Parallel environment's steps, over {newest}'s with N=2"
    return [Ratio(what, ours / theirs, 10, None, f"{ours:,.0f} and {theirs:,.0f} a second")]
