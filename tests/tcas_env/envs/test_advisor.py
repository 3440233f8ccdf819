"""`advisor_v0` and `TCAS/Advisor-v0`, against the harness and the libraries' checkers."""

import pickle
from copy import deepcopy
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from rows import assert_equals_parallel_environments

from tcas_env import InputError, advisor_v0, evaluate
from tcas_env.advisors import ADVISORIES, action_masks, decode_tracks
from tcas_env.harness.table import tabulate
from tcas_env.model.streams import Purpose, branches, episode_keys
from tcas_env.sources import HeadOn

ENV_ID = "tcas_env:TCAS/Advisor-v0"
LOW = "mixed-traffic,conflicts=true,altitude_ft=[1000,1800]"
UNEQUIPPED = {"preset": "sequential", "tcas.equipped": (True, False)}


def erratic(observations):
    """Any advisory, allowed or not, that hangs on every entry that it sees."""
    digits = np.abs(1e5 * observations.astype(float)).astype(int).sum(axis=-1)
    seen = decode_tracks(observations)
    standing = np.where(seen["advisory_sense"] > 0, 2, 5) * (seen["advisory_sense"] != 0)
    return np.where(digits % 5 == 0, digits // 5 % 7, standing)


class Remembering:
    """Its answer hangs on all that it has seen, and so on how often it was asked."""

    def initial_state(self, count):
        return np.zeros((count, 1))

    def act(self, observations, state):
        state = state + observations[:, :1]
        return (erratic(observations) + (state[:, 0] * 1e3).astype(int) % 9 // 8) % 7, state


def fly(envs, choose, count):
    """The table of the first episodes of seed 0, and each one's rewards and infos at each step."""
    first = {"seed": [0] * count, "options": {"episode": list(range(count))}}
    observations, infos = envs.reset(**first)
    simulation, steps = envs._episodes.simulation, []
    # With no restart, the simulation ends up holding every result.
    step = envs._episodes.step
    envs._episodes.step = lambda actions, due: step(actions)
    while len(simulation.flying(simulation.rows)):
        observations, rewards, *_, infos = envs.step(choose(observations, infos))
        steps.append((rewards, infos))
    keys = branches(episode_keys(0, simulation.episodes), Purpose.GEOMETRY)
    encounters = simulation.world.source.draw(keys, simulation.episodes)
    return tabulate(simulation, encounters).to_pandas(), steps


def copy_tcas_ii(_, infos):
    return {agent: info["tcas_ii_action"] for agent, info in infos.items()}


def harness(count, pilots="level-2", config="sequential", encounters="mixed-traffic", **options):
    return evaluate(pilots, count, config=config, encounters=encounters, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"pilots": "obedient", "encounters": LOW},
        {"pilots": ["level-1", {"ignore": 1, "obedient": 1}], "encounters": "all-angles"},
        {"config": UNEQUIPPED},
        {"config": {"preset": "sequential", "tcas.equipped": (False, True)}},
    ],
)
def test_the_actions_of_tcas_ii_give_the_harnesss_rows(options):
    table, _ = fly(advisor_v0.vector_env(400, **options), copy_tcas_ii, 400)
    assert table.equals(harness(400, **options).table)
    assert table["revised"].any()


def test_the_advisories_in_a_runs_events_give_its_rows_and_are_the_actions_of_tcas_ii():
    results, env = (
        harness(25, encounters="all-angles"),
        advisor_v0.parallel_env(encounters="all-angles"),
    )
    said = results.events.query("kind == 'advisory'")
    assert said.groupby("episode").size().max() > 4
    for row in results.table.itertuples():
        changes = {
            (each.time_s, f"tcas_{each.seat}"): abs(each.sense)
            * ((1 if each.sense > 0 else 4) + [0, 25, 42].index(each.least_rate_fps))
            for each in said[said["episode"] == row.episode].itertuples()
        }
        _, infos = env.reset(seed=0, options={"episode": row.episode})
        actions = dict.fromkeys(env.agents, 0)
        for second in range(int(row.duration_s)):
            actions = {agent: changes.get((second, agent), actions[agent]) for agent in actions}
            assert actions == copy_tcas_ii(None, infos)
            infos = env.step(actions)[-1]
        assert not env.agents
        assert infos["tcas_1"]["welfare_ft"] == row.welfare_ft
        assert infos["tcas_1"]["deviation_ft"] == row.deviation_ft_1


def test_tcas_ii_in_one_seat_beside_itself_gives_the_harnesss_rows():
    envs = gymnasium.make_vec(ENV_ID, 200)
    table, _ = fly(envs, lambda _, infos: infos["tcas_ii_action"], 200)
    assert table.equals(harness(200).table)


