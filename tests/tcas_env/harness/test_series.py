"""Series of meetings, in which the same pilots fly several encounters."""

import numpy as np
import pandas as pd
import pytest
from command_line import tcas

from tcas_env import InputError, Model, evaluate, load_results
from tcas_env.harness.store import Store

SERIES = {"preset": "cockpit", "meetings": 5}
MIX = "obedient or ignore"


class Counting:
    """Climbs by 1 ft/s for each meeting that it has seen begin."""

    def initial_state(self, count):
        return np.zeros(count)

    def act(self, observations, meetings):
        seen = Model.decode(observations)
        meetings = meetings + (seen["new_meeting"] | ~seen["can_move"])
        return meetings / 50, meetings


def test_the_pilots_last_for_a_series_and_each_encounter_is_that_of_its_episode():
    table = evaluate(MIX, 200, config=SERIES).table
    assert table["series"].tolist() == list(np.arange(200) // 5)
    assert table["meeting"].tolist() == list(np.arange(200) % 5)
    assert (table.groupby("series")[["pilot_0", "pilot_1"]].nunique() == 1).all(axis=None)
    assert len(table.groupby(["pilot_0", "pilot_1"], observed=True)) == 4

    obeying = (table["pilot_0"] == "obedient") & (table["pilot_1"] == "obedient")
    alone = evaluate("obedient", 200, config="cockpit").table
    assert table["welfare_ft"][obeying].equals(alone["welfare_ft"][obeying])


def test_a_policy_keeps_its_memory_for_a_series_and_sees_every_meeting():
    table = evaluate([Counting(), "ignore"], 100, config=SERIES, encounters="mixed-traffic").table
    moved = table.dropna(subset="move_fps_0")
    assert 10 < len(moved) < 90
    np.testing.assert_allclose(moved["move_fps_0"], moved["meeting"] + 1, 1e-6)


def test_the_observation_says_which_meeting_it_is_and_when_it_begins():
    steps = evaluate(MIX, 10, config=SERIES, record=True).trajectories.query("seat == 0")
    seen = Model.decode(np.stack(steps["observation"]))
    assert seen["meeting"].tolist() == (steps["episode"] % 5).tolist()
    first_move = seen["can_move"] & ~seen["has_moved"]
    assert seen["new_meeting"].tolist() == ((steps["step"] == 0) | first_move).tolist()


@pytest.mark.parametrize("options", [{"batch_size": 1}, {"batch_size": 12, "workers": 2}])
def test_a_series_gives_the_same_rows_in_any_batch(options):
    arguments = {"config": SERIES, "record": True, "risk_ratio": True}
    whole = evaluate([Counting(), MIX], 40, batch_size=40, **arguments)
    parts = evaluate([Counting(), MIX], 40, **options, **arguments)
    for name in ("table", "events"):
        pd.testing.assert_frame_equal(getattr(parts, name), getattr(whole, name))
    assert np.array_equal(*(np.stack(each.trajectories["observation"]) for each in (whole, parts)))
    without = evaluate("ignore", 40, config="cockpit").table["nmac"]
    assert whole.table["nmac_without_tcas"].tolist() == without.tolist()


def test_a_stored_series_resumes_and_no_part_splits_one(tmp_path):
    for episodes in (35, 300):
        evaluate([Counting(), MIX], episodes, config=SERIES, out=tmp_path)
    unbroken = evaluate([Counting(), MIX], 300, config=SERIES)
    pd.testing.assert_frame_equal(load_results(tmp_path).table, unbroken.table)
    assert all(part.start % 5 == len(part) % 5 == 0 for part in Store(tmp_path).parts())


def test_episodes_that_would_split_a_series_are_refused():
    with pytest.raises(InputError, match=r"12 episodes would split a series of 5.*such as 15"):
        evaluate("obedient", 12, config=SERIES)


def test_the_default_number_of_episodes_is_whole_series():
    assert len(evaluate("obedient", config=SERIES | {"meetings": 7}).table) == 1001
    line = "run --preset cockpit --pilot obedient --set meetings=3 --json"
    assert tcas(*line.split()).json["episodes"] == 10_002


@pytest.mark.parametrize("config", ["paper", "sequential", "cockpit"])
def test_tables_and_trajectories_name_the_pilot_who_flew_each_seat(config):
    results = evaluate("obedient", 60, partner=MIX, config=config, record=True)
    table, steps = results.table, results.trajectories
    assert set(table["pilot_0"]) == {"obedient"}
    judged = table[table["compliance_1"] != "none"]
    ignored = judged["pilot_1"] == "ignore"
    assert 0 < ignored.sum() < len(judged)
    assert (judged["compliance_1"][~ignored] == "full").all()
    assert (judged["effort_1"][ignored].abs() < 1e-4).all()
    by_seat = steps.groupby(["episode", "seat"])["pilot"].last().unstack()
    assert by_seat.to_numpy().tolist() == table[["pilot_0", "pilot_1"]].to_numpy().tolist()


def test_a_partner_beside_a_pair_of_pilots_is_refused():
    with pytest.raises(InputError, match="not both"):
        evaluate(["obedient", "ignore"], 1, partner="obedient")
