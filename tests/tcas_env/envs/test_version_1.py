"""Version 1 of the environments: its defaults, its time limit, its infos and its threads."""

import copy
import inspect
import multiprocessing
import threading
import tracemalloc
import warnings

import gymnasium
import numpy as np
import pettingzoo
import pytest
from extras import need
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import api_test, max_cycles_test, parallel_api_test, parallel_seed_test
from pettingzoo.test.state_test import test_parallel_env as check_state

from tcas_env import Config, InputError, Model, advisor_v1, encounter_v0, encounter_v1, evaluate
from tcas_env.experiments.suite_scenarios import NMAC_PENALTY
from tcas_env.policies.traits import TRAIT_NAMES

PILOT_ID, ADVISOR_ID = "tcas_env:TCAS/Encounter-v1", "tcas_env:TCAS/Advisor-v1"
SERIES, WORLD = {"meetings": 3}, {"config": "cockpit", "encounters": "all-angles"}
PILOT_FORMS = {
    "parallel": encounter_v1.parallel_env,
    "aec": encounter_v1.env,
    "vector_env": encounter_v1.vector_env,
    "make": lambda **options: gymnasium.make(PILOT_ID, **options).unwrapped,
    "make_vec": lambda **options: gymnasium.make_vec(PILOT_ID, **options),
}
ADVISOR_FORMS = {
    "parallel": advisor_v1.parallel_env,
    "aec": advisor_v1.env,
    "vector_env": advisor_v1.vector_env,
    "make": lambda **options: gymnasium.make(ADVISOR_ID, **options).unwrapped,
    "make_vec": lambda **options: gymnasium.make_vec(ADVISOR_ID, **options),
}


def first_ends(envs, choose):
    """The return and the last infos of episodes 0, 1, ... of seed 0, one in each row."""
    count = envs.num_envs
    seen, infos = envs.reset(seed=[0] * count, options={"episode": list(range(count))})
    returns, lasts, running = np.zeros(count), {}, np.ones(count, bool)
    while running.any():
        seen, rewards, terminated, truncated, infos = envs.step(choose(seen, infos))
        returns += rewards * running
        for key, values in infos.items():
            lasts.setdefault(key, values.copy())[running] = values[running]
        running &= ~(terminated | truncated)
    return returns, lasts


def follow(seen, infos=None):
    return np.nan_to_num(Model.decode(seen)["advisory_fps"]) / 50


def steps_of(envs, count):
    envs.action_space.seed(0)
    return [envs.reset(seed=0), *(envs.step(envs.action_space.sample()) for _ in range(count))]


@pytest.mark.parametrize("make", PILOT_FORMS.values(), ids=PILOT_FORMS)
def test_every_form_for_pilots_has_the_same_defaults(make):
    env = make()
    assert env.config == Config.preset("cockpit")
    assert (env.skip_idle, env.nmac_penalty, env.encounters) == (True, NMAC_PENALTY, "all-angles")
    assert getattr(env, "partner", "population") == "population"
    assert make(config=SERIES).config == Config.preset("cockpit").updated(SERIES)
    assert make(config=None).config == env.config
    with pytest.raises(InputError, match="skip_idle cannot be changed"):
        env.skip_idle = False


@pytest.mark.parametrize("make", ADVISOR_FORMS.values(), ids=ADVISOR_FORMS)
def test_every_form_for_units_has_the_same_defaults(make):
    env = make()
    assert (env.config, env.pilots) == (Config.preset("cockpit"), "population")
    assert make(config=SERIES).config == Config.preset("cockpit").updated(SERIES)


