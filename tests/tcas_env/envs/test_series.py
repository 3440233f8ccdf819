"""A series in every form of the environments gives the rows of the harness."""

from functools import cache, partial

import gymnasium
import numpy as np
import pytest
from extras import need

from tcas_env import InputError, Model, advisor_v0, advisor_v1, encounter_v0, encounter_v1, evaluate

PILOT_ID, ADVISOR_ID = "tcas_env:TCAS/Encounter-v1", "tcas_env:TCAS/Advisor-v1"
MEETINGS, EPISODES = 3, 24
CONFIG = {"preset": "cockpit", "meetings": MEETINGS}
# In some of these encounters nobody is advised, and in some only one pilot is.
WORLD = {
    "config": CONFIG,
    "encounters": "all-angles,horizontal_miss_sigma_ft=3000,vertical_miss_sigma_ft=500",
}


class Remembering:
    """A pilot whose move depends on everything that it has been shown."""

    def __init__(self, **declared):
        vars(self).update(declared)

    def initial_state(self, count):
        return np.zeros(count)

    def act(self, observations, state):
        state = state + observations.sum(axis=1, dtype=np.float64)
        return self.choose(observations, state), state

    def choose(self, observations, state):
        return np.sin(state).astype(np.float32)


class RememberingUnit(Remembering):
    def choose(self, observations, state):
        return (state / 20).astype(int) % 7


class Loop:
    """Calls a policy for one agent, as a user's training loop does, and collects the outcomes."""

    def __init__(self, policy):
        self.policy, self.rows = policy, []
        self.start()

    def start(self):
        self.state = self.policy.initial_state(1)

    def act(self, observation):
        action, self.state = self.policy.act(observation[None], self.state)
        return action[0]

    def note(self, reward, is_over, info):
        if info["meeting_ended"]:
            self.rows.append(info | {"reward": reward})
        elif "utility" in info:
            assert reward == 0
        assert is_over == (info["meeting_ended"] and info["meeting"] == MEETINGS - 1)
        if is_over:
            self.start()


def single(env, loop):
    seen, _ = env.reset(seed=0)
    while len(loop.rows) < EPISODES:
        seen, reward, terminated, _, info = env.step(loop.act(seen))
        loop.note(reward, terminated, info)
        if terminated:
            seen, _ = env.reset()


def vector(envs, loop):
    seen, is_resetting = envs.reset(seed=0)[0], False
    while len(loop.rows) < EPISODES:
        if is_resetting:
            seen = envs.step(envs.action_space.sample())[0]
        seen, rewards, terminated, _, infos = envs.step(np.full(2, loop.act(seen[0])))
        is_replaced = terminated[0] and "final_info" in infos
        finals = infos.pop("final_info", None)
        told = finals if is_replaced else infos
        loop.note(rewards[0], terminated[0], {key: each[0] for key, each in told.items()})
        is_resetting = terminated[0] and not is_replaced


def stable_baselines(envs, *loops):
    envs.seed(0)
    seen = envs.reset()
    while len(loops[0].rows) < EPISODES:
        seen, *results = envs.step(np.array(list(map(Loop.act, loops, seen))))
        for loop, *result in zip(loops, *results, strict=True):
            loop.note(*result)


def parallel(env, *loops):
    seen, _ = env.reset(seed=0)
    agents = dict(zip(env.possible_agents, loops, strict=True))
    while len(loops[0].rows) < EPISODES:
        actions = {agent: loop.act(seen[agent]) for agent, loop in agents.items()}
        seen, rewards, terminated, _, infos = env.step(actions)
        for agent, loop in agents.items():
            loop.note(rewards[agent], terminated[agent], infos[agent])
        if not env.agents:
            seen, _ = env.reset()


