"""Discrete actions, the NMAC penalty and the cost."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import api_test, parallel_api_test

from tcas_env import DiscreteMoves, InputError, Model, encounter_v0, evaluate

ENV_ID = "tcas_env:TCAS/Encounter-v0"
KEEP, FOLLOW = 0, 1
GAMES = {
    "once": {},
    "continuous": {"config": {"control": "continuous"}},
    "turns": {"advisor": "maintain"},
    "sequential": {"config": "sequential", "encounters": "all-angles"},
}
every_game = pytest.mark.parametrize("options", GAMES.values(), ids=GAMES)


def last_steps(env, act, episodes):
    """The rewards and infos that end each episode of seed 0 in the parallel environment."""
    for episode in range(episodes):
        observations, _ = env.reset(seed=0, options={"episode": episode})
        while env.agents:
            step = env.step({agent: act(seen) for agent, seen in observations.items()})
            observations = step[0]
        yield step[1]["pilot_0"], step[-1]["pilot_0"]


@every_game
@pytest.mark.parametrize(("index", "pilot"), [(KEEP, "ignore"), (FOLLOW, "obedient")])
def test_keep_is_the_pilot_who_ignores_and_follow_the_obedient_one(options, index, pilot):
    env = encounter_v0.parallel_env(actions="discrete", skip_idle=True, **options)
    rewards = [reward for reward, _ in last_steps(env, lambda _: index, 12)]
    assert rewards == evaluate(pilot, 12, **options).table["utility_0"].tolist()


def test_the_set_moves_hold_every_advised_rate_and_turn_and_the_extremes():
    model = Model({"tcas.rate_fps": 20, "tcas.strong_rate_fps": 37, "horizontal.advisor": "search"})
    moves = {tuple(move) for move in DiscreteMoves.of(model.config).set_moves}
    rates = [*model.advisories_fps, -50, 50]
    assert {(rate, turn) for rate in rates for turn in np.radians(model.turns_dps)} <= moves


def test_a_set_move_is_flown_as_its_name_says():
    env = gymnasium.make(ENV_ID, actions="discrete", config="sequential", partner="obedient")
    for index, name in list(enumerate(env.unwrapped.moves.names))[2:]:
        env.reset(seed=0)
        flown_fps = env.unwrapped.decode(env.step(index)[0])["commanded_rate_fps"]
        assert flown_fps == pytest.approx(float(name.removesuffix(" ft/s")), abs=0.05)


def test_keep_holds_a_move_exactly_until_the_advisory_clears():
    moves = DiscreteMoves.of("sequential")

    def pilot(seen):
        return moves(np.where(Model.decode(seen)["has_moved"], KEEP, 9), seen)

    events = evaluate(pilot, 20, config="sequential").events.query("kind == 'move'")
    assert len(events) == 40
    np.testing.assert_allclose(events["move_fps"], 25 / 3, rtol=1e-6)


@every_game
def test_a_policy_behind_discrete_moves_flies_in_the_harness_as_in_the_environment(options):
    env = encounter_v0.parallel_env(actions="discrete", **options)

    def choose(seen):
        return np.abs(1e4 * seen[..., 2]).astype(int) % len(env.moves)

    table = evaluate(lambda seen: env.moves(choose(seen), seen), 6, **options).table
    assert [reward for reward, _ in last_steps(env, choose, 6)] == table["utility_0"].tolist()


@pytest.mark.parametrize("config", [None, "sequential"])
def test_the_checkers_pass_with_discrete_actions(config):
    options = {"actions": "discrete", "config": config}
    check_env(gymnasium.make(ENV_ID, **options).unwrapped, skip_render_check=True)
    parallel_api_test(encounter_v0.parallel_env(**options), 100)
    api_test(encounter_v0.env(**options), 100)


def test_the_vector_environment_equals_single_ones():
    options = {"actions": "discrete", "config": "sequential", "nmac_penalty": 7}
    ours = gymnasium.make_vec(ENV_ID, 3, partner="ignore", **options)
    theirs = gymnasium.make_vec(ENV_ID, 3, "sync", partner="ignore", **options)
    assert ours.action_space == theirs.action_space
    assert data_equivalence(ours.reset(seed=0), theirs.reset(seed=0), exact=True)
    for actions in np.random.default_rng(0).integers(15, size=(90, 3)):
        assert data_equivalence(ours.step(actions), theirs.step(actions), exact=True)


@pytest.mark.parametrize("action", [15, -1, 0.5, np.nan, np.inf, "follow", [1, 2], None, True])
def test_an_action_that_is_no_index_is_refused(action):
    parallel, aec = (
        make(actions="discrete") for make in (encounter_v0.parallel_env, encounter_v0.env)
    )
    single = gymnasium.make(ENV_ID, actions="discrete").unwrapped
    vector = gymnasium.make_vec(ENV_ID, 2, actions="discrete")
    for env, given in [
        (parallel, {"pilot_0": 0, "pilot_1": action}),
        (aec, action),
        (single, action),
        (vector, [action, action]),
    ]:
        env.reset(seed=0)
        with pytest.raises(InputError, match="a discrete action is a whole number from 0 to 14"):
            env.step(given)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"actions": "descrete"}, "Did you mean discrete"),
        ({"nmac_penalty": -1}, "nmac_penalty must be a number from 0"),
        ({"nmac_penalty": np.nan}, "nmac_penalty must be a number from 0"),
    ],
)
def test_bad_arguments_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        encounter_v0.parallel_env(**options)


@pytest.mark.parametrize("config", [None, "sequential", {"reward": "welfare"}])
def test_the_penalty_comes_off_the_reward_at_an_nmac_and_leaves_the_utility(config):
    options = {"config": config, "actions": "discrete", "nmac_penalty": 300}
    table = evaluate("ignore", 60, config=config).table
    assert 0 < table["nmac"].sum() < 60
    paid = table["welfare_ft" if config == {"reward": "welfare"} else "utility_0"]

    single, singles = gymnasium.make(ENV_ID, partner="ignore", **options), []
    for episode in range(60):
        single.reset(seed=0, options={"episode": episode})
        while not (step := single.step(KEEP))[2]:
            assert step[1] == step[-1]["cost"] == 0
        singles.append((step[1], step[-1]))
    both = encounter_v0.parallel_env(skip_idle=True, **options)
    for ends in (singles, list(last_steps(both, lambda _: KEEP, 60))):
        assert [reward for reward, _ in ends] == list(paid - 300 * table["nmac"])
        assert [info["cost"] for _, info in ends] == list(1.0 * table["nmac"])
        assert [info["utility"] for _, info in ends] == list(table["utility_0"])