def test_the_signatures_show_the_defaults_and_version_0_keeps_its_own():
    new, old = (inspect.signature(each.parallel_env) for each in (encounter_v1, encounter_v0))
    assert list(new.parameters) == list(old.parameters)
    assert (new.parameters["config"].default, old.parameters["config"].default) == ("cockpit", None)
    assert encounter_v1.parallel_env("sequential").config == Config.preset("sequential")
    with pytest.raises(InputError, match=r"takes no partner.*Encounter-v1"):
        encounter_v1.parallel_env(partner="obedient")


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="PettingZoo 1.26 has no registry")
@pytest.mark.parametrize(("name", "module"), [("Encounter", encounter_v1), ("Advisor", advisor_v1)])
def test_pettingzoos_registry_makes_both_forms(name, module):
    assert type(pettingzoo.make("parallel", f"TCAS/{name}-v1")) is module.parallel_env
    assert type(pettingzoo.make("aec", f"TCAS/{name}-v1")) is module.env


@pytest.mark.parametrize("config", [{}, SERIES])
@pytest.mark.parametrize(
    ("module", "options"),
    [(encounter_v1, {}), (encounter_v1, {"actions": "discrete"}), (advisor_v1, {})],
)
def test_pettingzoos_checks_pass_without_a_warning(module, options, config):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(module.parallel_env(config=config, **options), 300)
        api_test(module.env(config=config, **options), 300)
        parallel_seed_test(lambda: module.parallel_env(config=config, **options))
        check_state(module.parallel_env(config=config, **options))


@pytest.mark.parametrize("module", [encounter_v1, advisor_v1])
def test_pettingzoos_check_of_max_cycles_passes(module):
    class Seeded:
        """The check resets without a seed, and a rare encounter has under four moves."""

        def __getattr__(self, name):
            def make(**options):
                env = getattr(module, name)(**options)
                env.reset(seed=0)
                return env

            return make

    max_cycles_test(Seeded())


@pytest.mark.parametrize("config", [{}, SERIES])
@pytest.mark.parametrize("name", [PILOT_ID, ADVISOR_ID])
def test_gymnasiums_checker_passes_without_a_warning(name, config):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make(name, config=config).unwrapped, skip_render_check=True)


def test_the_default_reward_is_the_benchmarks():
    returns, _ = first_ends(gymnasium.make_vec(PILOT_ID, 400), follow)
    table = evaluate(follow, 400, partner="population", **WORLD).table
    assert table["nmac"].any()
    assert returns.tolist() == (table["utility_0"] - NMAC_PENALTY * table["nmac"]).tolist()


def test_discrete_actions_follow_and_keep_as_the_scripted_pilots_do():
    for index, pilot in enumerate(["ignore", "obedient"]):
        envs = gymnasium.make_vec(PILOT_ID, 50, actions="discrete")
        _, lasts = first_ends(envs, lambda seen, _, index=index: np.full(len(seen), index))
        table = evaluate([pilot, "population"], 50, **WORLD).table
        assert lasts["utility"].tolist() == table["utility_0"].tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["max_cycles", "max_episode_steps"])
def test_the_time_limit_counts_steps_and_what_it_cuts_off_pays_nothing(name):
    unlimited = steps_of(gymnasium.make_vec(PILOT_ID, 3), 4)
    native = steps_of(gymnasium.make_vec(PILOT_ID, 3, **{name: 4}), 12)
    singles = steps_of(gymnasium.make_vec(PILOT_ID, 3, "sync", **{name: 4}), 12)
    assert data_equivalence(native, singles, exact=True)
    seen, rewards, terminated, truncated, infos = native[4]
    assert truncated.all()
    assert not np.any([rewards, terminated, infos["utility"]])
    assert np.array_equal(seen, unlimited[4][0])  # a critic can bootstrap from it
    assert native[5][-1]["episode_number"].tolist() == [1, 1, 1]


def test_two_values_for_the_time_limit_are_refused():
    with pytest.raises(InputError, match="two names for the one time limit"):
        encounter_v1.vector_env(2, max_cycles=5, max_episode_steps=6)


