import json
import re
import warnings
from functools import partial

import numpy as np
import pytest
from command_line import tcas
from extras import need
from gymnasium import wrappers
from trainees import (
    CONTINUOUS,
    assert_flies_as_in_training,
    contrib,
    dummy,
    looped,
    table_of,
    torch,
    trained,
    vec_env,
)

from tcas_env import InputError, Model, PolicyError, evaluate, from_sb3, make_pilot

VecNormalize, VecFrameStack = vec_env.VecNormalize, vec_env.VecFrameStack
stack = partial(wrappers.FrameStackObservation, stack_size=3)
discretize = partial(wrappers.DiscretizeAction, bins=4)
rescale = partial(wrappers.RescaleAction, min_action=np.float32(0), max_action=np.float32(2))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(algorithm, envs, name="mine.zip"):
    model = trained(algorithm, envs)
    model.save(name)
    if model.get_vec_normalize_env() is not None:
        model.get_vec_normalize_env().save("stats.pkl")
    return model


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
@pytest.mark.parametrize(
    ("algorithm", "make", "options"),
    [
        ("RecurrentPPO", dummy, ",skip_idle=true"),
        ("RecurrentPPO", lambda: dummy(skip_idle=False), ",skip_idle=false"),
        ("PPO", lambda: VecNormalize(dummy(), norm_obs=False), ""),
        ("SAC", lambda: VecNormalize(dummy(rescale)), ",normalize=stats.pkl,actions=rescale"),
        (
            "PPO",
            lambda: VecNormalize(VecFrameStack(dummy(), 4)),
            ",normalize=stats.pkl,frames=4,skip_idle=true",
        ),
        (
            "PPO",
            lambda: VecFrameStack(VecNormalize(dummy()), 4),
            ",normalize=stats.pkl,frames=4,skip_idle=true",
        ),
        ("DQN", lambda: dummy(discretize, stack), ",actions=discretize,frames=3,skip_idle=true"),
        ("PPO", lambda: dummy(partial(discretize, multidiscrete=True)), ",actions=discretize"),
        (
            "DQN",
            lambda: dummy(discretize, stack, wrappers.FlattenObservation),
            ",actions=[-0.75,-0.25,0.25,0.75],frames=3,padding=reset,skip_idle=true",
        ),
    ],
)
def test_a_file_with_its_options_flies_as_in_training(algorithm, make, options):
    model = saved(algorithm, envs := make(), "run 1, best.zip")
    assert_flies_as_in_training(f"run 1, best.zip{options}", model, envs)


def test_each_refusal_gives_the_line_that_passes_it():
    saved("DQN", VecNormalize(VecFrameStack(dummy(discretize), 2)))
    given = "mine.zip"
    for _ in range(3):
        with pytest.raises(InputError) as refusal:
            make_pilot(given, Model())
        given = re.findall(r"[Pp]ass (\S+)[.,] ", str(refusal.value))[0]
    assert given == "mine.zip,normalize=FILE,frames=2,actions=discretize"
    given = given.replace("FILE", "stats.pkl")
    with pytest.warns(UserWarning, match="skip_idle=true or skip_idle=false"):
        make_pilot(given, Model())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("normalise=stats.pkl", r"not an option of mine\.zip\. Did you mean normalize"),
        ("normalize=absent.pkl", r"absent\.pkl cannot be read as a saved VecNormalize"),
        ("normalize=mine.zip", "cannot be read as a saved VecNormalize"),
        ("frames=3", r"observations of shape \(\d+,\)"),
        ("actions=discretize", "was made for actions in Box"),
        ("skip_idle=maybe", "must be true or false"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(options, message):
    saved("PPO", dummy())
    with pytest.raises(InputError, match=message):
        make_pilot(f"mine.zip,{options}", Model())


def test_loading_leaves_torchs_generator_alone_and_a_plain_model_keeps_predict():
    model = saved("PPO", envs := dummy())
    seen = envs.reset()
    before = torch.get_rng_state()
    pilot = make_pilot("mine.zip", Model())
    assert torch.equal(torch.get_rng_state(), before)
    expected, _ = model.predict(seen, deterministic=True)
    assert pilot.predict(seen, deterministic=True)[0] == expected
    assert pilot.act(seen[0]) == pytest.approx(expected[0], abs=1e-6)


def test_the_command_line_scores_a_file_with_options():
    model = saved("RecurrentPPO", envs := dummy())
    ran = tcas(
        *("run", "--pilot", "mine.zip,skip_idle=true", "--partner", "obedient", "--json"),
        *("--episodes", "5", "--seed", "3", "--set", "control=continuous"),
    )
    mean = json.loads(ran.out)["utility"]["pilot_0"]["mean"]
    assert mean == pytest.approx(np.mean(looped(model, envs)), abs=1e-3)


def flat_stack(**options):
    return dummy(partial(stack, **options), wrappers.FlattenObservation)


@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
def test_a_flattened_stack_is_padded_as_gymnasium_pads_it():
    model = saved("PPO", envs := flat_stack())
    assert_flies_as_in_training("mine.zip,frames=3,skip_idle=true", model, envs)
    zeros = table_of("mine.zip,frames=3,skip_idle=true,padding=zero")["utility_0"]
    assert np.abs(zeros - looped(model, envs)).max() > 0.1


@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
def test_zero_padding_is_seen_in_the_last_observations_or_in_the_bounds():
    envs = flat_stack(padding_type="zero")
    model = trained("PPO", envs)
    model._last_obs = envs.reset()
    model.save("mine.zip")
    assert_flies_as_in_training("mine.zip,frames=3,skip_idle=true", model, envs)
    model = trained("PPO", envs := VecFrameStack(dummy(), 3))
    model._last_obs = None
    model.save("mine.zip")
    assert_flies_as_in_training("mine.zip,frames=3,skip_idle=true", model, envs)


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (dummy, ""),
        (partial(dummy, rescale), ",actions=rescale"),
        (partial(dummy, stack), ",frames=3,skip_idle=true"),
    ],
)
def test_a_model_keeps_the_rate_that_its_actions_meant(make, options):
    config = CONTINUOUS | {"moves.max_rate_fps": 100.0}
    model = saved("PPO", envs := make(config=config))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_flies_as_in_training(f"mine.zip{options}", model, envs, config=config)
    for pilot in [f"mine.zip{options}", *[type(model).load("mine.zip")] * (not options)]:
        with pytest.warns(UserWarning, match=r"1 means \[100\.\], and here it means \[50\.\]"):
            results = evaluate(pilot, 2, config=CONTINUOUS)
        assert any("an action of 1 means" in text for text in results.summary()["warnings"])


