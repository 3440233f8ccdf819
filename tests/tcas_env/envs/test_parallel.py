import numpy as np
import pytest
from pettingzoo import test as pettingzoo
from pettingzoo.test.state_test import state_test
from scenes import NO_TCAS, play

from tcas_env import InputError, OrderError, encounter_v0

VARIANTS = [
    {},
    {"skip_idle": True},
    {"config": {"control": "continuous"}, "encounters": "all-angles"},
    {"advisor": "search,pilot=obedient", "skip_idle": True},
    {"config": NO_TCAS, "skip_idle": True},
]
STILL = {"pilot_0": 0.0, "pilot_1": 0.0}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("options", VARIANTS)
def test_pettingzoos_own_checks_pass_without_a_warning(options):
    pettingzoo.parallel_api_test(encounter_v0.parallel_env(**options))
    pettingzoo.api_test(encounter_v0.env(**options))
    pettingzoo.parallel_seed_test(lambda: encounter_v0.parallel_env(**options))
    pettingzoo.seed_test(lambda: encounter_v0.env(**options))
    state_test(encounter_v0.env(**options), encounter_v0.parallel_env(**options))


def test_pettingzoos_render_and_max_cycles_checks_pass():
    pettingzoo.render_test(encounter_v0.env)
    pettingzoo.max_cycles_test(encounter_v0)


@pytest.mark.parametrize("scale", [10, 1000])
@pytest.mark.parametrize("turns", ["off", "maintain"])
def test_every_observation_and_state_is_inside_its_space_under_heavy_noise(scale, turns):
    config = {"noise.pilot_scale": scale, "noise.tcas_scale": scale, "horizontal.advisor": turns}
    env = encounter_v0.parallel_env(config, "all-angles")
    env.action_space("pilot_0").seed(0)
    for episode in range(30):
        seen, _ = play(env, lambda *_: env.action_space("pilot_0").sample(), seed=episode)
        for observations in seen:
            for agent, observation in observations.items():
                assert observation.dtype == np.float32
                assert observation in env.observation_space(agent)
        assert env.state() in env.state_space


@pytest.mark.parametrize("reward", ["utility", "welfare"])
def test_infos_keep_their_keys_and_the_reward_is_paid_once_at_the_end(reward):
    env = encounter_v0.parallel_env({"reward": reward})
    history, paid = [env.reset(seed=0)[1]], []
    while env.agents:
        _, rewards, _, _, infos = env.step({"pilot_0": 1, "pilot_1": -1})
        history.append(infos)
        paid.append(rewards["pilot_1"])
    for infos in history:
        for info in infos.values():
            assert info.keys() == history[0]["pilot_0"].keys()
            assert np.isfinite(np.array(list(info.values()), float)).all()
    last = history[-1]["pilot_1"]
    assert last["utility"] == pytest.approx(last["safety"] + last["effort"] + last["obedience"])
    assert paid == [0] * (len(paid) - 1) + [
        last["utility" if reward == "utility" else "welfare_ft"]
    ]


def test_reset_counts_episodes_and_an_option_picks_one():
    env = encounter_v0.parallel_env()
    first = [env.reset(seed=5)[0], env.reset()[0], env.reset()[0]]
    again = [env.reset(seed=5)[0], env.reset(seed=5, options={"episode": 1})[0], env.reset()[0]]
    np.testing.assert_equal(first, again)
    assert len({each["pilot_0"].tobytes() for each in first}) == 3


@pytest.mark.parametrize("render_mode", [None, "rgb_array"])
def test_skip_idle_stops_only_where_someone_may_move_and_changes_no_outcome(render_mode):
    skipping = encounter_v0.parallel_env(skip_idle=True, render_mode=render_mode)
    for seed in range(10):
        seen, infos = play(skipping, lambda agent, o: o[0], seed=seed)
        assert infos == play(encounter_v0.parallel_env(), lambda agent, o: o[0], seed=seed)[1]
        assert len(seen) <= 3
        assert all(any(skipping.decode(o)["can_move"] for o in each.values()) for each in seen[:-1])


def test_lists_scalars_and_values_out_of_range_are_taken():
    env = encounter_v0.parallel_env(skip_idle=True)
    forms = [np.ones(1, np.float32), [1.0], (1,), 1, np.array(1.0), np.float64(7), [np.inf], 1e300]
    outcomes = [play(env, lambda *_, form=form: form, seed=0)[1] for form in forms]
    assert all(outcome == outcomes[0] for outcome in outcomes)


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({"pilot_0": 0, "pilot_1": [np.nan]}, "action of pilot_1 is NaN"),
        ({"pilot_0": [0, 0], "pilot_1": 0}, r"pilot_0 is of shape \(2,\).*turns are off"),
        ({"pilot_0": [[0]], "pilot_1": 0}, r"pilot_0 is of shape \(1, 1\)"),
        ({"pilot_0": "up", "pilot_1": 0}, "pilot_0 is 'up'"),
        ({"pilot_0": None, "pilot_1": 0}, "pilot_0 is None"),
        ({"pilot_0": 0}, "No action for pilot_1"),
        (STILL | {"pilot_2": 0}, "pilot_2 is not an agent"),
        ([0, 0], "takes a dict"),
    ],
)
def test_bad_actions_are_named_and_leave_the_encounter_as_it_was(actions, message):
    env = encounter_v0.parallel_env()
    env.reset(seed=0)
    before = env.state()
    with pytest.raises(InputError, match=message):
        env.step(actions)
    np.testing.assert_array_equal(env.state(), before)


def test_a_one_part_action_is_refused_with_turns_on():
    env = encounter_v0.parallel_env(advisor="maintain")
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"shape \(2,\): turns are on"):
        env.step(STILL)


def test_a_step_before_reset_or_after_the_end_is_an_error():
    env = encounter_v0.parallel_env(max_cycles=1)
    with pytest.raises(OrderError, match="before reset"):
        env.step(STILL)
    env.reset(seed=0)
    env.step(STILL)
    with pytest.raises(OrderError, match="after the encounter ended"):
        env.step(STILL)


def test_the_aec_form_plays_the_same_episode_and_checks_each_action_in_its_turn():
    env = encounter_v0.env()
    with pytest.raises(OrderError):
        env.step(0)
    env.reset(seed=4)
    with pytest.raises(InputError, match="pilot_0 is NaN"):
        env.step([np.nan])
    assert len(env.state()) == len(env.state_names)
    last = {}
    for agent in env.agent_iter():
        observation, reward, terminated, truncated, _ = env.last()
        last[agent] = reward
        env.step(None if terminated or truncated else observation[:1])
    _, infos = play(encounter_v0.parallel_env(), lambda agent, o: o[:1], seed=4)
    assert last == {agent: info["utility"] for agent, info in infos.items()}
    with pytest.raises(OrderError):
        env.step(None)