def test_an_encounter_that_runs_out_of_overtime_terminates_and_pays_as_in_the_harness():
    config = {"preset": "cockpit", "separation.overtime_s": 0.0}
    table = evaluate(follow, 40, partner="obedient", **WORLD | {"config": config}).table
    envs = gymnasium.make_vec(PILOT_ID, 40, partner="obedient", config=config, nmac_penalty=0)
    assert table["truncated"].any()
    assert first_ends(envs, follow)[0].tolist() == table["utility_0"].tolist()
    assert not any(step[3].any() for step in steps_of(envs, 60)[1:])


def test_reset_never_returns_an_earlier_outcome():
    env = encounter_v1.parallel_env()
    env.reset(seed=0)
    while env.agents:
        infos = env.step(dict.fromkeys(env.agents, 0.1))[-1]
    assert infos["pilot_0"]["utility"] != 0
    assert env.reset()[1]["pilot_0"]["utility"] == 0


def test_no_form_walks_the_call_stack(monkeypatch):
    envs = gymnasium.make(PILOT_ID, max_episode_steps=5), gymnasium.make_vec(PILOT_ID, 2)
    for form in ("single", "vector"):
        monkeypatch.delattr(f"tcas_env.envs.forms.{form}.resetting_wrappers")
    for env in envs:
        assert np.all(env.reset(seed=0)[1]["episode_number"] == 0)


def test_an_advisor_that_never_clears_pays_for_every_second():
    def never_clear(seen, infos):
        standing = np.where(Model.decode(seen)["advisory_sense"] > 0, 1, 4)
        is_clearing = (infos["tcas_ii_action"] == 0) & (Model.decode(seen)["advisory_sense"] != 0)
        return np.where(is_clearing, standing, infos["tcas_ii_action"])

    free = dict.fromkeys(("nmac", "alert", "reversal", "strengthening", "deviation_ft"), 0.0)
    config = {"advisor_reward": free | {"bonus": 0.0, "advised_s": 1.0}}
    envs = gymnasium.make_vec(ADVISOR_ID, 30, config=config, encounters="head-on")
    table = evaluate("population", 30, config="cockpit").table
    usual, lasts = first_ends(envs, lambda _, infos: infos["tcas_ii_action"])
    assert (-usual).tolist() == (table["advised_s_0"] + table["advised_s_1"]).tolist()
    assert lasts["advised_s"].tolist() == table["advised_s_0"].tolist()
    dearer, lasts = first_ends(envs, never_clear)
    assert (dearer < usual).all()
    assert lasts["advised_s"].tolist() == (lasts["time_s"] - table["advisory_time_s_0"]).tolist()
    assert Config.preset("cockpit").advisor_reward.advised_s > 0


@pytest.mark.parametrize(("name", "seats"), [(PILOT_ID, [1]), (ADVISOR_ID, [0, 1])])
def test_the_infos_name_the_pilots_and_traits_of_the_harnesss_rows(name, seats):
    envs = gymnasium.make_vec(name, 80, encounters="head-on")
    _, infos = envs.reset(seed=[0] * 80, options={"episode": list(range(80))})
    table = evaluate("population", 80, config="cockpit").table
    assert list(envs.pilot_names) == [f"pilot_{seat}" for seat in seats]
    for seat in seats:
        names = np.array(envs.pilot_names[f"pilot_{seat}"])[infos[f"pilot_{seat}"]]
        assert names.tolist() == table[f"pilot_{seat}"].tolist()
        assert len(set(names)) > 4
        for key in (f"trait_{trait}_{seat}" for trait in TRAIT_NAMES):
            assert infos[key].tolist() == table[key].fillna(0).tolist()


