"""The examples of the guides do what their pages say."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from playing import play

from tcas_env import Model, load_results


def test_the_harness_page_evaluates_compares_and_records(run_page, tmp_path):
    page = run_page("docs/harness.md")
    table, comparison = page["results"].table, page["comparison"]
    assert list(table["episode"]) == list(range(1000))

    # The cross-play matrix has the page's first run among its cells.
    assert comparison.matrix("nmac_rate").shape == (3, 3)
    welfare_ft = comparison.matrix("welfare_ft").loc["level-2", "obedient"]
    assert welfare_ft == pytest.approx(table["welfare_ft"].mean())
    utility = {name: each.table["utility_0"].mean() for name, each in comparison.results.items()}
    difference = comparison.differences()["level-2"]["utility"]["mean"]
    assert difference == pytest.approx(utility["level-2"] - utility["obedient"])

    # A pilot's first recorded action, scaled by 50 ft/s, is its move in the run's table.
    moves_fps = load_results("recorded").table[["move_fps_0", "move_fps_1"]].to_numpy()
    first = page["decisions"].drop_duplicates(["episode", "seat"])
    assert len(first) == np.isfinite(moves_fps).sum() > 0
    expected_fps = moves_fps[first["episode"], first["seat"]]
    assert 50 * np.stack(first["action"])[:, 0] == pytest.approx(expected_fps, abs=1e-4)
    assert Model.decode(page["observations"])["can_move"].all()
    assert list((tmp_path / "recorded" / "trajectories").glob("*.parquet"))


def test_the_tables_page_summarises_only_the_selected_rows(run_page):
    page = run_page("docs/tables.md")
    rows, summary = page["results"].table.query("visual_range_ft == 0"), page["in_cloud"]
    assert 0 < summary["episodes"] == len(rows) < 500
    assert summary["welfare_ft"]["mean"] == pytest.approx(rows["welfare_ft"].mean())


def test_the_long_runs_page_reads_the_same_rows_in_three_ways(run_page):
    page = run_page("docs/long-runs.md")
    assert len(page["table"]) == 20_000
    assert page["table"].reset_index(drop=True).equals(page["results"].table)
    assert page["nmacs"] == page["results"].summary()["nmacs"] == page["table"]["nmac"].sum() > 0


def test_the_risk_ratio_page_gives_the_ratio_of_its_formula(run_page):
    comparison = run_page("docs/risk-ratio.md")["comparison"]
    table, summary = comparison.results["usual"].table, comparison.results["usual"].summary()
    weight, nmac, without = table["weight"], table["nmac"], table["nmac_without_tcas"]
    parts = {"": nmac, "_unresolved": nmac & without, "_induced": nmac & ~without}
    for suffix, counted in parts.items():
        expected = weight[counted].sum() / weight[without].sum()
        assert summary[f"risk_ratio{suffix}"]["mean"] == pytest.approx(expected)
    assert 0 < summary["risk_ratio"]["mean"] < summary["risk_ratio"]["high"] < 1

    safety = comparison.safety()
    usual, other = (each["by_type"]["Climb now"]["mean"] for each in safety.values())
    assert usual > other == 0
    usual, other = (each["risk_ratio"]["mean"] for each in safety.values())
    assert safety["no reversal"]["nmac_ratio"]["mean"] == pytest.approx(other / usual)


@pytest.mark.slow
def test_the_studies_page_sweeps_and_calibrates(run_page, tmp_path):
    page = run_page("docs/studies.md")
    stored = pd.read_csv(tmp_path / "dmod" / "table.csv")
    welfare_ft = stored.set_index(["tcas.dmod_scale", "samples"])["welfare_ft"]
    assert list(welfare_ft.index) == [(1, 1), (1, 10), (2, 1), (2, 10)]
    assert page["rows"]["welfare_ft"].mean() == pytest.approx(welfare_ft[2, 10])
    change_ft = page["change"]["welfare_ft"]["mean"]
    assert change_ft == pytest.approx(welfare_ft[2, 10] - welfare_ft[1, 10])

    # The page's tolerance for a fit to 400 episodes is 100 / sqrt(400) points.
    assert page["fit"].reached
    shares = page["results"].summary()["compliance"]
    assert shares == pytest.approx({"full": 0.13, "partial": 0.64, "opposite": 0.23}, abs=0.05)


def test_the_games_page_gives_the_figures_that_it_states(run_page):
    page = run_page("docs/games.md")
    plt.close("all")
    assert page["moves"].mean() == pytest.approx(-7.3, abs=0.2)
    assert page["plays"]["north"].mean() == pytest.approx(45, abs=1)
    assert page["rates_fps"].shape == (100,)
    assert page["output"] == pytest.approx({0: 20, 1: 35, 2: 27.5}, abs=1)
    assert page["effective"] == pytest.approx({"prior": 2, "proposal": 70}, rel=0.25)
    assert page["aims"][0] > page["aims"][1] > page["aims"][2]


@pytest.mark.slow
def test_the_pictures_page_draws_at_its_stated_sizes_and_writes_a_report(run_page, tmp_path):
    page = run_page("docs/pictures.md")
    assert page["picture"].shape == (912, 1440, 3)
    assert (tmp_path / "episode.html").stat().st_size < 300_000
    for name in ("fan.png", "decision.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
    welfare_ft = page["results"].table["welfare_ft"].mean()
    assert f"{welfare_ft:,.0f}" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_play_page_reads_a_persons_moves(run_page, tmp_path):
    play(tmp_path / "runs" / "me", 2, config="cockpit")
    names = run_page("docs/play.md")
    assert len(names["observations"]) == len(names["actions"]) > 10
    assert Model.decode(names["observations"])["can_move"].all()
