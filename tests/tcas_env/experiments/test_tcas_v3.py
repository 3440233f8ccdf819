"""The suite tcas-v3: its splits, its scale, its controls and its intervals."""

import json
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from command_line import tcas

from tcas_env import InputError, Model, benchmark, evaluate, load_experiment, scenarios
from tcas_env.experiments.scorecard import matchups
from tcas_env.experiments.suite_names import SPLITS, episodes_in
from tcas_env.experiments.tcas_v3 import SCALES

SUITE, VALIDATION = "tcas-v3", {"suite": "tcas-v3", "split": "validation"}
TRACKS = ["pair", "series", "multi"]


def named(name, split="validation"):
    return next(each for each in scenarios(SUITE, split) if each.name == name)


def firm(observations):
    return 1.2 * np.nan_to_num(Model.decode(observations)["advisory_fps"]) / 50


@pytest.fixture(scope="module")
def card():
    return benchmark("obedient", 100, **VALIDATION)


def test_no_two_splits_share_a_seed_a_partner_or_a_source_and_only_train_is_open():
    splits = [scenarios(SUITE, split) for split in SPLITS]
    seeds = [each.seed for split in splits for each in split]
    assert len(set(seeds)) == len(seeds)
    assert min(seeds) >= 10**12
    for field in ("partner", "encounters"):
        used = [{getattr(each, field) for each in split} for split in splits]
        assert len(set.union(*used)) == sum(map(len, used))
    assert [{each.held_out for each in split} for split in splits] == [{False}, {True}, {True}]


@pytest.mark.parametrize("split", SPLITS)
def test_the_tracks_count_equally_and_share_one_layout(split):
    tracks = {track: scenarios(SUITE, split, track) for track in TRACKS}
    assert {3 * len(each) for each in tracks.values()} == {len(scenarios(SUITE, split))}
    assert {each.config.meetings for each in tracks["series"]} == {5}
    assert {each.config.aircraft for each in tracks["multi"]} <= {3, 4, 5}
    assert len({Model(each.config).layout for each in scenarios(SUITE, split)}) == 1


def test_every_frozen_gain_is_at_least_ten_standard_errors():
    frozen = json.loads(SCALES.read_text())
    assert min(each["standard_errors"] for own in frozen.values() for each in own.values()) >= 10


def test_the_rule_scores_exactly_zero():
    summary = benchmark("eager", 20, **VALIDATION).summary()
    assert summary["score"] == {"mean": 0, "low": 0, "high": 0}
    assert list(summary["tracks"]) == TRACKS


def test_the_score_is_the_gain_in_reward_over_that_of_the_reference(card):
    scores = {}
    for name, trial in card.trials.items():
        seat = trial.scenario.seat
        ours, rule = (
            (table[f"utility_{seat}"] - 10_000 * table[f"nmac_{seat}"]).mean()
            for table in (trial.results.table, trial.baseline.table)
        )
        scores[name] = 100 * (ours - rule) / trial.scenario.reference_gain
    summary = card.summary()
    assert summary["score"]["mean"] == pytest.approx(np.mean([*scores.values()]))
    for track, score in summary["tracks"].items():
        own = [each for name, each in scores.items() if name.startswith(track)]
        assert score["mean"] == pytest.approx(np.mean(own))


def test_an_nmac_of_two_other_aircraft_does_not_count(card):
    table = card.trials["multi-4"].results.table
    assert table["nmac"].mean() > table["nmac_0"].mean()
    figures = card.summary()["scenarios"]["multi-4"]
    assert figures["own_nmac_rate"]["mean"] == pytest.approx(table["nmac_0"].mean())


def test_a_partners_score_is_over_its_encounters_and_never_the_policys_own_kind():
    scenario = replace(named("pair-head-on"), partner="contrary or ignore")
    trial = (card := scenario.evaluate("obedient", 200)).trials[scenario.name]
    by_partner = card.summary()["by_partner"]
    assert list(by_partner) == ["contrary", "ignore"]
    beside = (trial.results.table["pilot_0"] == "contrary").to_numpy()
    assert by_partner["contrary"]["encounters"] == beside.sum()
    assert by_partner["contrary"]["score"]["mean"] == pytest.approx(trial.scores[beside].mean())