@pytest.mark.parametrize("config", ["paper", "sequential", "cockpit"])
def test_version_0_names_its_pilots_in_every_game(config):
    mix = {"obedient": 1, "ignore": 1}
    envs = gymnasium.make_vec("tcas_env:TCAS/Encounter-v0", 30, partner=mix, config=config, seat=1)
    _, infos = envs.reset(seed=[0] * 30, options={"episode": list(range(30))})
    table = evaluate(["obedient or ignore", "ignore"], 30, config=config).table
    assert [envs.pilot_names["pilot_0"][at] for at in infos["pilot_0"]] == table["pilot_0"].tolist()


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_running_episode_keeps_its_pilots_name_when_the_partner_changes(mode):
    envs = gymnasium.make_vec(PILOT_ID, 20, partner="ignore", autoreset_mode=mode)
    envs.reset(seed=0)
    envs.partner = "population,contrary=1,delay_s=9"
    for _ in range(60):
        infos = envs.step(np.zeros(20))[-1]
        is_new = infos["episode_number"] > 0
        names = np.array(envs.pilot_names["pilot_1"])[infos["pilot_1"]]
        assert names.tolist() == np.where(is_new, "contrary", "ignore").tolist()
        assert infos["trait_delay_s_1"].tolist() == np.where(is_new, 9, 5).tolist()
    assert is_new.any()


def test_a_first_observation_tells_nothing_of_the_partner():
    kinds = ("population,contrary=1,delay_s=3", "population,level_3=1,delay_s=7")
    made = (gymnasium.make_vec(PILOT_ID, 20, partner=each, skip_idle=False) for each in kinds)
    assert np.array_equal(*(envs.reset(seed=0)[0] for envs in made))


def test_the_scaled_state_gives_a_critic_the_pilots_sight_and_traits():
    envs = gymnasium.make_vec(PILOT_ID, 200, config=SERIES)
    seen, *_, infos = steps_of(envs, 45)[-1]
    state, decoded = envs.scaled_state(), envs.decode(seen)
    assert all(map(envs.scaled_state_space.contains, state))
    assert all(map(envs.state_space.contains, envs.state()))
    entry = dict(zip(envs.scaled_state_names, state.T, strict=True))
    assert 0 < entry["own_in_sight"].mean() < 1
    assert np.array_equal(entry["own_in_sight"], decoded["intruder_0_in_sight"])
    assert np.array_equal(entry["visual_range_ft"] == 0, decoded["in_cloud"])
    assert np.array_equal(4 * entry["meeting"], decoded["meeting"])
    np.testing.assert_allclose(5 * entry["intruder_trait_delay_s"], infos["trait_delay_s_1"], 1e-6)
    for index, name in enumerate(envs.pilot_names["pilot_1"]):
        flag = f"is_{name}".replace("-", "_")
        assert np.array_equal(entry[f"intruder_{flag}"], infos["pilot_1"] == index)
        assert not entry[f"own_{flag}"].any()


def test_model_decode_reads_a_units_advisory():
    env = gymnasium.make(ADVISOR_ID, config=SERIES, encounters="head-on")
    assert np.isnan(Model.decode(env.reset(seed=0)[0])["advisory_fps"])
    seen = Model.decode(env.step(5)[0])
    assert (seen["advisory_fps"], seen["advisory_sense"], seen["meeting"]) == (-25, -1, 0)


class Noting:
    """A partner with memory, who notes the threads that call it."""

    def __init__(self):
        self.threads = set()

    def initial_state(self, count):
        return np.zeros(count)

    def act(self, observations, state):
        self.threads.add(threading.get_ident())
        return np.sin(state), state + 1


@pytest.fixture
def small_shares(monkeypatch):
    monkeypatch.setattr("tcas_env.engine.threads.LEAST_ROWS", 8)


