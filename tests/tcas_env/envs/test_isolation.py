"""An environment shares no state with its copies, its process or its earlier results."""

import copy
import multiprocessing
import pickle
import random
import subprocess
import sys

import numpy as np
import pytest

from tcas_env import encounter_v0, evaluate

ACTIONS = {"pilot_0": [0.6], "pilot_1": [-0.4]}


def rest_of(env):
    steps = []
    while env.agents:
        steps.append(env.step(ACTIONS))
    return [*steps, env.reset()]


@pytest.mark.parametrize("control", ["once", "continuous"])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_continues_identically_and_independently(clone, control):
    env = encounter_v0.parallel_env({"control": control})
    _, infos = env.reset(seed=1)
    while not infos["pilot_0"]["can_move"]:
        infos = env.step(ACTIONS)[-1]
    env.step(ACTIONS)  # a move is now waiting out its delay
    twin = clone(env)
    np.testing.assert_equal(rest_of(twin), rest_of(env))


def test_two_environments_stepped_in_turn_disturb_neither_each_other_nor_global_generators():
    generators = pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
    alone, env, other = (encounter_v0.parallel_env() for _ in range(3))
    alone.reset(seed=1)
    env.reset(seed=1)
    steps = []
    while env.agents:
        other.reset()
        other.step(ACTIONS)
        steps.append(env.step(ACTIONS))
    np.testing.assert_equal(steps, rest_of(alone)[:-1])
    assert pickle.dumps((np.random.get_state(), random.getstate())) == generators  # noqa: NPY002


def test_what_a_step_returns_is_never_reused():
    env = encounter_v0.parallel_env()
    kept = [env.reset(seed=0), env.step(ACTIONS), env.state()]
    expected = copy.deepcopy(kept)
    rest_of(env)
    np.testing.assert_equal(kept, expected)
    assert kept[0][1]["pilot_0"] is not kept[0][1]["pilot_1"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_it_runs_in_a_worker_process_after_running_in_the_parent(method):
    here = evaluate("level-2", 100, workers=2)
    env = encounter_v0.parallel_env()
    with multiprocessing.get_context(method).Pool(1) as pool:
        there = pool.apply_async(evaluate, ("level-2", 100), {"workers": 2}).get(120)
        observations, _ = pool.apply_async(env.reset, (3,)).get(120)
    assert there.table.equals(here.table)
    np.testing.assert_equal(observations, env.reset(3)[0])


@pytest.mark.slow
def test_importing_the_environment_loads_no_heavy_library():
    program = (
        "import sys, tcas_agents; from tcas_env import encounter_v0\n"
        "encounter_v0.parallel_env().reset()\n"
        "print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    heavy = {"matplotlib", "pandas", "pyarrow", "torch", "stable_baselines3", "dask", "imageio"}
    assert "numba" in loaded
    assert not loaded & heavy