@pytest.mark.slow
@pytest.mark.parametrize("encounters", ["mixed-traffic", LOW])
def test_a_policy_with_memory_gets_the_rows_that_the_harness_gives_it(encounters):
    policy, options = Remembering(), {"pilots": "level-1", "encounters": encounters}
    states = dict.fromkeys(["tcas_0", "tcas_1"], policy.initial_state(60))

    def choose(observations, _):
        actions = {}
        for agent, seen in observations.items():
            actions[agent], states[agent] = policy.act(seen, states[agent])
        return actions

    expected = harness(60, advisor=policy, **options).table
    assert fly(advisor_v0.vector_env(60, **options), choose, 60)[0].equals(expected)

    states = {"tcas_0": policy.initial_state(60)}
    one_seat = gymnasium.make_vec(ENV_ID, 60, advisor=policy, **options)
    table, _ = fly(one_seat, lambda seen, _: choose({"tcas_0": seen}, None)["tcas_0"], 60)
    assert table.equals(expected)


def test_each_part_of_the_reward_is_its_weight_times_the_harnesss_events_at_their_step():
    prices = {
        "nmac": 7,
        "alert": 0.3,
        "reversal": 0.11,
        "strengthening": 0.05,
        "deviation_ft": 1e-3,
    }
    envs = advisor_v0.vector_env(200, pilots="level-1", config={"advisor_reward": prices})
    _, steps = fly(envs, lambda seen, _: {agent: erratic(seen[agent]) for agent in seen}, 200)
    results = harness(200, "level-1", advisor=erratic)
    table, said = results.table, results.events.query("kind == 'advisory'")

    counts = {name: np.zeros((len(steps), 200)) for name in list(prices)[:4]}
    counts["nmac"][table["duration_s"].astype(int) - 1, table["episode"]] = table["nmac"]
    before = said.groupby(["episode", "seat"])[["sense", "least_rate_fps"]].shift(fill_value=0)
    turn = said["sense"] * before["sense"]
    for name, happens in {
        "alert": before["sense"] == 0,
        "reversal": turn < 0,
        "strengthening": (turn > 0) & (said["least_rate_fps"] > before["least_rate_fps"]),
    }.items():
        np.add.at(counts[name], (said["time_s"].astype(int), said["episode"]), happens)

    def paid(name):
        return np.array([infos["tcas_1"][f"reward_{name}"] for _, infos in steps])

    weights = table["weight"].to_numpy()
    for name, count in counts.items():
        assert count.any()
        np.testing.assert_allclose(paid(name), -prices[name] * count * weights, err_msg=name)
    deviation_ft = table["deviation_ft_0"] + table["deviation_ft_1"]
    np.testing.assert_allclose(paid("deviation").sum(axis=0), -1e-3 * deviation_ft * weights)
    total = sum(map(paid, [*counts, "deviation"]))
    for agent in envs.agents:
        np.testing.assert_allclose([rewards[agent] for rewards, _ in steps], total)
    np.testing.assert_array_equal([infos["tcas_0"]["cost"] for _, infos in steps], counts["nmac"])


def test_at_the_default_weights_tcas_ii_beats_silence_and_alerting_at_once():
    def silent(observations, _):
        return {agent: np.zeros(len(seen), int) for agent, seen in observations.items()}

    def away(seen):
        sense = np.where(seen["advisory_sense"], seen["advisory_sense"], -seen["intruder_above_ft"])
        return np.where(sense > 0, 2, 5)

    def at_once(observations, _):
        return {agent: away(decode_tracks(seen)) for agent, seen in observations.items()}

    def returns(choose):
        _, steps = fly(advisor_v0.vector_env(1500, pilots="obedient"), choose, 1500)
        return sum(rewards["tcas_0"] for rewards, _ in steps)

    ours = returns(copy_tcas_ii)
    for gain in (ours - returns(silent), ours - returns(at_once)):
        assert gain.mean() > 4 * gain.std() / np.sqrt(len(gain))


class Level:
    """Head-on in level flight at exactly this altitude."""

    name = "level"

    def __init__(self, altitude_ft):
        self.altitude_ft = altitude_ft

    def draw(self, keys, episodes):
        encounters = HeadOn().draw(keys, episodes)
        states = encounters.states.copy()
        states[..., 2], states[..., 5] = self.altitude_ft, 0
        return replace(encounters, states=states)


@pytest.mark.parametrize(
    ("altitude_ft", "as_first", "as_later"),
    [
        (999.99, [0, 0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0, 0]),
        (1000, [0, 1, 2, 2, 4, 4, 4], [0, 1, 2, 3, 4, 4, 4]),
        (1099.99, [0, 1, 2, 2, 4, 4, 4], [0, 1, 2, 3, 4, 4, 4]),
        (1100, [0, 1, 2, 2, 4, 5, 5], [0, 1, 2, 3, 4, 5, 5]),
        (1549.99, [0, 1, 2, 2, 4, 5, 5], [0, 1, 2, 3, 4, 5, 5]),
        (1550, [0, 1, 2, 2, 4, 5, 5], [0, 1, 2, 3, 4, 5, 6]),
        (30_000, [0, 1, 2, 2, 4, 5, 5], [0, 1, 2, 3, 4, 5, 6]),
    ],
)
def test_a_masked_action_is_flown_as_the_nearest_allowed_one(altitude_ft, as_first, as_later):
    envs = gymnasium.make_vec(ENV_ID, 7, config=UNEQUIPPED, encounters=Level(altitude_ft))
    for earlier, expected in ((0, as_first), (1, as_later)):
        envs.reset(seed=0)
        observations, *_, infos = envs.step(np.full(7, earlier))
        for masks in (infos["action_mask"], envs.action_masks(), action_masks(observations)):
            np.testing.assert_array_equal(masks, [np.equal(expected, range(7))] * 7)
        seen = decode_tracks(envs.step(np.arange(7))[0])
        strengths = np.searchsorted([0, 25, 42], seen["least_rate_fps"])
        flown = np.choose(seen["advisory_sense"].astype(int) + 1, [4, 0, 1]) + strengths
        assert flown.tolist() == expected