@pytest.mark.usefixtures("small_shares")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        (PILOT_ID, {}),
        (PILOT_ID, {"config": SERIES, "encounters": "mixed-traffic,conflicts=true"}),
        (PILOT_ID, {"autoreset_mode": "SameStep", "partner": Noting()}),
        (ADVISOR_ID, {"config": SERIES}),
        ("tcas_env:TCAS/Encounter-v0", {"advisor": "maintain"}),
    ],
)
def test_threads_change_no_result(name, options):
    one, three = (gymnasium.make_vec(name, 50, threads=count, **options) for count in (1, 3))
    assert data_equivalence(steps_of(one, 70), steps_of(three, 70), exact=True)
    assert three._episodes.simulation.threads._pool is not None
    if "partner" in options:
        assert three.partner.threads == {threading.get_ident()}


@pytest.mark.usefixtures("small_shares")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_an_environment_with_threads_can_be_copied_and_forked():
    envs = gymnasium.make_vec(PILOT_ID, 40, threads=2)
    expected = steps_of(envs, 5)
    assert data_equivalence(steps_of(copy.deepcopy(envs), 5), expected, exact=True)

    def in_child():
        assert data_equivalence(steps_of(envs, 5), expected, exact=True)

    child = multiprocessing.get_context("fork").Process(target=in_child, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


@pytest.mark.parametrize("threads", [0, 1.5, None])
def test_a_bad_number_of_threads_is_refused(threads):
    with pytest.raises(InputError, match="threads"):
        encounter_v1.vector_env(2, threads=threads)


@pytest.mark.slow
def test_memory_stays_flat_in_a_long_run():
    envs, held = gymnasium.make_vec(PILOT_ID, 512, config=SERIES), []
    steps_of(envs, 100)
    tracemalloc.start()
    for _ in range(2):
        for _ in range(300):
            envs.step(np.zeros(512))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    # Caches are still filling, but one number kept for each row and step would be twice this.
    assert held[1] - held[0] < 300 * 512 * 4


def test_gymnasiums_vector_wrappers_keep_the_infos():
    wrappers = gymnasium.wrappers.vector
    envs = wrappers.DictInfoToList(
        wrappers.RecordEpisodeStatistics(gymnasium.make_vec(PILOT_ID, 4))
    )
    ends = [info for step in steps_of(envs, 80)[1:] for info in step[-1] if "episode" in info]
    assert len(ends) >= 4
    for info in ends:
        assert info["episode"]["r"] == info["utility"] - NMAC_PENALTY * info["cost"]
        assert 3 <= info["trait_delay_s_1"] <= 7


@pytest.mark.slow
def test_torchrl_stores_the_infos():
    wrapper = need("torchrl.envs").PettingZooWrapper
    game = advisor_v1.parallel_env(config=SERIES)
    steps = wrapper(game, categorical_actions=True, seed=0).rollout(5)
    episode = int(steps["next", "tcas", "info", "episode_number"][0, 0])
    told = game.reset(seed=0, options={"episode": episode})[1]["tcas_0"]
    for key in ("pilot_1", "trait_delay_s_0"):
        assert (steps["next", "tcas", "info", key] == told[key]).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_minari_stores_the_infos(tmp_path, monkeypatch):
    minari = need("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = gymnasium.make(PILOT_ID, config=SERIES)
    first, info = env.reset(seed=0)
    steps = [(first, 0.0, False, False, info)]
    while not steps[-1][2]:
        steps.append(env.step([0.0]))
    seen, rewards, terminated, truncated, infos = map(np.array, zip(*steps, strict=True))
    told = {key: [info[key] for info in infos] for key in infos[0]}
    actions = np.zeros((len(steps) - 1, 1), np.float32)
    ends = {"terminations": terminated[1:], "truncations": truncated[1:]}
    episode = minari.data_collector.EpisodeBuffer(
        observations=seen, actions=actions, rewards=rewards[1:], infos=told, **ends
    )
    dataset = minari.create_dataset_from_buffers(
        "tcas/series-v0", [episode], env, data_format="arrow"
    )
    assert {key: each.tolist() for key, each in dataset[0].infos.items()} == told
    assert dataset.recover_environment().unwrapped.config == env.unwrapped.config
