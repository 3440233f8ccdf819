"""The environment's share of the time that scripts/ppo.py trains, and the time to score `ppo`."""

import io
import time
from contextlib import redirect_stdout
from typing import Any

import tcas_env
from speed.timing import Ratio


def measure() -> list[Ratio]:
    with redirect_stdout(io.StringIO()):  # the progress of training
        return [_share_of_training(), _scoring()]


def _share_of_training() -> Ratio:
    import ppo  # it needs the extra `rl`

    options, spent_s = ppo.Options(steps=500_000), [0.0]

    def timed(method: Any) -> Any:
        def call(*arguments: Any) -> Any:
            start = time.process_time()
            answer = method(*arguments)
            spent_s[0] += time.process_time() - start
            return answer

        return call

    envs: Any = tcas_env.training_env("tcas-v3", options.num_envs)
    envs.step, envs.scaled_state = timed(envs.step), timed(envs.scaled_state)
    list(ppo.train(envs, ppo.Options(steps=1)))  # compiles
    spent_s[0], start = 0.0, time.process_time()
    list(ppo.train(envs, options))
    total_s = time.process_time() - start
    detail = f"{spent_s[0]:.1f} of {total_s:.1f} s"
    return Ratio(
        "The environment's share of training `recurrent`", spent_s[0] / total_s, detail=detail
    )


def _scoring() -> Ratio:
    start = time.perf_counter()
    tcas_env.benchmark("ppo", suite="tcas-v3").summary()
    minutes = (time.perf_counter() - start) / 60
    return Ratio("Minutes to score `ppo` on `tcas-v3`, on all cores", minutes, at_most=10)
