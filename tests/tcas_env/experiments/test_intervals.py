"""The benchmark's interval, on invented populations whose true figures are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tcas_env.experiments.intervals import Sample, Side, mean_of, ratio_of
from tcas_env.experiments.rank_statistics import as_chance, iqm_of, share_of_wins, too_few_to_rank
from tcas_env.harness import statistics
from tcas_env.harness.risk_ratio import paired_ratio

COST, POPULATION, REPEATS = 10_000.0, 20_000, 200
ALLOWED = 0.025 + 3 * (0.025 * 0.975 / REPEATS) ** 0.5


@pytest.fixture
def misses(script):
    return script("check_coverage").misses


def population(ours, theirs, *, weighted=False, series=1, seed=0):
    """Each seed has its own rate of NMACs. All the episodes of a series have the same outcome."""
    generator, count = np.random.default_rng(seed), POPULATION // series
    luck = generator.random(count)

    def side(rates):
        own = np.where(generator.random((len(rates), count)) < 0.5, luck, generator.random(count))
        events = own < np.array(rates)[:, None]
        values = generator.normal(0, 20, events.shape) - COST * events
        return Side(values.repeat(series, axis=1), events.repeat(series, axis=1))

    weights = generator.choice([0.1, 1.9], count) if weighted else np.ones(count)
    return Sample(side(ours), side(theirs), weights.repeat(series), COST, series)


def whole(samples):
    """The score, and the ratio if the other side is one policy."""
    return [mean_of(samples), *([ratio_of(samples)] if len(samples[0].theirs.events) == 1 else [])]


@pytest.mark.parametrize(
    ("ours", "theirs", "episodes", "options"),
    [
        ([0.001], [0.004], 200, {}),
        ([0.004], [0.001], 200, {"weighted": True}),
        ([0.001, 0.002, 0.003], [0.004, 0.005, 0.007], 200, {}),
        ([0.001, 0.002, 0.003], [0.005], 200, {}),
        ([0.02, 0.04, 0.05, 0.07], [0.03], 1000, {}),
        ([0.03], [0.05], 1000, {"series": 5, "weighted": True}),
    ],
    ids=["rare", "weighted", "methods-rare", "seeds-rare", "seeds-differ", "series"],
)
def test_neither_end_misses_more_than_its_share(misses, ours, theirs, episodes, options):
    samples = [population(ours, theirs, seed=seed, **options) for seed in range(2)]
    assert misses(samples, episodes, REPEATS, whole).max() < ALLOWED


def test_the_check_catches_an_interval_that_ignores_unseen_nmacs(misses):
    samples = [replace(population([0.001], [0.004]), event_cost=0.0)]
    assert misses(samples, 200, REPEATS, whole)[0].max() > 0.3


def test_the_check_catches_an_interval_that_ignores_the_series(misses):
    def by_row(samples):
        return whole([replace(each, series_length=1) for each in samples])

    found = misses([population([0.03], [0.05], series=5)], 1000, REPEATS, by_row)
    assert found.sum(axis=1).min() > 0.15


@pytest.mark.slow
def test_the_interquartile_mean_allows_for_unseen_nmacs_too(misses):
    samples = [population([0.001, 0.002], [0.004], seed=seed) for seed in range(4)]
    assert misses(samples, 100, REPEATS, lambda drawn: [iqm_of(drawn)]).max() < ALLOWED


@pytest.mark.parametrize(("rate", "warnings"), [(0.0001, 1), (0.01, 0)])
def test_the_interquartile_mean_has_a_warning_if_most_scenarios_have_few_nmacs(rate, warnings):
    samples = [population([each], [each]) for each in (rate, rate, 0.1)]
    assert len(list(too_few_to_rank(samples))) == warnings


def test_with_many_nmacs_the_interval_is_hardly_wider_than_students():
    sample = population([0.05], [0.08])
    student = stats.ttest_rel(sample.ours.values[0], sample.theirs.values[0]).confidence_interval()
    found = mean_of([sample])
    assert found["high"] - found["low"] == pytest.approx(student.high - student.low, rel=0.03)


def test_a_series_of_copies_counts_as_one_episode():
    sample = population([0.01, 0.02], [0.03], weighted=True, series=5)
    sides = (Side(*(each[:, ::5] for each in side)) for side in sample.sides)
    single = Sample(*sides, sample.weights[::5], COST)
    for found, expected in zip(whole([sample]), whole([single]), strict=True):
        assert found == pytest.approx(expected)


def test_one_policy_has_the_intervals_of_a_paired_rate_and_of_a_risk_ratio():
    sample = population([0.001], [0.002], weighted=True)
    ours, theirs = (Side(-1.0 * side.events, side.events) for side in sample.sides)
    arguments = theirs.events[0], ours.events[0], sample.weights
    found = mean_of([Sample(ours, theirs, sample.weights, 1.0)])
    assert found == pytest.approx(statistics.rate_difference(*arguments))
    assert ratio_of([Sample(theirs, ours, sample.weights, 1.0)]) == pytest.approx(
        paired_ratio(*arguments)
    )


def test_exchanging_the_sides_mirrors_the_interval():
    sample = population([0.001, 0.003], [0.002])
    found, back = (
        mean_of([sample]),
        mean_of([replace(sample, ours=sample.theirs, theirs=sample.ours)]),
    )
    assert [found["low"], found["high"]] == pytest.approx([-back["high"], -back["low"]])


def test_scenarios_may_differ_in_their_scale_and_size():
    small, large = population([0.05], [0.08]), population([0.1], [0.02], seed=1)
    sides = (Side(0.2 * side.values[:, :5000], side.events[:, :5000]) for side in large.sides)
    samples = [small, Sample(*sides, np.ones(5000), 0.2 * COST)]
    gains = [(each.ours.values - each.theirs.values)[0] for each in samples]
    found = mean_of(samples)
    assert found["mean"] == pytest.approx(np.mean([each.mean() for each in gains]))
    error = np.hypot(*map(stats.sem, gains)) / 2
    assert found["high"] - found["low"] == pytest.approx(2 * 1.96 * error, rel=0.04)


def test_with_no_luck_in_the_encounters_the_interval_is_welchs():
    scores = np.array([3.0, 5.5, 4.1]), np.array([1.0, 1.4, 2.9, 0.2])
    sides = (Side(np.outer(each, np.ones(9)), np.zeros((len(each), 9), bool)) for each in scores)
    found = mean_of([Sample(*sides, np.ones(9), 0.0)])
    welch = stats.ttest_ind(*scores, equal_var=False).confidence_interval()
    assert [found["low"], found["high"]] == pytest.approx(list(welch))


def test_seeds_without_any_nmac_have_a_ratio_of_zero_with_an_upper_end():
    sample = population([0, 0, 0], [0.001])
    count = sample.theirs.events.sum()
    found = ratio_of([sample])
    assert (found["mean"], found["low"]) == (0, 0)
    assert 1 - 0.025 ** (1 / count) < found["high"] < 1


def test_the_share_of_wins_is_mann_and_whitneys_in_each_scenario():
    scores, rivals = np.random.default_rng(0).integers(0, 4, (2, 5, 7))
    expected = stats.mannwhitneyu(scores, rivals).statistic.mean() / 25
    assert share_of_wins(scores, rivals) == pytest.approx(expected)


def test_three_seeds_that_win_every_pairing_are_not_certain_to_be_better():
    # Between equal methods that happens once in 20 times, so one half must be inside.
    found = as_chance({"mean": 1.0, "low": 1.0, "high": 1.0}, 3)
    assert found["low"] < 0.5
    wilson = stats.binomtest(3, 3).proportion_ci(method="wilson")
    assert [found["low"], found["high"]] == pytest.approx(list(wilson))
