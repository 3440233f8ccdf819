import re
import warnings
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.spaces import Box
from trainees import (
    CONTINUOUS,
    ENV_ID,
    OPTIONS,
    EncounterVecEnv,
    assert_flies_as_in_training,
    contrib,
    dummy,
    looped,
    sb3,
    single,
    table_of,
    torch,
    trained,
    vec_env,
)

from tcas_env import InputError, evaluate, from_sb3, per_episode
from tcas_env.policies.sequential_advisors import UNIT

VecNormalize, VecFrameStack = vec_env.VecNormalize, vec_env.VecFrameStack
PASS_ENVS = re.escape("Pass tcas_env.from_sb3(model, envs)")

stack = partial(wrappers.FrameStackObservation, stack_size=3)
discretize = partial(wrappers.DiscretizeAction, bins=7)
rescale = partial(wrappers.RescaleAction, min_action=np.float32(-3), max_action=np.float32(5))


def halve(env):
    return wrappers.TransformObservation(env, lambda seen: seen / 2, None)


def overdrive(env):
    return wrappers.TransformAction(env, lambda action: 2 * action, Box(-1, 1, (1,)))


def ours(**options):
    return EncounterVecEnv(2, **OPTIONS | options)


SETUPS = {
    "recurrent": ("RecurrentPPO", ours),
    "recurrent at every step": ("RecurrentPPO", lambda: VecNormalize(ours(skip_idle=False))),
    "stack, then normalise": ("PPO", lambda: VecNormalize(VecFrameStack(ours(), 4), clip_obs=2)),
    "normalise, then stack": ("PPO", lambda: VecFrameStack(VecNormalize(dummy()), 4)),
    "rewards alone": ("PPO", lambda: VecNormalize(vec_env.VecMonitor(ours()), norm_obs=False)),
    "discrete": ("DQN", lambda: dummy(discretize)),
    "multi-discrete": ("PPO", lambda: dummy(partial(discretize, multidiscrete=True))),
    "rescaled, then discrete": ("DQN", lambda: dummy(rescale, discretize, stack)),
    "clipped": ("SAC", lambda: dummy(wrappers.ClipAction, overdrive, rescale, halve)),
    "Gymnasium's": (
        "PPO",
        lambda: dummy(wrappers.NormalizeObservation, stack, wrappers.FlattenObservation),
    ),
    "two stacks": (
        "PPO",
        lambda: VecFrameStack(
            dummy(partial(stack, padding_type="zero"), skip_idle=False), 2, "first"
        ),
    ),
    "delayed": (
        "PPO",
        lambda: dummy(
            partial(wrappers.RescaleObservation, min_obs=np.float32(-2), max_obs=np.float32(2)),
            partial(wrappers.DelayObservation, delay=2),
            partial(wrappers.DtypeObservation, dtype=np.float64),
            wrappers.NormalizeReward,
        ),
    ),
    "in workers": (
        "DQN",
        lambda: vec_env.SubprocVecEnv(
            [lambda: single(halve, stack, wrappers.FlattenObservation, rescale, discretize)] * 2,
            start_method="fork",
        ),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("setup", SETUPS)
def test_each_row_equals_a_loop_over_the_training_environment(setup):
    algorithm, make = SETUPS[setup]
    model = trained(algorithm, envs := make())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pilot = from_sb3(model, envs)
        table = table_of(pilot)
        assert table_of(model).equals(table)
    assert_flies_as_in_training(pilot, model, envs)
    envs.close()


def test_two_discrete_axes_are_mapped_as_in_training():
    model = trained("DQN", envs := dummy(partial(discretize, bins=(5, 3)), advisor="maintain"))
    assert_flies_as_in_training(from_sb3(model, envs), model, envs, advisor="maintain")
    with pytest.raises(InputError, match=r"was made for actions of shape \(2,\)"):
        table_of(from_sb3(model, envs))


@pytest.mark.parametrize("skip_idle", [True, False])
def test_a_model_of_the_sequential_game_flies_as_in_training(skip_idle):
    envs = VecFrameStack(VecNormalize(ours(config="sequential", skip_idle=skip_idle)), 2)
    model = trained("RecurrentPPO", envs)
    assert_flies_as_in_training(from_sb3(model, envs), model, envs, config="sequential")
    with pytest.raises(InputError, match="was made for observations"):
        table_of(model)


@pytest.fixture(scope="module")
def recurrent():
    return trained("RecurrentPPO", VecNormalize(VecFrameStack(ours(), 2)))


def test_a_recurrent_models_memory_matters_and_its_bound_method_keeps_it():
    model = trained("RecurrentPPO", envs := ours())
    assert_flies_as_in_training(model.predict, model, envs)
    forgetful = table_of(lambda seen: model.predict(seen, deterministic=True)[0])
    assert np.abs(forgetful["utility_0"] - looped(model, envs)).max() > 0.5


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["PPO", "RecurrentPPO"])
def test_the_table_is_the_same_to_the_bit_for_any_batch_or_resumption(algorithm, tmp_path):
    pilot = from_sb3(trained(algorithm, VecNormalize(ours())))
    whole = table_of(pilot, 300, batch_size=300)
    assert table_of(pilot, 300, batch_size=67, workers=2).equals(whole)
    assert table_of(pilot, 3, batch_size=1, out=tmp_path).equals(whole[:3])
    assert table_of(pilot, 300, out=tmp_path).equals(whole)


def test_it_flies_as_a_partner_as_it_does_in_the_harness(recurrent):
    expected = evaluate(["ignore", recurrent], 3, config=CONTINUOUS).table["welfare_ft"]
    env = gymnasium.make(ENV_ID, partner=from_sb3(recurrent), config=CONTINUOUS)
    for episode in range(3):
        (seen, info), over = env.reset(seed=0, options={"episode": episode}), False
        while not over:
            held = env.unwrapped.decode(seen)["commanded_rate_fps"] / 50
            seen, _, over, _, info = env.step(held)
        assert info["welfare_ft"] == pytest.approx(expected[episode], abs=1e-2)


def test_more_training_leaves_the_copy_alone_and_reaches_the_bare_model():
    model = trained("PPO", VecNormalize(ours()))
    pilot = from_sb3(model)
    before = table_of(pilot)
    model.learn(64)
    assert table_of(pilot).equals(before)
    assert not table_of(model).equals(before)


class Jitter(gymnasium.ObservationWrapper):
    def observation(self, observation):
        return observation + np.float32(0.1)


class Bonus(gymnasium.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, reward + 1, *rest


@pytest.mark.parametrize(
    ("wrap", "name"),
    [
        (Jitter, "Jitter"),
        (Bonus, "Bonus"),
        (partial(wrappers.StickyAction, repeat_action_probability=0.5), "StickyAction"),
        (type("FlattenObservation", (Jitter,), {}), "FlattenObservation"),
    ],
)
def test_an_unknown_wrapper_is_refused_by_name(wrap, name):
    model = sb3.PPO("MlpPolicy", envs := dummy(wrap, rescale))
    for fly in (lambda: from_sb3(model, envs), lambda: table_of(model)):
        with pytest.raises(InputError, match=rf"trained under {name},.*harmless=\[{name}\]"):
            fly()


def test_workers_outlive_a_refusal_and_a_wrapper_can_be_declared_harmless():
    envs = vec_env.SubprocVecEnv([lambda: single(Bonus)], start_method="fork")
    model = trained("PPO", envs)
    with pytest.raises(InputError, match="trained under Bonus"):
        from_sb3(model, envs)
    assert_flies_as_in_training(pilot := from_sb3(model, envs, harmless=[Bonus]), model, envs)
    envs.close()
    with pytest.raises(InputError, match=r"before envs\.close"):
        from_sb3(model, envs)
    assert table_of(model).equals(table_of(pilot))


@pytest.mark.parametrize(
    ("algorithm", "make"),
    [
        ("PPO", lambda: VecNormalize(ours())),
        ("SAC", lambda: VecNormalize(ours())),
        ("PPO", lambda: VecFrameStack(ours(), 2)),
        ("PPO", lambda: dummy(wrappers.NormalizeObservation)),
        ("PPO", lambda: dummy(halve)),
        ("PPO", lambda: dummy(rescale)),
        ("DQN", lambda: dummy(discretize)),
    ],
)
def test_a_model_that_has_lost_its_wrappers_is_refused(tmp_path, algorithm, make):
    model = trained(algorithm, envs := make())
    model.save(tmp_path / "model.zip")
    loaded = type(model).load(tmp_path / "model.zip")
    for pilot in (loaded, loaded.predict):
        with pytest.raises(InputError, match=PASS_ENVS):
            table_of(pilot)
    assert table_of(from_sb3(loaded, envs)).equals(table_of(model))


def test_the_wrong_environments_are_refused():
    normalised, plain = trained("PPO", VecNormalize(ours())), trained("PPO", ours())
    for model, envs, message in [
        (normalised, ours(), "trained on observations that VecNormalize"),
        (normalised, VecNormalize(ours()), "have seen no observation"),
        (plain, normalised.env, "were not normalised"),
        (plain, VecFrameStack(ours(), 2), "Pass the outermost wrapper"),
        (plain, gymnasium.make("Pendulum-v1"), "PendulumEnv is not an environment of tcas-env"),
        (plain, vec_env.DummyVecEnv([single, lambda: single(halve)]), "different wrappers"),
    ]:
        with pytest.raises(InputError, match=message):
            table_of(from_sb3(model, envs))


def test_what_cannot_be_known_is_a_warning():
    model = trained("RecurrentPPO", ours())
    expected = table_of(model)
    with pytest.warns(UserWarning, match=PASS_ENVS) as caught:
        assert table_of(model.policy).equals(expected)
    said = " ".join(str(each.message) for each in caught)
    assert "whether it trained under VecNormalize" in said
    assert "run as with skip_idle=True" in said
    with pytest.warns(UserWarning, match="an action of 1 means"):
        table_of(model, config={"moves.max_rate_fps": 60.0})
    envs = vec_env.DummyVecEnv([lambda: single(wrappers.NormalizeObservation)] * 2)
    with pytest.warns(UserWarning, match="those of the first"):
        from_sb3(trained("PPO", envs))


def test_an_index_that_is_flown_as_a_rate_is_a_warning():
    with pytest.warns(UserWarning, match="indices of discrete actions"):
        table_of(lambda seen: np.full(len(seen), 3))


def test_a_model_of_the_one_shot_game_flies_the_sequential_one_on_the_start_of_its_observation(
    tmp_path,
):
    envs = vec_env.VecFrameStack(dummy(), 2)
    model = trained("PPO", envs)
    model.save(tmp_path / "old.zip")

    def make():
        last = np.zeros(22, np.float32)

        def act(observation):
            nonlocal last
            stacked, last = np.concatenate([last, observation[:22]]), observation[:22]
            return model.predict(stacked, deterministic=True)[0]

        return act

    pilots = per_episode(make), from_sb3(model, envs), f"{tmp_path}/old.zip,frames=2,skip_idle=true"
    expected, *found = (
        evaluate([each, "obedient"], 4, config="sequential").table for each in pilots
    )
    for table in found:
        np.testing.assert_allclose(table["utility_0"], expected["utility_0"], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:.*trained under VecNormalize")
def test_a_recurrent_model_keeps_its_state_as_an_advisor_and_its_doubts_reach_the_summary():
    env = gymnasium.Env()
    env.observation_space, env.action_space = UNIT[:2]
    model = contrib.RecurrentPPO(
        "MlpLstmPolicy", env, seed=0, policy_kwargs={"lstm_hidden_size": 8}
    )
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=0.5 * (weights.ndim > 1))

    def make(remembers=True):
        state = None

        def act(observation):
            nonlocal state
            action, state = model.predict(
                observation, state if remembers else None, deterministic=True
            )
            return action

        return act

    advisors = model.policy, per_episode(make), per_episode(lambda: make(False))
    ours, plain, forgetful = (
        evaluate("obedient", 2, config="sequential", advisor=each) for each in advisors
    )
    assert ours.events.equals(plain.events)
    assert not ours.events.equals(forgetful.events)
    assert any("under VecNormalize" in text for text in ours.summary()["warnings"])
    # A unit is asked at every step, so there is no doubt about which it saw.
    assert not any("which steps" in text for text in ours.summary()["warnings"])
