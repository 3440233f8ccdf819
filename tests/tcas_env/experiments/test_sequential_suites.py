import gymnasium
import numpy as np
import pytest

from tcas_env import (
    InputError,
    __version__,
    advisor_v0,
    benchmark,
    encounter_v0,
    evaluate,
    scenarios,
    write_report,
)
from tcas_env.advisors import decode_tracks
from tcas_env.experiments.suite_names import SUITES

EPISODES = 30


def lazy(observations):
    return np.zeros(len(observations))


def fickle(observations):
    """Alerts, strengthens, reverses, clears and alerts again, so that every price is paid."""
    seen = decode_tracks(observations)
    turn = (seen["range_ft"] // 1500).astype(int) % 4
    return np.where(seen["range_ft"] < 15_000, np.array([0, 5, 3, 2])[turn], 0)


@pytest.fixture(scope="module")
def card():
    return benchmark(lazy, EPISODES, suite="tcas-v2", workers=1)


@pytest.fixture(scope="module")
def advisors_card():
    return benchmark(fickle, EPISODES, suite="advisor-v1", workers=1)


def returns_in(envs, policy, seed):
    """Each agent's return in the seed's first episodes, one in each row of a two-agent batch."""
    episodes = list(range(EPISODES))
    seen, _ = envs.reset([seed] * EPISODES, {"episode": episodes})
    returns, over = np.zeros((len(seen), EPISODES)), np.zeros(EPISODES, bool)
    while not over.all():
        actions = {agent: policy(each) for agent, each in seen.items()}
        seen, rewards, terminated, truncated, _ = envs.step(actions)
        returns += ~over * np.array(list(rewards.values()))
        over |= next(iter(terminated.values())) | next(iter(truncated.values()))
    return returns


def paid(trial):
    return (
        trial.scenario.pay(trial.results) - trial.scenario.nmac_penalty * trial.results.table.nmac
    )


@pytest.mark.slow
@pytest.mark.parametrize("scenario", scenarios("tcas-v2"), ids=lambda scenario: scenario.name)
def test_a_pilot_is_scored_on_exactly_what_its_environment_pays(card, scenario):
    trial, options = card.trials[scenario.name], scenario.options
    if options["partner"] is None:
        del options["partner"]
        envs = encounter_v0.vector_env(EPISODES, **options)
        returns = returns_in(envs, lazy, scenario.seed).mean(axis=0)
    else:
        envs = gymnasium.make_vec("tcas_env:TCAS/Encounter-v0", EPISODES, **options)
        seen, _ = envs.reset(seed=[scenario.seed] * EPISODES, options={"episode": range(EPISODES)})
        returns, over = np.zeros(EPISODES), np.zeros(EPISODES, bool)
        while not over.all():
            seen, rewards, terminated, truncated, _ = envs.step(lazy(seen))
            returns, over = returns + ~over * rewards, over | terminated | truncated
    assert returns == pytest.approx(paid(trial).to_numpy())


@pytest.mark.slow
@pytest.mark.parametrize("scenario", scenarios("advisor-v1"), ids=lambda scenario: scenario.name)
def test_an_advisor_is_scored_on_exactly_what_its_environment_pays(advisors_card, scenario):
    trial = advisors_card.trials[scenario.name]
    envs = advisor_v0.vector_env(EPISODES, **scenario.options)
    weights = trial.results.table.get("weight", 1)
    assert trial.results.table[["reversals_0", "strengthenings_0"]].any().all()
    assert returns_in(envs, fickle, scenario.seed)[0] == pytest.approx(weights * paid(trial))


def test_the_score_is_the_gain_in_utility_less_the_penalty_for_added_nmacs(card):
    gains, ours, theirs = [], 0, 0
    for each in scenarios("tcas-v2"):
        tables = [
            evaluate(
                [pilot if seat in each.seats else each.partner for seat in (0, 1)],
                EPISODES,
                each.seed,
                config=each.config,
                encounters=each.encounters,
            ).table
            for pilot in (lazy, "obedient")
        ]
        new, old = (
            table[[f"utility_{seat}" for seat in each.seats]].mean(axis=None) for table in tables
        )
        gains.append(new - old)
        ours, theirs = ours + tables[0].nmac.sum(), theirs + tables[1].nmac.sum()
    summary = card.summary()
    assert ours > theirs > 0
    assert summary["utility_gain"]["mean"] == pytest.approx(np.mean(gains))
    penalty = 10_000 * (ours - theirs) / (len(gains) * EPISODES)
    assert summary["score"]["mean"] == pytest.approx(np.mean(gains) - penalty)
    assert summary["nmac_ratio"]["mean"] == pytest.approx(ours / theirs)
    assert summary["nmac_ratio"]["low"] > 1
    assert (summary["suite"], summary["package_version"]) == ("tcas-v2", __version__)


def test_a_score_without_nmacs_allows_for_those_not_yet_seen():
    def nearly_obedient(observations):
        return observations[:, 15] * 1.01

    trial = benchmark(nearly_obedient, 10, suite="tcas-v2", workers=1).trials["straight-0"]
    assert not (trial.results.table.nmac | trial.baseline.table.nmac).any()
    # With none in ten, a rate may be as high as 1 - 0.025^(1/10).
    assert trial.score()["low"] == pytest.approx(-10_000 * (1 - 0.025**0.1), rel=0.01)


@pytest.mark.parametrize(
    ("suite", "baseline"), [("tcas-v2", "obedient"), ("advisor-v1", "tcas-ii")]
)
def test_the_baseline_scores_exactly_zero_with_a_ratio_of_one(suite, baseline):
    summary = benchmark(baseline, 8, suite=suite, workers=1).summary()
    assert summary["score"] == {"mean": 0, "low": 0, "high": 0}
    assert summary["nmac_ratio"] == {"mean": 1, "low": 1, "high": 1}


@pytest.mark.slow
def test_the_curve_alerts_more_often_at_wider_thresholds():
    curve = benchmark("tcas-ii", 150, suite="advisor-v1", workers=1).summary()["curve"]
    rates = [point["alert_rate"]["mean"] for point in curve]
    assert rates == sorted(set(rates))


def test_no_two_scenarios_of_any_suite_share_a_seed():
    seeds = [each.seed for suite in SUITES for each in scenarios(suite)]
    assert len(set(seeds)) == len(seeds)
    assert min(seeds) >= 10**12


def test_learned_partners_are_held_out():
    beside = [each for each in scenarios("tcas-v2") if "learned" in (each.partner or "")]
    assert {(each.seat, each.held_out) for each in beside} == {(0, True), (1, True)}


@pytest.mark.slow
def test_the_reports_show_the_ratios_the_curve_and_the_scored_seat(card, advisors_card, tmp_path):
    page = write_report(card, tmp_path / "pilot.html").read_text(encoding="utf-8")
    assert f"{card.summary()['nmac_ratio']['mean']:.2f}" in page
    table = card.trials["straight-1"].results.table
    worst = table.nsmallest(1, ["welfare_ft", "least_distance_ft"]).iloc[0]
    assert f"{worst.utility_1:.1f}".replace("-", "\N{MINUS SIGN}") in page
    page = write_report(advisors_card, tmp_path / "advisor.html").read_text(encoding="utf-8")
    assert "Risk against alerts" in page
    assert "tcas-ii \N{MULTIPLICATION SIGN}1.4" in page


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        ("ignore", {"suite": "tcas-v2", "continuous": "ppo"}, "continuous is for one pilot"),
        ("obedient", {"suite": "advisor-v1"}, "not a known advisor"),
        ("tcas-ii", {"suite": "tcas-v2"}, "not a known pilot"),
        ("learned-1", {"suite": "tcas-v1"}, "pilot of the sequential game"),
    ],
)
def test_what_does_not_fit_the_suite_is_refused_before_flying(policy, options, message):
    flown = []
    with pytest.raises(InputError, match=message):
        benchmark(policy, progress=flown.append, **options)
    assert not flown
