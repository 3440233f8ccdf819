import warnings
from functools import partial

import gymnasium
import numpy as np
import pytest
from extras import need
from gymnasium.utils.env_checker import data_equivalence
from tables import unnamed

from tcas_env import InputError, encounter_v0, evaluate, from_sb3

sb3 = need("stable_baselines3")
vec_env = need("stable_baselines3.common.vec_env")
EncounterVecEnv = need("tcas_env.envs.sb3").EncounterVecEnv
need("torch").set_num_threads(1)

ENV_ID = "tcas_env:TCAS/Encounter-v0"


def train(envs, **options):
    """A short run of PPO, and the last info of each episode in it."""
    finals = []

    def keep(names, _):
        finals.extend(np.array(names["infos"])[names["dones"].astype(bool)])
        return True

    model = sb3.PPO("MlpPolicy", vec_env.VecMonitor(envs), n_steps=16, batch_size=32, **options)
    before = model.policy.parameters_to_vector()
    model.learn(32 * envs.num_envs, keep)
    envs.close()
    after = model.policy.parameters_to_vector()
    assert np.isfinite(after).all()
    assert (after != before).any()
    assert len(finals) >= 8
    for info in finals:
        assert info["episode"]["r"] == pytest.approx(info["utility"], rel=1e-6)
        assert info["safety"] == pytest.approx(100 * np.log1p(info["welfare_ft"]))
        assert (info["welfare_ft"] == 0) == info["nmac"]
    return finals


@pytest.mark.parametrize(
    "options", [{}, {"config": {"control": "continuous"}, "advisor": "search"}]
)
def test_the_checker_of_stable_baselines_passes_without_a_warning(options):
    check_env = need("stable_baselines3.common.env_checker").check_env
    env = gymnasium.make(ENV_ID, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env)


@pytest.mark.parametrize("options", [{}, {"config": {"control": "continuous"}, "max_cycles": 30}])
def test_our_vec_env_returns_what_dummy_vec_env_does(options):
    ours = EncounterVecEnv(3, partner="level-1", **options)
    theirs = vec_env.DummyVecEnv([lambda: gymnasium.make(ENV_ID, partner="level-1", **options)] * 3)
    for envs in (ours, theirs):
        envs.seed(3)
        envs.set_options([{"episode": 4}, {}, {"episode": 1}])
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    for actions in np.random.default_rng(0).uniform(-1, 1, (40, 3, 1)):
        assert data_equivalence(ours.step(actions), theirs.step(actions), exact=True)
        assert ours.reset_infos == theirs.reset_infos
    assert data_equivalence(
        ours.env_method("state", indices=1), theirs.env_method("state", indices=1)
    )


def test_scenarios_share_out_the_sub_environments_in_order():
    scenarios = [{"encounters": "all-angles"}, {"partner": "ignore"}]
    ours = EncounterVecEnv(3, scenarios=scenarios, partner="level-0")
    each = [{"partner": "level-0"} | scenarios[index] for index in (0, 0, 1)]
    theirs = vec_env.DummyVecEnv([partial(gymnasium.make, ENV_ID, **options) for options in each])
    for envs in (ours, theirs):
        envs.seed(0)
        envs.reset()
    for actions in np.random.default_rng(0).uniform(-1, 1, (3, 3, 1)):
        assert data_equivalence(ours.step(actions), theirs.step(actions), exact=True)
        assert ours.reset_infos == theirs.reset_infos
    with pytest.raises(InputError, match="Turns must be on in all"):
        EncounterVecEnv(2, scenarios=[{}, {"advisor": "maintain"}])


def test_an_attribute_cannot_be_set_for_one_sub_environment():
    with pytest.raises(InputError, match="share their attributes"):
        EncounterVecEnv(2).set_attr("name", "mine", indices=0)


def test_ppo_trains_through_our_vec_env():
    train(EncounterVecEnv(4), seed=0)


def test_ppo_trains_in_forked_workers_on_the_same_episodes():
    ours = train(EncounterVecEnv(2), seed=0)
    forked = vec_env.SubprocVecEnv([lambda: gymnasium.make(ENV_ID)] * 2, start_method="fork")
    assert [info["utility"] for info in train(forked, seed=0)] == [info["utility"] for info in ours]