@pytest.mark.parametrize("name", ["pair-head-on", "series-turning", "multi-3"])
def test_the_environment_and_the_trajectories_pay_what_is_scored(name):
    scenario = named(name)
    trial = scenario.evaluate(firm, 40, seed=3, record=True).trials[name]
    scored = scenario.pay(trial.results) - 10_000 * scenario.nmacs(trial.results.table)
    assert scored.min() < -9_000

    steps = trial.results.trajectories.query(f"seat == {scenario.seat}").groupby("episode")
    np.testing.assert_allclose(steps["reward"].sum(), scored)
    assert np.array_equal(steps["cost"].sum(), scored < -9_000)

    env, paid = gymnasium.make("tcas_env:TCAS/Encounter-v1", **scenario.options), []
    observation, _ = env.reset(seed=3)
    while len(paid) < 40:
        observation, reward, terminated, _, info = env.step(firm(observation[None]))
        paid += [reward] * info["meeting_ended"]
        if terminated:
            observation, _ = env.reset()
    np.testing.assert_allclose(paid, scored, rtol=1e-5)


def test_the_penalty_is_never_subtracted_twice():
    results = evaluate("ignore", 5, config="cockpit", record=True)
    assert results.decisions()["reward"].min() == pytest.approx(-10_000, abs=100)
    with pytest.raises(InputError, match="already"):
        results.decisions(nmac_penalty=10_000)


def test_one_track_has_the_scores_that_it_has_among_all_and_is_stored(card, tmp_path):
    alone = benchmark("obedient", 100, **VALIDATION, track="series", out=tmp_path).summary()
    assert alone["score"] == card.summary()["tracks"]["series"]
    assert load_experiment(tmp_path).summary()["tracks"] == alone["tracks"]
    with pytest.raises(InputError, match="track is series there and None here"):
        benchmark("obedient", 100, **VALIDATION, out=tmp_path)


def test_two_methods_are_compared_on_each_track(card):
    summary = benchmark(["ignore"], 100, against=["obedient"], **VALIDATION).summary()
    for track, gap in summary["difference"]["tracks"].items():
        theirs = card.summary()["tracks"][track]["mean"]
        assert gap["mean"] == pytest.approx(summary["tracks"][track]["mean"] - theirs)


def test_the_terminal_and_the_report_show_tracks_and_partners(tmp_path):
    arguments = "--suite", SUITE, "--split", "validation", "--episodes", "20"
    ran = tcas("benchmark", "obedient", *arguments, "--report", str(tmp_path / "a.html"))
    for text in (ran.out, (tmp_path / "a.html").read_text()):
        assert all(each in text for each in ("Track series", "multi-4", "contrary"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["eager", "--suite", SUITE, "--split", "valid"], "Did you mean validation"),
        (["eager", "--suite", SUITE, "--track", "serie"], "Did you mean series"),
        (["eager", "--suite", "tcas-v2", "--track", "pair"], "no tracks in tcas-v2"),
        (["obedient", "--suite", SUITE, "--episodes", "12"], "multiple of 5, such as 15"),
        (["learned-1", "--suite", SUITE], "pilot of the sequential game"),
        (["planner", "--suite", "tcas-v2"], "needs the preset cockpit"),
    ],
)
def test_bad_input_is_refused_before_anything_is_flown(arguments, message, tmp_path):
    ran = tcas("benchmark", *arguments, "--out", str(tmp_path / "out"))
    assert ran.status != 0
    assert message in " ".join(ran.err.split())
    assert not list(tmp_path.rglob("*.parquet"))


@pytest.mark.slow
def test_no_control_scores_above_10_on_any_track(script):
    controls = script("pilot_controls").CONTROLS
    for seed in benchmark(controls, 1500, suite=SUITE).summary()["seeds"]:
        assert max(each["mean"] for each in seed["tracks"].values()) < 10, seed["name"]


@pytest.mark.slow
def test_each_scenarios_reference_scores_100():
    frozen = json.loads(SCALES.read_text())["test"]
    for each in scenarios(SUITE):
        score = each.evaluate(frozen[each.name]["reference"], 1500).summary()["score"]
        assert abs(score["mean"] - 100) < score["high"] - score["low"], each.name  # 4 errors


@pytest.mark.slow
def test_ppo_is_above_zero_on_every_track_and_its_interval_is_narrow_and_covers(script):
    card = benchmark("ppo", size := 4000, suite=SUITE)
    summary = card.summary()
    assert min(each["low"] for each in summary["tracks"].values()) > 0
    half_width = (summary["score"]["high"] - summary["score"]["low"]) / 2
    assert half_width * np.sqrt(size / episodes_in(SUITE)) < 5

    coverage, repeats = script("check_coverage"), 300
    samples = [each.sample() for each in matchups([card])]
    most = 0.025 + 3 * np.sqrt(0.025 * 0.975 / repeats)
    for episodes in (50, 1000):  # with few NMACs, and with many
        misses = coverage.misses(samples, episodes, repeats, lambda x: [coverage.mean_of(x)])
        assert misses.max() < most


def test_a_scenarios_default_baseline_is_still_a_class_attribute():
    assert type(named("multi-3")).baseline == "obedient"