def test_the_only_unit_steps_alone_when_the_other_aircraft_is_unequipped():
    for env, action in (
        (advisor_v0.parallel_env(config=UNEQUIPPED, pilots="obedient"), 0),
        (advisor_v0.vector_env(2, config=UNEQUIPPED, pilots="obedient"), np.zeros(2, int)),
    ):
        env.reset(seed=0)
        assert all(list(part) == ["tcas_0"] for part in env.step({"tcas_0": action}))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:max_cycles")
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize(
    "options", [{"pilots": "level-1"}, {"config": UNEQUIPPED, "max_cycles": 9}]
)
def test_each_row_of_the_vector_environment_is_a_parallel_one(mode, options):
    assert_equals_parallel_environments(advisor_v0, mode, 90, options)


@pytest.mark.filterwarnings("ignore:max_episode_steps")
@pytest.mark.parametrize("options", [{}, {"max_episode_steps": 20}])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_make_vec_returns_what_gymnasium_makes_of_single_environments(mode, options):
    options = {"pilots": "obedient", **options}
    ours = gymnasium.make_vec(ENV_ID, 3, autoreset_mode=mode, **options)
    theirs = gymnasium.make_vec(ENV_ID, 3, "sync", {"autoreset_mode": mode}, **options)
    assert data_equivalence(ours.reset(seed=4), theirs.reset(seed=4), exact=True)
    for actions in np.random.default_rng(0).integers(7, size=(100, 3)):
        step = ours.step(actions)
        assert data_equivalence(step, theirs.step(actions), exact=True)
    assert step[-1]["episode_number"].max() > 0


@pytest.mark.filterwarnings("ignore:Observation numpy array is all zeros")
def test_the_checkers_of_pettingzoo_and_gymnasium_pass():
    parallel_api_test(advisor_v0.parallel_env(), 200)
    parallel_seed_test(advisor_v0.parallel_env)
    api_test(advisor_v0.env(), 200)
    check_env(gymnasium.make(ENV_ID).unwrapped, skip_render_check=True)


def test_it_draws_from_the_reset_on():
    env = gymnasium.make(ENV_ID, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    for _ in range(3):
        env.step(ADVISORIES.index("climb"))
    assert (env.render() != first).any()
    env.reset(seed=0)
    np.testing.assert_array_equal(env.render(), first)


@pytest.mark.parametrize("clone", [deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_plays_on_as_the_original_does(clone):
    envs = advisor_v0.vector_env(3)
    _, infos = envs.reset(seed=0)
    for _ in range(30):
        infos = envs.step(copy_tcas_ii(None, infos))[-1]
    copy = clone(envs)
    for _ in range(60):
        actions = copy_tcas_ii(None, infos)
        *_, infos = step = envs.step(actions)
        assert data_equivalence(step, copy.step(actions), exact=True)


def test_new_pilots_fly_from_the_next_episode():
    envs = advisor_v0.vector_env(20)
    envs.pilots = "ignore"
    table, expected = fly(envs, copy_tcas_ii, 20)[0], harness(20, "ignore").table
    as_text = {"pilot_0": str, "pilot_1": str}  # the categories still list the former pilots
    assert table.astype(as_text).equals(expected.astype(as_text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"config": "boston"}, "only in the sequential game"),
        ({"config": {"reward": "welfare"}}, "set advisor_reward"),
        ({"config": {"advisor_reward.alarm": 1}}, "Did you mean advisor_reward.alert"),
        ({"config": {"tcas.equipped": (False, True)}}, "no tcas_0 to play"),
        ({"pilots": ["obedient"] * 3}, "one pilot for both seats, or two"),
        ({"advisor": "mini-tcas"}, "belongs to the one-shot game"),
    ],
)
def test_bad_arguments_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(ENV_ID, **options)


@pytest.mark.parametrize("action", [7, -1, 1.5, np.nan, "climb"])
def test_an_action_that_is_no_advisory_is_refused_and_nothing_is_lost(action):
    env = advisor_v0.parallel_env()
    env.reset(seed=0)
    untouched, good = deepcopy(env), {"tcas_0": 2, "tcas_1": 5}
    with pytest.raises(InputError, match=r"tcas_1 is .* an advisory is a whole number from 0 to 6"):
        env.step({"tcas_0": 4, "tcas_1": action})
    assert data_equivalence(env.step(good), untouched.step(good), exact=True)
