"""An environment's arguments and reset options take effect, or the user is told."""

import copy
import pickle
from dataclasses import replace

import gymnasium
import numpy as np
import pandas as pd
import pytest
from env_forms import CONTINUOUS, ENV_ID, every_form, play
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence

from tcas_env import InputError, encounter_v0, evaluate, scenarios
from tcas_env.sources import HeadOn
from tcas_env.sources.files import write_csv


@every_form
@pytest.mark.parametrize(
    ("name", "value"), [("config", "boston"), ("encounters", "all-angles"), ("advisor", "search")]
)
def test_an_argument_that_cannot_change_is_refused(make, name, value):
    with pytest.raises(InputError, match=f"Make another with {name}="):
        setattr(make(), name, value)


def test_encounters_from_a_data_frame_cannot_change_either(tmp_path):
    write_csv("head-on", tmp_path / "tracks.csv", episodes=2)
    env = encounter_v0.parallel_env(encounters=pd.read_csv(tmp_path / "tracks.csv", comment="#"))
    with pytest.raises(InputError, match="Make another with encounters="):
        env.encounters = "head-on"


def test_a_subclass_may_keep_its_own_config():
    class Mine(encounter_v0.parallel_env):
        def __init__(self, config):
            super().__init__(**config)
            self.config = config

    assert Mine({"skip_idle": True}).config == {"skip_idle": True}


class Ramp:
    sees_idle_steps = True

    def initial_state(self, count):
        return np.zeros(count)

    def act(self, observations, state):
        return state / 100, state + 1


def test_a_new_partner_flies_from_each_sub_environments_next_episode():
    envs = gymnasium.make_vec(ENV_ID, 4, partner=Ramp(), config=CONTINUOUS)
    envs.reset(seed=0)
    envs.step(np.zeros((4, 1)))
    envs.partner = "ignore"
    envs.partner = "obedient"
    welfare = {}
    while len(welfare) < 8:
        _, _, ended, _, infos = envs.step(np.zeros((4, 1)))
        for row in np.flatnonzero(ended & (infos["episode_number"] < 2)):
            welfare[row, infos["episode_number"][row]] = infos["welfare_ft"][row]
    for (seed, episode), got in welfare.items():
        pilots = [lambda seen: 0 * seen[:, 0], "obedient" if episode else Ramp()]
        assert got == evaluate(pilots, 2, seed, config=CONTINUOUS).table["welfare_ft"][episode]


def test_a_partner_can_be_set_through_wrappers_and_a_bad_one_changes_nothing():
    env = gymnasium.make(ENV_ID)
    env.set_wrapper_attr("partner", "ignore")
    with pytest.raises(InputError, match="not a known pilot"):
        env.set_wrapper_attr("partner", "nobody")
    assert env.unwrapped.partner == "ignore"
    assert play(env, seed=0) == play(gymnasium.make(ENV_ID, partner="ignore"), seed=0)


@every_form
def test_an_unknown_reset_option_warns(make):
    with pytest.warns(UserWarning, match="no option 'epsiode'.*Did you mean episode"):
        make().reset(options={"epsiode": 3})
    with pytest.raises(InputError, match="options must be a dict"):
        make().reset(options=3)


class Weighted:
    name = "weighted"

    def draw(self, keys, episodes):
        return replace(HeadOn().draw(keys, episodes), weights=episodes / 2)


@every_form
def test_importance_weights_are_announced_and_put_in_the_infos(make):
    with pytest.warns(UserWarning, match="rewards are not weighted"):
        info = play(make(encounters=Weighted()), seed=0, options={"episode": 3})
    assert np.all(info["weight"] == 1.5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_that_is_reset_without_a_seed_continues_and_warns(clone):
    env = encounter_v0.parallel_env()
    clone(env).reset()
    env.reset(seed=0)
    clone(env).reset(seed=1)
    stepped, fresh = clone(env), clone(env)
    stepped.step(dict.fromkeys(env.agents, 0.0))
    stepped.reset()
    with pytest.warns(UserWarning, match="same encounters as every other copy"):
        assert data_equivalence(fresh.reset(), env.reset(), exact=True)


def test_a_scenarios_spec_goes_through_json():
    for scenario in scenarios():
        env = gymnasium.make(ENV_ID, **scenario.options)
        again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
        assert again.unwrapped.model.config == scenario.config
    assert play(again, seed=1) == play(env, seed=1)


def test_episode_statistics_under_same_step_are_right_or_there_is_a_warning(recwarn):
    inner = gymnasium.make_vec(ENV_ID, 2, autoreset_mode="SameStep")
    envs = gymnasium.wrappers.vector.RecordEpisodeStatistics(inner)
    envs.reset(seed=0)
    for _ in range(2):
        _, rewards, _, _, infos = envs.step(np.zeros((2, 1)))
    has_warned = any("RecordEpisodeStatistics" in str(each.message) for each in recwarn)
    assert has_warned != np.allclose(infos["episode"]["r"], rewards)


def test_a_subclass_with_a_model_of_its_own_still_has_a_scaled_state():
    class WithCritic(encounter_v0.parallel_env):
        def __init__(self):
            super().__init__()
            self.model = "a critic"

    mine, plain = WithCritic(), encounter_v0.parallel_env()
    mine.reset(seed=0)
    plain.reset(seed=0)
    assert np.array_equal(mine.scaled_state(), plain.scaled_state())


@pytest.mark.parametrize(
    ("make", "old_path"),
    [
        (gymnasium.make, {"entry_point": "tcas_env.envs.single:SingleEncounterEnv"}),
        (gymnasium.make_vec, {"vector_entry_point": "tcas_env.envs.vector:VectorEncounterEnv"}),
    ],
)
def test_a_spec_that_a_release_stored_still_makes_its_environment(make, old_path):
    stored = EnvSpec("TCAS/Encounter-v0", kwargs={"partner": "ignore"}, **old_path)
    got = play(make(EnvSpec.from_json(stored.to_json())), seed=0)
    assert data_equivalence(got, play(make(ENV_ID, partner="ignore"), seed=0), exact=True)
