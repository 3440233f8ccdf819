"""The meetings of a series share their pilots, so every interval counts a series as one sample."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tcas_env import compare, evaluate, sweep
from tcas_env.experiments.compare import difference
from tcas_env.experiments.responses import compliance_shares
from tcas_env.experiments.studies.contrasts import (
    Outcomes,
    decile_contrast,
    nmac_difference,
    welfare_contrast,
)
from tcas_env.harness.summary import summarize

MEETINGS, MIX = 5, "obedient or ignore"
OPTIONS = {
    "config": {"preset": "cockpit", "meetings": MEETINGS},
    "encounters": "mixed-traffic,conflicts=true",
}


@pytest.fixture(scope="module")
def tables():
    return [evaluate(each, 1500, risk_ratio=True, **OPTIONS).table for each in (MIX, "obedient")]


def estimates(summary, name=""):
    """Every estimate of a summary, by its path."""
    if not isinstance(summary, dict):
        return {}
    if "low" in summary:
        return {name: summary}
    return {
        k: v for key, each in summary.items() for k, v in estimates(each, f"{name}/{key}").items()
    }


def figures(table, baseline):
    found = {
        "run": summarize(table),
        "difference": difference(table, baseline, alerts=True),
        "compliance": compliance_shares(table),
    }
    return {key: each for key, each in estimates(found).items() if each["mean"] is not None}


def repeated(table):
    """Each row as a series of copies."""
    return table.iloc[np.arange(len(table)).repeat(MEETINGS)].assign(series=lambda t: t.episode)


def test_a_series_of_copies_is_worth_one_episode_in_every_figure(tables):
    singles = [each.drop(columns="series")[:300] for each in tables]
    found, expected = figures(*map(repeated, singles)), figures(*singles)
    assert {"/run/risk_ratio", "/run/response_rate/climb", "/difference/nmac_rate"} <= set(found)
    for name, each in expected.items():
        assert found[name] == pytest.approx(each), name


def test_series_change_no_mean(tables):
    by_row = figures(*(each.drop(columns="series") for each in tables))
    for name, each in figures(*tables).items():
        assert each["mean"] == pytest.approx(by_row[name]["mean"]), name


def test_blocks_that_cut_a_series_and_sorted_rows_give_the_same_summary(tables):
    table = tables[0][:200]
    expected = estimates(summarize(table))
    blocks = [table[start:stop] for start, stop in ((0, 0), (0, 7), (7, 9), (9, 9), (9, 200))]
    for rows in (blocks, table.sort_values("welfare_ft")):
        summary = summarize(rows)
        assert summary["episodes"] == 200
        for name, each in estimates(summary).items():
            assert each == pytest.approx(expected[name]), name


@pytest.mark.slow
def test_intervals_cover_on_a_mix_and_would_not_by_row(tables):
    names = "run/nmac_rate", "run/risk_ratio", "run/response_rate/climb", "difference/welfare_ft"
    generator, repeats, truth = np.random.default_rng(0), 150, figures(*tables)
    missed = np.zeros((2, len(names)))
    for _ in range(repeats):
        rows = (generator.integers(300, size=(60, 1)) * MEETINGS + np.arange(MEETINGS)).ravel()
        for at, length in enumerate((MEETINGS, 1)):
            found = figures(*(t.iloc[rows].assign(series=np.arange(300) // length) for t in tables))
            pairs = ((found[f"/{name}"], truth[f"/{name}"]["mean"]) for name in names)
            missed[at] += [not each["low"] <= true <= each["high"] for each, true in pairs]
    allowed = stats.binom.ppf(0.999, repeats, 0.05)
    assert missed[0].max() <= allowed < missed[1].min()


def test_a_comparison_and_a_sweep_have_students_interval_over_the_series():
    def expected(new, old):
        means = (new.table.welfare_ft - old.table.welfare_ft).groupby(np.arange(50) // 5).mean()
        return pytest.approx(list(stats.ttest_1samp(means, 0).confidence_interval()))

    config = OPTIONS["config"]
    comparison = compare(["obedient", MIX], 50, config=config)
    change = comparison.differences()[MIX]["welfare_ft"]
    assert [change["low"], change["high"]] == expected(*reversed(comparison.results.values()))
    grid = sweep({"meetings": [1, 5]}, 50, pilot=MIX, config=config)
    change = grid.difference((5,), (1,))["welfare_ft"]
    assert [change["low"], change["high"]] == expected(grid.results[5,], grid.results[1,])


@pytest.mark.parametrize("drops", [False, True])
def test_a_series_of_copies_is_worth_one_episode_in_a_sweeps_contrasts(drops):
    generator = np.random.default_rng(0)
    welfare_ft, nmac = generator.normal(500, 99, (2, 40)), generator.random((2, 40)) < 0.2
    weights = 1.0 * (generator.random((2, 40)) > 0.2 * drops)
    singles = list(map(Outcomes, welfare_ft, nmac, weights))
    copies = [
        Outcomes(*(column.repeat(MEETINGS) for column in each[:3]), MEETINGS) for each in singles
    ]

    def contrasts(first, second):
        terms = [(1, first), (-1, second)]
        found = [welfare_contrast(terms), nmac_difference(first, second), *decile_contrast(terms)]
        return pd.DataFrame(found).to_numpy()

    assert contrasts(*copies) == pytest.approx(contrasts(*singles))
