from dataclasses import replace

import numpy as np
import pytest

from tcas_agents import LearnedPilot, Network
from tcas_agents.learned.features import (
    ADVISOR_FEATURES,
    averaged,
    entries,
    geometry_of,
    no_averages,
)
from tcas_agents.learned.network import shipped
from tcas_env import Config, InputError, Model, compare, encounter_v0, evaluate, make_pilot
from tcas_env.model.observation import SEQUENTIAL
from tcas_env.model.sequential.tracks import LAYOUT

MODEL = Model(Config.preset("sequential"))
CONFLICTS = {"config": "sequential", "encounters": "mixed-traffic,conflicts=true"}


def mirrored(observations, layout, names):
    return observations * np.where(np.isin(layout.names, names), -1, 1).astype(np.float32)


def test_the_miss_and_the_time_to_go_are_those_that_are_then_flown():
    exact = {"preset": "sequential", "noise.pilot_scale": 0.0, "tcas.equipped": (False, False)}
    options = {"config": exact, "encounters": "all-angles,vertical_rate_fpm=[0,0]"}
    seen, _ = encounter_v0.vector_env(50, **options).reset([0] * 50, {"episode": range(50)})
    passing = geometry_of(entries(SEQUENTIAL, seen["pilot_0"]))
    table = evaluate("ignore", 50, **options).table
    clear = ~table.nmac & (passing.to_go_s < 60)
    assert clear.sum() > 10
    distance_ft = np.hypot(passing.miss_ft, passing.above_ft)
    assert distance_ft[clear] == pytest.approx(table.least_distance_ft[clear], abs=0.5)
    assert passing.to_go_s[clear] == pytest.approx(table.duration_s[clear], abs=12)


def test_the_last_running_average_is_the_mean_of_the_steps_that_count():
    values, counts = np.random.default_rng(0).normal(size=(9, 1, 2)), np.arange(9) % 3 > 0
    state = no_averages(1, 2)
    for row, count in zip(values, counts, strict=True):
        state = averaged(state, row, count[None])
    assert state[0, -1, 1:] == pytest.approx(values[counts, 0].mean(axis=0))


def test_ppo_flies_a_mirrored_encounter_in_mirror():
    steps = evaluate("obedient", 20, record=True, **CONFLICTS).trajectories
    seen = np.stack(steps.observation)
    seen = seen[SEQUENTIAL.entry(seen, "can_move") == 1]
    vertical = ["intruder_above_ft", "intruder_vertical_rate_fps", "vertical_rate_fps"]
    vertical += ["commanded_rate_fps", "advisory_fps", "advisory_sense", "rate_before_fps"]
    pilot = make_pilot("ppo", MODEL)
    up, down = (
        pilot.act(each, pilot.initial_state(len(seen)))[0]
        for each in (seen, mirrored(seen, SEQUENTIAL, vertical))
    )
    assert up.std() > 0.1
    np.testing.assert_allclose(down, -up, atol=1e-6)


def test_an_advisors_features_are_the_same_for_a_mirrored_encounter():
    seen = np.random.default_rng(0).uniform(-1, 1, (200, LAYOUT.size)).astype(np.float32)
    senses = ["advisory_sense", "intruder_sense"]
    for name in senses:
        seen[:, LAYOUT.names.index(name)] = np.rint(seen[:, LAYOUT.names.index(name)])
    seen[:, LAYOUT.names.index("radio_altitude_ft")] = 1
    vertical = ["intruder_above_ft", "intruder_vertical_rate_fps", "vertical_rate_fps", *senses]
    features = ADVISOR_FEATURES["advisor-1"]
    up, down = (
        features(each, features.initial_state(200))
        for each in (seen, mirrored(seen, LAYOUT, vertical))
    )
    np.testing.assert_allclose(up.values, down.values)
    np.testing.assert_array_equal(up.sense, -down.sense)


def test_learned_pilots_and_advisors_give_the_same_table_in_any_batch():
    small, large = (
        evaluate(["ppo", "learned-2"], 40, advisor="ppo", batch_size=size, **CONFLICTS).table
        for size in (7, 40)
    )
    assert small.equals(large)


def test_ppo_has_fewer_nmacs_than_obedient_beside_a_partner_who_ignores_tcas():
    paired = compare(["obedient", "ppo"], 3000, partner="ignore", **CONFLICTS).differences()["ppo"]
    assert paired["nmac_rate"]["high"] < 0 < paired["utility"]["low"]


@pytest.mark.slow
def test_each_learned_level_does_better_than_obedient_beside_the_level_below():
    for pilot, partner in (("learned-1", "level-0"), ("learned-2", "learned-1")):
        paired = compare(["obedient", pilot], 500, partner=partner, **CONFLICTS).differences()
        assert paired[pilot]["utility"]["low"] > 0


@pytest.mark.slow
def test_the_advisor_ppo_resolves_conflicts_and_leaves_most_traffic_alone():
    # Without an advisor, every conflict is an NMAC.
    assert (
        evaluate("level-2", 500, advisor="ppo", **CONFLICTS).summary()["nmac_rate"]["high"] < 0.03
    )
    mixed = evaluate(
        "obedient", 1000, advisor="ppo", config="sequential", encounters="mixed-traffic"
    )
    assert mixed.summary()["alert_rate"]["high"] < 0.5


def test_a_network_of_observations_is_still_saved_as_version_1(tmp_path):
    for name, version in (("ppo-once", 1), ("ppo-sequential", 2)):
        shipped(name).save(tmp_path / "net.npz")
        assert np.load(tmp_path / "net.npz")["format_version"] == version
        assert Network.load(tmp_path / "net.npz").features == shipped(name).features


@pytest.mark.parametrize(
    ("name", "changes", "role", "message"),
    [
        ("ppo-once", {}, "advisor", "cannot be used as an advisor: it is a pilot"),
        ("ppo-sequential", {}, "advisor", "cannot be used as an advisor: it is a pilot"),
        ("ppo-advisor", {}, "pilots", "cannot be used as a pilot: it is an advisor"),
        ("ppo-advisor", {"features": "advisor-9"}, "advisor", "upgrade tcas-env"),
        ("ppo-sequential", {"features": "pilot-9"}, "pilots", "upgrade tcas-env"),
        ("ppo-sequential", {"features": "pilot-1"}, "pilots", "but its features pilot-1 need"),
    ],
)
def test_a_file_for_another_job_is_refused_by_name(tmp_path, name, changes, role, message):
    replace(shipped(name), **changes).save(path := tmp_path / "mine.npz")
    with pytest.raises(InputError, match=rf"mine\.npz .*{message}"):
        evaluate(**{"pilots": "obedient", role: str(path)}, episodes=1, config="sequential")


def test_each_is_refused_in_the_game_that_it_was_not_made_for():
    with pytest.raises(InputError, match="sequential"):
        evaluate("obedient", 1, advisor="ppo")
    with pytest.raises(InputError, match="make_pilot"):
        LearnedPilot(MODEL)
    with pytest.raises(InputError, match="There is no learned-3"):
        make_pilot("learned-3", MODEL)
