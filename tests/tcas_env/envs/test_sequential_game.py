import copy
import pickle

import gymnasium
import numpy as np
import pytest
from extras import need
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as pettingzoo
from pettingzoo.test.state_test import state_test
from scenes import play

from tcas_env import Model, encounter_v0, evaluate, make_pilot

ENV = "tcas_env:TCAS/Encounter-v0"
GAME = {"config": "sequential"}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("options", [{}, {"skip_idle": True, "encounters": "all-angles"}])
def test_pettingzoos_and_gymnasiums_own_checks_pass(options):
    options = GAME | options
    pettingzoo.parallel_api_test(encounter_v0.parallel_env(**options))
    pettingzoo.api_test(encounter_v0.env(**options))
    pettingzoo.parallel_seed_test(lambda: encounter_v0.parallel_env(**options))
    pettingzoo.seed_test(lambda: encounter_v0.env(**options))
    state_test(encounter_v0.env(**options), encounter_v0.parallel_env(**options))
    check_env(gymnasium.make(ENV, **options).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("scale", [1, 1000])
def test_every_observation_is_inside_its_space(scale):
    config = {"preset": "sequential", "noise.pilot_scale": scale, "noise.tcas_scale": scale}
    env = encounter_v0.parallel_env(config, "all-angles")
    env.action_space("pilot_0").seed(0)
    for episode in range(20):
        seen, _ = play(env, lambda *_: env.action_space("pilot_0").sample(), seed=episode)
        assert all(each["pilot_0"] in env.observation_space("pilot_0") for each in seen)


def test_an_observation_starts_as_the_one_shot_games_does():
    old, new = (
        encounter_v0.parallel_env(config).reset(seed=3)[0]["pilot_1"]
        for config in (None, "sequential")
    )
    assert (len(old), len(new)) == (22, 28)
    np.testing.assert_array_equal(new[:22], old)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["obedient", "ignore", "level-2", "ppo"])
@pytest.mark.parametrize("skip_idle", [False, True])
def test_the_parallel_environment_plays_the_harnesss_episodes(shared_data, name, skip_idle):
    options = GAME | {"encounters": f"{shared_data}/lincoln/cor_v1.txt"}
    env = encounter_v0.parallel_env(skip_idle=skip_idle, **options)
    pilot, states = make_pilot(name, env.model), {}

    def act(agent, seen):
        if not hasattr(pilot, "initial_state"):
            return pilot.act(seen, env.pilot_seed(agent))
        action, states[agent] = pilot.act(seen, states.get(agent, pilot.initial_state(1)))
        return action

    for row in evaluate(name, 25, **options).table.itertuples():
        states.clear()
        _, infos = play(env, act, seed=0, options={"episode": row.episode})
        assert [infos[agent]["utility"] for agent in infos] == [row.utility_0, row.utility_1]


@pytest.mark.parametrize("skip_idle", [False, True])
def test_the_vector_environment_equals_single_ones_and_pays_the_harnesss_utility(skip_idle):
    options = GAME | {"partner": {"level-1": 2, "ignore": 1, "obedient": 1}, "skip_idle": skip_idle}
    ours, singles = (
        gymnasium.make_vec(ENV, 4, mode, **options) for mode in ("vector_entry_point", "sync")
    )
    seen, paid = ours.reset(seed=5)[0], []
    np.testing.assert_array_equal(seen, singles.reset(seed=5)[0])
    for _ in range(200):
        actions = seen[:, 15:16]
        (seen, rewards, ended, _, infos), expected = ours.step(actions), singles.step(actions)
        np.testing.assert_equal((seen, rewards, ended), expected[:3])
        if ended[0]:
            paid.append((infos["partner"][0], infos["episode_number"][0], rewards[0]))
    assert len(paid) >= 3
    for partner, episode, reward in paid:
        table = evaluate(["obedient", list(options["partner"])[partner]], 10, 5, **GAME).table
        assert table["utility_0"][episode] == reward


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_between_advisories_continues_identically(clone):
    def rest_of(env):
        steps = [env.step(-0.2)]
        while not steps[-1][2]:
            steps.append(env.step(0.3))
        return [*steps, env.reset()]

    env = gymnasium.make(ENV, **GAME).unwrapped
    env.reset(seed=1)
    for _ in range(7):
        env.step(0.5)
    twin = clone(env)
    np.testing.assert_equal(rest_of(twin), rest_of(env))


def test_an_episode_does_not_depend_on_what_its_slot_held_before():
    used, fresh = (encounter_v0.parallel_env(encounters="all-angles", **GAME) for _ in range(2))

    def contrary(_, seen):
        return -0.5 * Model.decode(seen)["advisory_sense"]

    for episode in range(15):
        found = play(used, contrary, seed=0, options={"episode": episode})
        np.testing.assert_equal(
            found, play(copy.deepcopy(fresh), contrary, seed=0, options={"episode": episode})
        )


@pytest.mark.slow
def test_stable_baselines3_trains_here_and_a_model_of_the_one_shot_game_flies_here():
    ppo = need("stable_baselines3").PPO
    from tcas_env.envs.sb3 import EncounterVecEnv

    for config in ("sequential", {"control": "continuous"}):
        model = ppo(
            "MlpPolicy", EncounterVecEnv(4, config=config, partner="obedient"), n_steps=16, seed=0
        ).learn(64)
        size = model.observation_space.shape[0]

        def by_hand(seen, model=model, size=size):
            return model.predict(seen[:, :size], deterministic=True)[0]

        tables = [evaluate([each, "obedient"], 10, **GAME).table for each in (model, by_hand)]
        np.testing.assert_allclose(*(table["utility_0"] for table in tables), rtol=1e-5)
