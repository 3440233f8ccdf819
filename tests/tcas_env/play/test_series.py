"""`tcas play` in the preset `cockpit`: what the person is shown, and a series of meetings."""

import numpy as np
import pandas as pd
import pytest
from browser import number
from playing import SERIES, Tiring, play, run_for
from tables import unnamed

from tcas_env import InputError, Model, Replay, evaluate, load_results
from tcas_env.play.flight import Controls
from tcas_env.play.play_state import SAME_PARTNER, PlayState


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    """A series and one more meeting beside `population`, and the views of each."""
    folder = tmp_path_factory.mktemp("played")
    views = [play(folder, count, config=SERIES, partner="population", seed=1) for count in (2, 2)]
    return load_results(folder), views[0] + views[1]


def test_a_series_that_is_resumed_is_the_series_of_the_harness(tmp_path):
    for count in (2, 2):
        play(tmp_path, count, lambda _: Controls(), config=SERIES, partner=Tiring())
    human_run, flown = load_results(tmp_path), evaluate(["ignore", Tiring()], 6, config=SERIES)
    pd.testing.assert_frame_equal(unnamed(human_run), unnamed(flown)[:4])
    pd.testing.assert_frame_equal(human_run.events, flown.events.query("episode < 4"))
    assert human_run.summary()["episodes"] == 4


def test_the_page_gets_only_the_display_and_what_has_been_spotted(played):
    results, episodes = played
    assert results.table["spotted_time_s_0"].max() > 0
    for row, views in zip(results.table.itertuples(), episodes, strict=True):
        steps = results.trajectories.query(f"seat == 0 and episode == {row.episode}")
        for view, observation in zip(views[:-1], steps["observation"], strict=True):
            seen, cockpit = Model.decode(observation), view["cockpit"]
            assert cockpit["above_ft"] == round(seen["intruder_0_above_ft"], -2)
            (window,) = cockpit["window"]
            assert (window is not None) == seen["intruder_0_in_sight"]
            if window:
                assert view["step"] >= row.spotted_time_s_0
                assert window["above_ft"] == round(seen["intruder_0_seen_above_ft"])
            assert view["debrief"] is None
    assert set(cockpit) == {
        *("symbol", "ahead_nm", "left_nm", "above_ft", "trend", "others", "window", "in_cloud"),
        *("altitude_ft", "speed_kt", "rate_fps", "words", "advised_turn", "red", "green"),
    }


def test_the_partner_stays_the_same_and_is_named_only_after_the_last_meeting(played):
    results, episodes = played
    assert len(results.table[:3].drop_duplicates(["pilot_1", "trait_acceleration_g_1"])) == 1
    for row, views in zip(results.table.itertuples(), episodes, strict=True):
        data, is_last = views[-1]["debrief"]["reel"], row.meeting == 2
        assert (SAME_PARTNER in data["notes"]) != is_last
        for partner in (take["seats"][1] for take in data["takes"]):
            assert partner["name"] == (row.pilot_1 if is_last else "population")
            assert bool(partner["traits"]) == is_last
            assert is_last or partner["decisions"] == []


def test_a_persons_series_replays_with_the_partners_traits(played):
    results, _ = played
    for episode, stored in ((1, [0, 1, 2]), (3, [3])):
        replay, row = Replay.from_run(results, episode), results.table.iloc[episode]
        data = replay.viewer_data()
        own = [each["takes"][0]["seats"][0] for each in [*data["earlier"], data, *data["later"]]]
        utilities = results.table["utility_0"][stored].round(1).tolist()
        assert ([number(seat["utility"]) for seat in own], data["notes"]) == (utilities, [])
        assert np.isclose(replay._trajectories()[0].least_distance_ft, row["least_distance_ft"])
        assert replay._titles("", replay._movers).pilots == ("human", row["pilot_1"])


def test_a_series_cannot_be_joined_in_the_middle():
    with pytest.raises(InputError, match="Start at its first episode, 3"):
        PlayState(run_for("obedient", config=SERIES), 4)