def test_ppo_trains_both_seats_through_supersuit_with_the_final_welfare_intact():
    supersuit = need("supersuit")
    seats = supersuit.pettingzoo_env_to_vec_env_v1(encounter_v0.parallel_env(skip_idle=True))
    envs = supersuit.concat_vec_envs_v1(seats, 2, num_cpus=0, base_class="stable_baselines3")
    envs.venv.reset(seed=0)  # SuperSuit has no seed() for PPO to call
    assert max(info["welfare_ft"] for info in train(envs)) > 500


def both_seats(seed):
    supersuit = need("supersuit")
    seats = supersuit.pettingzoo_env_to_vec_env_v1(encounter_v0.parallel_env(skip_idle=True))
    envs = supersuit.concat_vec_envs_v1(seats, 4, base_class="stable_baselines3")
    envs.venv.seed = lambda seed: envs.venv.reset(seed=seed)
    return sb3.PPO("MlpPolicy", envs, n_steps=8, seed=seed).learn(64)


def test_the_both_seats_recipe_is_seeded_and_its_copies_differ():
    model, again, other = both_seats(0), both_seats(0), both_seats(10)
    np.testing.assert_array_equal(model._last_obs, again._last_obs)
    assert len(np.unique([*model._last_obs, *other._last_obs], axis=0)) == 16
    assert unnamed(evaluate(from_sb3(model), 5)).equals(unnamed(evaluate(again, 5)))


def test_supersuits_copies_of_a_seeded_environment_warn():
    supersuit, env = need("supersuit"), encounter_v0.parallel_env()
    env.reset(seed=0)
    envs = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(env), 8)
    with pytest.warns(UserWarning, match="same encounters as every other copy"):
        envs.reset()


def test_supersuit_skips_frames_and_draws_their_number_from_the_seed():
    def times_s(frames):
        env = need("supersuit").frame_skip_v0(encounter_v0.parallel_env(), frames)
        env.reset(seed=0)
        return [env.step(dict.fromkeys(env.agents, 0.0))[-1]["pilot_0"]["time_s"] for _ in range(6)]

    assert times_s(3) == [3, 6, 9, 12, 15, 18]
    assert times_s((1, 4)) == times_s((1, 4))


def test_set_attr_changes_the_partner_of_whole_scenarios():
    ours = EncounterVecEnv(2, scenarios=[{}, {}])
    ours.set_attr("partner", "ignore", indices=[1])
    theirs = EncounterVecEnv(2, scenarios=[{}, {"partner": "ignore"}])
    assert ours.get_attr("partner") == ["level-2", "ignore"]
    for envs in (ours, theirs):
        envs.seed(0)
        envs.reset()
    for actions in np.zeros((5, 2, 1)):
        assert data_equivalence(ours.step(actions), theirs.step(actions), exact=True)


def test_what_our_vec_env_cannot_do_is_not_ignored():
    envs = EncounterVecEnv(2)
    with pytest.raises(InputError, match="config cannot be changed"):
        envs.set_attr("config", "boston")
    with pytest.raises(InputError, match="Use set_attr"):
        envs.partner = "ignore"
    with pytest.raises(InputError, match=r"share close\(\)"):
        envs.env_method("close", indices=[0])
    with pytest.warns(UserWarning, match="Did you mean partner"):
        envs.set_attr("partners", "ignore")
    envs.set_options({"partner": "ignore"})
    with pytest.warns(UserWarning, match="no option 'partner'"):
        envs.reset()


@pytest.mark.parametrize("keywords", [{}, {"seed": 9, "options": {"episode": 2}}])
def test_env_method_resets_only_the_chosen_sub_environments(keywords):
    options = {"partner": "obedient", "skip_idle": False}
    theirs = vec_env.DummyVecEnv([lambda: gymnasium.make(ENV_ID, **options)] * 3)
    answers = []
    for envs in (EncounterVecEnv(3, **options), theirs):
        envs.seed(0)
        envs.reset()
        reset = envs.env_method("reset", indices=[2, 0], **keywords)
        answers.append((reset, envs.step(np.zeros((3, 1)))))
    assert data_equivalence(*answers, exact=True)
