"""What a page holds. test_viewer_in_browser.py looks at it in Chromium."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from browser import number
from command_line import tcas

from tcas_agents import LearnedPilot, LevelKPilot
from tcas_env import InputError, Model, Replay, evaluate, load_results
from tcas_env.reports.replay import STORED


def outcome(rollout):
    return [
        number(text) for text in (rollout["welfare"], *(s["utility"] for s in rollout["seats"]))
    ]


def outcome_of(results, episode):
    row = results.table.iloc[episode]
    return [round(row["welfare_ft"]), round(row["utility_0"], 1), round(row["utility_1"], 1)]


@pytest.mark.parametrize("config", ["paper", "sequential"])
def test_each_overlaid_pilot_ends_as_in_its_own_run(config):
    overlay = ["level-0", ("ignore", "obedient")]
    data = Replay(["obedient", "level-1"], 3, 8, config=config, overlay=overlay).viewer_data()
    pairs = [("obedient", "level-1"), ("level-0", "level-1"), ("ignore", "obedient")]
    for rollout, pair in zip(data["takes"], pairs, strict=True):
        assert tuple(seat["name"] for seat in rollout["seats"]) == pair
        assert outcome(rollout) == outcome_of(evaluate(pair, 4, 8, config=config), 3)


def test_the_timeline_has_the_runs_announcements_and_its_decisions_lead_to_its_moves():
    events = evaluate("level-2", 105, config="sequential").events.query("episode == 104")
    data = Replay("level-2", 104, config="sequential").viewer_data()
    for index, seat in enumerate(data["takes"][0]["seats"]):
        own = events[events["seat"] == index]
        spoken, moves = own[own["kind"] != "move"], own[own["kind"] == "move"]
        listed = [each for each in seat["cues"] if each["kind"] in ("traffic", "advisory")]
        assert [(each["frame"], each["text"]) for each in listed] == list(
            zip(spoken["time_s"], spoken["words"], strict=True)
        )
        decisions = {each["frame"]: each["shown"] for each in seat["decisions"]}
        assert len(moves) > 2
        for move in moves.itertuples():
            (chosen,) = (each for each in decisions[move.time_s] if each["chosen"])
            assert number(chosen["move"].split()[0]) == round(move.move_fps, 1)
            assert chosen["utility"] == max(each["utility"] for each in decisions[move.time_s])


@pytest.mark.parametrize("config", ["paper", {"control": "continuous"}, "sequential"], ids=str)
def test_a_pilot_who_ignores_has_no_first_move(config):
    replay = Replay(["ignore", "obedient"], 104, config=config)
    ignoring, obeying = replay.viewer_data()["takes"][0]["seats"]
    assert (ignoring["first_move"], ignoring["compliance"]) == ("no move", "")
    assert set(ignoring["move_fps"]) == {None}
    assert (obeying["first_move"].split()[1], obeying["compliance"]) == ("ft/s", "full")


def test_a_network_of_the_other_game_gets_a_note():
    old = LearnedPilot(Model({"control": "continuous"}))
    (note,) = Replay("obedient", config="sequential", overlay=old).viewer_data()["notes"]
    assert "trained in the one-shot game" in note
    assert Replay("obedient", overlay="ppo").viewer_data()["notes"] == []


def test_a_pilot_who_overrules_its_reasons_shows_none():
    class Contrary(LevelKPilot):
        def act(self, observations, seeds=None):
            return -super().act(observations, seeds)

    seats = Replay([Contrary(), "level-1"]).viewer_data()["takes"][0]["seats"]
    assert [len(seat["decisions"]) for seat in seats] == [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pilot", "config", "is_whole"),
    [
        ("level-2", "sequential", True),
        ("level-1,look_again_s=1,candidates=40", "sequential", False),
        ("level-0", {"kinematics.step_s": 0.05, "control": "continuous"}, False),
    ],
)
def test_the_fullest_page_is_under_300_kb_and_says_if_it_lacks_steps(
    tmp_path, pilot, config, is_whole
):
    replay = Replay(pilot, config=config, overlay=[pilot] * 5)
    text = replay.save(tmp_path / "a.html").read_bytes()
    assert len(text) < 300_000
    assert (b"To keep the page small" not in text) == is_whole


def test_a_run_whose_pilot_is_gone_is_shown_from_its_moves_with_a_note(tmp_path):
    results = evaluate([lambda seen: seen[:, 2], "level-1"], 2, out=tmp_path)
    stored = Replay.from_run(tmp_path, 1, overlay="obedient").viewer_data()
    assert (stored["notes"], outcome(stored["takes"][0])) == ([STORED], outcome_of(results, 1))
    assert outcome(stored["takes"][1]) == outcome_of(evaluate(["obedient", "level-1"], 2), 1)
    assert Replay.from_run(results, 1).viewer_data()["notes"] == []


def test_results_replay_a_pilot_without_a_name_and_still_pickle(tmp_path):
    results = evaluate(lambda seen: np.sign(seen[:, 15]), 2, config="sequential", out=tmp_path)
    assert outcome(Replay.from_run(results, 1).viewer_data()["takes"][0]) == outcome_of(results, 1)
    for copy in (pickle.loads(pickle.dumps(results)), load_results(tmp_path)):
        with pytest.raises(InputError, match="pass the pilots themselves"):
            Replay.from_run(copy, 1).viewer_data()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "a.gif"], "Only a page can overlay"),
        (["--fan", 2], "Only a page can overlay"),
        (["--decision"], "Only a page can overlay"),
        (["--overlay", "obedeint"], "Did you mean obedient?"),
        (["--overlay", "ignore"] * 5, "at most 5"),
    ],
)
def test_an_overlay_is_never_ignored(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    ran = tcas("render", "--overlay", "ppo", *arguments)
    assert (ran.status, list(tmp_path.iterdir())) == (2, [])
    assert message in ran.err


def test_the_command_writes_what_python_does(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (
        tcas("render", "--episode", 7, "--overlay", "ppo").out == "The page is in episode-7.html\n"
    )
    expected = Replay(episode=7, overlay="ppo").save("b.HTML")
    assert Path("episode-7.html").read_bytes() == expected.read_bytes()


def test_the_released_name_of_viewer_data_still_works():
    replay = Replay("obedient")
    assert replay.reel() == replay.viewer_data()


def test_the_rules_say_which_aircraft_have_tcas():
    data = Replay("obedient", config={"tcas.equipped": (True, False)}).viewer_data()
    assert data["rules"]["equipped"] == (True, False)
