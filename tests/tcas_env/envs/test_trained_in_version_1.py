"""Stable-Baselines3 models from version 1 fly in the harness as they did in training."""

import warnings

import numpy as np
import pytest
from extras import need
from trainees import SEED, trained, vec_env

from tcas_env import InputError, evaluate, from_sb3

sb3_envs = need("tcas_env.envs.sb3")

EPISODES = 9
WORLD = {
    "config": {"preset": "cockpit", "meetings": 3},
    "encounters": "all-angles,horizontal_miss_sigma_ft=3000,vertical_miss_sigma_ft=500",
}


def looped(model, envs):
    """The least distance in each encounter of sub-environment 0."""
    envs.seed(SEED)
    observations, state, starts, distances = envs.reset(), None, None, []
    while len(distances) < EPISODES:
        actions, state = model.predict(observations, state, starts, deterministic=True)
        observations, _, starts, infos = envs.step(actions)
        distances += [infos[0]["least_distance_ft"]] * infos[0]["meeting_ended"]
    return distances


def forms_of(model, folder):
    """The model as `from_sb3` gives it, as a file, and loaded without its environments."""
    model.save(folder / "model.zip")
    return from_sb3(model), folder / "model.zip", type(model).load(folder / "model.zip")


def assert_flown(expected, *pilots, **options):
    """The tolerance is for float32: torch rounds one row differently from a batch."""
    results = evaluate(list(pilots), EPISODES, SEED, **WORLD, **options)
    np.testing.assert_allclose(results.table["least_distance_ft"], expected, rtol=0, atol=1e-2)
    assert not [text for text in results.summary()["warnings"] if "skip_idle" in text]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("EncounterVecEnv", {}),
        ("EncounterVecEnv", {"skip_idle": False, "actions": "discrete"}),
        ("SelfPlayVecEnv", {}),
        ("SelfPlayVecEnv", {"skip_idle": False}),
    ],
)
def test_a_recurrent_pilot_flies_a_series_as_in_training(name, options, tmp_path):
    envs = getattr(sb3_envs, name)(1, version=1, **WORLD, **options)
    model = trained("RecurrentPPO", envs)
    expected = looped(model, envs)
    for pilot in forms_of(model, tmp_path):
        assert_flown(expected, pilot, pilot if name == "SelfPlayVecEnv" else "population")


@pytest.mark.slow
def test_a_recurrent_advisor_keeps_its_memory_for_a_series_as_in_training(tmp_path):
    envs = sb3_envs.AdvisorVecEnv(1, version=1, **WORLD)
    model = trained("RecurrentPPO", envs)
    expected = looped(model, envs)
    assert from_sb3(model).sees_meetings
    for advisor in forms_of(model, tmp_path):
        assert_flown(expected, "population", advisor=advisor)


@pytest.mark.slow
def test_nine_frames_of_a_single_encounter_are_not_taken_for_eight_of_a_series(tmp_path):
    model = trained("PPO", vec_env.VecFrameStack(sb3_envs.AdvisorVecEnv(1, version=1), 9))
    model.save(tmp_path / "model.zip")
    advisors = from_sb3(model), f"{tmp_path / 'model.zip'},frames=9"
    assert not advisors[0].sees_meetings
    tables = [evaluate("obedient", EPISODES, advisor=each, **WORLD).table for each in advisors]
    assert tables[0].equals(tables[1])


@pytest.mark.parametrize(
    ("trained_in", "flown_in", "message"),
    [
        ("sequential", "cockpit", "for the sequential game, and this is the cockpit game"),
        ("paper", "cockpit", "for the one-shot game, and this is the cockpit game"),
        ("cockpit", "sequential", "for the cockpit game.*this is the sequential game"),
        ({"sight.intruders": 2}, "cockpit", r"sight\.intruders=2, and this is.*intruders=4"),
    ],
)
def test_a_model_of_another_game_is_refused_by_name(trained_in, flown_in, message, tmp_path):
    envs = sb3_envs.EncounterVecEnv(1, version=1, partner="obedient", config=trained_in)
    for pilot in forms_of(trained("PPO", envs), tmp_path):
        with pytest.raises(InputError, match=message):
            evaluate(pilot, 1, config=flown_in)


@pytest.mark.parametrize("name", ["Encounter", "Advisor"])
def test_the_checker_of_stable_baselines_passes_without_a_warning(name):
    check_env = need("stable_baselines3.common.env_checker").check_env
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(need("gymnasium").make(f"tcas_env:TCAS/{name}-v1", config={"meetings": 2}))


def test_an_unknown_version_is_refused():
    with pytest.raises(InputError, match="version"):
        sb3_envs.SelfPlayVecEnv(1, version=2)
