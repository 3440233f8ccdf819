import copy
import pickle
from collections import namedtuple

import gymnasium
import numpy as np
import pandas as pd
import pytest
from cloudpickle import dumps
from extras import need

from tcas_agents import SearchAdvisor
from tcas_env import (
    InputError,
    Model,
    PolicyError,
    Replay,
    benchmark,
    compare,
    encounter_v0,
    evaluate,
    per_episode,
)

CONTINUOUS = {"control": "continuous"}
ENV = "tcas_env:TCAS/Encounter-v0"
Parts = namedtuple("Parts", ["total", "more"])


def action_from(total):
    return np.sin(total)


class Sums:
    """Its action depends on every observation that it has been shown, and on their order."""

    def initial_state(self, count):
        return np.zeros(count, int)  # the engine must not round the floats that follow

    def act(self, observations, state):
        state = 0.9 * state + observations.sum(axis=1, dtype=float)
        return action_from(state), state


class SumsEveryStep(Sums):
    sees_idle_steps = True


class Nested:
    def initial_state(self, count):
        return {"parts": Parts(np.zeros((count, 1)), [np.zeros((count, 2, 3))])}

    def act(self, observations, state, seeds):
        total = state["parts"].total
        total *= 0.9
        total += observations.sum(axis=1, dtype=float, keepdims=True)
        return action_from(total), state


def make_sums():
    total = 0.0

    def act(observation):
        nonlocal total
        total = 0.9 * total + observation.sum(dtype=float)
        return action_from(total)

    return act


def plain_loop(episodes, sees_idle_steps):
    """Both utilities of each episode, with a fresh closure in each seat."""
    env, utilities = encounter_v0.parallel_env(CONTINUOUS), []
    for episode in range(episodes):
        seen, infos = env.reset(seed=0, options={"episode": episode})
        pilots = {agent: make_sums() for agent in env.agents}
        while env.agents:
            asked = [a for a in env.agents if sees_idle_steps or infos[a]["can_move"]]
            actions = {a: pilots[a](seen[a]) if a in asked else 0 for a in env.agents}
            seen, rewards, _, _, infos = env.step(actions)
        utilities.append(list(rewards.values()))
    return utilities


FORMS = {
    "array": Sums(),
    "nested": Nested(),
    "per_episode": per_episode(make_sums),
    "idle": SumsEveryStep(),
    "per_episode idle": per_episode(make_sums, sees_idle_steps=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_one_object_in_both_seats_plays_as_two_fresh_policies_in_a_plain_loop(form):
    table = evaluate(FORMS[form], 12, config=CONTINUOUS).table
    assert table[["utility_0", "utility_1"]].to_numpy().tolist() == plain_loop(12, "idle" in form)


def test_a_state_may_be_torch_tensors():
    torch = need("torch")

    class Tensors:
        def initial_state(self, count):
            return torch.zeros(count)

        def act(self, observations, state):
            state = 0.9 * state.double() + torch.from_numpy(observations.sum(axis=1, dtype=float))
            return action_from(state.numpy()), state.requires_grad_()

    table = evaluate(Tensors(), 5, config=CONTINUOUS).table
    assert table[["utility_0", "utility_1"]].to_numpy().tolist() == plain_loop(5, False)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["array", "per_episode idle"])
def test_the_table_is_the_same_for_any_batch_thread_count_or_resumption(form, tmp_path):
    def table(episodes=70, **options):
        return evaluate([FORMS[form], "level-1"], episodes, config=CONTINUOUS, **options).table

    expected = table(batch_size=70, workers=1)
    table(23, out=tmp_path)
    for options in ({"batch_size": 1}, {"batch_size": 9, "workers": 3}, {"record": True}):
        pd.testing.assert_frame_equal(table(**options), expected, check_exact=True)
    pd.testing.assert_frame_equal(table(out=tmp_path), expected, check_exact=True)


@pytest.mark.parametrize("skip_idle", [False, True])
def test_a_partner_in_a_mix_forgets_at_each_autoreset(skip_idle):
    partners = [Sums(), SumsEveryStep(), "obedient"]
    options = {"partner": dict.fromkeys(partners, 1), "config": CONTINUOUS, "skip_idle": skip_idle}
    envs, ends = gymnasium.make_vec(ENV, 3, **options), []
    envs.reset(seed=[4, 4, 4], options={"episode": [0, 10, 20]})
    while len(ends) < 15:
        *_, ended, _, infos = envs.step(np.full(3, 0.5))
        keys = ("partner", "episode_number", "welfare_ft")
        ends += zip(*(infos[key][ended] for key in keys), strict=True)
    tables = [
        evaluate([lambda seen: np.full(len(seen), 0.5), each], 30, 4, config=CONTINUOUS).table
        for each in partners
    ]
    assert {partner for partner, _, _ in ends} == {0, 1, 2}
    for partner, episode, welfare_ft in ends:
        assert tables[partner]["welfare_ft"][episode] == welfare_ft


@pytest.mark.parametrize("form", ["array", "per_episode"])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(dumps(env))])
def test_a_copy_of_an_environment_has_its_own_copy_of_the_partners_memory(form, clone):
    def finish(env):
        while not (result := env.step(0.1))[2]:
            pass
        return result[1]

    partner = {"array": Sums(), "per_episode": per_episode(make_sums)}[form]
    env = gymnasium.make(ENV, partner=partner, config=CONTINUOUS).unwrapped
    env.reset(seed=0)
    for _ in range(8):
        env.step(0.1)
    twin = clone(env)
    assert finish(twin) == finish(env)