def without_marks(model):
    """Makes it what a release without the marks saved."""
    for space in (model.action_space, model.observation_space):
        del space.tcas_action_scale
    return model


@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
def test_a_model_without_the_mark_opens_and_a_newer_mark_is_refused():
    model = trained("PPO", envs := dummy())
    model.action_space.tcas_action_scale["format_version"] = 2
    model.save("newer.zip")
    with pytest.raises(InputError, match="from a newer tcas-env"):
        make_pilot("newer.zip", Model())
    without_marks(model).save("older.zip")
    assert_flies_as_in_training("older.zip", model, envs)


def test_a_model_that_was_saved_again_must_say_whether_it_was_normalised():
    model = saved("SAC", envs := VecNormalize(dummy()))
    (again := type(model).load("mine.zip", env=envs)).save("again.zip")
    with pytest.raises(InputError, match=r"again\.zip,normalize=FILE.*again\.zip,normalize=false"):
        make_pilot("again.zip", Model())
    assert_flies_as_in_training("again.zip,normalize=stats.pkl", model, envs)
    with pytest.raises(InputError, match="VecNormalize or another wrapper had changed"):
        make_pilot("mine.zip,normalize=false", Model())
    without_marks(again).save("older.zip")
    with pytest.warns(UserWarning, match="does not show whether it trained under VecNormalize"):
        assert table_of("older.zip").equals(table_of("again.zip,normalize=false"))


@pytest.mark.parametrize("policy", ["LinearPolicy", "MlpPolicy"])
def test_a_file_of_ars_flies_as_in_training(policy):
    model = contrib.ARS(policy, envs := dummy(), n_delta=1, zero_policy=False, seed=0).learn(1)
    model.save("mine.zip")
    assert_flies_as_in_training("mine.zip", model, envs)


def only_descents(observations):
    allowed = np.zeros((len(observations), 15), np.bool_)
    allowed[:, 2:8] = True
    return allowed


def test_a_pilots_own_masks_are_given_or_it_is_refused():
    masker = need("sb3_contrib.common.wrappers").ActionMasker
    envs = dummy(lambda env: masker(env, lambda _: only_descents([0])[0]), actions="discrete")
    model = saved("MaskablePPO", envs)
    loaded = type(model).load("mine.zip")
    for fly in (
        lambda: from_sb3(model, envs),
        lambda: from_sb3(model, envs, harmless=[masker]),
        lambda: table_of(model),
        lambda: table_of(loaded),
        lambda: table_of("mine.zip"),
    ):
        with pytest.raises(InputError, match=r"masks=(function|MODULE:FUNCTION)"):
            fly()
    for pilot in (from_sb3(model, masks=only_descents), f"mine.zip,masks={__name__}:only_descents"):
        assert table_of(pilot, 40)["move_fps_0"].max() < 0
    for pilot in (from_sb3(model, masks=False), "mine.zip,masks=false"):
        assert table_of(pilot, 40)["move_fps_0"].max() > 0
    with pytest.raises(PolicyError, match=r"masks returned shape \(15,\)"):
        table_of(from_sb3(model, masks=lambda seen: only_descents(seen)[0]))
    with pytest.raises(InputError, match="takes no action masks"):
        from_sb3(trained("PPO", dummy()), masks=only_descents)
