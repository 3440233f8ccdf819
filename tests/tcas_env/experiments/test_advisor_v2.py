"""The suite advisor-v2: its splits, its reward, its controls and its checks."""

import json
from dataclasses import replace

import numpy as np
import pytest
from command_line import tcas

from tcas_env import Config, InputError, advisor_v1, benchmark, evaluate, load_experiment, scenarios
from tcas_env.advisors import decode_tracks
from tcas_env.experiments.advisor_checks import checks_of
from tcas_env.experiments.advisor_v2 import DENOMINATORS, POINTS
from tcas_env.experiments.advisories import same_sense_s
from tcas_env.experiments.intervals import mean_of, ratio_of_means
from tcas_env.experiments.scores import Matchup
from tcas_env.experiments.suite_names import SPLITS, episodes_in
from tcas_env.experiments.suite_scenarios import suite_of
from tcas_env.experiments.trials import fly_trial
from tcas_env.harness import statistics
from tcas_env.harness.execution import Execution
from tcas_env.harness.summary import weights_of

SUITE, TRAIN = "advisor-v2", {"suite": "advisor-v2", "split": "train"}
CHECKS = ["clears", "coordinates", "reverses", "safe_for_all"]
RATIOS = ["nmac_ratio", "alert_ratio", "time_ratio", "deviation_ratio"]
NEVER_CLEARS, LATER = "tcas-ii,tcas_ii.clear=false", "tcas-ii,tcas.zthr_scale=0.6"


def named(name, split="train"):
    return next(each for each in scenarios(SUITE, split) if each.name == name)


def silent(observations):
    return np.zeros(len(observations), int)


def test_no_two_splits_share_a_seed_or_a_scenario_and_only_train_is_open():
    suites = [suite_of(SUITE, split) for split in SPLITS]
    seeds = [each.seed for suite in suites for each in (*suite.scenarios, *suite.probes)]
    assert len(set(seeds)) == len(seeds)
    assert min(seeds) >= 10**12
    every = [each for suite in suites for each in suite.scenarios]
    assert len({(each.pilots, each.encounters, each.config.tcas) for each in every}) == len(every)
    assert [{each.held_out for each in suite.scenarios} for suite in suites] == [
        {False},
        {True},
        {True},
    ]
    assert scenarios(SUITE) == scenarios(SUITE, "test")
    assert [each.config.aircraft for each in scenarios(SUITE)].count(3) == 1


@pytest.mark.parametrize(
    ("suite", "split", "message"),
    [
        (SUITE, "valid", "not a split of advisor-v2. Did you mean validation"),
        ("advisor-v1", "test", "advisor-v1 has no splits"),
    ],
)
def test_a_wrong_split_is_refused(suite, split, message):
    ran = tcas("benchmark", "tcas-ii", "--suite", suite, "--split", split)
    assert ran.status != 0
    assert message in ran.err


def test_the_default_size_is_the_suites_own_unless_it_is_given():
    assert (episodes_in(SUITE), episodes_in("advisor-v1")) == (20_000, 5000)
    assert episodes_in(SUITE, 5000) == 5000


def test_tcas_ii_scores_zero_and_passes_every_check():
    summary = tcas("benchmark", "tcas-ii", "--suite", SUITE, "--episodes", 100, "--json").json
    assert summary["split"] == "test"
    assert summary["score"] == {"mean": 0, "low": 0, "high": 0}
    assert [summary[key]["mean"] for key in RATIOS] == [1] * 4
    assert summary["checks"] == dict.fromkeys(CHECKS, True)
    assert {"level-3", "measured", "contrary", "unequipped"} < set(summary["by_pilot"])
    assert any("pass a check only because" in text for text in summary["warnings"])


@pytest.mark.slow
def test_the_denominators_are_what_tcas_ii_has_on_other_seeds():
    frozen, errors = json.loads(DENOMINATORS.read_text()), []
    for split in SPLITS:
        for each in scenarios(SUITE, split):
            results = evaluate(episodes=2000, seed=len(errors), **each.options)
            weights, amounts = weights_of(results.table), each.amounts(results)
            found = [
                statistics.mean(amounts[part] / frozen[split][each.name][part], weights)
                for part in POINTS
            ]
            errors.append([(x["mean"] - 1, (x["high"] - x["mean"]) / 1.96) for x in found])
            assert (results.table["least_distance_ft"] > 1000) @ weights > 0.5 * weights.sum()
    gaps, sigmas = np.transpose(errors)
    assert (np.abs(gaps) < 4 * sigmas)[1:].all()  # one scenario has too few NMACs to tell
    assert (np.abs(gaps.sum(axis=1)) < 3.5 * np.linalg.norm(sigmas, axis=1)).all()


def test_the_default_of_advisor_v1_is_the_first_training_scenario():
    first = scenarios(SUITE, "train")[0]
    assert first.config == Config.preset("cockpit")
    envs = advisor_v1.parallel_env(), advisor_v1.parallel_env(**first.options)
    for env in envs:
        env.reset(seed=3)
    while envs[0].agents:
        default, own = (env.step(dict.fromkeys(env.agents, 2))[1] for env in envs)
        assert default == own


@pytest.mark.parametrize("name", ["population", "unequipped"])
def test_the_mean_return_is_the_score(script, name):
    controls, scenario = script("advisor_controls"), replace(named(name), seed=1)
    both = [lambda seen, usual: usual, controls.CONTROLS["always-alerts"]]
    (usual, ours), (weights, _), nmacs = controls.returns_of(both, scenario, 200)
    card = scenario.evaluate(lambda seen: controls.away(decode_tracks(seen)), 200, seed=1)
    assert nmacs.any()
    assert (ours - usual).sum() / weights.sum() == pytest.approx(card.summary()["score"]["mean"])
    # `tcas-ii` loses the bonus on average, as the test of the denominators shows.
    charged = sum(card.trials[name].charges[1].values())
    assert usual == pytest.approx(weights * (100 - charged))