def aec(env, *loops):
    agents = dict(zip(env.possible_agents, loops, strict=True))
    for series in range(EPISODES // MEETINGS):
        env.reset(seed=0, options={"episode": MEETINGS * series})
        for agent in env.agent_iter():
            seen, reward, terminated, _, info = env.last()
            agents[agent].note(reward, terminated, info)
            env.step(None if terminated else agents[agent].act(seen))


def by_agent(envs, *loops):
    seen, _ = envs.reset(seed=0)
    agents = dict(zip(envs.possible_agents, loops, strict=True))
    while len(loops[0].rows) < EPISODES:
        actions = {agent: [loop.act(seen[agent][0])] for agent, loop in agents.items()}
        seen, rewards, terminated, _, infos = envs.step(actions)
        for agent, loop in agents.items():
            told = {key: each[0] for key, each in infos[agent].items()}
            loop.note(rewards[agent][0], terminated[agent][0], told)
        if terminated[agent][0]:
            seen, _ = envs.reset()


def sb3(name):
    return lambda **options: getattr(need("tcas_env.envs.sb3"), name)(1, version=1, **options)


def one_seat(name, sb3_name):
    return {
        "make": (partial(gymnasium.make, name), single),
        "NextStep": (partial(gymnasium.make_vec, name, 2), vector),
        "SameStep": (partial(gymnasium.make_vec, name, 2, autoreset_mode="SameStep"), vector),
        "sb3": (sb3(sb3_name), stable_baselines),
        "version 0": (partial(gymnasium.make, name.replace("v1", "v0")), single),
    }


def both_seats(module, old, sb3_name):
    return {
        "parallel": (module.parallel_env, parallel),
        "aec": (module.env, aec),
        "vector_env": (module.vector_env, by_agent),
        "sb3": (sb3(sb3_name), stable_baselines),
        "version 0": (old.parallel_env, parallel),
    }


def each_of(forms):
    return pytest.mark.parametrize(("make", "play"), forms.values(), ids=forms)


def assert_rows(loop, table, seat, own):
    columns = {key: key for key in ("series", "meeting", "nmac", "least_distance_ft")}
    columns |= {"episode_number": "episode", "time_s": "duration_s", own: f"{own}_{seat}"}
    for key, column in columns.items():
        assert [row[key] for row in loop.rows] == table[column].tolist(), key
    if own == "utility":
        rewards = [row["reward"] for row in loop.rows]
        np.testing.assert_allclose(rewards, table[f"utility_{seat}"] - 100 * table["nmac"], 1e-6)


@cache
def beside_itself(**declared):
    return evaluate(Remembering(**declared), EPISODES, **WORLD).table


def test_the_encounters_of_these_tests_have_every_kind_of_idle_meeting():
    idle = beside_itself().query("meeting < 2")[["move_fps_0", "move_fps_1"]].isna()
    assert set(idle.sum(axis=1)) == {0, 1, 2}


@pytest.mark.parametrize("skip_idle", [True, False])
@each_of(one_seat(PILOT_ID, "EncounterVecEnv"))
def test_a_pilot_and_a_partner_with_memory_fly_the_harnesss_rows(make, play, skip_idle):
    policy = Remembering(sees_idle_steps=not skip_idle)
    loop = Loop(policy)
    play(make(partner=policy, skip_idle=skip_idle, nmac_penalty=100, **WORLD), loop)
    assert_rows(loop, beside_itself(sees_idle_steps=not skip_idle), 0, "utility")


@pytest.mark.parametrize("skip_idle", [True, False])
@each_of(both_seats(encounter_v1, encounter_v0, "SelfPlayVecEnv"))
def test_two_pilots_with_memory_fly_the_harnesss_rows(make, play, skip_idle):
    declared = {"sees_partner_steps" if skip_idle else "sees_idle_steps": True}
    loops = [Loop(Remembering()) for _ in range(2)]
    play(make(skip_idle=skip_idle, nmac_penalty=100, **WORLD), *loops)
    for seat, loop in enumerate(loops):
        assert_rows(loop, beside_itself(**declared), seat, "utility")


def test_a_population_keeps_its_pilot_for_the_series_as_in_the_harness():
    env, loop = gymnasium.make(PILOT_ID, nmac_penalty=100, seat=1, **WORLD), Loop(Remembering())
    single(env, loop)
    table = evaluate(["population", Remembering()], EPISODES, **WORLD).table
    assert_rows(loop, table, 1, "utility")
    names = [env.unwrapped.pilot_names["pilot_0"][row["pilot_0"]] for row in loop.rows]
    assert names == table["pilot_0"].tolist()


@cache
def advised(sees_meetings):
    advisor = RememberingUnit(sees_meetings=sees_meetings)
    return evaluate("obedient", EPISODES, advisor=advisor, **WORLD).table


@each_of(one_seat(ADVISOR_ID, "AdvisorVecEnv"))
def test_a_unit_beside_an_advisor_that_sees_meetings_gives_the_harnesss_rows(make, play):
    policy = RememberingUnit(sees_meetings=True)
    loop = Loop(policy)
    play(make(pilots="obedient", advisor=policy, **WORLD), loop)
    assert_rows(loop, advised(True), 0, "deviation_ft")


@each_of(both_seats(advisor_v1, advisor_v0, "AdvisorVecEnv"))
def test_two_units_with_memory_give_the_harnesss_rows(make, play):
    loops = [Loop(RememberingUnit()) for _ in range(2)]
    play(make(pilots="obedient", **WORLD), *loops)
    for seat, loop in enumerate(loops):
        assert_rows(loop, advised(True), seat, "deviation_ft")


def test_any_other_advisor_flies_a_series_as_it_flies_single_encounters():
    alone = evaluate(
        "obedient", EPISODES, advisor=RememberingUnit(), **WORLD | {"config": "cockpit"}
    )
    assert advised(False)["least_distance_ft"].equals(alone.table["least_distance_ft"])
    assert not advised(True)["least_distance_ft"].equals(alone.table["least_distance_ft"])


def test_a_unit_sees_when_a_meeting_begins_and_the_weight_is_that_of_the_outcome():
    env = gymnasium.make(ADVISOR_ID, config=CONFIG, pilots="obedient")
    (seen, info), terminated, weights = env.reset(seed=0), False, []
    assert seen.shape == (18,)
    assert Model.decode(seen)["new_meeting"]
    while not terminated:
        seen, _, terminated, _, info = env.step(info["tcas_ii_action"])
        begins = info["meeting_ended"] and not terminated
        assert Model.decode(seen)["new_meeting"] == begins
        assert Model.decode(seen)["meeting"] == info["meeting"] + begins
        weights += [info["weight"]] * info["meeting_ended"]
    table = evaluate("obedient", MEETINGS, config=CONFIG, encounters="mixed-traffic").table
    assert weights == table["weight"].tolist()
    assert gymnasium.make(ADVISOR_ID).observation_space.shape == (16,)


def test_a_reset_in_the_middle_of_a_series_starts_the_next_one():
    env = gymnasium.make(PILOT_ID, config=CONFIG)
    info = env.reset(seed=0)[1]
    while info["meeting"] == 0:
        info = env.step([0.0])[-1]
    assert env.reset()[1]["episode_number"] == MEETINGS


@pytest.mark.parametrize(
    "make", [encounter_v1.env, advisor_v1.parallel_env, encounter_v1.vector_env]
)
def test_a_start_that_would_split_a_series_is_refused(make):
    with pytest.raises(InputError, match=r"episode 7 would split a series of 3.*such as 6"):
        make(config=CONFIG).reset(seed=0, options={"episode": 7})


@pytest.mark.slow
@pytest.mark.parametrize("name", [PILOT_ID, ADVISOR_ID])
def test_a_series_is_drawn_through_its_meetings_with_the_same_results(name):
    def rewards_and_last_frame(render_mode):
        env = gymnasium.make(name, config={"meetings": 2}, render_mode=render_mode)
        env.reset(seed=0)
        steps = [env.step(np.zeros_like(env.action_space.sample()))]
        while not steps[-1][2]:
            steps.append(env.step(np.zeros_like(env.action_space.sample())))
        return [step[1] for step in steps], render_mode and env.render()

    rewards, frame = rewards_and_last_frame("rgb_array")
    assert rewards == rewards_and_last_frame(None)[0]
    assert frame.std() > 0
