"""One vector environment over a suite's training scenarios."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from tcas_env import InputError, scenarios, training_env

TRAIN = scenarios("tcas-v3", "train")


def test_each_row_is_its_scenarios_own_vector_environment():
    envs = training_env("tcas-v3", 3 * len(TRAIN))
    parts = [
        gymnasium.make_vec("tcas_env:TCAS/Encounter-v1", 3, autoreset_mode="SameStep", **x.options)
        for x in TRAIN
    ]
    seen, _ = envs.reset(seed=7)
    assert np.array_equal(
        seen, np.vstack([x.reset(seed=7 + 3 * i)[0] for i, x in enumerate(parts)])
    )
    generator, endings = np.random.default_rng(0), 0
    for _ in range(40):
        actions = generator.uniform(-1, 1, (envs.num_envs, 1))
        *ours, infos = envs.step(actions)
        assert ours[0] in envs.observation_space
        for index, part in enumerate(parts):
            rows = infos["scenario"] == index
            *theirs, told = part.step(actions[rows])
            assert all(np.array_equal(a[rows], b) for a, b in zip(ours, theirs, strict=True))
            for seat in ("pilot_0", "pilot_1", "pilot_4"):
                assert infos[f"_{seat}"][rows].all() == (seat in told)
                if seat in told:
                    names = [part.pilot_names[seat][each] for each in told[seat]]
                    assert [envs.pilot_names[each] for each in infos[seat][rows]] == names
            for row in np.flatnonzero(theirs[2]):
                endings += 1
                assert np.array_equal(infos["final_obs"][rows][row], told["final_obs"][row])
                assert (
                    infos["final_info"]["utility"][rows][row] == told["final_info"]["utility"][row]
                )
    assert endings > 10


def test_the_scaled_state_has_one_layout_with_zeros_for_absent_aircraft():
    envs = training_env("tcas-v3", len(TRAIN))
    envs.reset(seed=0)
    states = envs.scaled_state()
    assert all(map(envs.scaled_state_space.contains, states))
    for index, (scenario, state) in enumerate(zip(TRAIN, states, strict=True)):
        env = gymnasium.make("tcas_env:TCAS/Encounter-v1", **scenario.options).unwrapped
        env.reset(seed=index)
        names = env.scaled_state_names
        if scenario.config.aircraft == 2:
            names = [name.replace("intruder_", "intruder_0_") for name in names]
        own = dict(zip(names, env.scaled_state(), strict=True))
        assert list(state) == [own.get(name, 0) for name in envs.scaled_state_names]


def test_gymnasiums_wrappers_and_other_options_work():
    envs = training_env("tcas-v3", 6, track="pair", actions="discrete")
    assert {each.track for each in envs.scenarios} == {"pair"}
    wrapped = gymnasium.wrappers.vector.DictInfoToList(envs)
    wrapped.reset(seed=0)
    for _ in range(30):
        infos = wrapped.step(wrapped.action_space.sample())[-1]
    assert [each["scenario"] for each in infos] == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize(("suite", "rows", "width"), [("tcas-v2", 7, 28), ("advisor-v2", 13, 16)])
def test_other_suites_have_a_row_for_each_agent_of_their_open_scenarios(suite, rows, width):
    envs = training_env(suite, 6 if suite == "tcas-v2" else 7)
    assert not any(each.held_out for each in envs.scenarios)
    envs.reset(seed=0)
    assert envs.step(envs.action_space.sample())[0].shape == (rows, width)
    assert len(envs.scaled_state()) == rows


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: training_env(scenarios("tcas-v3"), 9), "pair-head-on is held out"),
        (lambda: training_env("tcas-v3", 8), "num_encounters must be .* 9"),
        (lambda: training_env("tcas-v3", 9, track="pairs"), "Did you mean pair"),
        (lambda: training_env("tcas-v3", 9, partner="ignore"), "partner is not an option"),
        (lambda: training_env([TRAIN[0], replace(TRAIN[1], name="pair-late")], 2), "are named"),
        (lambda: training_env(TRAIN[:1], 2).reset(seed=10**12), "reserved"),
        (lambda: training_env(TRAIN[:1], 2).step([0.0]), "1 actions for 2"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