def test_the_score_is_the_formula_of_the_ratios():
    card = benchmark(silent, 1500, suite=[replace(named("measured"), seed=1)])
    summary, table = card.summary(), card.trials["measured"].baseline.table
    assert [summary[key]["mean"] for key in RATIOS[1:]] == [0, 0, 0]
    nmacs = [table[column] @ table["weight"] for column in ("nmac_without_tcas", "nmac")]
    assert summary["nmac_ratio"]["mean"] == pytest.approx(nmacs[0] / nmacs[1])
    frozen = json.loads(DENOMINATORS.read_text())["train"]["measured"]
    formula = 100 - 50 * nmacs[0] / table["weight"].sum() / frozen["nmac"]
    assert summary["score"]["low"] < formula < summary["score"]["high"] < -150


def test_a_score_has_one_interval_and_a_failed_check_stands_beside_it(tmp_path):
    command = "benchmark", NEVER_CLEARS, "--suite", SUITE, "--split", "train", "--episodes", 60
    ran = tcas(*command, "--out", tmp_path / "a")
    alone = load_experiment(tmp_path / "a").summary()
    assert f"to {alone['score']['high']:+.1f}), FAILS clears\n" in ran.out
    assert all(word in ran.out for word in ("(train)", "contrary", "Check reverses: passed"))
    paired = benchmark([NEVER_CLEARS], 60, against="tcas-ii", **TRAIN).summary()
    assert alone["score"] == paired["score"] == paired["difference"]["score"]
    assert alone["by_pilot"] == paired["by_pilot"]
    assert (paired["checks"]["clears"], paired["against"]["checks"]["clears"]) == (False, True)
    with pytest.raises(InputError, match="split is train there and test here"):
        benchmark(NEVER_CLEARS, 60, suite=SUITE, out=tmp_path / "a")


@pytest.mark.slow
def test_no_control_scores_above_minus_25(script):
    controls = script("advisor_controls")
    scores = controls.scores_of(list(controls.CONTROLS), "test", 400)
    assert max(each["mean"] for each in scores) < -25


def test_a_level_off_between_two_threats_is_an_advisory_like_any_other():
    scenario = replace(named("three-aircraft", "test"), encounters="converging")
    results = evaluate(episodes=200, **scenario.options)
    amounts, events = scenario.amounts(results), results.events.query("kind == 'advisory'")
    is_clear = events["words"] == "Clear of conflict"
    assert ((events["sense"] == 0) & ~is_clear).any()
    seconds = results.table.filter(regex=r"^advised_s_\d$").sum(axis=1)
    assert amounts["advised_s"].tolist() == seconds.tolist()
    # Each alert ends in "Clear of conflict", or with the encounter.
    unended = ~is_clear & ~events.duplicated(["episode", "seat"], keep="last")
    assert amounts["alert"].sum() == is_clear.sum() + unended.sum()


def checks_for(advisor, episodes):
    def flown(some):
        return {each.name: fly_trial(each, advisor, episodes, Execution()) for each in some}

    return checks_of(flown([named("measured")]), flown(suite_of(SUITE, "train").probes))


def failed(checks):
    return [name for name, check in checks.items() if not check.passed]


def test_an_advisor_that_never_reverses_fails_reverses():
    assert failed(checks_for("tcas-ii,tcas_ii.reverse=false", 600)) == ["reverses"]


def test_an_advisor_that_always_says_climb_fails_coordinates(script):
    rule = script("advisor_controls").tau_rule
    assert checks_for(rule, 60)["coordinates"].passed
    assert not checks_for(lambda seen: 2 * (rule(seen) > 0), 60)["coordinates"].passed


def test_an_advisor_that_is_silent_in_one_layer_fails_safe_for_all():
    levels = Config().tcas.levels
    higher = json.dumps([[3000.0, *levels[1][1:]], *levels[2:]])
    checks = checks_for(f"tcas-ii,tcas.levels={higher}", 1500)
    assert failed(checks) == ["safe_for_all"]
    assert "in the layer below 3,000 ft" in checks["safe_for_all"].finding


def test_the_time_with_one_sense_is_counted_without_its_breaks():
    def on_and_off(observations, seconds):
        return 2 * (seconds % 7 < 4), seconds + 1

    class Blinking:
        act, initial_state = staticmethod(on_and_off), staticmethod(np.zeros)

    results = evaluate("ignore", 5, config="cockpit", advisor=Blinking())
    # The second unit's first answer is dropped, because it clashes with one that it had not heard.
    assert same_sense_s(results).tolist() == [3] * 5


@pytest.mark.slow
def test_the_intervals_cover_the_truth_where_nmacs_are_rare(script):
    misses, advisor = script("check_coverage").misses, f"{LATER},tcas_ii.reverse=false"
    matchups = [
        Matchup([fly_trial(named(name), advisor, 15_000, Execution())])
        for name in ("unequipped", "ignored")
    ]
    scores, times = [m.sample() for m in matchups], [m.charged("advised_s") for m in matchups]
    found = [misses(scores, size, 300, lambda drawn: [mean_of(drawn)]) for size in (200, 3000)]
    found.append(misses(times, 3000, 300, lambda drawn: [ratio_of_means(drawn)]))
    assert np.max(found) < 0.025 + 3 * (0.025 * 0.975 / 300) ** 0.5
