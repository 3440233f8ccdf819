"""`max_cycles` and `max_episode_steps`, in every form."""

import copy

import gymnasium
import numpy as np
import pytest
from env_forms import CONTINUOUS, ENV_ID, MAKERS, every_form, play
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import MaxAndSkipObservation, TimeLimit

from tcas_env import InputError


@pytest.mark.filterwarnings("ignore:max_cycles")
@pytest.mark.parametrize("form", MAKERS)
def test_max_cycles_set_later_takes_effect_or_is_refused(form):
    env = MAKERS[form]()
    if form == "vector":
        with pytest.raises(InputError, match="max_cycles cannot be changed"):
            env.max_cycles = 3
    else:
        env.max_cycles = 3
        assert play(env, seed=0)["time_s"] == 3


@every_form
@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
def test_only_a_limit_that_cuts_an_episode_off_warns(make):
    play(make(max_cycles=1000), seed=0)
    with pytest.warns(UserWarning, match="max_cycles=30 cut off an encounter"):
        play(make(max_cycles=30), seed=0)


@pytest.mark.filterwarnings("ignore:max_cycles")
def test_max_episode_steps_pays_what_max_cycles_does():
    with pytest.warns(UserWarning, match="max_episode_steps=30 cut off"):
        got = play(gymnasium.make(ENV_ID, skip_idle=False, max_episode_steps=30), seed=0)
    expected = play(gymnasium.make(ENV_ID, skip_idle=False, max_cycles=30), seed=0)
    assert got["utility"] == expected["utility"] > 0


@pytest.mark.filterwarnings("ignore:max_episode_steps")
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(("config", "limit"), [(CONTINUOUS, 4), ("sequential", 4), (None, 1)])
def test_max_episode_steps_is_the_same_in_the_vector_environment(mode, config, limit):
    options = {"config": config, "partner": "obedient", "max_episode_steps": limit}
    ours = gymnasium.make_vec(ENV_ID, 3, autoreset_mode=mode, **options)
    theirs = gymnasium.make_vec(ENV_ID, 3, "sync", {"autoreset_mode": mode}, **options)
    assert data_equivalence(ours.reset(seed=0)[0], theirs.reset(seed=0)[0], exact=True)
    for actions in np.random.default_rng(0).uniform(-1, 1, (12, 3, 1)):
        step = ours.step(actions)[:4]
        assert data_equivalence(step, theirs.step(actions)[:4], exact=True)
        assert (step[1] != 0).tolist() == step[3].tolist()


def every_step(**options):
    options = {"config": "sequential", "partner": "obedient", "skip_idle": False} | options
    return gymnasium.make(ENV_ID, **options)


def finish(env):
    """The number of steps from here to the end, and the last one's reward and ending."""
    steps, ending = 0, ()
    while not any(ending):
        _, reward, *ending, _ = env.step(np.zeros(1, np.float32))
        steps += 1
    return steps, reward, ending


def episode(env):
    env.reset(seed=0)
    return finish(env)


class Repeat(gymnasium.Wrapper):
    def step(self, action):
        for _ in range(4):
            result = self.env.step(action)
            if any(result[2:4]):
                break
        return result


@pytest.mark.filterwarnings("ignore:max_")
@pytest.mark.parametrize("skip", [MaxAndSkipObservation, Repeat])
def test_a_time_limit_counts_the_steps_of_the_wrapper_inside_it(skip):
    unlimited = episode(skip(every_step()))
    assert 30 / 4 < unlimited[0] < 30
    assert episode(TimeLimit(skip(every_step()), 30)) == unlimited
    _, reward, _ = episode(every_step(max_cycles=20))
    assert episode(TimeLimit(skip(every_step()), 5)) == (5, reward, [False, True])
    assert episode(skip(TimeLimit(every_step(), 20))) == (5, reward, [False, True])


class Indirect(gymnasium.Wrapper):
    def reset(self, **options):
        return self.begin(options)

    def begin(self, options):
        return self.env.reset(**options)


@pytest.mark.filterwarnings("ignore:max_")
def test_a_time_limit_pays_through_any_reset_and_in_a_copy():
    expected = episode(every_step(max_cycles=10))
    assert expected[1] > 0
    env = TimeLimit(Indirect(every_step()), 10)
    env.reset(seed=0)
    assert finish(copy.deepcopy(env)) == finish(env) == expected