def test_comparisons_suites_and_replays_carry_the_state():
    pilots = {"array": Sums(), "closure": per_episode(make_sums)}
    comparison = compare(pilots, 20, config=CONTINUOUS)
    assert comparison.differences()["closure"]["utility"] == {"mean": 0, "low": 0, "high": 0}
    first, second = (benchmark(each, 4).summary()["score"] for each in pilots.values())
    assert first == second
    # A replay is refused unless it ends as the run's row does.
    assert Replay.from_run(comparison.results["array"], 3, pilots=Sums()).picture().any()


class Patient:
    """Mini TCAS, once it has seen a threat three times."""

    def initial_state(self, count):
        return np.zeros(count, int)

    def advise(self, readings, intents, state):
        advised = Model().advise(readings, intents)
        state = state + ~np.isnan(advised)
        return np.where(state >= 3, advised, np.nan), state


def make_patient():
    threats = []

    def advise(reading, intent):
        advised = Model().advise([reading], intent)[0]
        threats.extend([1] * (not np.isnan(advised)))
        return advised if len(threats) >= 3 else np.nan

    return advise


def test_an_advisor_has_a_memory_for_each_unit():
    table = evaluate("obedient", 6, advisor=Patient()).table
    pd.testing.assert_frame_equal(
        table, evaluate("obedient", 6, advisor=per_episode(make_patient)).table
    )
    quiet = {"noise.tcas_scale": 0}
    late, prompt = (
        evaluate("ignore", 20, config=quiet, advisor=a).table for a in (Patient(), None)
    )
    for seat in ("advisory_time_s_0", "advisory_time_s_1"):
        assert (late[seat] - prompt[seat] == 2).all()


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda state: state, "no state in episode 0"),
        (lambda state: (state, None), "no state in episode 0"),
        (lambda state: (state, np.zeros(7)), r"shape \(7,\), which needs a row for each of 1 ep"),
        (lambda state: (state, 3.0), "holds 3.0 where an array should be"),
        (lambda state: (state, np.zeros((1, 2))), r"rows of shape \(2,\), where its initial state"),
        (lambda state: (state, {"a": state}), "dict"),
    ],
)
def test_a_bad_state_names_the_policy_and_the_episode(answer, cause):
    class Broken(Sums):
        def act(self, observations, state):
            return answer(state)

    with pytest.raises(PolicyError, match=cause) as raised:
        evaluate([Broken(), "obedient"], 1)
    assert "Pilot Broken" in str(raised.value)
    assert "episode 0" in str(raised.value)


def test_a_bad_initial_state_and_a_missing_one_are_refused():
    class OneRow(Sums):
        def initial_state(self, count):
            return np.zeros((1, 8))

    with pytest.raises(PolicyError, match=r"OneRow returned a state of shape \(1, 8\).* episode 0"):
        evaluate(OneRow(), 5)
    with pytest.raises(InputError, match="takes a state, but has no initial_state"):
        evaluate(lambda observations, state: None, 5)
    with pytest.raises(InputError, match="idle steps"):
        SearchAdvisor(pilot=SumsEveryStep())


def test_finding_the_failing_row_does_not_advance_a_memory():
    class Counts:
        sees_idle_steps = True

        def initial_state(self, count):
            return np.zeros(count, int)

        def act(self, observations, state, seeds):
            given.append(state.copy())
            state += 1
            if doomed in seeds:
                raise RuntimeError("boom")
            return np.zeros(len(state)), state

    env, given = encounter_v0.parallel_env(), []
    env.reset(seed=0, options={"episode": 11})
    for _ in range(4):
        env.step(dict.fromkeys(env.agents, 0))
    doomed = env.pilot_seed("pilot_0")
    with pytest.raises(PolicyError, match="Counts raised RuntimeError in episode 11: boom"):
        evaluate([Counts(), "ignore"], 16)
    assert len(given) > 5
    assert all((state == 4).all() for state in given[4:])

    def make():
        calls.append(0)
        mine = len(calls) - 1

        def act(observation, seed):
            calls[mine] += 1
            return 1 / (seed != doomed)

        return act

    calls = []
    with pytest.raises(PolicyError, match="ZeroDivisionError in episode 11"):
        evaluate([per_episode(make, sees_idle_steps=True), "ignore"], 16)
    assert calls == [5] * 12 + [4] * 4
